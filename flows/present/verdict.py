"""The closing sentences of an evaluation."""

import numpy as np
import xarray as xr

from pointproc.evaluation.added import LEAST_GROUPS
from pointproc.evaluation.comparing import accuracy_interval, class_shares, compare, ranking_variable
from pointproc.evaluation.kind import covariates_of, grid_dims, predicts_numbers, written_study
from pointproc.evaluation.uncertainty import LEVEL
from pointproc.evaluation.verdict import Verdict, judge_chance, judge_covariates, subjects_in
from pointproc.flows.present.numeric import counts_alone, fit_in_words
from pointproc.flows.present.wording import listed, show_p
from pointproc.methods.tags import Baseline
from pointproc.study.cells import show_cell
from pointproc.study.queries import baselines, verdicts_of


def cautions_of(results: xr.Dataset) -> list[str]:
    return list(results.attrs.get("cautions", ()))


def subject_accuracies(results: xr.Dataset) -> xr.DataArray:
    """The share of subjects that were labelled rightly; balanced, where the patterns' accuracy is."""
    if ranking_variable(results) != "balanced":
        return results["subject_accuracy"]
    predicted = results["subject_prediction"]
    right = (predicted == results["subject_truth"]).where(predicted != "")
    return right.groupby("subject_truth").mean().mean("subject_truth")


def score_in_words(one: xr.Dataset, name: str, variable: str, more: str = "") -> str:
    """Of one method in one cell, with its interval."""
    low, high = (bound.item() for bound in accuracy_interval(one, variable))
    figure = f"{one[variable].item():.1%}"
    score = (
        f"has a balanced accuracy of {figure}" if variable == "balanced" else f"is right {figure} of the time"
    )
    return f"{name} {score} (95% interval {low:.1%} to {high:.1%}{more})"


def _test_in_words(verdict: Verdict) -> str:
    test = f"{'permutation' if verdict.permuted else 'one-sided'} {show_p(verdict.p_value)}"
    return (
        f"{test}, allowing for its being the best of {verdict.picked_among}"
        if verdict.picked_among > 1
        else test
    )


def _too_small(results: xr.Dataset, verdict: Verdict) -> list[str]:
    if verdict.least_p_value <= LEVEL:
        return []
    if predicts_numbers(results) or covariates_of(results):
        if subjects_in(results).max() + 1 < LEAST_GROUPS:
            return [f"With fewer than {LEAST_GROUPS} subjects, no test is possible."]
        return [f"With so few, no p-value below 0.05 is possible: the least is {verdict.least_p_value:.2g}."]
    truth = results["truth"].values
    noun = "patterns"
    sizes = " against ".join(map(str, np.unique(truth, return_counts=True)[1]))
    if "group" in results.coords:
        noun = "subjects" if written_study(results)["data"]["columns"].get("group") else "separate patterns"
        groups = results["group"].values
        each = [len(set(groups[truth == label])) for label in np.unique(truth)]
        sizes = (
            " against ".join(map(str, each)) if sum(each) == len(set(groups)) else f"only {len(set(groups))}"
        )
    return [
        f"With {sizes} {noun}, no p-value below 0.05 is possible: the least is {verdict.least_p_value:.2g}."
    ]


def _rivals(results: xr.Dataset, name: str) -> list[str]:
    """How the method stands to the others in paired tests."""
    methods = results["method"].values.tolist()
    checks = baselines(results, Baseline.WINDOWS)
    others = [m for m in methods if m != name and m not in checks and results["completed"].sel({"method": m})]
    if not others:
        return []
    variable = ranking_variable(results)
    repeats = written_study(results)["data"].get("repeats", 1)
    against = {m: compare(results, methods.index(m), variable, repeats) for m in [name, *others]}
    beaten = [m for m in others if against[name].clear.sel({"method": m})]
    ahead = [m for m in others if against[m].clear.sel({"method": name})]
    untested = [m for m in others if m not in beaten + ahead and not against[name].tested.sel({"method": m})]
    tied = [m for m in others if m not in beaten + ahead + untested]
    clauses = {
        f"it trails {listed(ahead)}": ahead,
        f"it cannot be told apart from {listed(tied)}": tied,
        f"there is too little data to test it against {listed(untested)}": untested,
    }
    text = ", and ".join(clause for clause, names in clauses.items() if names)
    sentences = [
        f"In paired tests at 5%, {text}." if text else "It beats each of the rest in a paired test at 5%."
    ]
    counting = [m for m in baselines(results, Baseline.COUNTS) if m in others]
    if set(counting).difference(beaten):
        sentences.append("It is not shown to beat the numbers of points alone.")
    elif counting:
        share = results[variable].sel({"method": counting}).max().item()
        sentences.append(f"The numbers of points alone give {share:.1%}.")
    return sentences


def _higher(results: xr.Dataset, name: str) -> list[str]:
    """Another method's higher score is no second chance at a verdict."""
    others = ~results["method"].isin([name, *baselines(results, Baseline.WINDOWS)])
    scores = results[ranking_variable(results)]
    to_beat = max(scores.sel({"method": name}).item(), 1 / len(class_shares(results)))
    if not (scores.where(others) > to_beat).any():
        return []
    best = scores.where(others).idxmax("method").item()
    return [
        f"{best} scored higher, but the best of several is flattered by luck; only new data can confirm it."
    ]


