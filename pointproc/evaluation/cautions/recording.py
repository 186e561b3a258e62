"""Checks on how values were written down: whether one class has more of them missing, or rounded."""

from collections.abc import Iterator

import numpy as np

from pointproc._support.numbers import divided
from pointproc._support.types import Array
from pointproc.evaluation.cautions.evidence import Contrast, Evidence
from pointproc.marks import Categories
from pointproc.preparation.resolution import GridSearch
from pointproc.windows import Region

_LEAST_EXTRA_MISSING = 0.02  # of the points
_LEAST_COARSER = 1.5  # times the other class's step
_NEGLIGIBLE_MARK_STEP = 0.02  # of the mark's standard deviation
_LATTICE_SHARE = 0.8  # of its nodes: a regular train that was rounded takes fewer
_LEAST_VALUES = 10  # fewer lie on a coarser grid by chance


def missing_marks(evidence: Evidence) -> Iterator[str]:
    X = evidence.patterns
    for mark, column in X.named_marks.columns.items():
        missing = column.codes == len(column.levels) if isinstance(column, Categories) else np.isnan(column)
        found = evidence.contrast(divided(X.sum_by_pattern(missing * 1.0), X.counts), np.mean)
        if found and found.high_value - found.low_value > _LEAST_EXTRA_MISSING:
            yield (
                f"The mark {mark} is missing for {found.high_value:.0%} of the points in {found.high}, but "
                f"{found.low_value:.0%} in {found.low}, and that alone can tell them apart. "
                f"Leave {mark} out of --marks, or fill it in."
            )


def _coarser(evidence: Evidence, values: Array, negligible: float) -> Contrast | None:
    """If the grid on which each pattern's values lie is coarser in one class. A finer step counts as 0."""
    offsets = evidence.patterns.offsets

    def step(row: int) -> float:
        own = values[offsets[row] : offsets[row + 1]]
        own = own[np.isfinite(own)]
        if len(own) < _LEAST_VALUES or not np.ptp(own):
            return np.nan
        found = GridSearch().step(own, negligible)
        return float(f"{found / negligible:.2g}") * negligible if found >= negligible else 0.0

    found = evidence.contrast(evidence.of_some(step) / negligible, _upper_median)
    if found is None or found.high_value < _LEAST_COARSER * max(found.low_value, 1):
        return None
    return found._replace(high_value=found.high_value * negligible, low_value=found.low_value * negligible)


def _upper_median(values: Array) -> float:
    return float(np.quantile(values, 0.5, method="higher"))


def _steps_in_words(found: Contrast) -> str:
    finer = f"{found.low_value:.1g}" if found.low_value else "far finer ones"
    return f"rounded to steps of about {found.high_value:.1g} in {found.high}, but to {finer} in {found.low}"


def _is_lattice(evidence: Evidence, found: Contrast) -> bool:
    """Whether the coarser class has about one point at each node, as an exact lattice does."""
    X = evidence.patterns
    rows = np.flatnonzero(evidence.codes == evidence.classes.index(found.high))
    own = X[int(rows[np.argsort(X.counts[rows])[len(rows) // 2]])]
    search = GridSearch(lattice_share=_LATTICE_SHARE)
    return len(own) > 1 and search.fills_grid(own, np.array([search.step(column) for column in own.T]))


def rounded_coordinates(evidence: Evidence) -> Iterator[str]:
    X = evidence.patterns
    if not isinstance(X.frame, Region):
        return
    spacing = np.median(X.volumes / np.maximum(X.counts, 1)) ** (1 / X.frame.dim)
    negligible = GridSearch().negligible * spacing
    for axis in range(X.frame.dim):
        found = _coarser(evidence, X.points[:, axis], float(negligible))
        if found and not _is_lattice(evidence, found):
            yield (
                f"Coordinates are {_steps_in_words(found)}. Spreading the points over their steps does not "
                "undo that where they interact, so it alone can tell them apart. Round them all alike in the "
                "file, or keep the recordings of one kind with --where."
            )
            return


def rounded_marks(evidence: Evidence) -> Iterator[str]:
    marks = evidence.patterns.named_marks
    for mark in marks.numeric:
        values = marks.quantities(mark)
        spread = float(np.nanstd(values)) if np.isfinite(values).any() else 0.0
        if spread and (found := _coarser(evidence, values, _NEGLIGIBLE_MARK_STEP * spread)):
            yield (
                f"The mark {mark} is {_steps_in_words(found)}, and that alone can tell them apart. "
                f"Round it alike in the file, or leave {mark} out of --marks."
            )
