"""How long a user waits for small jobs, against the first release."""

import shutil
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

from first_release import COMMIT, first_release, old_command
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
    ("A tiny study, untracked, with no report", ("run", "tiny.yaml", "--untracked", "--no-report"), "2.5×"),
    ("The README's `evaluate`", ("evaluate", "events.csv", *COLUMNS), "2.5×"),
    ("`predict` on its 90 patterns", ("predict", "model", "events.csv"), "1.5×"),
)
LEAST_ROUNDS, LEAST_SECONDS = 6, 60  # short jobs get more rounds, since noise moves them more


def seconds(words: list[str], folder: Path, env: dict[str, str] | None = None) -> float:
    """A command's time, with no store left from before."""
    for store in folder.glob("*.zarr"):
        shutil.rmtree(store)
    start = time.perf_counter()
    subprocess.run(words, cwd=folder, env=env, check=True, capture_output=True)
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
    with scratch() as ours, scratch() as theirs:
        releases = ((command, ours, None), (old_command, theirs, first_release()))
        for line, folder, env in releases:
            (folder / "tiny.yaml").write_text(TINY, "utf-8")
            seconds(line("simulate", "equal-density", "--patterns", 30, "--out", "events.csv"), folder, env)
            seconds(line("train", "events.csv", *COLUMNS, "--out", "model"), folder, env)
        for name, words, target in JOBS:
            # Turn about, so that both meet the same noise. The best leaves out the first, which may compile.
            rounds: list[list[float]] = []
            while len(rounds) < LEAST_ROUNDS or sum(map(sum, rounds)) < LEAST_SECONDS:
                rounds.append([seconds(line(*words), folder, env) for line, folder, env in releases])
            new, old = map(min, zip(*rounds, strict=True))
            rows.append((name, f"{old / new:.1f}× as fast as {COMMIT} ({new:.1f} s, {old:.1f} s)", target))
    return rows
