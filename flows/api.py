"""Running a study, or evaluating methods on a table, from Python."""

import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import xarray as xr

from pointproc._support.errors import RunError, whole
from pointproc._support.frozen import fingerprint
from pointproc._support.given import giving
from pointproc._support.types import Json
from pointproc.evaluation.kind import warnings_of
from pointproc.flows.present.escaping import slug
from pointproc.flows.runner import execute
from pointproc.flows.studies import load_study, store_name
from pointproc.flows.tracking.tracker import Tracked, tracking
from pointproc.storage.folders.files import Location, open_folder
from pointproc.storage.tables.keywords import ColumnOptions, takes_column_options
from pointproc.study.definition import Study
from pointproc.study.own_code import allow_imports
from pointproc.tasks.cluster.compute import Compute
from pointproc.tasks.plan.evaluation import Design, evaluation_study
from pointproc.tasks.plan.objects import written_down
from pointproc.tasks.plan.planning import Plan, make_plan
from pointproc.tasks.plan.shipping import pickled_objects
from pointproc.tasks.plan.solving import Goal

if TYPE_CHECKING:
    from distributed import Client

logger = logging.getLogger("pointproc")


@dataclass(frozen=True)
class Asked:
    """What a run is asked for beyond its study, as `run_study` describes."""

    add_replications: int = 0
    solve: str | None = None
    target: float | None = None
    accept_edits: bool = False


def plan_study(standard: Study, out: Location | None, asked: Asked) -> Plan:
    """Check a study against its store."""
    folder = open_folder(out or store_name(standard))
    goal = Goal.of(standard, asked.solve, asked.target)
    added = whole("add_replications", asked.add_replications)
    plan = replace(make_plan(standard, folder, None, added, asked.accept_edits), goal=goal)
    grown = plan.layout.study
    if any(getattr(grown, part) != getattr(standard, part) for part in ("axes", "methods", "replications")):
        logger.info(
            "the results also cover the replications, grid values and methods that the store has already"
        )
    for note in plan.layout.notes:
        logger.warning("%s", note)
    return announced(plan)


def announced(plan: Plan) -> Plan:
    """Say what an upgrade makes the run recompute."""
    for change in plan.changes:
        logger.warning(
            "%s, so what depends on it is recomputed; `show --superseded 1` then gives the old scores",
            change,
        )
    return plan


def table_name(source: Any) -> str:
    """What a store is named after."""
    is_file = isinstance(source, str | os.PathLike)
    return (Path(source).absolute().name.partition(".")[0] if is_file else "") or "table"


def plan_evaluation(source: Any, out: Location | None, columns: Json, design: Design) -> Plan:
    """Read a table and check the evaluation against its store, which by default is named after both."""
    from pointproc.flows.models import read_labelled

    name = table_name(source)
    study, observed = evaluation_study(read_labelled(source, columns), name, design)
    allow_imports(study)
    data = study.to_json()["data"]
    for step in data.get("preparation", ()):
        logger.info("%s", step)
    identity = [data[key] for key in ("digest", "window", "labels", "splits")]
    digest = fingerprint([*identity, *study.grid], study.priors, study.seed)
    return announced(make_plan(study, open_folder(out or f"{slug(name)}-{digest[:6]}.zarr"), observed))


def _results(plan: Plan, compute: Compute, tracked: Tracked, report: bool) -> xr.Dataset:
    with tracking(tracked) as tracker:
        (outcome,) = execute([plan], compute, tracker, report=report)
    for text in warnings_of(outcome.results):
        logger.warning("%s", text)
    if not outcome.status.complete:
        raise RunError(outcome.shortfall)
    return outcome.results


