"""Whether `plan`'s ranges hold the true accuracy, whether it promises on nothing, and how real halves do."""

import logging
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import labelled
import numpy as np
import pandas as pd
import xarray as xr
from timing import Row, scratch

import pointproc as pp
from pointproc.flows.planning import plan_from_pilot
from pointproc.flows.present.findings import finding
from pointproc.flows.runner import execute
from pointproc.flows.tracking.tracker import Tracked, tracking
from pointproc.storage import read_patterns
from pointproc.tasks.cluster.compute import Compute
from pointproc.tasks.plan.pilot import Wish

PILOT, TRAIN, TEST = 10, 40, 300  # patterns a class
SQUARE = pp.Box([0, 0], [1, 1])
RECORD = pp.Box([0], [2])
Rng = np.random.Generator
Source = Callable[[int, Rng], pp.Process]  # a class's process for one new subject


class Case(NamedTuple):
    """`draw` makes a population of that strength, where 0 means that the classes are the same."""

    draw: Callable[[float, Rng], Source]
    method: str
    window: pp.Box = RECORD
    each_subject: int = 1
    longer: int = 1


def gains(strength: float, rng: Rng) -> Source:
    spread = rng.uniform(0, 0.2)
    return lambda code, rng: pp.Poisson(15 * (1 + strength * code) * rng.lognormal(0, spread))


class Responding(pp.Process):
    """Neurons that fire steadily, and as much again about their `peaks`."""

    def __init__(self, counts: np.ndarray, peaks: np.ndarray) -> None:
        self.counts = counts
        self.peaks = peaks

    def draw(self, window: pp.Window, n: int, rng: Rng) -> pp.Patterns:
        trains = []
        names = []
        for _ in range(n):
            cells = np.repeat(np.arange(len(self.peaks)), rng.poisson(self.counts))
            responses = rng.normal(self.peaks[cells], 0.25) % window.volume
            trains.append(
                np.where(rng.random(len(cells)) < 0.5, window.uniform(len(cells), rng)[:, 0], responses)
            )
            names.append(np.array(list("abcdef"))[cells])
        return pp.Patterns.from_arrays(trains, window, {"type": names})


def neurons(strength: float, rng: Rng) -> Source:
    counts = rng.uniform(6, 30, 6) * np.exp(0.3 * strength * rng.standard_normal((2, 6)))
    peaks = rng.uniform(0.3, 1.7, 6) + 0.15 * strength * rng.standard_normal((2, 6))
    return lambda code, rng: Responding(counts[code] * rng.lognormal(0, 0.1, 6), peaks[code])


def regularity(strength: float, rng: Rng) -> Source:
    return lambda code, rng: pp.Renewal(20, "lognormal", sigma=0.9 - 0.4 * strength * code)


def clusters(strength: float, rng: Rng) -> Source:
    return lambda code, rng: pp.Matern(100 / (1 + 2 * strength * code), 0.6 + 1.2 * strength * code, 0.06)


CASES = {
    "rates with a gain for each pattern, twice as long": Case(gains, "count", longer=2),
    "rates with a gain for each of five subjects": Case(gains, "count", each_subject=2),
    "six neurons that follow a stimulus": Case(neurons, "intensity-ratio"),
    "log-normal gaps": Case(regularity, "summaries"),
    "Matérn clusters": Case(clusters, "summaries", SQUARE),
}


