"""Where the points fall, given how many there are: each class's density over the pooled one, tile by tile."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pointproc._support.types import Array
from pointproc.methods.auto.contrast_priors import Smoother, families, like_the_whole
from pointproc.methods.auto.lens import View
from pointproc.methods.auto.stack import Expert, Member
from pointproc.methods.training import Training
from pointproc.windows import Region

_LEAST_RATIO = 0.05
_TINY = 1e-12


def _totals(counts: sparse.csr_array, kinds: int) -> Array:
    """Shape (patterns, kinds)."""
    filled = counts.tocoo()
    places = filled.row.astype(np.int64) * kinds + filled.col // (counts.shape[1] // kinds)
    return np.bincount(places, filled.data, counts.shape[0] * kinds).reshape(-1, kinds)


@dataclass(frozen=True)
class Placement(Member):
    """Multinomial counts over the tiles that a pattern's window covers, for all points or for each type.

    Attributes:
        pooled: The density over all classes; shape (kinds, tiles).
        ratios: Each class's density over that; shape (kinds, classes, tiles).
        dispersion: How much more than multinomially a class's patterns vary.
    """

    by_type: bool
    pooled: Array
    ratios: Array
    dispersion: float

    def scores(self, view: View) -> Array:
        return self.of_counts(view.tile_counts(self.by_type), view.exposures)

    def of_counts(self, counts: sparse.csr_array, exposures: Array) -> Array:
        kinds, classes, tiles = self.ratios.shape
        at_points = counts @ np.log(self.ratios).transpose(0, 2, 1).reshape(-1, classes)
        least = np.finfo(float).tiny  # for a window that covers no tile
        masses = exposures @ (self.ratios * self.pooled[:, None]).reshape(-1, tiles).T + least
        relative = masses.reshape(-1, kinds, classes) / (exposures @ self.pooled.T + least)[..., None]
        return (
            at_points - np.einsum("nk,nkc->nc", _totals(counts, kinds), np.log(relative))
        ) / self.dispersion


class _Regression:
    """Regresses each class's excess in each tile, for any part of the training patterns."""

    def __init__(self, view: View, training: Training, by_type: bool, exposures: Array) -> None:
        tiling = view.lens.tiling
        assert tiling is not None
        self.by_type, self.exposures, self.codes = by_type, exposures, training.codes
        self.members, self.counts = training.members, view.tile_counts(by_type)
        self.kinds = self.counts.shape[1] // len(tiling)
        self.totals = _totals(self.counts, self.kinds)
        seen = self._tables(self.members)
        in_tile = seen.sum(axis=(0, 1)) + 0.5
        frame = view.patterns.frame
        priors = families(tiling.centres, np.sqrt(in_tile), frame, by_type)
        if isinstance(frame, Region) and not by_type:
            volumes = tiling.volumes(frame) * exposures.sum(axis=0) + _TINY * frame.volume
            priors.append(like_the_whole(Smoother(priors), in_tile, volumes))
        self.smoother = Smoother(priors)
        self.usual = self._usual(seen.sum(axis=1), in_tile, frame.pairwise(tiling.centres, tiling.centres))
        self.dispersion = self._dispersion(seen)

    def _tables(self, members: Array) -> Array:
        """Each class's counts, shape (kinds, classes, tiles)."""
        return (self.counts.T @ members).reshape(self.kinds, -1, members.shape[1]).transpose(0, 2, 1)

    def _usual(self, seen: Array, in_tile: Array, distances: Array) -> Array:
        """Each kind's share of its points in each tile, smoothed so that no tile has none."""
        near = distances <= np.sort(distances, axis=1)[:, min(6, len(distances) - 1), None]
        shares = (seen @ near.T + 2 * seen.sum(axis=1, keepdims=True) / in_tile.sum() + _TINY) / (
            near @ in_tile + 2
        )
        usual = shares * in_tile if self.by_type else in_tile[None]
        return usual / usual.sum(axis=1, keepdims=True)

    def _density(self, seen: Array, rows: Array) -> tuple[Array, Array]:
        """The density (kinds, tiles) that gives those patterns' counts, and each one's multiple of it."""
        density, exposures = np.ones_like(seen), self.exposures[rows]
        for _ in range(4):
            gains = self.totals[rows] / (exposures @ density.T + _TINY)
            density = seen / (gains.T @ exposures + _TINY)
        return density, self.totals[rows] / (exposures @ density.T + _TINY)

    def _dispersion(self, seen: Array) -> float:
        """Pearson's statistic for the patterns about their class, over its degrees of freedom."""
        misfit = freedom = 0.0
        for code, table in enumerate(seen.swapaxes(0, 1)):
            rows = np.flatnonzero(self.codes == code)
            density, gains = self._density(table, rows)
            filled = self.counts[rows].tocoo()
            kind, tile = np.divmod(filled.col, table.shape[1])
            expected = gains[filled.row, kind] * density[kind, tile] * self.exposures[rows[filled.row], tile]
            misfit += (filled.data**2 / (expected + _TINY)).sum() - table.sum()
            possible = ((self.exposures[rows] > 0) @ (table > 0).T.astype(float) - 1)[self.totals[rows] > 0]
            freedom += possible.sum() - np.maximum((table > 0).sum(axis=1) - 1, 0).sum()
        return max(1.0, float(misfit / freedom)) if freedom > 0 else 1.0

    def fit(self, rows: Array) -> Placement:
        members = self.members * rows[:, None]
        seen = self._tables(members)
        density, gains = self._density(seen.sum(axis=1), rows)
        exposed = np.stack(
            [(gains * member[:, None]).T @ self.exposures[rows] for member in members[rows].T], axis=1
        )
        noise = np.sqrt(
            np.maximum(seen.sum(axis=2, keepdims=True), 1) * self.usual[:, None] * self.dispersion
        )
        smoothed = self.smoother((seen - density[:, None] * exposed) / noise)
        ratios = np.maximum(1 + smoothed * self.dispersion / noise, _LEAST_RATIO)
        return Placement(
            self.by_type, density / (density.mean(axis=1, keepdims=True) + _TINY), ratios, self.dispersion
        )


def placement_experts(view: View, training: Training, folds: list[Array]) -> dict[str, Expert]:
    """Where all the points fall, and then where each type does beyond that. Only the `folds` are held out."""
    if view.lens.tiling is None:
        return {}
    when = "when" if view.patterns.frame.dim == 1 else "where"
    shared, held_out = _learn(view, training, folds, False, view.exposures)
    experts = {"intensity-ratio": Expert(f"{when} the points fall", shared, held_out, trusted=True)}
    if view.lens.types is not None:
        typed, held_out = _learn(
            view, training, folds, True, view.exposures * shared.ratios[0, training.codes]
        )
        experts["type-ratio"] = Expert(f"{when} each type falls", typed, held_out)
    return experts


def _learn(
    view: View, training: Training, folds: list[Array], by_type: bool, exposures: Array
) -> tuple[Placement, Array]:
    regression, held_out = _Regression(view, training, by_type, exposures), np.zeros(training.members.shape)
    for fold in folds:
        held_out[fold] = regression.fit(~fold).of_counts(regression.counts[fold], view.exposures[fold])
    return regression.fit(np.ones(len(held_out), dtype=bool)), held_out
