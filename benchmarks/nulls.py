"""False findings: the closing sentence, the clues and the cautions of `evaluate`, on like classes."""

import itertools
import logging
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from timing import Row, scratch

import pointproc as pp
from pointproc.flows import evaluate
from pointproc.flows.present.findings import finding

SETS = int(os.environ.get("NULL_SETS", 400))  # for each design
Case = tuple[pd.DataFrame, dict[str, Any]]
SQUARE = pp.Box([0, 0], [1, 1])
LINE = pp.Box([0], [1])


class Said(NamedTuple):
    """What `evaluate` told the user."""

    beats_chance: bool
    sure_clue: bool
    cautions: list[str]
    accuracy: float
    low: float
    high: float


def table_of(arrays: list[np.ndarray], labels: Any, **columns: Any) -> pd.DataFrame:
    """`columns` have a value for each pattern."""
    owners = np.repeat(np.arange(len(arrays)), [len(points) for points in arrays])
    table = pd.DataFrame(dict(zip("xy", np.vstack(arrays).T, strict=False)))
    by_pattern = {"label": np.array(["A", "B"])[labels], "pattern": range(len(arrays)), **columns}
    return table.assign(**{name: np.asarray(values)[owners] for name, values in by_pattern.items()})


def said(case: Case) -> Said:
    logging.getLogger("pointproc").setLevel(logging.ERROR)
    table, options = case
    with scratch() as folder:
        results = evaluate(
            table, folder / "store", label="label", methods=["auto"], report=False, workers=1, **options
        )
    assert ("That beats guessing" in finding(results)) == bool(results["beats_chance"])
    auto = results.sel(classifier="auto")
    scores = (auto[name].item() for name in ("balanced", "balanced_low", "balanced_high"))
    return Said(bool(results["beats_chance"]), bool(results["clue_sure"].any()), results.cautions, *scores)


def _said_of(make: Callable[..., Case], *arguments: Any) -> Said:
    return said(make(*arguments))


def for_each(work: Callable[..., Any], count: int, *arguments: Any) -> list[Any]:
    """`work` takes those arguments, and then a number for each data set."""
    with ProcessPoolExecutor(int(os.environ.get("NULL_WORKERS", 2))) as pool:
        return list(pool.map(work, *map(itertools.repeat, arguments), range(count), chunksize=10))


def said_of_each(make: Callable[..., Case], count: int, *arguments: Any) -> list[Said]:
    return for_each(_said_of, count, make, *arguments)


def null(each: int, typed: bool, grouped: bool, number: int) -> Case:
    """On a line or in the plane by turns. Subjects have two patterns each, and their own rate and tilt."""
    rng = np.random.default_rng([each, typed, grouped, number])
    dim = 1 + number % 2
    subjects = np.arange(2 * each) // 2
    rates, tilts = rng.lognormal(0, 0.25 if grouped else 0, (2, each))[:, subjects]
    arrays = [
        rng.random((rng.poisson(40 * rate), dim)) ** tilt for rate, tilt in zip(rates, tilts, strict=True)
    ]
    table = table_of(arrays, np.arange(2 * each) // each, **({"subject": subjects} if grouped else {}))
    options = {"window": ",".join(["0:1"] * dim), "group": "subject" if grouped else None}
    if typed:
        return table.assign(type=rng.choice(list("uvw"), len(table))), options | {"marks": "type"}
    return table, options


# Pairs of classes on which `auto` is right about three times in four.
DIFFERENCES = {
    "rate": (LINE, pp.Poisson(50), pp.Poisson(61)),
    "place": (SQUARE, pp.Poisson("50"), pp.Poisson("31 + 38 * x")),
    "regularity": (LINE, pp.Renewal(40, shape=1), pp.Renewal(40, shape=1.42)),
}


def different(name: str, number: int) -> Case:
    window, *processes = DIFFERENCES[name]
    rng = np.random.default_rng(number)
    arrays = [points for process in processes for points in process.sample(window, 20, rng)]
    return table_of(arrays, np.arange(40) // 20), {"window": window}


def run() -> Iterator[Row]:
    error = np.sqrt(0.05 * 0.95 / SETS)
    for each, typed, grouped in itertools.product((6, 10, 20), (False, True), (False, True)):
        found = said_of_each(null, SETS, each, typed, grouped)
        shares = np.mean(
            [[s.beats_chance, s.sure_clue, bool(s.cautions), s.low <= 0.5 <= s.high] for s in found], 0
        )
        design = ", ".join([f"{each} a class", *["typed"][:typed], *["grouped"][:grouped]])
        yield (
            f"{SETS} null sets, {design}: beats chance; a sure clue; a caution; interval covers",
            "; ".join(f"{share:.1%}" for share in shares),
            f"≤ 5% ± {error:.1%}, twice; ≤ 10%; 95%",
        )
    for name in DIFFERENCES:
        found = said_of_each(different, SETS // 4, name)
        accuracy = np.mean([s.accuracy for s in found])
        covered = np.mean([s.low <= accuracy <= s.high for s in found])
        yield (
            f"{len(found)} sets of 20 a class that differ in {name}: accuracy; beats chance; interval covers",
            f"{accuracy:.1%}; {np.mean([s.beats_chance for s in found]):.0%}; {covered:.0%}",
            "≥ 75% found at 75%; 95%",
        )
