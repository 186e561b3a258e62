"""What the engine costs, and how it grows with workers and replications."""

import time

from timing import Row, command, measure, scratch

from pointproc.flows.studies import load_study
from pointproc.storage.files import open_folder
from pointproc.storage.store.layout import Kind
from pointproc.storage.store.ledger import Ledger
from pointproc.storage.store.replication import Replication
from pointproc.study.intensity_maps import REVISIONS, IntensityMap
from pointproc.study.methods import ResolvedMethod
from pointproc.study.staging import scene_of
from pointproc.tasks.run.scoring import score

STUDY, REPLICATIONS = "smooth", 600


def bare_seconds(replications: int, nowhere: Ledger) -> float:
    """The same science in a plain loop, without Prefect, Dask or Zarr."""
    study, start = load_study(STUDY), time.perf_counter()
    for cell in study.cells():
        scene = scene_of(study, cell)
        methods = [ResolvedMethod.of(study, method, cell) for method in study.methods]
        for number in range(replications):
            replication = Replication(nowhere, scene, number)
            replication.intensities(IntensityMap(len(REVISIONS)))
            for method in methods:
                score(method, replication)
    return time.perf_counter() - start


def dask_task_seconds(count: int = 2000) -> float:
    """The scheduler's and the client's time for one task that does nothing."""
    from pointproc.tasks.run.cluster import Compute

    with Compute(workers=2).connect() as client:
        start = time.process_time()
        for future in [client.submit(len, "x" * 2000, pure=False) for _ in range(count)]:
            future.result()
        return (time.process_time() - start) / count


def run() -> list[Row]:
    with scratch() as folder:

        def sweep(replications: int, workers: int) -> list[str]:
            out = f"{replications}-{workers}"
            return command(
                "run",
                STUDY,
                "--set",
                f"replications={replications}",
                "--workers",
                workers,
                "--out",
                out,
                "--no-report",
            )

        small, one, two = (
            measure(sweep(*size), folder)
            for size in ((REPLICATIONS // 10, 2), (REPLICATIONS, 1), (REPLICATIONS, 2))
        )
        units = Ledger.read(open_folder(folder / f"{REPLICATIONS}-2"), Kind).units.values()
        nowhere = Ledger(open_folder(folder))
    bare_seconds(1, nowhere)
    bare = 5 * bare_seconds(REPLICATIONS // 5, nowhere)
    growth = f"{two.wall / small.wall:.1f}× the time, {two.peak / small.peak:.2f}× the peak memory"
    seconds = sum(unit.seconds for unit in units) / len(units)
    size = sum(facts[0] for unit in units for facts in unit.files.values())
    return [
        (
            f"2 workers against 1, `{STUDY}` with {REPLICATIONS} replications, tracked",
            f"{one.wall / two.wall:.2f}× ({two.wall:.0f} s, {one.wall:.0f} s)",
            "≥ 1.7×",
        ),
        (
            "Prefect, Dask and Zarr's share, against a bare loop: 1 worker, 2 workers",
            f"{1 - bare / one.wall:.0%}, {1 - bare / 2 / two.wall:.0%}",
            "≤ 20%",
        ),
        ("Ten times the replications", growth, "≤ 11×, 1.3×"),
        (
            "That sweep's tasks",
            f"{len(units)}, of {seconds:.1f} s and {size / len(units) / 1e6:.1f} MB on average",
            "",
        ),
        ("Scheduler and client CPU for an empty task", f"{1e3 * dask_task_seconds():.1f} ms", ""),
    ]
