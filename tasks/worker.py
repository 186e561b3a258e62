"""The unit of work that Dask runs. Nothing here may import Prefect."""

import contextlib
import functools
import json
import time
import traceback
from dataclasses import asdict
from typing import Any

from pointproc._types import Entry, Spec
from pointproc.errors import InputError, RunError
from pointproc.scenes import Scene, scene_of
from pointproc.storage.files import open_folder
from pointproc.storage.ledger import Ledger
from pointproc.storage.units import DamagedError, Item, Unit, read_marker, write_unit


@functools.cache
def _limit_threads() -> None:
    """One thread a task: Dask fills the cores, and sums then do not depend on the machine's size."""
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)


def run_task(payload: str) -> Spec:
    """Make the unit that `describe_batch` described, and return its marker."""
    _limit_threads()
    return asdict(compute_unit(json.loads(payload)))


def compute_unit(work: Spec) -> Unit:
    """Compute and store a unit, unless it is there already. An entry that fails is recorded as such."""
    folder, kind = open_folder(work["store"]), work["name"].partition("/")[0]
    with contextlib.suppress(DamagedError):
        return read_marker(folder, work["name"])
    start = time.perf_counter()
    ledger = Ledger(folder, (read_marker(folder, name) for name in work["inputs"]))
    entries, failures = {}, []
    for part in work["parts"]:
        scene = scene_of(part["spec"])
        for number in range(part["start"], part["stop"]):
            for key, outcome in compute_entries(kind, ledger, part, scene, number).items():
                item = Item(part["scene"], key, number)
                if isinstance(outcome, Exception):
                    failures.append(failure_record(item, outcome))
                else:
                    entries[item] = outcome
    return write_unit(folder, work["name"], entries, failures, time.perf_counter() - start)


def compute_entries(
    kind: str, ledger: Ledger, part: Spec, scene: Scene, number: int
) -> dict[str, Entry | Exception]:
    """One replication's entry, or the error met, for each of the part's keys."""
    if kind == "patterns":
        return {kind: _attempt(scene.draw, number)}
    from pointproc.storage.contents import Replication

    replication = _attempt(Replication, ledger, part["scene"], scene, number)
    if isinstance(replication, Exception):
        return dict.fromkeys(part["keys"], replication)
    return {key: _attempt(_compute, kind, spec, replication) for key, spec in part["keys"].items()}


def _compute(kind: str, spec: Spec, replication: Any) -> Entry:
    from pointproc.products import class_intensities, distance_block
    from pointproc.tasks.methods import score

    if kind == "intensities":
        return class_intensities(replication.scene, replication.sample)
    if kind == "distances":
        return {"distances": distance_block(replication.sample, spec["metric"], *spec["rows"]).ravel()}
    return score(spec, replication)


def _attempt(function: Any, *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except DamagedError:
        raise
    except Exception as error:
        return error


def failure_record(item: Item, error: Exception) -> Spec:
    """What a marker says of a failed entry."""
    text = str(error) if isinstance(error, InputError | RunError) else f"{type(error).__name__}: {error}"
    return {
        **item._asdict(),
        "error": text[:2000],
        "traceback": "".join(traceback.format_exception(error))[-4000:],
    }