def run_study(
    study: Location | Mapping[str, Any] = "rates",
    out: Location | None = None,
    *,
    settings: Iterable[str] = (),
    add_replications: int = 0,
    workers: int | None = None,
    scheduler: "str | Client | None" = None,
    cluster: str | None = None,
    cluster_options: Json | None = None,
    tracked: bool = True,
    report: bool = True,
    solve: str | None = None,
    target: float | None = None,
    accept_edits: bool = False,
) -> xr.Dataset:
    """Do what ``pointproc run`` does: compute whatever a study's store lacks.

    Args:
        study: A file, a built-in name, or a mapping with the keys of docs/studies.md. A mapping may
            hold a window, processes, estimators and functions as Python objects.
        out: The store's path or URL; by default ``<name>.zarr``.
        settings: ``KEY=VALUE`` changes to the study.
        add_replications: How many to add to those that the store has. An interrupted addition counts.
        workers: How many to start, if the work is enough to repay them; by default one a core.
        scheduler: Or a running Dask scheduler: its address, its file, or a Client, which is left open.
        cluster, cluster_options: Or a cluster class by import path, and its arguments.
        tracked: Run as a Prefect flow.
        report: Write ``report.html`` into the store.
        solve, target: A parameter of the grid, to which values are added until it is known where the
            accuracy, the power or the RMS error crosses the target. `smallest_reaching` then says where.
        accept_edits: Keep the stored scores of your own code although it has been edited since.

    Returns:
        The results, as from `open_results`. Bad input raises `InputError`, and a run that fails or is
        incomplete `RunError`.

    Example:
        >>> run_study("demo.yaml", tracked=False, report=False).accuracy.dims
        ('λ', 'T', 'method')
    """
    compute = Compute(workers, scheduler, cluster, cluster_options or {})
    objects: dict[str, Any] = {}
    if isinstance(study, Mapping):
        study, objects = written_down(study)
    with giving(objects):
        if objects:
            pickled_objects()  # refuses what could not be sent
        plan = plan_study(
            load_study(study, settings), out, Asked(add_replications, solve, target, accept_edits)
        )
        return _results(plan, compute, Tracked.of(bool(tracked)), report)


@takes_column_options
def evaluate(
    source: Any,
    out: Location | None = None,
    *,
    methods: Sequence[Any] | None = None,
    folds: int | None = None,
    train_first: int | None = None,
    priors: Any = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: "str | Client | None" = None,
    cluster: str | None = None,
    cluster_options: Json | None = None,
    tracked: bool | None = None,
    report: bool = True,
    repeats: int = 1,
    permutations: int = 0,
    vary: Mapping[str, Iterable[float]] | None = None,
    **columns: Unpack[ColumnOptions],
) -> xr.Dataset:
    """Do what ``pointproc evaluate`` does: test methods on your own labelled events.

    Args:
        source: As for `read_patterns`.
        out: The store's path or URL; by default named after the file and the options.
        methods: Names, or mappings with options, as in a study. The baselines are always added.
        folds: How many stratified folds; by default 5.
        train_first: Instead, train on each label's first N patterns and test on the rest.
        priors: ``equal``, or a mapping by label; by default the training shares.
        seed: For the folds.
        repeats: How many times to deal the folds.
        permutations: How many times to shuffle the labels, for the variable `p_value`.
        vary: Values of ``T``, to use only so much of each record; of ``start``, to use it from that time; or
            of ``train``, to use only so many training patterns a class. They become the results' dimensions.
        workers: How many to start, if the work is enough to repay them; by default one a core.
        scheduler: Or a running Dask scheduler: its address, its file, or a Client, which is left open.
        cluster, cluster_options: Or a cluster class by import path, and its arguments.
        tracked: Run as a Prefect flow. By default, only if a Prefect API is set.
        report: Write ``report.html`` into the store.
        **columns: The `ColumnOptions`, as for `read_patterns`.

    Returns:
        The results, as from `open_results`; `overall`, or `r2` for an `outcome`, has each method's score.

    Example:
        >>> found = evaluate("demo.csv", label="label", methods=["count"], report=False)
        >>> found.error.sizes["replication"]
        5
    """
    from pointproc.flows.models import tell_cautions

    compute = Compute(workers, scheduler, cluster, cluster_options or {})
    design = Design(methods, folds, train_first, priors, seed, repeats, permutations, vary)
    plan = plan_evaluation(source, out, dict(columns), design)
    tell_cautions(plan.layout.study.to_json()["data"].get("cautions", ()))
    return _results(plan, compute, Tracked.of(tracked), report)
