"""A big cluster's load on the driver, the scheduler and the store: 1,024 threads whose replications sleep."""

import contextlib
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from timing import Row, command, measure, scratch

WORKERS, THREADS = 4, 256
SLOTS = WORKERS * THREADS
PAUSE = 4  # seconds a replication
RUNS = ((15_000, "≥ 80%"), (76_800, "≥ 90%"))  # replications: ideally a minute, and five
STUDY = """
train: 2
test: 2
classes: {λ: [1, 3]}
window: {box: [[0, 1]]}
process: {type: poisson, intensity: λ}
methods: ["sleeper:Sleeper"]
"""
SLEEPER = f"""
import time

class Sleeper:
    def fit(self, X, y):
        time.sleep({PAUSE})
        self.label = y[0]
        return self

    def predict(self, X):
        return [self.label] * len(X)
"""
LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


@contextlib.contextmanager
def cluster(folder: Path) -> Iterator[Path]:
    """Yields the scheduler's file, once the workers have joined. They have not loaded pointproc."""
    from distributed import Client

    file = folder / "scheduler.json"
    roles = [("scheduler", "--port", "0"), *[("worker", "--nthreads", str(THREADS), "--no-nanny")] * WORKERS]
    env = {**os.environ, "PYTHONPATH": os.pathsep.join([str(folder), *sys.path])}
    with contextlib.ExitStack() as stack:
        for role in roles:
            line = [sys.executable, "-m", "dask", *role, "--scheduler-file", str(file), *LOOPBACK]
            process = stack.enter_context(subprocess.Popen(line, env=env, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
        with Client(scheduler_file=str(file), timeout=60) as client:
            client.wait_for_workers(WORKERS)
        yield file


def sweep(replications: int, folder: Path) -> float:
    """The command's seconds, from start to finish."""
    (folder / "study.yaml").write_text(f"replications: {replications}{STUDY}", "utf-8")
    (folder / "sleeper.py").write_text(SLEEPER)
    with cluster(folder) as file:
        words = "run", "study.yaml", "--out", "store", "--scheduler", file, "--untracked", "--no-report"
        start = time.perf_counter()
        subprocess.run(command(*words), cwd=folder, check=True, capture_output=True)
        return time.perf_counter() - start


def unfinished_show(folder: Path) -> float:
    for marker in folder.glob("store/done/results/*"):
        marker.unlink()
    return min(measure(command("show", "store"), folder).wall for _ in range(2))


def run() -> Iterator[Row]:
    for replications, target in RUNS:
        with scratch() as folder:
            seconds = sweep(replications, folder)
            show = unfinished_show(folder)
        ideal = replications * PAUSE / SLOTS
        what = f"{replications:,} replications that sleep {PAUSE} s, on {SLOTS:,} threads"
        yield what, f"{ideal / seconds:.0%} of the ideal ({seconds:.0f} s)", target
    yield "`show` on the larger store, before its results are written", f"{show:.1f} s", "< 5 s"
