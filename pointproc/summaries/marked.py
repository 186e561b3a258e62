"""Summary functions of marked patterns, translation-corrected."""

import numpy as np
from numpy.typing import ArrayLike

from pointproc._support.errors import InputError, unknown
from pointproc._support.types import Array
from pointproc.patterns import Patterns
from pointproc.summaries.functions import begin, half_width, weight_near, weight_within
from pointproc.summaries.pairs import close_pairs


def _only(mark: str | None, candidates: list[str], kind: str) -> str:
    if mark is None and len(candidates) != 1:
        raise InputError(f"the patterns have {len(candidates)} {kind} marks with names; give one as mark=")
    return candidates[0] if mark is None else mark


def cross_k_function(X: Patterns, r: ArrayLike, first: str, second: str, mark: str | None = None) -> Array:
    """Cross-type K: the points of one type within r of a point of another, over their density.

    It is the volume of a ball of radius r if the two types are independent.

    Args:
        X: Patterns in a box, a disc or a polygon.
        r: Distances, shape (m,).
        first, second: The two types. The same one twice gives that type's own K.
        mark: The categorical mark; by default the only one.

    Returns:
        Shape (patterns, m); NaN where a pattern has no such pair.

    Example:
        >>> X = pp.Thomas(20, {"a": 3, "b": 3}, 0.02).sample(pp.Box([0, 0], [1, 1]), 5, rng=1)
        >>> bool(pp.cross_k_function(X, [0.05], "a", "b").mean() > 2 * np.pi * 0.05**2)
        True
    """
    windows, radii, result = begin(X, r)
    types = X.named_marks.categories(_only(mark, X.named_marks.categorical, "categorical"))
    for name in (first, second):
        if name not in types.levels:
            raise unknown("type", name, types.levels)
    of_first, of_second = (types.codes == types.levels.index(name) for name in (first, second))
    for i, window in enumerate(windows):
        rows = X.offsets[i] + np.flatnonzero((of_first | of_second)[X.offsets[i] : X.offsets[i + 1]])
        points = X.points[rows]
        a = of_first[rows].astype(int)
        b = of_second[rows].astype(int)
        if possible := a.sum() * b.sum() - a @ b:
            result[i] = 0
            for pairs, distances, weights in close_pairs(points, window, radii.max()):
                ordered = a[pairs[:, 0]] * b[pairs[:, 1]] + a[pairs[:, 1]] * b[pairs[:, 0]]
                result[i] += window.volume * weight_within(distances, weights * ordered, radii) / possible
    return result


def mark_correlation(X: Patterns, r: ArrayLike, mark: str | None = None, width: float | None = None) -> Array:
    """Stoyan's mark correlation: the mean product of the marks of two points r apart, over the squared mean.

    It is 1 if the marks are independent. Points whose mark is missing are left out.

    Args:
        X: Patterns in a box, a disc or a polygon.
        r: Distances, shape (m,).
        mark: The numeric mark, which must not be negative; by default the only one.
        width: The half-width of the kernel, as for `pair_correlation`.

    Returns:
        Shape (patterns, m); NaN where no pair lies near r.

    Example:
        >>> X = pp.Marked(pp.Poisson(500), "uniform", name="size").sample(pp.Box([0, 0], [1, 1]), 9, rng=1)
        >>> pp.mark_correlation(X, [0.1]).mean().round(1).item()
        1.0
    """
    windows, radii, result = begin(X, r)
    unnamed = mark is None and isinstance(X.marks, np.ndarray)
    marks = X.marks if unnamed else X.named_marks.quantities(_only(mark, X.named_marks.numeric, "numeric"))
    if (marks < 0).any():
        raise InputError(
            f"a mark is {np.nanmin(marks):g}, but the mark correlation needs them not to be negative"
        )
    for i, window in enumerate(windows):
        rows = X.offsets[i] + np.flatnonzero(np.isfinite(marks[X.offsets[i] : X.offsets[i + 1]]))
        points = X.points[rows]
        values = marks[rows]
        if len(rows) > 1 and values.any():
            half = half_width(width, window, len(rows))
            products, near = np.zeros((2, len(radii)))
            for pairs, distances, weights in close_pairs(points, window, radii.max() + half):
                products += weight_near(distances, weights * values[pairs].prod(axis=1), radii, half)
                near += weight_near(distances, weights, radii, half)
            result[i] = products / np.where(near > 0, near, np.nan) / values.mean() ** 2
    return result
