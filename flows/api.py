"""Running a study, or evaluating methods on a table, from Python."""

import logging
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import xarray as xr

from pointproc._types import Spec
from pointproc.errors import whole
from pointproc.flows.runner import execute, slug
from pointproc.flows.studies import load_study
from pointproc.specs import fingerprint
from pointproc.storage.files import Location, open_folder
from pointproc.tasks.cluster import Compute
from pointproc.tasks.own_classes import allow_imports
from pointproc.tasks.plan import Plan, make_plan

logger = logging.getLogger("pointproc")


def plan_study(
    study: Location | Spec, out: Location | None, settings: Iterable[str], add_replications: int
) -> Plan:
    """Check a study against its store, by default ``<name>.zarr``."""
    standard = load_study(study, settings)
    folder = open_folder(out or f"{slug(standard['name'])}.zarr")
    plan = make_plan(standard, folder, add_replications=whole("add_replications", add_replications))
    if plan.before and any(
        plan.layout.study.get(key) != standard.get(key) for key in ("grid", "methods", "replications")
    ):
        logger.info(
            "the results also cover the replications, grid values and methods that the store has already"
        )
    for note in plan.layout.notes:
        logger.warning("%s", note)
    return plan


def plan_evaluation(
    source: Any,
    out: Location | None,
    columns: Spec,
    methods: list[Any] | None,
    folds: int | None,
    train_first: int | None,
    priors: Any,
    seed: int,
) -> Plan:
    """Read a table and check the evaluation against its store, which by default is named after both."""
    from pointproc.flows.models import read_labelled
    from pointproc.tasks.evaluation import evaluation_study

    name = Path(source).name.partition(".")[0] if isinstance(source, str | os.PathLike) else "table"
    study, observed = evaluation_study(
        read_labelled(source, columns), name or "table", methods, folds, train_first, priors, seed
    )
    allow_imports(study)
    digest = fingerprint(
        [study["data"][key] for key in ("digest", "window", "labels", "splits")], study.get("priors"), seed
    )
    return make_plan(study, open_folder(out or f"{slug(name)}-{digest[:6]}.zarr"), observed)


def run_study(
    study: Location | Spec = "rates",
    out: Location | None = None,
    *,
    settings: Iterable[str] = (),
    add_replications: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    cluster: str | None = None,
    cluster_options: Spec | None = None,
    tracked: bool = True,
    report: bool = True,
) -> xr.Dataset:
    """Do what ``pointproc run`` does, and return the results.

    `study` is a file, a built-in name or a mapping, and `settings` are as for ``--set``. Bad input raises
    `InputError`; a run that fails or is incomplete raises `RunError`.
    """
    compute = Compute(workers, scheduler, cluster, cluster_options or {})
    return execute(
        plan_study(study, out, settings, add_replications), compute, tracked=tracked, report=report
    ).results


def evaluate(
    source: Any,
    out: Location | None = None,
    *,
    methods: list[Any] | None = None,
    folds: int | None = None,
    train_first: int | None = None,
    priors: Any = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    cluster: str | None = None,
    cluster_options: Spec | None = None,
    tracked: bool = True,
    report: bool = True,
    **columns: Any,
) -> xr.Dataset:
    """Do what ``pointproc evaluate`` does on a file or a DataFrame, and return the results.

    `methods` are as in a study, and the other keywords are those of `read_patterns`.
    """
    compute = Compute(workers, scheduler, cluster, cluster_options or {})
    plan = plan_evaluation(source, out, columns, methods, folds, train_first, priors, seed)
    return execute(plan, compute, tracked=tracked, report=report).results
