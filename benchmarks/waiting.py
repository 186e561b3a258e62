"""How long a user waits: for the first `evaluate`, which compiles, and for `train` with many classes."""

import compileall
import io
import os
import resource
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from first_release import first_release
from timing import Row, command, measure, scratch

import pointproc

EARLIER = "56a5764"
COLUMNS = "--label", "label", "--pattern", "pattern"
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
PATTERNS = 2000
FRESH_PATTERNS = 1000
SPOT_WIDTH = 0.06
# By classes: the most time against that of 2, and the least accuracy. A sampler that computes every
# likelihood anew takes 6 and 13 times as long as for 2, and is this accurate on the same patterns.
TARGETS = {200: (3.0, 0.863), 500: (5.0, 0.649)}


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def evaluating(words: list[str], folder: Path, env: dict[str, str]) -> tuple[float, int]:
    """The CPU seconds of all its processes, and how often it says that it is compiling."""
    for store in folder.glob("*.zarr"):
        shutil.rmtree(store)
    before = _children_seconds()
    done = subprocess.run(words, cwd=folder, env=env | ONE_THREAD, check=True, capture_output=True, text=True)
    return _children_seconds() - before, done.stderr.count("compiling")


def first_time(folder: Path) -> Iterator[Row]:
    simulate = command("simulate", "equal-density", "--patterns", 30, "--out", "events.csv")
    subprocess.run(simulate, cwd=folder, check=True, capture_output=True)
    for package in Path(pointproc.__file__).parent, *Path(pointproc.__file__).parent.iterdir():
        if package.is_dir():  # as installing does, and did for the earlier release
            compileall.compile_dir(package, quiet=2)
    words = "evaluate", "events.csv", *COLUMNS
    old_env = first_release(EARLIER) | {"NUMBA_CACHE_DIR": str(folder / "old cache")}
    old, _ = evaluating([str(Path(old_env["PYTHONPATH"], "bin", "pointproc")), *words], folder, old_env)
    env = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    first, said_first = evaluating(command(*words), folder, env)
    later, said_later = evaluating(command(*words), folder, env)
    yield (
        f"The README's `evaluate`, the first time, against {EARLIER}",
        f"{first / old:.2f}× ({first:.1f} CPU s against {old:.1f})",
        "≤ 0.7×",
    )
    yield "The first time against a later one", f"{first / later:.1f}× ({later:.1f} CPU s later)", "< 2.5×"
    yield "Lines that say it is compiling: first, and later", f"{said_first} and {said_later}", "1 and 0"


def write_events(path: Path, classes: int, patterns: int, seed: int) -> None:
    """Each class has its own number of points, about 40, of which half lie in its own two spots."""
    design = np.random.default_rng(0)
    spots = design.uniform(0.15, 0.85, (classes, 2, 2))
    halves = design.uniform(10, 30, classes)
    rng = np.random.default_rng(seed)
    owners = np.repeat(np.arange(patterns), rng.poisson(2 * halves[np.arange(patterns) % classes]))
    codes = owners % classes
    near = rng.normal(spots[codes, rng.integers(2, size=len(codes))], SPOT_WIDTH) % 1
    x, y = np.where(rng.random((len(codes), 1)) < 0.5, near, rng.random(near.shape)).T
    labels = [f"class {code}" for code in codes]
    pd.DataFrame({"label": labels, "pattern": owners, "x": x, "y": y}).to_csv(path, index=False)


def many_classes(folder: Path) -> Iterator[Row]:
    env = os.environ | ONE_THREAD | {"NUMBA_CACHE_DIR": str(folder / "cache")}  # which `evaluate` has filled
    seconds = {}
    for classes in (2, *TARGETS):
        write_events(folder / "train.csv", classes, PATTERNS, seed=1)
        train = command("train", "train.csv", *COLUMNS, "--window", "0:1,0:1", "--out", f"model-{classes}")
        before = _children_seconds()
        peak = measure(train, folder, env).peak
        seconds[classes] = _children_seconds() - before
        what = f"`train` on {PATTERNS:,} patterns of {classes} classes"
        cost = f"{seconds[classes]:.1f} CPU s, {peak / 1e9:.2f} GB"
        if classes not in TARGETS:
            yield what, cost, ""
            continue
        most_time, least_accuracy = TARGETS[classes]
        yield what, f"{seconds[classes] / seconds[2]:.1f}× the time of 2 ({cost})", f"≤ {most_time:g}×"
        write_events(folder / "fresh.csv", classes, FRESH_PATTERNS, seed=2)
        predict = command("predict", f"model-{classes}", "fresh.csv", "--format", "csv")
        done = subprocess.run(predict, cwd=folder, env=env, check=True, capture_output=True, text=True)
        table = pd.read_csv(io.StringIO(done.stdout))
        accuracy = (table["label"] == [f"class {number % classes}" for number in table["pattern"]]).mean()
        yield f"Its accuracy on {FRESH_PATTERNS:,} fresh patterns", f"{accuracy:.3f}", f"≥ {least_accuracy}"


def run() -> Iterator[Row]:
    with scratch() as folder:
        yield from first_time(folder)
        yield from many_classes(folder)
