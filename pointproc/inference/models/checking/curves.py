"""The curves by which patterns are compared with simulations of a process."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from pointproc._support.types import Array
from pointproc.inference.models.checking.rescaling import rescaled_gaps
from pointproc.inference.models.likelihood.records import Records
from pointproc.inference.models.neighbours import Ladder
from pointproc.inference.models.observed import Observed
from pointproc.intensity.gridded import GriddedFunction
from pointproc.patterns import Patterns
from pointproc.processes.base import Process, type_codes

Sums = dict[str, Array]  # for each quantity, a row for each pattern; rows add up over patterns

RESCALING = ("rescaled gaps", "rescaled order")
_GAP_LEVELS = np.array([0.01, 0.03, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.97, 0.99])
_SPANS = np.array([1, 2, 4, 8, 16, 32, 64])  # gaps in a row
_LEAST_SPANS = 4  # that do not overlap
_LAGS = (1, 2, 3)
_CELLS = (5, 16, 64)  # in the grids on which the density is compared
_MOST_TYPES = 6  # the commonest, whose pairs are compared apart
_LEAST_PATTERNS = 3  # for the variation of their counts


@dataclass(frozen=True)
class Curve:
    """Values for the observed patterns, in the first row, and for each simulation of them.

    Attributes:
        places: What each column is at: a distance, say.
        stable: The values on a scale where sampling gives a standard deviation of ½ or more.
        restore: From that scale to the one that is shown.
        above, below: What it means if the data are too high, or too low; ``{}`` stands for the place.
            If `below` is empty, only high values count.
        stationary: Whether it ignores where in the window the points lie, and which process was drawn.
    """

    name: str
    places: Array
    stable: Array
    above: str
    below: str = ""
    restore: Callable[[Array], Array] = np.asarray
    stationary: bool = True


def _square(scale: Array, stable: Array) -> Array:
    return np.maximum(stable, 0) ** 2 / scale


def _sine_square(size: float, stable: Array) -> Array:
    return np.sin(np.clip(stable / np.sqrt(size), 0, np.pi / 2)) ** 2


def _ratio_curve(name: str, places: Array, seen: Array, uniform: Array, above: str, below: str) -> Curve:
    """Counts over those that uniform points would give, on the square-root scale."""
    scale = np.maximum(uniform[0], 1e-9)
    stable = np.sqrt(seen / np.maximum(uniform, 1e-9) * scale)
    return Curve(name, places, stable, above, below, partial(_square, scale))


def _share_curve(
    name: str, places: Array, part: Array, whole: Array, above: str, below: str, stationary: bool = True
) -> Curve:
    """Shares, on the arcsine scale."""
    size = max(float(whole[0, 0]), 1)
    stable = np.sqrt(size) * np.arcsin(np.sqrt(np.clip(part / np.maximum(whole, 1), 0, 1)))
    return Curve(name, places, stable, above, below, partial(_sine_square, size), stationary)


def _below(values: Array, owners: Array, limits: Array, patterns: int) -> Array:
    """For each pattern, how many of its values are within each limit, and last how many it has."""
    width = len(limits) + 1
    counts = np.bincount(owners * width + limits.searchsorted(values), minlength=patterns * width)
    return counts.reshape(patterns, width).cumsum(axis=1)


class Summariser:
    """Measures patterns at the scales of the observed ones."""

    def __init__(self, observed: Observed) -> None:
        X = observed.patterns
        self.patterns = len(X)
        self.volume = observed.volume
        self.density = observed.density
        self.ladder = Ladder.of(observed.largest_window, observed.density, observed.steps)
        self.on_line = observed.on_line
        self.in_plane = X.frame.embed(X.points[:1]).shape[1] == 2  # type: ignore[attr-defined]
        self.types = X.named_marks.categories("type").commonest(_MOST_TYPES) if observed.types else ()
        self.grids = [GriddedFunction.of_size(X.frame, size) for size in _CELLS]
        gaps = Records.of(X).gaps()[0] if self.on_line else np.empty(0)
        limits = np.quantile(gaps, _GAP_LEVELS, method="midpoint") if len(gaps) else gaps
        self.gap_limits = np.unique(limits[limits > 2 * observed.steps.max()])
        self.spans = _SPANS[(len(gaps) >= _SPANS * _LEAST_SPANS) & (X.counts.max() >= 2 * _SPANS)]

    def sums(self, X: Patterns, process: Process | None) -> Sums:
        """Of patterns in one window. On a line their gaps are also rescaled by the `process`."""
        found = self.ladder.measure(X)
        counts = X.counts[:, None].astype(float)
        sums = {
            "count": counts,
            "squares": counts**2 / X.window.volume,
            "pairs": self.ladder.rings(found.bins),
            "uniform": self.ladder.rings(found.uniform),
            "moments": found.moments,
            "turns": found.turns,
        }
        for number, grid in enumerate(self.grids):
            size = grid.values.size
            cells = X.owners * size + grid.nearest_nodes(X.points)
            sums[f"cells {number}"] = np.bincount(cells, minlength=len(X) * size).reshape(len(X), size)
        if self.types:
            codes = type_codes(X, self.types)
            parts = [
                self.ladder.measure(X.keep_points(codes == code, X.window)) for code in range(len(self.types))
            ]
            sums["own pairs"] = np.stack([self.ladder.rings(part.bins) for part in parts], axis=1)
            sums["own uniform"] = np.stack([self.ladder.rings(part.uniform) for part in parts], axis=1)
        return sums | self._sums_on_line(X, process) if self.on_line else sums

    def _sums_on_line(self, X: Patterns, process: Process | None) -> Sums:
        records = Records.of(X)
        owners = records.owners
        spans = np.zeros((len(X), 3, len(self.spans)))
        for column, span in enumerate(self.spans):
            within = owners[span:] == owners[:-span]
            excess = (records.times[span:] - records.times[:-span])[within] * self.density - span
            whose = owners[span:][within]
            for row, values in enumerate((None, excess, excess**2)):
                spans[:, row, column] = np.bincount(whose, values, len(X))
        sums = {"gaps": _below(*records.gaps(), self.gap_limits, len(X)), "spans": spans}
        if process is not None and (rescaled := rescaled_gaps(process, X)) is not None:
            quantiles, whose = rescaled
            sums["rescaled"] = _below(quantiles, whose, _GAP_LEVELS, len(X))
            centred = np.sqrt(12) * (quantiles - 0.5)
            products = [centred[lag:] * centred[:-lag] * (whose[lag:] == whose[:-lag]) for lag in _LAGS]
            columns = [
                np.bincount(whose[lag:], terms, len(X)) for lag, terms in zip(_LAGS, products, strict=True)
            ]
            sums["products"] = np.column_stack(columns)
        return sums

    def curves(self, sums: Sums) -> list[Curve]:
        """From sums that have a row for the data and one for each simulation of them."""
        found = [*self._pair_curves(sums), *self._neighbour_curves(sums), *self._density_curves(sums)]
        if self.on_line:
            found += self._line_curves(sums)
        return [curve for curve in found if len(curve.places)]

    def _pair_curves(self, sums: Sums) -> Iterator[Curve]:
        rings = self.ladder.ring_radii
        radii = self.ladder.radii
        more, fewer = (f"{word} pairs about {{}} apart than the model gives" for word in ("more", "fewer"))
        yield _ratio_curve("pair correlation", rings, sums["pairs"], sums["uniform"], more, fewer)

        def within(counts: Array) -> Array:
            return counts.cumsum(axis=1)[:, 1::2]

        def close_pairs(name: str, which: str, seen: Array, uniform: Array) -> Curve:
            above, below = (f"{word} {which} within {{}} than the model gives" for word in ("more", "fewer"))
            return _ratio_curve(name, radii, within(seen), within(uniform), above, below)

        yield close_pairs("K", "pairs", sums["pairs"], sums["uniform"])
        if self.types:
            own, uniform = sums["own pairs"], sums["own uniform"]
            for code, name in enumerate(self.types):
                which = "pairs of " + name.replace("{", "{{").replace("}", "}}")
                yield close_pairs(f"K of {name}", which, own[:, code], uniform[:, code])
            mixed = (sums["pairs"] - own.sum(axis=1), sums["uniform"] - uniform.sum(axis=1))
            yield close_pairs("cross K", "pairs of unlike types", *mixed)
        if self.in_plane:
            near = np.maximum(
                sums["pairs"][:, rings <= 1.2 * self.ladder.spacing].sum(axis=1, keepdims=True), 1
            )
            strength = np.linalg.norm(sums["turns"], axis=1, keepdims=True) / np.sqrt(near)
            yield Curve("direction", np.zeros(1), strength, "neighbours favour one direction")

    def _neighbour_curves(self, sums: Sums) -> Iterator[Curve]:
        radii = self.ladder.radii
        counts = np.maximum(sums["count"], 1)
        isolated, sparse, _, *powers = sums["moments"].swapaxes(0, 1)
        for name, lacking, company in (("G", isolated, "a neighbour"), ("G3", sparse, "three neighbours")):
            above, below = (
                f"{word} points have {company} within {{}} than in the model" for word in ("more", "fewer")
            )
            yield _share_curve(name, radii, sums["count"] - lacking, counts, above, below)
        mean, square, cube = (power / counts for power in powers)
        variance = np.maximum(square - mean**2, 0)
        root = np.sqrt(counts[0])
        above, below = (
            f"the crowding within {{}} varies {word} from point to point than in the model"
            for word in ("more", "less")
        )
        yield Curve("crowding", radii, root * np.sqrt(variance), above, below)
        above, below = (
            f"{which} within {{}} stand out more than in the model" for which in ("crowds", "lone points")
        )
        yield Curve(
            "skew", radii, root * (cube - 3 * mean * variance - mean**3) / (variance + 0.1), above, below
        )

    def _density_curves(self, sums: Sums) -> Iterator[Curve]:
        counts = sums["count"]
        more, fewer = (f"there are {word} points than the model gives" for word in ("more", "fewer"))
        yield Curve("count", np.zeros(1), np.sqrt(counts), more, fewer)
        columns = []
        for number in range(len(self.grids)):
            cells = sums[f"cells {number}"]
            expected = counts * cells.sum(axis=0) / max(counts.sum(), 1)
            columns.append(np.sqrt(((np.sqrt(cells + 0.375) - np.sqrt(expected + 0.375)) ** 2).sum(axis=1)))
        finding = "the density varies over the window in a way that the model lacks"
        yield Curve("density", np.array(_CELLS), 1.5 * np.column_stack(columns), finding, stationary=False)
        if self.patterns >= _LEAST_PATTERNS:
            pearson = sums["squares"] * self.volume / np.maximum(counts, 1) - counts
            more, less = (
                f"the count varies {word} between patterns than in the model" for word in ("more", "less")
            )
            yield Curve("dispersion", np.zeros(1), np.sqrt(np.maximum(pearson, 0)), more, less)

    def _line_curves(self, sums: Sums) -> Iterator[Curve]:
        more, fewer = (f"{word} gaps are under {{}} than in the model" for word in ("more", "fewer"))
        yield _share_curve("gaps", self.gap_limits, sums["gaps"][:, :-1], sums["gaps"][:, -1:], more, fewer)
        number, total, squares = sums["spans"].swapaxes(0, 1)
        number = np.maximum(number, 1)
        variance = np.maximum(squares / number - (total / number) ** 2, 1e-12)
        more, less = (
            f"runs of {{}} gap(s) vary {word} in length than in the model" for word in ("more", "less")
        )
        yield Curve("spans", self.spans, np.sqrt(number[0] / self.spans) * np.log(variance) / 2, more, less)
        if "rescaled" in sums:
            below, gaps = sums["rescaled"][:, :-1], sums["rescaled"][:, -1:]
            more, fewer = (
                f"too {word} rescaled gaps are below their {{}} quantile" for word in ("many", "few")
            )
            yield _share_curve(RESCALING[0], _GAP_LEVELS, below, gaps, more, fewer, stationary=False)
            alike, unlike = (
                f"rescaled gaps {{}} apart are {word} correlated" for word in ("positively", "negatively")
            )
            correlations = sums["products"] / np.sqrt(np.maximum(gaps, 1))
            yield Curve(RESCALING[1], np.array(_LAGS), correlations, alike, unlike, stationary=False)
