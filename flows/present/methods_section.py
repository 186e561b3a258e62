"""A paragraph for a paper's methods section, true to one evaluation."""

import numpy as np
import xarray as xr

from pointproc.evaluation.comparing import ranking_variable
from pointproc.evaluation.kind import grid_dims, predicts_numbers
from pointproc.flows.present.verdict import cautions_of, main_verdicts
from pointproc.flows.present.wording import listed
from pointproc.storage.tables.options import split_mark
from pointproc.study.cells import show_value
from pointproc.study.observed import Observed
from pointproc.study.queries import study_of
from pointproc.study.staging import observed_scene

_VARIED = {
    "T": "the length of record that was used",
    "start": "the time from which it was used",
    "train": "the number of training patterns",
}
_SCORES = {"overall": "accuracy", "balanced": "balanced accuracy", "r2": "R²"}
_MOST_NAMED = 8  # classes


def _data(results: xr.Dataset, source: Observed) -> str:
    columns = source.columns
    text = f"We analysed {source.patterns:,} point patterns of {source.points:,} events in all"
    if columns.get("group"):
        text += f", from {source.subjects:,} values of {columns['group']} (the subjects)"
    if source.own_windows:
        text += ", each in its own observation window"
    else:
        text += f", observed in the window {observed_scene(study_of(results), {}).window}"
    if marks := [split_mark(mark)[0] for mark in columns.get("marks") or ()]:
        text += f", with the marks {listed(marks)}"
    if source.outcome:
        angle = f", an angle with a period of {source.period:.4g}" if source.period else ""
        return f"{text}. The outcome was {source.outcome}{angle}."
    sizes = [f"{name} ({np.sum(results['truth'].values == name):,})" for name in source.labels]
    classes = f": {listed(sizes)}" if len(sizes) <= _MOST_NAMED else ""
    return f"{text}. The outcome was {columns['label']}, in {len(sizes)} classes{classes}."


def _design(results: xr.Dataset, source: Observed, version: str) -> list[str]:
    study = study_of(results)
    sentences = [f"We used pointproc {version}, with the methods {listed([m.name for m in study.methods])}."]
    if source.covariates:
        sentences.append(
            f"The baseline covariates saw only {listed(source.covariates)}, and the other learned methods "
            "saw both those and the patterns, but for any baseline on the windows."
        )
    sentences += [f"In preparation, {step}." for step in source.preparation]
    if study.replications == 1:
        sentences.append(f"The data were split once: {source.splits}.")
    else:
        repeats = f", dealt {source.repeats} times" if source.repeats > 1 else ""
        sentences.append(f"Methods were cross-validated in {source.splits}{repeats} (seed {study.seed}).")
    if study.priors is not None:
        sentences.append(f"The classes' priors were {'equal' if study.priors == 'equal' else 'given'}.")
    for dim in grid_dims(results):
        values = listed([show_value(value) for value in results[dim].values.tolist()])
        sentences.append(f"We set {_VARIED[dim]} to {values}.")
    return sentences


def _tests(results: xr.Dataset, source: Observed) -> list[str]:
    verdict = next(iter(main_verdicts(results).values()))
    units = "subjects" if source.columns.get("group") else "patterns"
    shared = (
        ", and allowing for the folds' shared training data" if study_of(results).replications > 1 else ""
    )
    kind = "jackknife" if predicts_numbers(results) else "Wilson"
    sentences = [
        f"We report held-out {_SCORES[ranking_variable(results)]} with 95% {kind} intervals, taking "
        f"{units} as the independent units{shared}."
    ]
    if source.covariates:
        test = "test of the covariance of outcome and predictions, both regressed on the covariates"
    elif verdict.permuted:
        test = f"permutation test ({source.shuffles:,} relabellings)"
    elif predicts_numbers(results):
        test = "test of the covariance between the outcome and its held-out predictions"
    else:
        test = "binomial test of balanced accuracy against chance, on the effective number of trials"
    who = verdict.method
    if verdict.picked_among > 1:
        who = f"the best of {verdict.picked_among} methods, with Bonferroni's correction"
    sentences.append(f"The conclusion rests on {who}, by a one-sided {test}, at the 5% level.")
    if "clue" in results.dims:
        sentences.append(
            f"Single features were tested by permuting {units}, with the family-wise error held at 5% by the "
            "greatest statistic (Westfall and Young 1993)."
        )
    if count := len(cautions_of(results)):
        sentences.append(f"The software's checks for artefacts of recording raised {count} caution(s).")
    return sentences


def methods_section(results: xr.Dataset, version: str) -> str:
    source = study_of(results).source
    assert isinstance(source, Observed)
    return " ".join([_data(results, source), *_design(results, source, version), *_tests(results, source)])
