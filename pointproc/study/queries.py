"""The questions that a sweep is run to answer. Each takes a results Dataset and returns another."""

import json
from typing import Any

import numpy as np

from pointproc.errors import InputError, number, unknown
from pointproc.expressions import normal_name
from pointproc.study.definition import Study

Dataset = Any  # xarray's, which this layer does not import
Z95 = 1.959963984540054
_TRUE_BAYES = ("lattice-bayes", "bayes", "point-bayes")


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


def _require_scores(results: Dataset) -> None:
    if "error" not in results:
        raise InputError("this question is about classifiers, but the results hold statistics or estimates")
    if "method" not in results.dims:
        raise InputError("this question compares methods, so select two or more")


def _mean_and_se(values: Any, dim: str) -> tuple[Any, Any]:
    count = values.count(dim)
    mean = values.sum(dim) / count.where(count > 0)
    return mean, np.sqrt(((values - mean) ** 2).sum(dim) / (count * (count - 1)).where(count > 1))


def _excess_error(results: Dataset, reference: Any) -> tuple[Any, Any]:
    """Each method's error less that of the method at the `reference` position, and its paired standard error.

    For a user's data the pairs are patterns, or folds where those vary more.
    """

    def paired(values: Any, dim: str) -> tuple[Any, Any]:
        return _mean_and_se(
            values - values.isel(method=reference, drop=True).drop_vars("method", errors="ignore"), dim
        )

    excess, se = paired(results["error"], "replication")
    if "correct" in results:
        excess, by_pattern = paired(1 - results["correct"], "pattern")
        se = np.fmax(by_pattern, se)
    return excess, se


def _labelled(**variables: tuple[Any, str]) -> Dataset:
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
        Over the grid: the `best` method and its `accuracy`; the `runner_up`; the `lead` with `lead_se`; and
        `clear`, true where the lead passes a paired t test at 5%. Over (grid…, method): `behind` and
        `behind_se`, which compare a method with the best, and `tied`, true if it cannot be told from the
        best.

    Example:
        >>> pp.best_method(open_results("demo.zarr")).best.dims
        ('T',)
    """
    from scipy.stats import t

    _require_scores(results)
    results = _without_classifier(results)
    overall, names = results["overall"], results["method"]
    if len(names) < 2:
        raise InputError("this question compares methods, so it needs two or more")
    first = overall.fillna(-1).argmax("method")
    best = names.isel(method=first).drop_vars("method")
    second = overall.where(names != best).fillna(-1).argmax("method")
    behind, se = _excess_error(results, first)
    pairs = (
        results["correct"].count("pattern") if "correct" in results else results["error"].count("replication")
    )
    tied = ~(behind > se * pairs.copy(data=t.ppf(0.975, np.maximum(pairs - 1, 1)))) & overall.notnull()

    def of(values: Any, position: Any) -> Any:
        return values.isel(method=position).drop_vars("method")

    return _labelled(
        best=(best.where(overall.notnull().any("method"), ""), "method of highest overall accuracy"),
        accuracy=(of(overall, first), "its overall accuracy"),
        runner_up=(of(names, second).where(overall.count("method") > 1, ""), "the next method"),
        lead=(of(behind, second), "the best method's lead in accuracy"),
        lead_se=(of(se, second), "paired standard error of the lead"),
        clear=(
            ~of(tied, second) & (overall.count("method") > 1),
            "whether the lead is beyond sampling error",
        ),
        behind=(behind, "accuracy short of the best method's"),
        behind_se=(se, "paired standard error of that"),
        tied=(tied, "whether the method cannot be told from the best"),
    )


def bayes_gap(results: Dataset, reference: str | None = None) -> Dataset:
    """Find each method's error beyond that of the true Bayes rule.

    Args:
        results: As from `open_results`.
        reference: The method to compare with. By default it is ``lattice-bayes`` if the study has it, since
            ``bayes`` is the best only for Poisson classes.

    Returns:
        `gap` and its paired standard error `gap_se`, over (grid…, method).

    Example:
        >>> pp.bayes_gap(open_results("demo.zarr")).gap.sel(classifier="bayes").values.tolist()
        [0.0, 0.0]
    """
    _require_scores(results)
    results = _without_classifier(results)
    names = results["method"].values.tolist()
    reference = reference or next((name for name in _TRUE_BAYES if name in names), None)
    if reference is None:
        raise InputError("no method here is a true Bayes rule; --reference names another to compare with")
    if reference not in names:
        raise unknown("method", reference, names)
    gap, se = _excess_error(results, names.index(reference))
    found = _labelled(
        gap=(gap, f"error beyond that of {reference}"), gap_se=(se, "paired standard error of the gap")
    )
    return found.assign_attrs(reference=reference)


def smallest_reaching(
    results: Dataset, accuracy: float, along: str = "T", *, by_class: bool = False
) -> Dataset:
    """Find the least value of a grid parameter whose accuracy reaches a target.

    Args:
        results: As from `open_results`.
        accuracy: The target, between 0 and 1.
        along: The parameter.
        by_class: Answer for each class, not overall.

    Returns:
        `smallest`, by the estimate, and `surely`, by the lower end of its 95% interval, over the other
        dimensions. They are NaN where no value does.

    Example:
        >>> pp.smallest_reaching(open_results("demo.zarr"), 0.5).smallest.sel(classifier="bayes").item()
        1.0
    """
    number("accuracy", accuracy, above=0, most=1)
    name, along = "accuracy" if by_class else "overall", normal_name(along)
    if name not in results:
        raise InputError("this question is about classifiers, but the results hold statistics or estimates")
    numeric = [dim for dim in results["overall"].dims if results[dim].dtype.kind in "iuf"]
    if along not in numeric:
        remedy = f"--along takes {', '.join(numeric)}" if numeric else "this question needs a sweep"
        raise InputError(f"the results have no numeric grid parameter {along}; {remedy}")

    def least(values: Any) -> Any:
        return results[along].where(values >= accuracy).min(along)

    return _labelled(
        smallest=(least(results[name]), f"least {along} with accuracy ≥ {accuracy:g}"),
        surely=(least(results[name] - Z95 * results[f"{name}_se"]), "the same, beyond sampling error"),
    )


def accuracy_interval(results: Dataset) -> tuple[Any, Any]:
    """Wilson's 95% interval for `overall`, widened where replications vary more than binomially."""
    share, se = results["overall"], results["overall_se"]
    tested = results["confusion"].sum([results.attrs["class_dimension"], "predicted"])
    size = np.fmin(tested, (share * (1 - share) / se.where(se > 0) ** 2))
    middle = (share + Z95**2 / (2 * size)) / (1 + Z95**2 / size)
    half = Z95 * np.sqrt(share * (1 - share) / size + Z95**2 / (4 * size**2)) / (1 + Z95**2 / size)
    return (middle - half).clip(0, 1), (middle + half).clip(0, 1)
