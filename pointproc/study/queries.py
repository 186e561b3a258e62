"""The questions that a sweep is run to answer. Each takes a results Dataset and returns another."""

import itertools
import json
import math
import sys
from typing import Any

from pointproc._support.errors import InputError, number, unknown
from pointproc.evaluation.comparing import compare, ranking_variable
from pointproc.evaluation.kind import Dataset, grid_dims
from pointproc.evaluation.paired_trials import compare_estimators, compare_tests, on_shared_patterns
from pointproc.evaluation.performance import power_of
from pointproc.evaluation.verdict import Judge, Verdict, judge_chance
from pointproc.methods.registry import listed_tags
from pointproc.methods.tags import Baseline
from pointproc.study.definition import Study, Task
from pointproc.study.observed import Observed


def study_of(results: Dataset) -> Study:
    """The study that made the results."""
    return Study.from_json(json.loads(results.attrs["study"]))


def with_classifier(results: Dataset) -> Dataset:
    """Repeat the methods' names as the coordinate `classifier`, since ``method=`` is `sel`'s own keyword."""
    if "method" not in results.dims or "classifier" in results.dims:  # the latter is a grid's parameter
        return results
    attributes = {"long_name": "method", "description": "The same as method, for use as a keyword of sel"}
    names = ("method", results["method"].values, attributes)
    return _without_classifier(results).assign_coords(classifier=names).set_xindex("classifier")


def _without_classifier(results: Dataset) -> Dataset:
    return results if "classifier" in results.dims else results.drop_vars("classifier", errors="ignore")


def main_score(results: Dataset) -> str:
    """The variable by which methods are judged."""
    task = Task(results.attrs.get("task", Task.CLASSIFY))
    return task.score if task.measures else ranking_variable(results)


def power_at(results: Dataset, alpha: float) -> Dataset:
    """Give a study's tests another level, from the stored p-values.

    Args:
        results: As from `open_results`, of a study with ``task: test``.
        alpha: The level.

    Returns:
        The results, with `power`, its error and its interval at that level.

    Example:
        >>> study = {"task": "test", "window": pp.Box([0], [1]), "process": pp.Poisson(9)}
        >>> study["methods"] = [lambda pattern: 0.03]
        >>> results = run_study(study, tracked=False, report=False)
        >>> results.power.item(), pp.power_at(results, 0.01).power.item()
        (1.0, 0.0)
    """
    if number("alpha", alpha, above=0) >= 1:
        raise InputError(f"alpha is {alpha:g}, but must be below 1")
    if "p_values" not in results.data_vars or not {"replication", "pattern"} <= set(results["p_values"].dims):
        raise InputError("another alpha needs the p-values of a study with task: test")
    found = {
        name: (*values, results[name].attrs) for name, values in power_of(results["p_values"], alpha).items()
    }
    return results.assign(found).assign_attrs(alpha=alpha)


def _require_scores(results: Dataset) -> None:
    if "error" not in results:
        raise InputError(
            "this question is about classifiers, but the results hold statistics, estimates or tests"
        )
    if "method" not in results.dims:
        raise InputError("this question compares methods, so select two or more")


def labelled(**variables: tuple[Any, str]) -> Dataset:
    (first, (values, _)), *_ = variables.items()
    described = {
        name: v.drop_attrs(deep=False).assign_attrs(long_name=text) for name, (v, text) in variables.items()
    }
    return with_classifier(values.to_dataset(name=first).assign(described))


