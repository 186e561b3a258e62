"""Distance matrices by name."""

from collections.abc import Callable

from pointproc._support.errors import pick
from pointproc._support.types import Array
from pointproc.distances.base import DISTANCES, Distance
from pointproc.distances.count_terms import COUNT_TERMS, with_count_term
from pointproc.patterns import Patterns, as_patterns, require_same_window

Metric = str | Callable[[Array, Array], float]


def distance_matrix(
    X: Patterns, other: Patterns | None = None, metric: Metric = "hausdorff", **options: float | None
) -> Array:
    """Exact distances from each pattern of `X` to each of `other` (by default, of `X` itself).

    Args:
        X: The rows' patterns.
        other: The columns' patterns, from the same window.
        metric: ``hausdorff``; ``hausdorff-count``, ``-hellinger`` or ``-kl``, which are d_H / diameter plus a
            count term; ``ospa``; ``victor-purpura``; or a symmetric function of two (n, d) arrays. The
            distance between points is the window's.
        options: For ``ospa``, `cutoff` (by default a tenth of the diameter) and `order` (1). For ``victor-
            purpura``, `cost` (20 / diameter). Both take `type_cost`, which is added when two
            matched points differ in a categorical mark.

    Returns:
        Shape (len(X), len(other)).

    Example:
        >>> X = pp.Patterns.from_arrays([[1, 2], [1, 5]], pp.Box([0], [10]))
        >>> pp.distance_matrix(X).tolist()
        [[0.0, 3.0], [3.0, 0.0]]
    """
    as_patterns(X)
    if other is not None:
        require_same_window(X.window, as_patterns(other).window)
    if callable(metric):
        from pointproc.distances.matching import each_pair

        return each_pair(X, other, metric)
    matrix = Distance.of(base_name(metric), X.window, options).matrix(X, other)
    return with_count_term(metric, matrix, X.counts, (X if other is None else other).counts, X.window)


def base_name(metric: str) -> str:
    """The costly distance behind a metric, which the count terms share."""
    return pick(
        "metric", metric, {name: name for name in DISTANCES} | dict.fromkeys(COUNT_TERMS, "hausdorff")
    )