def _subjects(one: xr.Dataset) -> list[str]:
    if "subject_accuracy" not in one:
        return []
    judged = int((one["subject_prediction"] != "").sum())
    return [f"It labels {round(one['subject_accuracy'].item() * judged)} of {judged} subjects rightly."]


def _unless(results: xr.Dataset) -> str:
    return ", unless a caution below explains it" if cautions_of(results) else ""


def _score(results: xr.Dataset, name: str) -> str:
    one = results.sel({"method": name})
    return (
        fit_in_words(one, name)
        if predicts_numbers(results)
        else score_in_words(one, name, ranking_variable(results))
    )


def _figure(results: xr.Dataset, score: float) -> str:
    return f"{score:.2f}" if predicts_numbers(results) else f"{score:.1%}"


def _adjusted(results: xr.Dataset, verdict: Verdict) -> list[str]:
    """The methods see the covariates too, so their beating chance says nothing of the patterns."""
    covariates = listed(covariates_of(results))
    alone = results[ranking_variable(results)].sel({"method": baselines(results, Baseline.COVARIATES)[0]})
    figure = f"{'R² = ' if predicts_numbers(results) else ''}{_figure(results, alone.item())}"
    scores = f"With {covariates}, {_score(results, verdict.method)}. The covariates alone give {figure}."
    if verdict.passes:
        return [scores, f"The patterns add to {covariates} ({_test_in_words(verdict)}){_unless(results)}."]
    claim = f"The patterns are not shown to add anything to {covariates} ({_test_in_words(verdict)})."
    return [scores, claim, *_too_small(results, verdict)]


def _one_cell(results: xr.Dataset, verdict: Verdict) -> list[str]:
    if covariates_of(results):
        return _adjusted(results, verdict)
    one = results.sel({"method": verdict.method})
    score = _score(results, verdict.method)
    if verdict.passes:
        claim = f"{score}. That beats guessing ({_test_in_words(verdict)}){_unless(results)}."
        if predicts_numbers(results):
            return [claim, *counts_alone(results, verdict.method)]
        return [claim, *_rivals(results, verdict.method), *_subjects(one)]
    sentences = [f"{score}. That is not shown to beat guessing ({_test_in_words(verdict)})."]
    if predicts_numbers(results):
        return [*sentences, *_too_small(results, verdict)]
    if accuracy_interval(one, "balanced")[1] < 1 / len(class_shares(results)):
        sentences.append(
            "A score below chance is no finding: holding patterns out tilts the rest against them."
        )
    return [*sentences, *_too_small(results, verdict), *_higher(results, verdict.method)]


def _across_grid(results: xr.Dataset, verdicts: dict[tuple, Verdict]) -> list[str]:
    variable = ranking_variable(results)
    cells = {key: dict(zip(grid_dims(results), key, strict=True)) for key in verdicts}
    scores = {
        key: results[variable].sel(cells[key] | {"method": v.method}).item() for key, v in verdicts.items()
    }
    low, high = (
        f"{_figure(results, scores[key])} at {show_cell(cells[key])}"
        for key in (min(scores, key=scores.__getitem__), max(scores, key=scores.__getitem__))
    )
    first = next(iter(verdicts.values()))
    name = first.method if first.picked_among == 1 else f"the best of {first.picked_among} methods"
    kind = {"balanced": "balanced accuracy", "overall": "accuracy", "r2": "R²"}[variable]
    sentences = [f"The {kind} of {name} runs from {low} to {high}."]
    rival = "the covariates alone" if covariates_of(results) else "guessing"
    beating = sum(verdict.passes for verdict in verdicts.values())
    if not beating:
        return [*sentences, f"In no cell is it shown to beat {rival}.", *_too_small(results, first)]
    if min(verdict.p_value for verdict in verdicts.values()) * len(verdicts) > LEVEL:
        passed = f"It passes a test at 5% in {beating} of {len(verdicts)} cells"
        return [*sentences, f"{passed}, but with so many tried it is not shown to beat {rival}."]
    return [
        *sentences,
        f"It beats {rival} in {beating} of {len(verdicts)} cells, each at 5%{_unless(results)}.",
    ]


def _unused_shuffles(results: xr.Dataset, verdict: Verdict) -> list[str]:
    if "p_value" not in results or verdict.permuted:
        return []
    reason = "were too few, or were made within subjects"
    if covariates_of(results):
        reason = "test the patterns and the covariates together"
    return [f"The verdict does not rest on the shuffles, which {reason}."]


def main_verdicts(results: xr.Dataset) -> dict[tuple, Verdict]:
    """Against the covariates if there are any, and otherwise against chance."""
    return verdicts_of(results, judge_covariates if covariates_of(results) else judge_chance)


def verdict_in_words(results: xr.Dataset) -> str:
    verdicts = main_verdicts(results)
    if any(np.isnan(verdict.p_value) for verdict in verdicts.values()):
        return "There is no verdict until every fold is done."
    if len(verdicts) > 1:
        return " ".join(_across_grid(results, verdicts))
    (verdict,) = verdicts.values()
    sentences = _one_cell(results.squeeze(grid_dims(results), drop=True), verdict)
    return " ".join([*sentences, *_unused_shuffles(results, verdict)])