def best_method(results: Dataset) -> Dataset:
    """Find the best method in each cell, and how surely it leads.

    Args:
        results: As from `open_results`, with two methods or more.

    Returns:
        Over the grid: the `best` method and its `accuracy`, which is the balanced one for a user's classes of
        unequal size; the `runner_up`; the `lead` with `lead_se`; and `clear`, true where the lead passes a
        paired t test at 5%. Over (grid…, method): `behind` and `behind_se`, which compare a method with the
        best; `tied`, true if the test cannot tell it from the best; and `untested`, true if there was too
        little for a test. In place of `accuracy`, tests have `power` and estimators `rmse`.

    Example:
        >>> pp.best_method(open_results("demo.zarr")).best.dims
        ('T',)
    """
    variable = main_score(results)
    by_trial = variable in ("power", "rmse")
    if variable == "rmse" and "estimate_low" not in results.data_vars:
        raise InputError(
            "this needs every estimate, which an earlier release did not store; run the study again"
        )
    if not by_trial:
        _require_scores(results)
    results = _without_classifier(results)
    if results.sizes.get("method", 1) < 2:
        raise InputError("this question compares methods, so it needs two or more")
    names = results["method"]
    score = results[variable].where(~names.isin(baselines(results, Baseline.WINDOWS)))
    merit = -score.clip(max=sys.float_info.max) if variable == "rmse" else score
    if by_trial and "failed" in results.data_vars:  # giving up on the hard patterns must earn nothing
        merit = on_shared_patterns(results, variable)
    first = merit.fillna(-math.inf).argmax("method")
    best = names.isel(method=first).drop_vars("method")
    second = merit.where(names != best).fillna(-math.inf).argmax("method")
    if by_trial:
        found = (compare_estimators if variable == "rmse" else compare_tests)(results, first)
    else:
        found = compare(results, first, variable, _repeats(results))
    tied = ((found.tested & ~found.clear) | (names == best)) & score.notnull()
    contested = score.count("method") > 1
    title = results[variable].attrs.get("long_name", variable)

    def of(values: Any, position: Any) -> Any:
        return values.isel(method=position).drop_vars("method")

    return labelled(
        best=(best.where(score.notnull().any("method"), ""), f"method of best {title}"),
        **{variable if by_trial else "accuracy": (of(score, first), f"its {title}")},
        runner_up=(of(names, second).where(contested, ""), "the next method"),
        lead=(of(found.behind, second).where(contested), f"the best method's lead in {title}"),
        lead_se=(of(found.se, second).where(contested), "paired standard error of the lead"),
        clear=(of(found.clear, second) & contested, "whether the lead is beyond sampling error"),
        behind=(found.behind, f"how far its {title} is from the best method's"),
        behind_se=(found.se, "paired standard error of that"),
        tied=(tied, "whether a test fails to tell the method from the best"),
        untested=(~found.tested & ~tied & score.notnull(), "whether there was too little for a test"),
    )


def baselines(results: Dataset, seeing: Baseline) -> list[str]:
    """The study's methods that see only that. One that sees the windows is a check, and never the best."""
    return [
        method.name for method in study_of(results).methods if listed_tags(method.type).baseline is seeing
    ]


def verdicts_of(results: Dataset, judge: Judge = judge_chance) -> dict[tuple[Any, ...], Verdict]:
    """An evaluation's, by the grid's values. They rest on `auto`, or else on all but the baselines."""
    present = [method for method in study_of(results).methods if method.name in results["method"].values]
    tags = {method.name: listed_tags(method.type) for method in present}
    leading = [name for name in tags if tags[name].leads][:1]
    chosen = [name for name in tags if tags[name].baseline is None]
    counting = [name for name in tags if tags[name].baseline is Baseline.COUNTS]
    contenders = leading or chosen or counting or list(tags)
    results = _without_classifier(results)
    dims = grid_dims(results)
    cells = itertools.product(*(results[dim].values.tolist() for dim in dims))
    return {cell: judge(results.sel(dict(zip(dims, cell, strict=True))), contenders) for cell in cells}


def _best_bayes_rule(results: Dataset) -> str | None:
    """The one that is best for the most processes. A user's own counts as the rule that it is named after."""
    ranks = {
        method.name: listed_tags(method.type).optimality or listed_tags(method.name).optimality
        for method in study_of(results).methods
        if method.name in results["method"].values
    }
    return max(filter(ranks.get, ranks), key=lambda name: ranks[name], default=None)


def _repeats(results: Dataset) -> int:
    source = study_of(results).source
    return source.repeats if isinstance(source, Observed) else 1


def bayes_gap(results: Dataset, reference: str | None = None) -> Dataset:
    """Find each method's error beyond that of the true Bayes rule.

    Args:
        results: As from `open_results`.
        reference: The method to compare with. By default it is ``true-bayes`` or ``lattice-bayes`` if the
            study has it, since ``bayes`` is the best only for Poisson classes.

    Returns:
        `gap` and its paired standard error `gap_se`, over (grid…, method).

    Example:
        >>> pp.bayes_gap(open_results("demo.zarr")).gap.sel(classifier="bayes").values.tolist()
        [0.0, 0.0]
    """
    _require_scores(results)
    results = _without_classifier(results)
    names = results["method"].values.tolist()
    reference = reference or _best_bayes_rule(results)
    if reference is None:
        raise InputError("no method here is a true Bayes rule; --reference names another to compare with")
    if reference not in names:
        raise unknown("method", reference, names)
    gap, se, _, _ = compare(results, names.index(reference), repeats=_repeats(results))
    found = labelled(
        gap=(gap, f"error beyond that of {reference}"), gap_se=(se, "paired standard error of the gap")
    )
    return found.assign_attrs(reference=reference)
