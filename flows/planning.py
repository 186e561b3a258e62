"""From a pilot's table to the plan of its sweep."""

import logging
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pointproc._support.errors import InputError, RunError
from pointproc._support.frozen import fingerprint, freeze
from pointproc._support.progress import pass_on
from pointproc._support.types import Entry, Json
from pointproc.evaluation.comparing import accuracy_interval
from pointproc.flows.api import announced, table_name
from pointproc.flows.models import read_labelled
from pointproc.flows.present.escaping import slug
from pointproc.flows.runner import execute
from pointproc.flows.tracking.tracker import Tracked, tracking
from pointproc.storage.folders.files import Location, open_folder
from pointproc.storage.store.manifest import read_layout
from pointproc.study.definition import Study
from pointproc.study.observed import Observed
from pointproc.study.own_code import allow_imports
from pointproc.study.piloted import Piloted
from pointproc.tasks.cluster.compute import Compute
from pointproc.tasks.plan.evaluation import Design, evaluation_study
from pointproc.tasks.plan.folds import DEFAULT_FOLDS
from pointproc.tasks.plan.pilot import Wish, as_modelled, fitted_source, pilot_digest, planned_study
from pointproc.tasks.plan.planning import Plan, make_plan
from pointproc.tasks.plan.schema import standard_methods

logger = logging.getLogger("pointproc")


def _own_scores(evaluation: Study, entry: Entry, workers: int | None) -> Json:
    """Each method's cross-validated balanced accuracy on the pilot, with its interval. That is done here."""
    logger.info("scoring the pilot itself")
    with tempfile.TemporaryDirectory() as scratch, tracking(Tracked.of(False)) as tracker:
        plan = make_plan(evaluation, open_folder(Path(scratch) / "pilot.zarr"), entry)
        (outcome,) = execute([plan], Compute(workers), tracker, report=False, listen=pass_on)
    if not outcome.status.complete:
        raise RunError(f"the pilot could not be scored:\n{outcome.status.shortfall()}")
    figures = (outcome.results["balanced"], *accuracy_interval(outcome.results, "balanced"))
    return {
        method.name: [values.sel({"method": method.name}).item() for values in figures]
        for method in evaluation.methods
    }


def plan_from_pilot(
    source: Any,
    out: Location | None,
    columns: Json,
    wish: Wish,
    methods: Sequence[Any] | None,
    seed: int,
    workers: int | None = None,
) -> Plan:
    """Fit and score a pilot, unless its store has that already, and check the sweep against the store."""
    events, notes = as_modelled(read_labelled(source, columns))
    chosen = standard_methods(methods or ["auto"])
    smallest = int(np.unique(events.labels, return_counts=True)[1].min())
    folds = max(smallest, 2) if smallest < DEFAULT_FOLDS else None
    design = Design([method.to_json() for method in chosen], folds, priors="equal", seed=seed)
    evaluation, entry = evaluation_study(events, table_name(source), design)
    assert isinstance(evaluation.source, Observed)
    if wish.target <= 1 / len(evaluation.labels):
        raise InputError(f"--target is {wish.target:g}, but guessing gives {1 / len(evaluation.labels):.3g}")
    allow_imports(evaluation)
    digest = pilot_digest(evaluation, entry)
    folder = open_folder(out or f"{slug(evaluation.name)}-plan-{fingerprint(digest, seed)[:6]}.zarr")
    stored = read_layout(folder)
    piloted = stored.study.source if stored else None
    if isinstance(piloted, Piloted) and piloted.digest != digest:
        raise InputError(
            f"{folder.url} is of a pilot with other patterns, window, subjects or seed. Choose another --out"
        )
    if not isinstance(piloted, Piloted):
        piloted = fitted_source(evaluation, entry, wish)
    notes += [*evaluation.source.warnings, *(f"Caution: {text}" for text in evaluation.source.cautions)]
    piloted = replace(piloted, notes=tuple(notes))
    plan = make_plan(
        planned_study(piloted, evaluation, chosen, wish), folder
    )  # so bad input is refused first
    unscored = tuple(method for method in chosen if plan.changes or method.name not in piloted.scores)
    if unscored:
        scores = _own_scores(replace(evaluation, methods=unscored), entry, workers)
        piloted = replace(piloted, scores=freeze({**piloted.scores, **scores}))
        plan = make_plan(planned_study(piloted, evaluation, chosen, wish), folder)
    return announced(plan)
