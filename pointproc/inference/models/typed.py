"""Points of several types: an independent process for each, or clusters whose parents they share."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from pointproc._support.types import Array
from pointproc.inference.models.estimate import Estimate, Key, Values, central
from pointproc.inference.models.observed import Observed
from pointproc.patterns import Patterns
from pointproc.processes.base import TYPE, Process
from pointproc.processes.mixtures import Typed

_CHILDREN = ("children",)
_SEGREGATED = 3.0  # the standard score of neighbours of one type, from which types are fitted apart
_SHARE_DRAWS = 1000
_MOST_STATISTICS = 24  # that a check holds fixed: with more, its regression would be mostly noise


def _of_type(key: Key, name: str) -> Key:
    return (*key, name)


def _build_apart(parts: Mapping[str, Estimate], values: Values) -> Process:
    return Typed(
        {
            name: part.build({key: values[_of_type(key, name)] for key in part.values})
            for name, part in parts.items()
        }
    )


def _draw_apart(parts: Mapping[str, Estimate], rng: np.random.Generator) -> Process:
    return Typed({name: part.draw(rng) for name, part in parts.items()})


def _statistics_apart(parts: Mapping[str, Estimate], X: Patterns) -> Array:
    codes = X.named_marks.categories(TYPE).under(list(parts)).codes
    counts = []
    others = []
    for code, part in enumerate(parts.values()):
        own = X.keep_points(codes == code, X.window)
        counts.append(own.counts[:, None])
        others.append(part.statistics(own))
    return np.hstack([*counts, *others])[:, :_MOST_STATISTICS]


def apart(model: str, parts: Mapping[str, Estimate]) -> Estimate:
    """Independent types. Each parameter maps the types to their values."""
    each = parts.items()
    likelihoods = [part.log_likelihood for part in parts.values() if part.log_likelihood is not None]
    objections = [
        (part.objection[0], f"for {name}, {part.objection[1]}") for name, part in each if part.objection
    ]
    return Estimate(
        model=model,
        method=max((part.method for part in parts.values()), key=lambda method: method != "likelihood"),
        values={_of_type(key, name): value for name, part in each for key, value in part.values.items()},
        intervals={_of_type(key, name): ends for name, part in each for key, ends in part.intervals.items()},
        unidentified=tuple(_of_type(key, name) for name, part in each for key in part.unidentified),
        build=partial(_build_apart, parts),
        draw=partial(_draw_apart, parts),
        complexity=sum(part.complexity for part in parts.values()),
        statistics=partial(_statistics_apart, parts),
        log_likelihood=sum(likelihoods) if len(likelihoods) == len(parts) else None,
        settings={_of_type(key, name): value for name, part in each for key, value in part.settings.items()},
        has_trend=any(part.has_trend for part in parts.values()),
        notes=(
            "The types are fitted as independent processes.",
            *(f"{name}: {note}" for name, part in each for note in part.notes),
        ),
        objection=min(objections, default=None),
        doubt=next((part.doubt for part in parts.values() if part.doubt), ""),
    )


def are_mixed(observed: Observed) -> bool:
    """Whether nearest neighbours share a type no more often than they would if types were dealt at random."""
    X = observed.patterns
    codes = X.named_marks.categories(TYPE).codes
    same = pairs = 0
    for points, start in zip(X, X.offsets, strict=False):
        if len(points) > 1:
            own = codes[start : start + len(points)]
            same += int((own[KDTree(points).query(points, 2)[1][:, 1]] == own).sum())
            pairs += len(points)
    chance = float(((np.bincount(codes) / len(codes)) ** 2).sum())
    variance = 2 * pairs * chance * (1 - chance)  # at most: mutual neighbours count twice
    return bool(same - pairs * chance <= _SEGREGATED * np.sqrt(variance))


def _with_children(process: Process, children: Mapping[str, float]) -> Process:
    return replace(process, children=dict(children))  # type: ignore[type-var]


def _build_shared(build: Callable[[Values], Process], types: tuple[str, ...], values: Values) -> Process:
    children = {name: values[_of_type(_CHILDREN, name)] for name in types}
    common = {key: value for key, value in values.items() if key[:1] != _CHILDREN}
    return _with_children(build({**common, _CHILDREN: sum(children.values())}), children)


def _draw_shared(
    draw: Callable[[np.random.Generator], Process],
    types: tuple[str, ...],
    counts: Array,
    rng: np.random.Generator,
) -> Process:
    process = draw(rng)
    children = process.children * rng.dirichlet(counts + 0.5)  # type: ignore[attr-defined]
    return _with_children(process, dict(zip(types, children.tolist(), strict=True)))


def sharing_parents(whole: Estimate, observed: Observed, rng: np.random.Generator) -> Estimate:
    """A cluster process of all the points, with its children shared among the types."""
    types = observed.types
    counts = observed.patterns.named_marks.categories(TYPE).counts
    draw = partial(_draw_shared, whole.draw, types, counts)
    drawn = np.array([list(draw(rng).children.values()) for _ in range(_SHARE_DRAWS)])  # type: ignore[attr-defined]
    values = {key: value for key, value in whole.values.items() if key != _CHILDREN}
    intervals = {key: whole.intervals[key] for key in values}
    unidentified = [key for key in whole.unidentified if key != _CHILDREN]
    least, most = whole.intervals[_CHILDREN]
    for name, share, column in zip(types, counts / counts.sum(), drawn.T, strict=True):
        key = _of_type(_CHILDREN, name)
        low, high = central(column)
        values[key] = float(whole.values[_CHILDREN] * share)
        intervals[key] = (low if least else 0.0, high if most < np.inf else np.inf)
        unidentified += [key] if _CHILDREN in whole.unidentified else []
    return replace(
        whole,
        values=values,
        intervals=intervals,
        unidentified=tuple(unidentified),
        build=partial(_build_shared, whole.build, types),
        draw=draw,
        complexity=whole.complexity + len(types) - 1,
        notes=("The types are mixed within the clusters, so they are given the same parents.", *whole.notes),
    )
