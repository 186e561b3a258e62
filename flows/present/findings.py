"""What results say, in a sentence or two and in one table."""

import pandas as pd
import xarray as xr
from scipy.special import ndtri

from pointproc.evaluation.comparing import accuracy_interval, class_shares, ranking_variable
from pointproc.evaluation.kind import ResultKind, grid_dims, judges_patterns, predicts_numbers
from pointproc.evaluation.uncertainty import LEVEL
from pointproc.flows.present.measured import measured_finding, measured_table
from pointproc.flows.present.numeric import numeric_leaderboard, windows_alone
from pointproc.flows.present.plans import plan_finding, plan_table
from pointproc.flows.present.verdict import score_in_words, subject_accuracies, verdict_in_words
from pointproc.flows.present.views import default_variable
from pointproc.flows.present.wide import caption, pivot
from pointproc.flows.present.wording import listed
from pointproc.methods.tags import Baseline
from pointproc.study.cells import show_cell
from pointproc.study.definition import Task
from pointproc.study.methods import APPROXIMATE
from pointproc.study.observed import Observed
from pointproc.study.queries import baselines, best_method, study_of


def leaderboard(results: xr.Dataset) -> pd.DataFrame:
    """For results without a grid: each method, best first."""
    variable = ranking_variable(results)
    low, high = accuracy_interval(results, variable)
    intervals = [f"{a:.3f}–{b:.3f}" if a == a else "–" for a, b in zip(low.values, high.values, strict=True)]
    shares = {"accuracy": results["overall"].values, "balanced": results["balanced"].values}
    first, second = ("balanced", "accuracy") if variable == "balanced" else shares
    table = {"method": results["method"].values, first: shares[first], "95% interval": intervals}
    table |= {second: shares[second], "error": 1 - shares["accuracy"]}
    if judges_patterns(results) and "subject_accuracy" in results:
        table["by subject"] = subject_accuracies(results).values
    if judges_patterns(results) and "p_value" in results:
        table["p"] = results["p_value"].values
    if "chosen" in results:
        table["usually chose"] = [max(sorted(row), key=list(row).count) for row in results["chosen"].values]
    return pd.DataFrame(table).sort_values(first, ascending=False, kind="stable")


def headline_table(results: xr.Dataset) -> tuple[str, pd.DataFrame]:
    """A caption, and the table that a run ends with."""
    variable = default_variable(results)
    if ResultKind.of(results) is ResultKind.PLAN:
        return plan_table(results)
    if Task(results.attrs["task"]).measures:
        return measured_table(results)
    if variable == "r2" and not grid_dims(results):
        return "held-out predictions", numeric_leaderboard(results)
    if variable == "overall" and not grid_dims(results):
        return (
            "accuracy on test patterns" if results.task == "classify" else "accuracy on test points",
            leaderboard(results),
        )
    variable = ranking_variable(results) if variable == "overall" else variable
    table = pivot(results, [variable])
    return caption(results, [variable], table.fixed), table.frame


def finding(results: xr.Dataset) -> str:
    """The main conclusion."""
    variable = default_variable(results)
    if ResultKind.of(results) is ResultKind.PLAN:
        return plan_finding(results)
    if Task(results.attrs["task"]).measures and results["completed"].any():
        return measured_finding(results)
    if not results[variable].notnull().any():
        return (
            "No method gave an answer."
            if results["completed"].any()
            else "No results have been computed yet."
        )
    if variable == "r2":
        return " ".join([verdict_in_words(results), *_window_warning(results)])
    return " ".join(
        [_classification(results), _chance(results), *_window_warning(results), *_optimum(results)]
    )


def _classification(results: xr.Dataset) -> str:
    if judges_patterns(results):
        return verdict_in_words(results)
    return _across_grid(results) if results["overall"].size > results.sizes["method"] else _one_cell(results)


def _optimum(results: xr.Dataset) -> list[str]:
    """The notes on a rule that should be the best possible, but is not."""
    return [
        f"Warning: {note}." for note in results.attrs.get("notes", "").splitlines() if APPROXIMATE in note
    ]


def contenders(results: xr.Dataset) -> xr.DataArray:
    """The accuracies by which the methods are ranked; NaN for a baseline that sees only the windows."""
    accuracy = results[ranking_variable(results)]
    contending = accuracy.where(~results["method"].isin(baselines(results, Baseline.WINDOWS)))
    return contending if contending.count() else accuracy


