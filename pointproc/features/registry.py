"""The one list of measures, which `Features`, `auto`, `summaries` and the clues all read."""

from pointproc._support.loading import load_class
from pointproc.features.measure import Measure

_HERE = "pointproc.features.measures"

# The order is that of the columns, and of `auto`'s heads. Add at the end.
MEASURES = {
    "count": f"{_HERE}.count:Density",
    "pairs": f"{_HERE}.pairs:PairRatios",
    "spacing": f"{_HERE}.spacing:NeighbourDistances",
    "waves": f"{_HERE}.waves:LongWaves",
    "gaps": f"{_HERE}.gaps:Gaps",
    "bursts": f"{_HERE}.bursts:Bursts",
    "rhythm": f"{_HERE}.rhythm:Rhythm",
    "spectrum": f"{_HERE}.spectrum:WideBands",
    "peaks": f"{_HERE}.peaks:PeaksAndHoles",
    "moments": f"{_HERE}.moments:Moments",
    "direction": f"{_HERE}.direction:Direction",
    "lattice direction": f"{_HERE}.direction:LatticeDirection",
    "shape": f"{_HERE}.shape:NeighbourhoodShape",
    "alignment": f"{_HERE}.direction:Alignment",
    "places": f"{_HERE}.places:Places",
    "fine places": f"{_HERE}.places:FinePlaces",
    "shares": f"{_HERE}.shares:TypeShares",
    "rates": f"{_HERE}.rates:TypeRates",
    "typed places": f"{_HERE}.places:TypedPlaces",
    "fine typed places": f"{_HERE}.places:FineTypedPlaces",
    "mixing": f"{_HERE}.mixing:TypeMixing",
    "quantities": f"{_HERE}.quantities:NumericMarks",
    "extremes": f"{_HERE}.extremes:Extremes",
    "typed means": f"{_HERE}.within_types:TypedMeans",
    "paths": f"{_HERE}.paths:Paths",
    "outline": f"{_HERE}.outline:Outline",
    "modes": f"{_HERE}.modes:Modes",
    "coupling": f"{_HERE}.coupling:Coupling",
    "neighbours": f"{_HERE}.neighbours:NeighbourAttributes",
    "lags": f"{_HERE}.lags:Lags",
    "phases": f"{_HERE}.phases:Phases",
    "triples": f"{_HERE}.triples:Triples",
    "within types": f"{_HERE}.within_types:WithinTypes",
    "closeness": f"{_HERE}.closeness:Closeness",
    "successions": f"{_HERE}.successions:Successions",
}


def measure_classes() -> dict[str, type[Measure]]:
    """The class of each family."""
    return {family: load_class("family", family, MEASURES) for family in MEASURES}


def quick_families() -> list[str]:
    """Those that the checks on a user's data take."""
    return [family for family, kind in measure_classes().items() if kind.quick]
