"""The Prefect flows to deploy, or to call from flows of your own."""

import functools
import itertools
import logging
import os
import time
from collections.abc import Callable
from typing import Any

from prefect import flow, get_run_logger
from prefect.runtime import deployment, flow_run
from prefect.states import Cancelled, State

from pointproc._support.errors import ConnectionLostError, InputError, RunCancelledError, RunError
from pointproc._support.types import Json
from pointproc.flows import api
from pointproc.flows.inbox import arrivals, is_labelled, keep_predictions
from pointproc.flows.models import train_model
from pointproc.flows.predicting import predict_table
from pointproc.flows.present.escaping import slug
from pointproc.flows.present.formats import records, render
from pointproc.flows.studies import load_study, store_name
from pointproc.flows.tracking.notes import notes_in_prefect
from pointproc.flows.tracking.record import PublishedTable
from pointproc.flows.tracking.tracker import tracking
from pointproc.storage.folders.files import is_url, open_folder
from pointproc.storage.folders.retries import may_pass

__all__ = ["evaluate", "predict", "predict_folder", "sweep", "train"]
logger = logging.getLogger("pointproc")
_RUNS = "~/pointproc-runs"
_RETRIES = 4
_FIRST_PAUSE = 15.0  # seconds; each later one is four times the last


def _lasting(name: str, location: str) -> str:
    """Refuse a path that a deployed run would lose: it works in a folder that Prefect then deletes."""
    path = os.path.expanduser(location.removeprefix("file://"))
    if deployment.id and not is_url(path) and not os.path.isabs(path):
        raise InputError(f"{name} is {location!r}, but a deployed run needs an absolute path, ~/… or a URL")
    return path


def _persevering(run: Callable[[], object], retries: int) -> State | None:
    """Only a lost connection is worth another try, which goes on from what is stored."""
    for attempt in itertools.count():
        try:
            run()
            break
        except RunCancelledError as error:
            return Cancelled(message=str(error))
        except (ConnectionLostError, OSError) as error:
            if (
                attempt >= retries
                or not deployment.id
                or (isinstance(error, OSError) and not may_pass(error))
            ):
                raise
            pause = _FIRST_PAUSE * 4**attempt
            get_run_logger().warning("%s. Trying again in %.0f s", error, pause)
            time.sleep(pause)
    return None


def _publish_predictions(rows: list[Json], description: str) -> None:
    with tracking() as tracker, tracker.flow("pointproc-predict", {}) as record:
        record.publish(PublishedTable("pointproc-predictions", rows, description))