def _chance(results: xr.Dataset) -> str:
    shares = class_shares(results)
    text = f"Chance is {1 / len(shares):.1%}, and the largest class holds {shares.max():.1%}."
    if (
        ranking_variable(results) == "balanced"
        and study_of(results).priors is None
        and shares.max() > 1.5 * shares.min()
    ):
        text += " The methods favoured larger classes; --priors equal would stop that."
    return text


def _window_warning(results: xr.Dataset) -> list[str]:
    """What to make of a baseline that sees only the windows, if that beats chance."""
    names = [name for name in baselines(results, Baseline.WINDOWS) if name in results["method"]]
    variable = ranking_variable(results)
    if not names or not results[variable].sel({"method": names[0]}).count():
        return []
    baseline = results.sel({"method": names[0]})
    if predicts_numbers(results):
        figure = windows_alone(baseline)
    else:
        beats_chance = accuracy_interval(baseline, variable)[0].max() > 1 / len(class_shares(results))
        figure = f"{baseline[variable].max().item():.1%}" if beats_chance else ""
    if not figure:
        return []
    source = study_of(results).source
    if isinstance(source, Observed) and not source.own_windows:
        return [
            f"Warning: the patterns do not fill the inferred window, and their extents alone give "
            f"{figure}. The methods may have learned only where each pattern was observed; "
            "--own-windows box allows for that."
        ]
    return [
        f"Warning: the windows alone give {figure}, so the patterns were observed differently. The methods "
        "allow for each window, but not for whatever else goes with that difference."
    ]


def _one_cell(results: xr.Dataset) -> str:
    results = results.squeeze(grid_dims(results), drop=True)
    accuracy = contenders(results)
    variable = ranking_variable(results)
    name = str(accuracy.idxmax("method").item())
    top = results.sel({"method": name})
    text = score_in_words(top, name, variable)
    picked = ndtri(1 - LEVEL / 2 / int(accuracy.count()))  # it is the best of several
    if accuracy_interval(top, variable, picked)[0] <= class_shares(results).max():
        return f"{text}. That is the highest, but it is not shown to beat guessing."
    return text + _rivals(results, name) if accuracy.count() > 1 else f"{text}."


def _rivals(results: xr.Dataset, name: str) -> str:
    """How the best method stands to the others, as the end of a sentence and perhaps one more."""
    found = best_method(results)
    methods = results["method"].values
    tied, untested = (
        [str(other) for other in methods[found[key].values] if other != name] for key in ("tied", "untested")
    )
    clauses = [f"it cannot be told apart from {listed(tied)}"] if tied else []
    if untested:
        clauses.append(f"there is too little data to test its lead over {listed(untested)}")
    text = (
        f"; {', and '.join(clauses)}." if clauses else "; it beats each of the rest in a paired test at 5%."
    )
    counting = [other for other in baselines(results, Baseline.COUNTS) if other in methods]
    if set(counting) & {name, *tied, *untested}:
        return f"{text} Nothing is shown to beat the numbers of points alone."
    if counting:
        share = contenders(results).sel({"method": counting}).max().item()
        text += f" The numbers of points alone give {share:.1%}."
    return text


def _across_grid(results: xr.Dataset) -> str:
    accuracy = contenders(results)
    kind = "balanced " if ranking_variable(results) == "balanced" else ""
    name = str(accuracy.mean(grid_dims(results)).idxmax("method").item())
    own = accuracy.sel({"method": name}, drop=True)
    ends = [own.isel(place) for place in (own.argmin(...), own.argmax(...))]
    low, high = (
        f"{end.item():.1%} at {show_cell({dim: end[dim].item() for dim in grid_dims(results)})}"
        for end in ends
    )
    span = f"is {ends[0].item():.1%} in every cell" if low == high else f"runs from {low} to {high}"
    if results.sizes["method"] < 2:
        return f"The {kind}accuracy of {name} {span}."
    cells = int(best_method(results)["tied"].sel({"method": name}).sum())
    return (
        f"{name} has the highest mean {kind}accuracy, {own.mean().item():.1%}, and is best or cannot be told "
        f"from the best in {cells:,} of {own.size:,} cells. Its accuracy {span}."
    )
