"""What `target_se` and `--solve` cost, and whether a sweep's 95% intervals and 5% verdicts are that."""

import logging
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from scipy import optimize, stats
from timing import Row, scratch

import pointproc as pp
from pointproc.evaluation.intervals import interval_of
from pointproc.flows import run_study
from pointproc.flows.present.findings import finding

SOLVES = 100
SETS = 400
TWO_RATES = {
    "replications": 10,
    "train": 5,
    "keep": 0,
    "window": {"box": [[0, "T"]]},
    "processes": {"p": pp.Poisson(2), "q": pp.Poisson(3)},
    "methods": ["bayes"],
}


def swept(study: dict[str, Any], **options: Any) -> xr.Dataset:
    with scratch() as folder:
        return run_study(study, folder / "store", workers=1, tracked=False, report=False, **options)


def bayes_accuracy(length: float) -> float:
    last = np.floor(length / np.log(1.5))  # the greatest count that speaks for the lower rate
    return float(stats.poisson.cdf(last, 2 * length) + stats.poisson.sf(last, 3 * length)) / 2


def allotting() -> Iterator[Row]:
    lengths = [1, 5, 40, 60, 80, 100, 150, 200]
    completed = swept(TWO_RATES | {"replications": 3, "target_se": 0.005, "grid": {"T": lengths}}).completed
    share = completed.mean().item() / completed.max().item()
    yield (
        "`target_se` on eight lengths, six easy: replications against the same number everywhere",
        f"{share:.2f}",
        "≤ 0.5",
    )


def solving() -> Iterator[Row]:
    exact = optimize.brentq(lambda length: bayes_accuracy(length) - 0.9, 5, 50)
    ends = [1, 100]
    found = []
    for seed in range(SOLVES):
        results = swept(TWO_RATES | {"seed": seed, "grid": {"T": ends}}, solve="T", target=0.9)
        reached = pp.smallest_reaching(results, 0.9).squeeze()
        found.append([reached.crossing, reached.low, reached.high, results.completed.sum()])
    crossing, low, high, cost = np.array(found, dtype=float).T
    errors = abs(crossing / exact - 1)
    what = f"`--solve` for 90% on rates 2 and 3, from T = 1 and 100, on {SOLVES} seeds"
    yield f"{what}: within 5%", f"{np.mean(errors <= 0.05):.0%} (median error {np.median(errors):.1%})", ""
    yield "The same: its interval covers", f"{np.mean((low <= exact) & (exact <= high)):.0%}", "≥ 90%"
    values = np.log(ends[1] / ends[0]) / np.log(1.05) + 1
    ratio = cost.mean() / (values * TWO_RATES["replications"])
    yield (
        "The same: replications against a grid in steps of 5%, at the study's ten each",
        f"{ratio:.2f}",
        "< 0.33",
    )


def mean_of_normals(pattern: pp.Patterns, rng: np.random.Generator) -> dict[str, tuple[float, ...]]:
    value = rng.standard_normal()
    return {"mean": (value, value - 1.959964, value + 1.959964)}


def another(pattern: pp.Patterns, rng: np.random.Generator) -> dict[str, float]:
    return {"mean": np.random.default_rng(rng.integers(2**62)).standard_normal()}


def calibration(patterns: int) -> Iterator[Row]:
    """Each value of `copy` moves the window, and so has streams of its own."""
    study = {
        "task": "estimate",
        "replications": 1,
        "test": patterns,
        "keep": 0,
        "grid": {"copy": range(SETS)},
        "window": {"box": [["copy", "copy + 1"]]},
        "process": pp.Poisson(1),
        "truth": {"mean": 0},
        "methods": [mean_of_normals, another],
    }
    results = swept(study)
    own = results.isel(method=[0])
    held = []
    for name, truth in {"bias": 0, "empirical_se": 1, "rmse": 1, "coverage": 0.95}.items():
        low, high = interval_of(own, name)
        held.append(f"{((low <= truth) & (truth <= high)).mean().item():.1%}")
    what = f"{SETS} studies of {patterns} patterns"
    yield (
        f"{what}: Monte-Carlo intervals hold the bias, empirical SE, RMS error, coverage",
        ", ".join(held),
        "95%",
    )
    alarms = np.mean(["Some intervals" in finding(own.isel(copy=[i])) for i in range(SETS)])
    clear = pp.best_method(results).clear.mean().item()
    yield (
        "The same: true intervals called too narrow; a clear best of two equals",
        f"{alarms:.1%}; {clear:.1%}",
        "≤ 5%",
    )


def run() -> Iterator[Row]:
    logging.getLogger("pointproc").setLevel(logging.ERROR)
    yield from allotting()
    for patterns in (10, 30, 300):
        yield from calibration(patterns)
    yield from solving()