def sample(source: Source, window: pp.Box, size: int, each: int, rng: Rng) -> tuple[pp.Patterns, Any, Any]:
    parts = [source(code, rng).sample(window, each, rng) for code in (0, 1) for _ in range(size // each)]
    return pp.Patterns.concatenate(parts), np.arange(2 * size) // size, np.arange(2 * size) // each


def planned(table: Any, columns: dict[str, Any], method: str, vary: dict[str, Any]) -> xr.Dataset:
    with scratch() as folder, tracking(Tracked.of(False)) as tracker:
        plan = plan_from_pilot(table, folder / "plan", columns, Wish(0.9, vary, 40), [method], 0, 1)
        return execute([plan], Compute(1), tracker, report=False)[0].results


def pilot_plan(case: Case, source: Source, rng: Rng) -> xr.Dataset:
    X, y, subjects = sample(source, case.window, PILOT, case.each_subject, rng)
    axes = ["x", "y"][: case.window.dim]
    table = pd.DataFrame(X.points, columns=axes).assign(id=X.owners, kind=y[X.owners], **X.named_marks)
    columns = {
        "label": "kind",
        "pattern": "id",
        "coords": axes,
        "window": case.window,
        "marks": list(X.named_marks),
    }
    if case.each_subject > 1:
        table["subject"] = subjects[X.owners]
        columns["group"] = "subject"
    vary: dict[str, Any] = {"train": [TRAIN]}
    if case.window.dim == 1:
        vary["T"] = [case.window.volume * case.longer]
    try:
        return planned(table, columns, case.method, vary)
    except pp.InputError:  # it found a trend by chance, and so refuses longer records
        return planned(table, columns, case.method, {"train": [TRAIN]})


def true_accuracy(case: Case, source: Source, window: pp.Box, rng: Rng) -> float:
    test, truth, _ = sample(source, window, TEST, 1, rng)
    scores = []
    for _ in range(4):
        X, y, subjects = sample(source, window, TRAIN, case.each_subject, rng)
        scores.append(pp.make_classifier(case.method).fit(X, y, groups=subjects).score(test, truth))
    return float(np.mean(scores))


def simulated(name: str, pilots: int = 8, nulls: int = 4) -> Row:
    case = CASES[name]
    rng = np.random.default_rng([4, list(CASES).index(name)])
    held = []
    widths = []
    promises = []
    above = 0
    for _ in range(pilots):
        source = case.draw(rng.uniform(0.15, 1), rng)
        results = pilot_plan(case, source, rng)
        cell = results.isel(dict.fromkeys(results["completed"].dims, -1))
        window = pp.Box([0], [cell["T"].item()]) if case.window.dim == 1 else case.window
        truth = true_accuracy(case, source, window, rng)
        held.append(cell.overall_low.item() <= truth <= cell.overall_high.item())
        above += truth > cell.overall_high.item()
        widths.append((cell.overall_high - cell.overall_low).item())
        promises += [truth] if "plan on" in finding(results) else []
    false = sum("plan on" in finding(pilot_plan(case, case.draw(0, rng), rng)) for _ in range(nulls))
    kept = sum(truth >= 0.9 for truth in promises)
    ranges = f"{sum(held)} of {pilots} held ({above} too low; median width {np.median(widths):.2f})"
    figures = f"{ranges}; {kept} of {len(promises)}"
    return (
        f"{name}, by `{case.method}`: ranges; promises kept; promises on nulls",
        f"{figures}; {false} of {nulls}",
        "85%; –; 10%",
    )


def halves(name: str, window: str) -> Row:
    """A plan from every other pattern, for as many as five folds of the whole train on."""
    table = pd.read_csv(labelled.FOLDER / f"{name}.csv.gz")
    columns = {
        "label": "label",
        "pattern": "pattern",
        "marks": [f"{table.columns[-1]}:category"],
        "window": window,
    }
    whole = read_patterns(table, **columns)
    folds = np.random.default_rng(0).permutation(len(whole.labels)) % 5
    scores = []
    for fold in range(5):
        model = pp.make_classifier("auto").fit(whole.patterns[folds != fold], whole.labels[folds != fold])
        scores.append(model.score(whole.patterns[folds == fold], whole.labels[folds == fold]))
    train = round(0.8 * len(folds) / len(set(whole.labels)))
    half = table[table.groupby("label")["pattern"].rank("dense") % 2 == 0]
    results = planned(half, columns, "auto", {"train": [train]})
    cell = results.sel(train=train).squeeze()
    outlook = f"{cell.overall.item():.0%} ({cell.overall_low.item():.0%} to {cell.overall_high.item():.0%})"
    agrees = "agrees" if "The two agree" in finding(results) else "disagrees"
    what = f"Half of `{name}`, for {train} a class: the plan; the whole set; its check at the half's size"
    return what, f"{outlook}; {np.mean(scores):.0%}; {agrees}", ""


def run() -> Iterator[Row]:
    logging.getLogger("pointproc").setLevel(logging.ERROR)
    yield from map(simulated, reversed(CASES))
    if labelled.FOLDER.exists():
        yield halves("cockroach", "0:15")
        yield halves("it-pseudo", "0:500")
