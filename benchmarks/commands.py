"""How long a user waits for small jobs, against the time that Python takes to load their libraries."""

import shutil
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

from timing import Row, best_time, command, scratch

TINY = """
replications: 2
train: 10
test: 10
classes: {λ: [1, 3]}
grid: {T: [2, 5]}
window: {box: [[0, T]]}
process: {type: poisson, intensity: λ}
methods: [bayes, count]
"""
COLUMNS = "--label", "label", "--pattern", "pattern"
JOBS = (
    ("A tiny study, untracked, with no report", ("run", "tiny.yaml", "--untracked", "--no-report")),
    ("The README's `evaluate`", ("evaluate", "events.csv", *COLUMNS)),
    ("`predict` on its 90 patterns", ("predict", "model", "events.csv")),
)
LIBRARIES = [sys.executable, "-c", "import numba, pandas, sklearn.base, xarray"]
ROUNDS = 5


def seconds(words: list[str], folder: Path) -> float:
    """A command's time, with no store left from before."""
    for store in folder.glob("*.zarr"):
        shutil.rmtree(store)
    start = time.perf_counter()
    subprocess.run(words, cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - start


def starting() -> list[Row]:
    def least(words: list[str]) -> float:
        return best_time(partial(subprocess.run, words, check=True, capture_output=True))

    bare, rows = least([sys.executable, "-c", "pass"]), []
    for name, words, target in (
        ("pointproc --help", command("--help"), "< 0.5 s"),
        ("import pointproc", [sys.executable, "-c", "import pointproc"], "< 1 s"),
    ):
        took = least(words)
        rows.append((f"`{name}`", f"{took:.3f} s, {took / bare:.1f}× an empty Python", target))
    return rows


def run() -> list[Row]:
    rows = starting()
    with scratch() as folder:
        (folder / "tiny.yaml").write_text(TINY, "utf-8")
        seconds(command("simulate", "equal-density", "--patterns", 30, "--out", "events.csv"), folder)
        seconds(command("train", "events.csv", *COLUMNS, "--out", "model"), folder)
        for name, words in JOBS:
            # Turn about, so that both meet the same noise. The best leaves out the first, which may compile.
            rounds = [[seconds(line, folder) for line in (command(*words), LIBRARIES)] for _ in range(ROUNDS)]
            ours, loading = map(min, zip(*rounds, strict=True))
            rows.append((name, f"{ours:.1f} s, {ours / loading:.1f}× the loading of four libraries", ""))
    return rows
