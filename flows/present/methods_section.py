"""A paragraph for a paper's methods section, true to one evaluation."""

import json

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
from pointproc.study.revisions import CLUES
from pointproc.study.staging import observed_scene
from pointproc.windows import Box, Window

_VARIED = {
    "T": "the length of record that was used",
    "start": "the time from which it was used",
    "train": "the number of training patterns",
}
_SCORES = {"overall": "accuracy", "balanced": "balanced accuracy", "r2": "R²"}
_OF_SELECTION = ("left out", "window inferred", "is its box", "is its hull", "is missing")  # in a note
_MOST_NAMED = 8  # classes


def has_exact_clues(results: xr.Dataset) -> bool:
    """Their first revision had a test that was too lax, and came before the cautions."""
    return json.loads(results.attrs.get("revisions", "{}")).get(str(CLUES), 1) > 1


def _window(window: Window) -> str:
    if not isinstance(window, Box):
        return str(window)
    return " by ".join(f"{low:.6g} to {high:.6g}" for low, high in zip(window.low, window.high, strict=True))


def _reading(source: Observed) -> list[str]:
    """What was selected, left out or inferred."""
    told = [f"we kept the rows with {condition}" for condition in source.columns.get("where") or ()]
    told += [
        note for note in (*source.notes, *source.warnings) if any(sign in note for sign in _OF_SELECTION)
    ]
    return [f"In reading the data: {'; '.join(note.partition(';')[0] for note in told)}."] if told else []


def _data(results: xr.Dataset, source: Observed) -> str:
    columns = source.columns
    text = f"We analysed {source.patterns:,} point patterns of {source.points:,} events in all"
    if columns.get("group"):
        text += f", from {source.subjects:,} values of {columns['group']} (the subjects)"
    if source.own_windows:
        text += ", each in its own observation window"
    else:
        text += f", observed in the window {_window(observed_scene(study_of(results), {}).window)}"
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
    names = [method.name for method in study.methods]
    plural = "s" if len(names) > 1 else ""
    sentences = [f"We used pointproc {version}, with the method{plural} {listed(names)}."]
    if source.covariates:
        sentences.append(
            f"The baseline covariates saw only {listed(source.covariates)}, and the other methods "
            "were given both those and the patterns."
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
    units = "patterns"
    if source.subjects:
        units = "subjects" if source.columns.get("group") else "groups of patterns that share events"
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
    if cells := results["completed"].size // results.sizes["method"] - 1:
        sentences.append(f"A finding had to survive Bonferroni's correction for the {cells + 1} settings.")
    if "clue" in results.dims and has_exact_clues(results):
        about = "about " if source.covariates else ""
        sentences.append(
            f"Single features were tested by permuting {units}, with the family-wise error held at {about}5% "
            "by the greatest statistic (Westfall and Young 1993)."
        )
    if count := len(cautions_of(results)):
        sentences.append(f"Of the software's checks for artefacts of recording, {count} raised a caution.")
    return sentences


def methods_section(results: xr.Dataset, version: str) -> str:
    source = study_of(results).source
    assert isinstance(source, Observed)
    return " ".join(
        [
            _data(results, source),
            *_reading(source),
            *_design(results, source, version),
            *_tests(results, source),
        ]
    )
