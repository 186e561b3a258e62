"""A big cluster's load on the driver and the store: 6,000 replications that sleep, on a worker of 256
threads.
"""

import contextlib
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from first_release import COMMIT, first_release, old_command
from timing import Row, command, measure, scratch

REPLICATIONS, PAUSE, THREADS = 6000, 2, 256
IDEAL = REPLICATIONS * PAUSE / THREADS
STUDY = f"""
replications: {REPLICATIONS}
train: 2
test: 2
classes: {{λ: [1, 3]}}
window: {{box: [[0, 1]]}}
process: {{type: poisson, intensity: λ}}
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
PATIENCE = 4 * IDEAL  # for the first release


@contextlib.contextmanager
def cluster(folder: Path, env: dict[str, str]) -> Iterator[Path]:
    """Yields the scheduler's file, once the worker has joined."""
    from distributed import Client

    file, dask = folder / "scheduler.json", [sys.executable, "-m", "dask"]
    shared = (
        "--scheduler-file",
        file,
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
    )
    with contextlib.ExitStack() as stack:
        for words in (("scheduler", "--port", 0), ("worker", "--nthreads", THREADS, "--no-nanny")):
            line = [*dask, *map(str, (*words, *shared))]
            process = stack.enter_context(
                subprocess.Popen(line, cwd=folder, env=env, stderr=subprocess.DEVNULL)
            )
            stack.callback(process.kill)
        with Client(scheduler_file=str(file), timeout=60) as client:
            client.wait_for_workers(1)
        yield file


def sweep(line: Callable[..., list[str]], env: dict[str, str], folder: Path) -> float:
    """Seconds from start to finish; infinite past our patience."""
    (folder / "study.yaml").write_text(STUDY, "utf-8")
    (folder / "sleeper.py").write_text(SLEEPER)
    with cluster(folder, env) as file:
        words = line("run", "study.yaml", "--out", "store", "--scheduler", file, "--untracked", "--no-report")
        start = time.perf_counter()
        try:
            subprocess.run(words, cwd=folder, env=env, check=True, capture_output=True, timeout=PATIENCE)
        except subprocess.TimeoutExpired:
            return float("inf")
        return time.perf_counter() - start


def unfinished_show(folder: Path) -> float:
    for marker in folder.glob("store/done/results/*"):
        marker.unlink()
    return min(measure(command("show", "store"), folder).wall for _ in range(2))


def run() -> list[Row]:
    with scratch() as folder:
        new = sweep(command, dict(os.environ), folder)
        units, show = len(list(folder.glob("store/done/scores/*"))), unfinished_show(folder)
    with scratch() as folder:
        old = sweep(old_command, first_release(), folder)
    before = f"{IDEAL / old:.0%}" if old < PATIENCE else f"under {IDEAL / PATIENCE:.0%}"
    return [
        (
            f"{REPLICATIONS:,} replications that sleep {PAUSE} s, on {THREADS} threads",
            f"{IDEAL / new:.0%} of the ideal ({new:.0f} s, {units:,} units of scores); {COMMIT}: {before}",
            "≥ 70%",
        ),
        ("`show` on that store, before its results are written", f"{show:.1f} s", "< 5 s"),
    ]
