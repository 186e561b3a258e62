"""Distance matrices by name."""

from collections.abc import Callable
from typing import Any

from pointproc._types import Array, Spec
from pointproc.distances.hausdorff import COUNT_TERMS, hausdorff
from pointproc.distances.matching import each_pair, ospa, victor_purpura
from pointproc.errors import number, pick, unknown
from pointproc.patterns import Patterns, as_patterns, require_same_window
from pointproc.windows import Window

Metric = str | Callable[[Array, Array], float]

# name: (function of X, other and the options; the options' defaults, which depend on the window alone)
METRICS: dict[str, tuple[Callable[..., Array], Callable[[Window], Spec]]] = {
    "hausdorff": (hausdorff, lambda window: {}),
    "ospa": (ospa, lambda window: {"cutoff": window.diameter / 10, "order": 1.0}),
    "victor-purpura": (victor_purpura, lambda window: {"cost": 20 / window.diameter}),
}


def distance_matrix(
    X: Patterns, other: Patterns | None = None, metric: Metric = "hausdorff", **options: Any
) -> Array:
    """Exact distances from each pattern of `X` to each of `other` (by default, of `X` itself).

    Args:
        X: The rows' patterns.
        other: The columns' patterns, from the same window.
        metric: ``hausdorff``; ``hausdorff-count``, ``-hellinger`` or ``-kl``, which are d_H / diameter
            plus a count term; ``ospa`` (options `cutoff`, by default a tenth of the diameter, and
            `order`, 1); ``victor-purpura`` (option `cost`, by default 20 / diameter); or a symmetric
            function of two (n, d) arrays. The distance between points is the window's.
    """
    as_patterns(X)
    if other is not None:
        require_same_window(X.window, as_patterns(other).window)
    if callable(metric):
        return each_pair(X, other, metric)
    base = base_metric(metric, X.window, options)
    matrix = METRICS[base.pop("metric")][0](X, other, **base)
    return with_count_term(metric, matrix, X.counts, (X if other is None else other).counts, X.window)


def base_metric(metric: str, window: Window, options: Spec) -> Spec:
    """The arguments of `distance_matrix` for the costly part of `metric`, which count terms share."""
    name = pick(
        "metric", metric, {**{key: key for key in METRICS}, **dict.fromkeys(COUNT_TERMS, "hausdorff")}
    )
    settings = METRICS[name][1](window)
    for option, value in options.items():
        if value is None:
            continue
        if option not in settings:
            raise unknown(f"option of {metric}", option, settings)
        settings[option] = number(option, value, above=0, least=1 if option == "order" else None)
    return {"metric": name, **settings}


def with_count_term(metric: Metric, base: Array, rows: Array, columns: Array, window: Window) -> Array:
    """Turn a block of the base matrix into `metric`, given its rows' and columns' point counts."""
    if not isinstance(metric, str) or metric not in COUNT_TERMS:
        return base
    return base / window.diameter + COUNT_TERMS[metric](rows[:, None] * 1.0, columns * 1.0)
