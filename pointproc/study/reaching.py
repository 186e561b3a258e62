"""Which value of a parameter reaches a target: an accuracy, a power or a precision."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from pointproc._support.errors import InputError, number, unknown
from pointproc._support.expressions import normal_name
from pointproc.evaluation.crossing import Curve
from pointproc.evaluation.intervals import SHARES, SIZES, interval_of
from pointproc.evaluation.kind import Dataset, grid_dims
from pointproc.study.definition import Study
from pointproc.study.queries import labelled, main_score, study_of

_REACHABLE = (*SHARES, *SIZES, "value")


def changes_patterns(study: Study, name: str) -> bool:
    """Whether each value of a parameter has random streams of its own, as in the window or a process."""
    written = study.to_json()
    drawn = [written.get(key) for key in ("window", "process", "processes")]
    words = re.findall(r"\w+", json.dumps(_values_in(drawn), ensure_ascii=False))
    return not study.observed and name in map(normal_name, words)


def _values_in(written: Any) -> Any:
    """Without the keys, which may be spelt as a parameter is."""
    items = list(written.values()) if isinstance(written, dict) else written
    return [_values_in(item) for item in items] if isinstance(items, list) else items


def numeric_dims(results: Dataset) -> list[str]:
    """The parameters along which a target can be sought: the grid's, and the classes' if they are apart."""
    dims = grid_dims(results)
    if "overall" not in results.data_vars and results.attrs["class_dimension"] in results.dims:
        dims.append(results.attrs["class_dimension"])
    return [dim for dim in dims if results[dim].dtype.kind in "iuf"]


def check_target(variable: str, target: float) -> None:
    name = "accuracy" if variable in ("overall", "balanced") else variable
    number(name, target, above=None if variable == "value" else 0, most=1 if variable in SHARES else None)


def curves_of(
    results: Dataset, variable: str, along: str, target: float
) -> Iterator[tuple[dict[str, int], Curve]]:
    """Each curve, and its position on the other dimensions."""
    values = results[variable].transpose(..., along)
    ends = (
        end.broadcast_like(values).transpose(*values.dims).values for end in interval_of(results, variable)
    )
    scores = np.stack([values.values, *ends], axis=-2)
    independent = changes_patterns(study_of(results), along)
    for place in np.ndindex(values.shape[:-1]):
        curve = Curve.of(results[along].values, variable, scores[place], target, independent)
        yield dict(zip(values.dims, place, strict=False)), curve


def smallest_reaching(
    results: Dataset,
    accuracy: float,
    along: str = "T",
    *,
    by_class: bool = False,
    variable: str | None = None,
) -> Dataset:
    """Find the values of a grid parameter that reach a target, and where the curve crosses it.

    Args:
        results: As from `open_results`.
        accuracy: The target: an accuracy or a power to attain, or an RMS error or a width not to exceed.
        along: The parameter.
        by_class: Answer for each class's accuracy, not overall.
        variable: What the target is for; by default the accuracy, `power`, `rmse` or `value`.

    Returns:
        Over the other dimensions: the `smallest` and the `greatest` value that reaches it, by the estimate;
        whether the score `improves` as the parameter grows; `surely`, the smallest that reaches it beyond
        sampling error, or the greatest if it does not improve; and the `crossing`, with a 95% interval from
        `low` to `high`. They are NaN where the grid does not show them; the last three also where the
        curve `returns` across the target.

    Example:
        >>> pp.smallest_reaching(open_results("demo.zarr"), 0.5).smallest.sel(classifier="bayes").item()
        1.0
    """
    variable = variable or ("accuracy" if by_class else main_score(results))
    if variable not in (known := [name for name in _REACHABLE if name in results.data_vars]):
        raise unknown("variable to reach", variable, known)
    check_target(variable, accuracy)
    along = normal_name(along)
    if along not in (numeric := numeric_dims(results)):
        remedy = f"--along takes {', '.join(numeric)}" if numeric else "this question needs a sweep"
        raise InputError(f"the results have no numeric grid parameter {along}; {remedy}")

    values = results[variable]
    low, high = interval_of(results, variable)
    is_size = variable in SIZES
    reaching = results[along].where(values <= accuracy if is_size else values >= accuracy)
    surely = results[along].where(high <= accuracy if is_size else low >= accuracy)
    shaped = values.count(along)
    curves = [curve for _, curve in curves_of(results, variable, along, accuracy)]

    def over_curves(found: list[Any]) -> Any:
        return shaped.copy(data=np.reshape(found, shaped.shape))

    improves = over_curves([curve.improves for curve in curves])
    title = values.attrs.get("long_name", variable)
    goal = f"{title} {'≤' if is_size else '≥'} {accuracy:g}"
    return labelled(
        smallest=(reaching.min(along), f"least {along} with {goal}"),
        surely=(surely.min(along).where(improves, surely.max(along)), "the same, beyond sampling error"),
        greatest=(reaching.max(along), f"greatest {along} with {goal}"),
        improves=(improves, f"whether the score improves as {along} grows"),
        returns=(over_curves([curve.returns for curve in curves]), "whether it crosses the target and back"),
        crossing=(
            over_curves([curve.crossing.value for curve in curves]),
            f"{along} at which {title} crosses {accuracy:g}",
        ),
        low=(over_curves([curve.crossing.low for curve in curves]), "low end of its 95% interval"),
        high=(over_curves([curve.crossing.high for curve in curves]), "high end of its 95% interval"),
    )
