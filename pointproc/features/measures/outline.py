"""The shape of the whole pattern, wherever it lies and however it is turned; and its handedness."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from pointproc._support.numbers import TINY
from pointproc._support.types import Array
from pointproc.features.measure import Aspect, Batch, Feature, Measure, Reference
from pointproc.features.statistics.pattern import PatternStatistic, SortedPattern
from pointproc.features.statistics.summaries import QUANTILES, quantiles_of

_ZONES = ("inner", "middle", "outer")


@dataclass(frozen=True)
class Outline(Measure, PatternStatistic):
    """About the points' centre, and in units of their root mean square distance from it.

    In the plane, c(m) is the mean of exp(i m θ), weighted by the radius or within a zone of radii. Turning
    the pattern leaves alone any product whose orders m cancel, and a mirror changes the sign of its imaginary
    part. In space the handedness is the mean of x y z along the principal axes, taken as a right hand.

    Attributes:
        orders: The greatest m.
        zones, zone_width: The radius of each zone's middle, and the standard deviation of its weights.
        least_points: With fewer there is no shape.
        least_width: A thinner outline is a line, and is not made any rounder.
    """

    aspect = Aspect.SHAPE

    dim: int
    quantiles: tuple[float, ...] = QUANTILES
    orders: int = 6
    zones: tuple[float, ...] = (0.5, 0.95, 1.4)
    zone_width: float = 0.25
    least_points: int = 4
    least_width: float = 1e-3

    @classmethod
    def fit(cls, reference: Reference) -> Self | None:
        return cls(reference.axes) if reference.is_euclidean and not reference.on_line else None

    def _describe(self, points: Array) -> dict[str, float]:
        centred = points - points.mean(axis=0)
        variances, axes = np.linalg.eigh(centred.T @ centred / len(points))
        size = np.sqrt(variances.sum()) + TINY
        spreads = np.sqrt(np.maximum(variances, 0)) / size
        axes[:, 0] *= np.sign(np.linalg.det(axes))
        turned = centred @ axes / size
        radii = np.linalg.norm(turned, axis=1)
        round_radii = np.linalg.norm(turned / np.maximum(spreads, self.least_width), axis=1)

        found = {"the points' distance from their centre": size}
        for rank, spread, along in zip(
            ("shortest", "longest", "middle"), spreads[[0, -1, 1]], turned.T[[0, -1, 1]], strict=True
        ):
            if rank != "middle" or self.dim == 3:
                found[f"the outline's relative width along its {rank} axis"] = spread
                found[f"the outline's skew along its {rank} axis"] = abs(np.mean(along**3))
        for kind, values in (("", radii), (", once made round", round_radii)):
            for share, value in zip(self.quantiles, quantiles_of(values, self.quantiles), strict=True):
                found[f"the {share:.0%} quantile of the outline's relative radius{kind}"] = value
        if self.dim == 3:
            gaps = np.prod([far - near for near, far in itertools.combinations(spreads, 2)])
            return found | {"the outline's handedness": np.prod(turned, axis=1).mean() * np.cbrt(gaps)}
        return found | self._harmonics(turned[:, 0] + 1j * turned[:, 1], radii)

    def _harmonics(self, places: Array, radii: Array) -> dict[str, float]:
        waves = (places / (radii + TINY))[:, None] ** np.arange(self.orders + 1)
        zones = np.exp(-0.5 * ((radii - np.array(self.zones)[:, None]) / self.zone_width) ** 2)
        by_zone = zones @ waves / len(places)
        whole = radii**2 @ waves / len(places)
        found = {}
        for m in range(1, self.orders + 1):
            found[f"the outline's {m}-fold symmetry"] = abs(whole[m])
            for zone, moment in zip(_ZONES, by_zone[:, m], strict=True):
                found[f"the outline's {m}-fold symmetry in its {zone} zone"] = abs(moment)
            outwards = by_zone[1:, m] @ by_zone[:-1, m].conj()
            found[f"how straight the outline's {m}-fold arms are"] = outwards.real
            found[f"how far the outline's {m}-fold arms wind anticlockwise"] = outwards.imag
        for a, b in itertools.combinations_with_replacement(range(1, self.orders), 2):
            if a + b <= self.orders:
                product = whole[a] * whole[b] * whole[a + b].conj()
                found[f"how the outline's {a}- and {b}-fold lobes line up"] = product.real
                found[f"the handedness of the outline's {a}- and {b}-fold lobes"] = product.imag
        return found

    def _names(self) -> list[str]:
        return list(self._describe(np.eye(self.dim + 1, self.dim)))

    def of(self, pattern: SortedPattern) -> Array:
        if len(pattern) < self.least_points:
            return np.full(len(self._names()), np.nan)
        return np.array(list(self._describe(pattern.points).values()))

    def features(self, batch: Batch) -> Iterator[Feature]:
        yield from map(Feature, self._names(), np.transpose(batch.results))