@flow(name="pointproc-sweep", persist_result=False)
@notes_in_prefect()
def sweep(
    study: str,
    store: str | None = None,
    replications: int | None = None,
    add_replications: int = 0,
    settings: list[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    cluster: str | None = None,
    cluster_options: dict[str, Any] | None = None,
    retries: int = _RETRIES,
) -> Any:
    """Run a study into a store.

    Args:
        study: A built-in name, or a study file's absolute path or URL.
        store: An absolute path or a URL; by default ~/pointproc-runs/NAME.zarr, after the study.
        replications: In place of the study's number.
        add_replications: How many to add to those that the store has.
        settings: KEY=VALUE changes to the study.
        workers: How many workers to start.
        scheduler: The address or scheduler file of a Dask cluster.
        cluster: Or a cluster class to start, such as dask_jobqueue.SLURMCluster.
        cluster_options: Its arguments.
        retries: How often a deployed run is tried again if it loses its scheduler or its store.

    Returns:
        Nothing; `open_results` reads the store.

    Example:
        >>> from pointproc.flows import deployments
        >>> deployments.sweep("demo.yaml", "demo.zarr")
    """
    changes = [*(settings or []), *([] if replications is None else [f"replications={replications}"])]
    out = _lasting("store", store or f"{_RUNS}/{store_name(load_study(study, changes))}")
    where = {
        "workers": workers,
        "scheduler": scheduler,
        "cluster": cluster,
        "cluster_options": cluster_options,
    }
    run: Any = functools.partial(
        api.run_study, study, out, settings=changes, add_replications=add_replications
    )
    return _persevering(lambda: run(**where), retries)


@flow(name="pointproc-evaluate", persist_result=False)
@notes_in_prefect()
def evaluate(
    file: str | list[str],
    columns: dict[str, Any],
    store: str | None = None,
    options: dict[str, Any] | None = None,
    retries: int = _RETRIES,
) -> Any:
    """Test methods on a file of labelled events.

    Args:
        file: A table of events, a folder of them, or several.
        columns: The options of read_patterns.
        store: An absolute path or a URL; by default in ~/pointproc-runs, named after the file and this run.
        options: Any other keywords of pointproc.flows.evaluate, such as methods, folds or scheduler.
        retries: How often a deployed run is tried again if it loses its scheduler or its store.

    Returns:
        Nothing; `open_results` reads the store.

    Example:
        >>> from pointproc.flows import deployments
        >>> deployments.evaluate("demo.csv", {"label": "label"}, "tested.zarr", {"methods": ["count"]})
    """
    out = _lasting("store", store or f"{_RUNS}/{slug(api.table_name(file))}-{str(flow_run.id)[:6]}.zarr")
    return _persevering(lambda: api.evaluate(file, out, **columns, **(options or {})), retries)


@flow(name="pointproc-train", persist_result=False)
@notes_in_prefect()
def train(
    file: str | list[str],
    model: str,
    columns: dict[str, Any],
    method: str = "auto",
    options: dict[str, Any] | None = None,
    priors: str | None = None,
) -> str:
    """Train a method on a file and save the model.

    Args:
        file: A table of events, a folder of them, or several.
        model: Where to save the model.
        columns: The options of read_patterns.
        method: A learned method.
        options: The method's options.
        priors: 'equal', or A=0.2,B=0.8.

    Returns:
        A line that says what was learned.

    Example:
        >>> from pointproc.flows import deployments
        >>> line = deployments.train("demo.csv", "demo.model", {"label": "label"}, method="count")
        >>> line
        'count learned 1, 4 from 40 patterns'
    """
    return train_model(file, _lasting("model", model), method, options or {}, priors, columns)


@flow(name="pointproc-predict", persist_result=False)
@notes_in_prefect()
def predict(model: str, file: str | list[str], columns: dict[str, Any] | None = None) -> Any:
    """Label a file's patterns.

    Args:
        model: A saved model.
        file: A table of events, a folder of them, or several.
        columns: Options of read_patterns, in place of the model's.

    Returns:
        A DataFrame with a row for each pattern: its name, its `label`, each class's probability,
        its `typicality`, and whether it is `familiar`.

    Example:
        >>> from pointproc.flows import deployments
        >>> line = deployments.train("demo.csv", "demo.model", {"label": "label"}, method="count")
        >>> len(deployments.predict("demo.model", "demo.csv"))
        40
    """
    table = predict_table(model, file, columns or {})
    _publish_predictions(records(table), "Predictions")
    return table


@flow(name="pointproc-predict-folder", persist_result=False)
@notes_in_prefect()
def predict_folder(model: str, folder: str, out: str, glob: str = "*") -> list[str]:
    """Label each file in a folder that is new, or has changed since it was labelled.

    Args:
        model: A saved model.
        folder: Where the files arrive: a path or a URL, as are the other two.
        out: Where to write FILE.predictions.csv for each.
        glob: Which files to take.

    Returns:
        The names of the files that were labelled.

    Example:
        >>> from pointproc.flows import deployments
        >>> line = deployments.train("demo.csv", "demo.model", {"label": "label"}, method="count")
        >>> deployments.predict_folder("demo.model", ".", "labelled", glob="demo.csv")
        ['demo.csv']
    """
    model = _lasting("model", model)
    inbox, outbox = open_folder(_lasting("folder", folder)), open_folder(_lasting("out", out))
    done = []
    rows = []
    problems = []
    for arrival in arrivals(inbox, glob):
        if is_labelled(arrival, outbox):
            continue
        try:
            table = predict_table(model, f"{inbox.url}/{arrival.name}", {})
        except InputError as error:
            problems.append(str(error))
            continue
        keep_predictions(arrival, outbox, render(table, "csv"))
        done.append(arrival.name.rpartition("/")[2])
        rows += [{"file": done[-1], **row} for row in records(table)]
    if rows:
        title = f"Predictions for {len(done)} new files"
        if judged := [row["familiar"] for row in rows if row["familiar"] is not None]:
            title += f"; {judged.count(False):,} of {len(judged):,} patterns were unfamiliar"
        logger.info("%s", title)
        _publish_predictions(rows, title)
    if problems:
        raise RunError(f"{len(problems)} files could not be labelled:\n" + "\n".join(problems))
    return done
