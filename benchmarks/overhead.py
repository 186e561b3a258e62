"""What Prefect, Dask and Zarr add to a sweep of two minutes, against the same science in plain loops."""

import subprocess
import sys
import time
from pathlib import Path

from timing import Row, command, measure, scratch

STUDY, WORKERS, SECONDS, PILOT = "smooth", 2, 105, 6


def bare_loop(start: int, stop: int) -> float:
    """Compute every stage of some replications and store nothing. Returns the seconds after the first."""
    from pointproc.estimator import defer_scikit_learn

    defer_scikit_learn()
    from pointproc.flows.studies import load_study
    from pointproc.storage.files import open_folder
    from pointproc.storage.store.ledger import Ledger
    from pointproc.tasks.plan.laying_out import lay_out
    from pointproc.tasks.plan.pending import pending
    from pointproc.tasks.run.worker import compute_entries

    nowhere, ends = Ledger(open_folder("nowhere")), []
    pieces = pending(lay_out(load_study(STUDY)), nowhere)
    for number in range(start, stop):
        for piece in pieces:
            compute_entries(piece.jobs, nowhere, piece.scene, number)
        ends.append(time.perf_counter())
    return ends[-1] - ends[0]


def bare_loops(each: int) -> tuple[float, float]:
    """One process for each worker: their mean time from start to finish, and that of a replication."""
    start, here = time.perf_counter(), Path(__file__)
    lines = [
        [sys.executable, str(here), str(each * number), str(each * (number + 1))] for number in range(WORKERS)
    ]
    processes = [subprocess.Popen(line, stdout=subprocess.PIPE, text=True) for line in lines]
    looping = [float(process.communicate()[0]) for process in processes]
    waiting = max(looping) - sum(looping) / WORKERS  # a run would have shared out what was left
    return time.perf_counter() - start - waiting, sum(looping) / WORKERS / (each - 1)


def run() -> list[Row]:
    each = 2 * round(SECONDS / bare_loops(PILOT)[1] / 2)
    words = "run", STUDY, "--workers", WORKERS, "--no-report", "--set"
    rows = []
    with scratch() as folder:
        measure(command(*words, "replications=1", "--out", "warm"), folder)
        for name, flags in (("untracked", ["--untracked"]), ("tracked by its own server", [])):
            # Half the bare work comes before the run and half after, so that both meet the same noise.
            before, _ = bare_loops(each // 2)
            whole = measure(
                command(*words, f"replications={WORKERS * each}", "--out", name, *flags), folder
            ).wall
            bare = before + bare_loops(each // 2)[1] * (each // 2)
            rows.append(
                (
                    f"Prefect, Dask and Zarr's share of a sweep, {name}",
                    f"{1 - bare / whole:.0%} of {whole:.0f} s",
                    "≤ 10%",
                )
            )
    return rows


if __name__ == "__main__":
    print(bare_loop(int(sys.argv[1]), int(sys.argv[2])))
