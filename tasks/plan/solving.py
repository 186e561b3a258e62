"""Adding grid values and replications until it is known where each curve crosses a target."""

from __future__ import annotations

import functools
import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from pointproc._support.errors import InputError
from pointproc._support.expressions import normal_name
from pointproc._support.frozen import freeze
from pointproc._support.limits import limit
from pointproc.evaluation.crossing import Curve
from pointproc.storage.store.layout import Layout
from pointproc.study.cells import show_cell
from pointproc.study.definition import Study, Value
from pointproc.study.queries import main_score
from pointproc.study.reaching import changes_patterns, check_target, curves_of
from pointproc.study.resolving import resolve
from pointproc.tasks.plan.laying_out import lay_out
from pointproc.tasks.plan.precision import most_replications
from pointproc.tasks.plan.probing import Probe, is_pinned, probes_for, second_looks

logger = logging.getLogger("pointproc")
_MOST_VALUES = 200
_MOST_NAMED = 5  # curves, in a warning


@dataclass(frozen=True)
class Goal:
    """The `target` for a study's main score, sought `along` one parameter.

    Attributes:
        ends: The study's own least and greatest value, which bound how far the search goes.
        is_whole: Whether it keeps to whole numbers, as a count of patterns or a method's option may need.
    """

    along: str
    target: float
    ends: tuple[float, float]
    is_whole: bool

    @classmethod
    def of(cls, study: Study, along: str | None, target: float | None) -> Goal | None:
        if along is None and target is None:
            return None
        if along is None or target is None:
            raise InputError("--solve and --target go together, as in --solve T --target 0.9")
        along = normal_name(along)
        finite = {
            name: [value for value in values if not isinstance(value, str) and math.isfinite(value)]
            for name, values in study.grid.items()
        }
        if not finite.get(along):
            numeric = ", ".join(name for name in finite if finite[name]) or "none"
            raise InputError(f"{along} cannot be solved for: the grid's numeric parameters are: {numeric}")
        check_target(study.task.score, target)
        values = finite[along]
        is_whole = not changes_patterns(study, along) and all(isinstance(value, int) for value in values)
        return cls(along, target, (min(values), max(values)), is_whole)


def _curves(results: xr.Dataset, goal: Goal) -> Iterator[tuple[dict[str, int], Curve]]:
    curves = curves_of(results, main_score(results), goal.along, goal.target)
    return ((place, curve) for place, curve in curves if len(curve.x))


def _is_solved(curve: Curve, goal: Goal, study: Study) -> bool:
    low = curve.crossing.low
    is_whole = goal.is_whole or (np.isfinite(low) and not _takes(study, goal, math.floor(low) + 0.5))
    return is_pinned(curve, goal.ends, is_whole)


def _with_values(study: Study, along: str, values: set[float]) -> Study:
    return replace(study, grid=freeze({**study.grid, along: resolve(sorted(values), {})}))


def _takes(study: Study, goal: Goal, value: float) -> bool:
    """Whether the study can be run at a value."""
    if goal.is_whole and not float(value).is_integer():
        return False
    try:
        lay_out(_with_values(study, goal.along, {value}))
    except InputError:
        return False
    return True


def towards_goal(layout: Layout, results: xr.Dataset, goal: Goal) -> Layout:
    """The layout for the next round; the same one if no more can be done."""
    study = layout.study
    present = {float(value) for value in study.grid[goal.along]}
    most_values = min(_MOST_VALUES, limit("CELLS") * len(present) / len(layout.cells))
    most = most_replications(layout, results)
    values = set(present)
    takes = functools.cache(functools.partial(_takes, study, goal))

    def taken(probe: Probe) -> float | None:
        has_room = len(values) < most_values
        return next((value for value in probe.values if value in values or (has_room and takes(value))), None)

    additions: dict[tuple[tuple[Value, ...], int], int] = {}  # by the axes' values, and the method's position
    for place, curve in _curves(results, goal):
        completed = results["completed"].isel(place, missing_dims="ignore").sel({goal.along: curve.x}).values
        if completed.sum() - len(completed) * study.replications >= 2 * most:
            continue
        probes = [] if _is_solved(curve, goal, study) else probes_for(curve, completed, goal.ends)
        for probe in probes + second_looks(curve, completed):
            if (value := taken(probe)) is not None:
                values.add(value)
                cell = [
                    value if name == goal.along else axis[place[name]] for name, axis in study.axes.items()
                ]
                key = tuple(cell), place["method"]
                additions[key] = max(additions.get(key, 0), probe.replications)
    if values != present:
        fresh = lay_out(_with_values(study, goal.along, values), layout)
        kept = {name: getattr(layout, name) for name in ("superseded", "adding", "allotted", "sources")}
        layout = replace(fresh, **kept)
    positions = {tuple(cell[name] for name in study.axes): i for i, cell in enumerate(layout.cells)}
    counts = {}
    for (coordinates, method), added in additions.items():
        position = positions[coordinates]
        series = layout.scenes[position], layout.scores[position][method]
        is_new = layout.cells[position][goal.along] not in present
        counts[series] = min(added + (0 if is_new else layout.replications_of(*series)), most)
    return layout.with_allotted(counts)


def _why_open(curve: Curve, goal: Goal) -> str:
    value, low, high = curve.crossing
    if curve.returns:
        return f"it crosses {goal.target:g} twice; solve on a grid that holds one side only"
    if np.isfinite([low, high]).all():
        return (
            f"it crosses between {low:.4g} and {high:.4g}; the curve is rough there, or max_replications "
            "is too low"
        )
    between = f"between {curve.x[0]:.4g} and {curve.x[-1]:.4g}"
    return f"it {'does not' if np.isnan(value) else 'is not shown to'} cross {goal.target:g} {between}"


def warn_if_unsolved(layout: Layout, results: xr.Dataset, goal: Goal) -> None:
    unsolved = [pair for pair in _curves(results, goal) if not _is_solved(pair[1], goal, layout.study)]
    for place, curve in unsolved[:_MOST_NAMED]:
        where = show_cell({dim: results[dim].values.tolist()[position] for dim, position in place.items()})
        logger.warning("%s is not pinned down for %s: %s", goal.along, where, _why_open(curve, goal))
    if len(unsolved) > _MOST_NAMED:
        logger.warning("nor is it for %d more; `pointproc reach` shows them", len(unsolved) - _MOST_NAMED)
