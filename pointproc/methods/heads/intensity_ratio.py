"""Heads on where the points fall, given their number: each class's density over the pooled one, by tile."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pointproc._support.types import Array
from pointproc.features.counts import Counts
from pointproc.features.feature_set import FeatureValues
from pointproc.methods.heads.contrast_priors import Smoother, like_pooled_density, prior_families
from pointproc.methods.heads.stack import Candidate, Head
from pointproc.methods.training import Training
from pointproc.windows import Region

_LEAST_RATIO = 0.05  # so that one point where a class never had any does not rule it out
_TILE_POINTS = 0.5  # added to each tile's pooled count, so that none is empty
_NEAR_TILES = 6  # over which a type's share of the points is smoothed
_NEAR_POINTS = 2  # with so many more points of its overall share
_ITERATIONS = 4  # of proportional fitting, which is exact at once if the windows are alike
_OVERDISPERSED = 1.25  # it is estimated from hundreds of tiles, so this is far beyond chance
_NEGLIGIBLE = 1e-12  # keeps a divisor from 0


def _totals(counts: sparse.csr_array, types: int) -> Array:
    """From counts by type and tile to counts by type; shape (patterns, types)."""
    filled = counts.tocoo()
    tiles = counts.shape[1] // types
    places = filled.row.astype(np.int64) * types + filled.col // tiles
    return np.bincount(places, filled.data, counts.shape[0] * types).reshape(-1, types)


@dataclass(frozen=True)
class RatioHead(Head):
    """Multinomial counts over the tiles that a pattern's window covers, for all points or for each type.

    The score is (Σ log ratio at the points − N log(the ratio's pooled mean in the window)) / dispersion.

    Attributes:
        pooled: The density over all classes; shape (types, tiles).
        ratios: Each class's density over that; shape (types, classes, tiles).
        dispersion: How much more than multinomially a class's patterns vary.
    """

    by_type: bool
    pooled: Array
    ratios: Array
    dispersion: float

    def scores(self, values: FeatureValues) -> Array:
        return self.of_counts(values.counts.by_tile(self.by_type), values.counts.exposures)

    def of_counts(self, counts: sparse.csr_array, exposures: Array) -> Array:
        types, classes, tiles = self.ratios.shape
        at_points = counts @ np.log(self.ratios).transpose(0, 2, 1).reshape(-1, classes)
        least = np.finfo(float).tiny  # for a window that covers no tile
        masses = exposures @ (self.ratios * self.pooled[:, None]).reshape(-1, tiles).T + least
        mean_ratios = masses.reshape(-1, types, classes) / (exposures @ self.pooled.T + least)[..., None]
        normalising = np.einsum("nt,ntc->nc", _totals(counts, types), np.log(mean_ratios))
        return (at_points - normalising) / self.dispersion


class _Regression:
    """A Gaussian-process regression of each class's excess in each tile, for any of the training patterns."""

    def __init__(self, counts: Counts, training: Training, by_type: bool, exposures: Array) -> None:
        tiling = counts.tiling
        assert tiling is not None
        self.by_type = by_type
        self.exposures = exposures
        self.codes = training.codes
        self.indicators = training.indicators
        self.counts = counts.by_tile(by_type)
        self.types = self.counts.shape[1] // len(tiling)
        self.totals = _totals(self.counts, self.types)

        seen = self._by_class(self.indicators)
        in_tile = seen.sum(axis=(0, 1)) + _TILE_POINTS
        frame = counts.patterns.frame
        priors = prior_families(tiling.centres, np.sqrt(in_tile), frame, smooth_only=by_type)
        if isinstance(frame, Region) and not by_type:
            volumes = tiling.volumes(frame) * exposures.sum(axis=0) + _NEGLIGIBLE * frame.volume
            priors.append(like_pooled_density(Smoother(priors), in_tile, volumes))
        self.smoother = Smoother(priors)
        self.usual = self._usual(seen.sum(axis=1), in_tile, frame.pairwise(tiling.centres, tiling.centres))
        self.dispersion = self._dispersion(seen)

    def _by_class(self, indicators: Array) -> Array:
        """Each class's counts, shape (types, classes, tiles)."""
        return (self.counts.T @ indicators).reshape(self.types, -1, indicators.shape[1]).transpose(0, 2, 1)

    def _usual(self, seen: Array, in_tile: Array, distances: Array) -> Array:
        """Each type's share of its points in each tile, smoothed so that no tile has none."""
        usual = in_tile[None]
        if self.by_type:
            reach = np.sort(distances, axis=1)[:, min(_NEAR_TILES, len(distances) - 1), None]
            near = distances <= reach
            added = _NEAR_POINTS * seen.sum(axis=1, keepdims=True) / in_tile.sum()
            shares = (seen @ near.T + added + _NEGLIGIBLE) / (near @ in_tile + _NEAR_POINTS)
            usual = shares * in_tile
        return usual / usual.sum(axis=1, keepdims=True)

    def _density(self, seen: Array, rows: Array) -> tuple[Array, Array]:
        """The density (types, tiles) that gives those patterns' counts, and each one's multiple of it."""
        exposures = self.exposures[rows]

        def multiples_of(density: Array) -> Array:
            return self.totals[rows] / (exposures @ density.T + _NEGLIGIBLE)

        density = np.ones_like(seen)
        for _ in range(_ITERATIONS):
            density = seen / (multiples_of(density).T @ exposures + _NEGLIGIBLE)
        return density, multiples_of(density)

    def _dispersion(self, seen: Array) -> float:
        """Pearson's statistic for the patterns about their class, over its degrees of freedom; at least 1."""
        misfit = 0.0
        freedom = 0.0
        for code, table in enumerate(seen.swapaxes(0, 1)):
            rows = np.flatnonzero(self.codes == code)
            density, multiples = self._density(table, rows)
            filled = self.counts[rows].tocoo()
            kind, tile = np.divmod(filled.col, table.shape[1])
            expected = (
                multiples[filled.row, kind] * density[kind, tile] * self.exposures[rows[filled.row], tile]
            )
            misfit += (filled.data**2 / (expected + _NEGLIGIBLE)).sum() - table.sum()
            possible_tiles = (self.exposures[rows] > 0) @ (table > 0).T.astype(float)
            fitted = np.maximum((table > 0).sum(axis=1) - 1, 0).sum()
            freedom += (possible_tiles - 1)[self.totals[rows] > 0].sum() - fitted
        return max(1.0, float(misfit / freedom)) if freedom > 0 else 1.0

    def fit(self, rows: Array) -> RatioHead:
        """From the patterns of a mask."""
        indicators = self.indicators * rows[:, None]
        seen = self._by_class(indicators)
        density, multiples = self._density(seen.sum(axis=1), rows)
        exposures = self.exposures[rows]
        exposed = [multiples[in_class].T @ exposures[in_class] for in_class in indicators[rows].T > 0]
        expected = density[:, None] * np.stack(exposed, axis=1)
        points = np.maximum(seen.sum(axis=2, keepdims=True), 1)
        noise = np.sqrt(points * self.usual[:, None] * self.dispersion)
        smoothed = self.smoother((seen - expected) / noise)
        ratios = np.maximum(1 + smoothed * self.dispersion / noise, _LEAST_RATIO)
        pooled = density / (density.mean(axis=1, keepdims=True) + _NEGLIGIBLE)
        return RatioHead(self.by_type, pooled, ratios, self.dispersion)


def ratio_candidates(counts: Counts, training: Training, hold_out: bool = True) -> dict[str, Candidate]:
    """Where all the points fall, and then where each type does beyond that.

    Unless asked to `hold_out`, it leaves the held-out scores at 0.
    """
    if counts.tiling is None:
        return {}

    def fitted(by_type: bool, exposures: Array) -> tuple[RatioHead, Array]:
        regression = _Regression(counts, training, by_type, exposures)
        held_out = np.zeros(training.indicators.shape)
        for fold in training.folds if hold_out else []:
            held_out[fold] = regression.fit(~fold).of_counts(regression.counts[fold], counts.exposures[fold])
        return regression.fit(np.ones(len(held_out), dtype=bool)), held_out

    where = "when" if counts.patterns.frame.dim == 1 else "where"
    overall, held_out = fitted(False, counts.exposures)
    varies = overall.dispersion > _OVERDISPERSED
    words = f"{where} the points fall"
    found = {"intensity-ratio": Candidate(overall, held_out, words, is_likelihood=True, overdispersed=varies)}
    if counts.types is not None:
        exposures = counts.exposures * overall.ratios[0, training.codes]
        found["type-ratio"] = Candidate(*fitted(True, exposures), f"{where} each type falls")
    return found
