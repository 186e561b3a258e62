"""How `auto`'s time and memory grow with the patterns and the points."""

import sys
from collections.abc import Iterator

import numpy as np
import pandas as pd
from timing import Row, command, measure, scratch

import pointproc as pp

FIT = """
import sys, time, numpy as np, pointproc as pp
patterns, points, runs = map(int, sys.argv[1:4])
times = []
for seed, size in enumerate([(20, 50)] + [(patterns, points)] * runs):  # the first compiles
    X = pp.Thomas(size[1] / 10, 10, size[1] ** -0.5 / 3).sample(pp.Box([0, 0], [1, 1]), size[0], rng=seed)
    start = time.perf_counter()
    pp.make_classifier("auto").fit(X, np.arange(len(X)) % 2)
    times.append(time.perf_counter() - start)
open("seconds", "w").write(str(min(times[1:])))
"""


def fitting(patterns: int, points: int, runs: int = 1) -> tuple[float, float]:
    """The seconds and GB of a fit in a fresh process, to patterns that it has not surveyed before."""
    with scratch() as folder:
        usage = measure([sys.executable, "-c", FIT, str(patterns), str(points), str(runs)], folder)
        return float((folder / "seconds").read_text()), usage.peak / 1e9


def tissue(points: int) -> pd.DataFrame:
    """100 patterns of 20 types."""
    X = pp.Poisson(points).sample(pp.Box([0, 0], [1, 1]), 100, rng=1)
    types = np.random.default_rng(2).integers(20, size=len(X.points))
    return pd.DataFrame(X.points, columns=["x", "y"]).assign(pattern=X.owners, label=X.owners % 2, type=types)


def run() -> Iterator[Row]:
    yield "`auto` fits 100 patterns of 100 points", f"{fitting(100, 100, runs=10)[0]:.2f} s", "< 0.5 s"
    for what, small, large in (
        ("1,000 and 10,000 patterns of 100 points", (1000, 100), (10_000, 100)),
        ("20 patterns of 10,000 and 100,000 points", (20, 10_000), (20, 100_000)),
    ):
        yield (
            what,
            "; ".join("{:.1f} s, {:.2f} GB".format(*fitting(*size)) for size in (small, large)),
            "linear",
        )
    with scratch() as folder:
        for points in (5000, 20_000):
            tissue(points).to_parquet(folder / f"{points}.parquet")
            options = ["--label", "label", "--marks", "type:category", "--methods", "auto", "--untracked"]
            usage = measure(command("evaluate", f"{points}.parquet", *options), folder)
            figures = f"{usage.wall:.0f} s, {usage.peak / 1e9:.1f} GB"
            yield f"`evaluate` of 100 patterns of {points:,} points and 20 types", figures, "< 120 s, 2 GB"
