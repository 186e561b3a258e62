"""The constants by which a pattern is surveyed."""

from dataclasses import dataclass

from pointproc._support.state import State


@dataclass(frozen=True)
class Gauge(State):
    """Distances are given as the number of neighbours that a Poisson pattern would have within them.

    Attributes:
        inland: Look at neighbours only from points away from the edge, so that the window does not matter.
        margin: How far away that is.
        rungs: Steps in each doubling of the volume within a distance, on the ladder where pairs are counted.
        nearest, furthest: That ladder's ends.
        pair_budget: Pairs examined for each point. In a denser pattern only some points are looked from.
        mixing_rings: The outer edges of the rings in which pairs of types are counted.
        mixing_types: How many of a pattern's commonest types those pairs are counted for.
        ranks: Which neighbours' distances are taken.
        quantiles: Those taken of any distribution.
        lags: In gaps, for how successive gaps depend on each other.
        memories: In mean gaps, how long an event counts as recent.
        tilts: How much denser, in logarithms, are the spots and holes that the density map is scanned for.
        raster: The cells of a pattern's density map, in 1, 2 and 3 dimensions.
        blurs: The widths of that map's smoothings, as shares of the window's side.
        bands: The first wave in each band of that map's spectrum, longest first, and the end of the last.
    """

    inland: bool = False
    margin: float = 6.0
    rungs: int = 4
    nearest: float = 2**-8
    furthest: float = 32.0
    pair_budget: int = 400
    mixing_rings: tuple[float, ...] = (0.75, 5.0, 28.0)
    mixing_types: int = 40
    ranks: tuple[int, ...] = (1, 3, 6)
    quantiles: tuple[float, ...] = (0.05, 0.15, 0.3, 0.5, 0.7, 0.9)
    lags: tuple[int, ...] = (1, 2, 3, 5, 8, 16)
    memories: tuple[float, ...] = (1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 2, 4, 8)
    tilts: tuple[float, ...] = (2.0, 0.8, -1.5)
    raster: tuple[int, ...] = (512, 32**2, 12**3)
    blurs: tuple[float, ...] = (0.025, 0.045, 0.08, 0.14)
    bands: tuple[int, ...] = (0, 4, 12, 28, 60, 120, 240)
