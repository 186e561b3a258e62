"""`auto` on classes that differ in how points relate, beside one statistic that knows the answer.

The cases here, and those of `further_relations`, were written after the measures and did not guide them.
"""

import runpy
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from timing import Row

import pointproc as pp

SHARED = Path(__file__).parents[2] / "shared" / "cases" / "relations.py"
TRAINED, TESTED, SEEDS = 40, 100, 3  # patterns of each class
SQUARE = ([0, 0], [1, 1])
Marks = dict[str, np.ndarray]
Drawn = tuple[np.ndarray, Marks]
Rng = np.random.Generator


class Case(NamedTuple):
    draw: Callable[[Rng, int], Drawn]
    oracle: Callable[[np.ndarray, Marks], Any]
    window: tuple[list[float], list[float]]


def spikes(trains: list[np.ndarray], length: float) -> Drawn:
    times = np.concatenate(trains)
    units = np.repeat([f"u{k}" for k in range(len(trains))], [len(train) for train in trains])
    inside = (times > 0) & (times < length)
    return times[inside, None], {"unit": units[inside]}


def steady(rng: Rng, rate: float, length: float) -> np.ndarray:
    return rng.uniform(0, length, rng.poisson(rate * length))


def delays(points: np.ndarray, marks: Marks, first: int, second: int) -> np.ndarray:
    times = points[:, 0]
    return times[marks["unit"] == f"u{second}"] - times[marks["unit"] == f"u{first}", None]


def inhibition(rng: Rng, code: int) -> Drawn:
    """Among ten units, one silences another for 10 ms. The rates stay equal."""
    trains = [steady(rng, 15, 4) for _ in range(10)]
    if code:
        target = steady(rng, 15 * np.exp(0.15), 4)
        since = target[:, None] - trains[2]
        trains[7] = target[~((since > 0) & (since < 0.01)).any(axis=1)]
    return spikes(trains, 4)


def silenced(points: np.ndarray, marks: Marks) -> float:
    since = delays(points, marks, 2, 7)
    return np.sqrt(((since > 0) & (since < 0.01)).sum() / since.size)


def replay(rng: Rng, code: int) -> Drawn:
    """Eight place cells sweep through their order twice, forwards or backwards, and each often misses."""
    sweeps = (
        rng.uniform(0.2, 2.8, (2, 1)) + (2 * code - 1) * 0.012 * np.arange(8) + rng.normal(0, 0.008, (2, 8))
    )
    return spikes([np.append(steady(rng, 3, 3), own[rng.random(2) < 0.75]) for own in sweeps.T], 3)


def forwardness(points: np.ndarray, marks: Marks) -> float:
    found = 0.0
    for first, second in zip(*np.triu_indices(8, 1), strict=True):
        lags = delays(points, marks, first, second)
        expected = 0.012 * (second - first)
        found += (
            np.exp(-((lags - expected) ** 2) / 2.56e-4) - np.exp(-((lags + expected) ** 2) / 2.56e-4)
        ).sum()
    return found


def aftershocks(rng: Rng, code: int) -> Drawn:
    """Large earthquakes have more aftershocks; or the same times have their magnitudes shuffled."""
    mains = steady(rng, 0.5, 100)
    sizes = rng.exponential(0.45, len(mains))
    after = mains.repeat(rng.poisson(0.4 * np.exp(1.4 * np.minimum(sizes, 2))))
    times = np.append(mains, after + rng.exponential(0.1, len(after)))
    sizes = 3 + np.append(sizes, rng.exponential(0.45, len(after)))
    return times[times < 100, None], {"magnitude": (sizes if code else rng.permutation(sizes))[times < 100]}


def productivity(points: np.ndarray, marks: Marks) -> float:
    lags = points.T - points
    followers = np.where(lags > 0, np.exp(-np.abs(lags) / 0.15), 0).sum(axis=1)
    return np.corrcoef(followers, marks["magnitude"])[0, 1]


def beside_tumour(points: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    return cdist(points[kinds == "T"], points[kinds == "tumour"]).min(axis=1) < 0.03


def checkpoint(rng: Rng, code: int) -> Drawn:
    """One of three markers is raised in the T cells that touch a tumour cell; or in as many at random."""
    points = rng.random((rng.poisson(400), 2))
    kinds = rng.choice(["T", "B", "tumour", "stroma", "myeloid"], len(points), p=[0.12, 0.1, 0.3, 0.33, 0.15])
    marks = {name: rng.lognormal(rng.normal(0, 0.3), 0.5, len(points)) for name in ("PD1", "CD3", "Ki67")}
    raised = beside_tumour(points, kinds)
    marks["PD1"][kinds == "T"] *= np.where(raised if code else rng.permutation(raised), 1.6, 1)
    return points, marks | {"cell": kinds}


def exhaustion(points: np.ndarray, marks: Marks) -> float:
    return np.corrcoef(np.log(marks["PD1"][marks["cell"] == "T"]), beside_tumour(points, marks["cell"]))[0, 1]


def own_kind_less_others(points: np.ndarray, species: np.ndarray) -> np.ndarray:
    near = np.exp(-cdist(points, points, "sqeuclidean") / 0.005) - np.eye(len(points))
    return (near * np.where(species[:, None] == species, 1, -1)).sum(axis=1)


def competition(rng: Rng, code: int) -> Drawn:
    """Trees of two species are stunted by neighbours of their own kind, or of the other."""
    points = rng.random((rng.poisson(160), 2))
    species = rng.choice(["fir", "oak"], len(points))
    stunting = (2 * code - 1) * 0.04 * own_kind_less_others(points, species)
    return points, {"species": species, "dbh": rng.lognormal(3 - stunting, 0.35)}


def stunting(points: np.ndarray, marks: Marks) -> float:
    return np.corrcoef(np.log(marks["dbh"]), own_kind_less_others(points, marks["species"]))[0, 1]


def spiral(rng: Rng, code: int) -> Drawn:
    """A colony with three loose arms, anywhere and at any angle, winds to the left or to the right."""
    radii = 0.25 * np.sqrt(rng.random(rng.poisson(70)))
    arms = 2 * np.pi / 3 * rng.integers(3, size=len(radii)) + rng.normal(0, 0.4, len(radii))
    places = radii * np.exp(1j * (rng.uniform(0, 7) + arms + (2 * code - 1) * 3 * radii))
    return rng.uniform(0.26, 0.74, 2) + np.column_stack([places.real, places.imag]), {}


def winding(points: np.ndarray, marks: Marks) -> float:
    places = (points - points.mean(axis=0)) @ [1, 1j]
    fits = [abs(np.exp(3j * (np.angle(places) - turn * abs(places))).sum()) for turn in (3, -3)]
    return fits[0] - fits[1]


def reading(rng: Rng, code: int) -> Drawn:
    """Sixty fixations on lines of text. A struggling reader looks back more often, but gets as far."""
    back = rng.random(60) < (0.08, 0.22)[code]
    along = np.cumsum(np.where(back, -0.06, (0.114, 0.145)[code]) * rng.lognormal(0, 0.3, 60)) + 0.2
    places = np.column_stack([along % 1, 0.95 - 0.1 * np.floor(along) + rng.normal(0, 0.008, 60)])
    return np.clip(places, 0, 1), {"onset": np.cumsum(rng.gamma(6, 40, 60)), "pupil": rng.normal(4, 0.3, 60)}


def regressions(points: np.ndarray, marks: Marks) -> float:
    steps = np.diff(points[marks["onset"].argsort(), 0])
    return np.mean((steps < 0) & (steps > -0.5))


def syntax(rng: Rng, code: int) -> Drawn:
    """A song's phrases are a or b, c, and d or e. The last depends on the first, one way or the other."""
    firsts = rng.integers(2, size=12)
    lasts = np.where(rng.random(12) < 0.72, firsts ^ code, 1 - (firsts ^ code))
    syllables = np.array(list("abcde"))[np.column_stack([firsts, np.full(12, 2), 3 + lasts]).ravel()]
    times = np.cumsum(rng.gamma(12, 0.02, 36))
    return times[times < 12, None], {"syllable": syllables[times < 12]}


def agreement(points: np.ndarray, marks: Marks) -> float:
    song = "".join(marks["syllable"])
    return song.count("acd") + song.count("bce") - song.count("ace") - song.count("bcd")


OWN = {
    "inhibition": Case(inhibition, silenced, ([0], [4])),
    "replay": Case(replay, forwardness, ([0], [3])),
    "aftershocks": Case(aftershocks, productivity, ([0], [100])),
    "checkpoint": Case(checkpoint, exhaustion, SQUARE),
    "competition": Case(competition, stunting, SQUARE),
    "spiral": Case(spiral, winding, SQUARE),
    "reading": Case(reading, regressions, SQUARE),
    "syntax": Case(syntax, agreement, ([0], [12])),
}


def sample(case: Case, each: int, rng: Rng) -> tuple[pp.Patterns, np.ndarray, np.ndarray]:
    """Patterns, their classes, and the oracle's statistic."""
    codes = np.arange(2 * each) % 2
    drawn = [case.draw(rng, code) for code in codes]
    marks = {name: [own[name] for _, own in drawn] for name in drawn[0][1]}
    X = pp.Patterns.from_arrays([points for points, _ in drawn], pp.Box(*case.window), marks)
    return X, codes, np.array([np.atleast_1d(case.oracle(*one)) for one in drawn], dtype=float)


def errors(case: Case, seed: int) -> list[float]:
    """In per cent, of `auto` and of the oracle."""
    rng = np.random.default_rng(seed)
    (X, codes, told), (new, truth, new_told) = sample(case, TRAINED, rng), sample(case, TESTED, rng)
    auto = pp.make_classifier("auto").fit(X, codes).score(new, truth)
    return [
        100 - 100 * auto,
        100 - 100 * LinearDiscriminantAnalysis().fit(told, codes).score(new_told, truth),
    ]


def rows(title: str, cases: dict[str, Case], targets: tuple[str, str]) -> Iterator[Row]:
    found = []
    for name, case in cases.items():
        found.append(np.mean([errors(case, seed) for seed in range(SEEDS)], axis=0))
        yield f"Error in % on `{name}`", "{:.1f} (oracle {:.1f})".format(*found[-1]), targets[0]
    yield f"Mean of {title}", "{:.1f} (oracles {:.1f})".format(*np.mean(found, axis=0)), targets[1]


def run() -> Iterator[Row]:
    if SHARED.exists():
        known = {name: Case(*parts) for name, parts in runpy.run_path(str(SHARED))["CASES"].items()}
        yield from rows("the nine that guided the design", known, ("within 12", "≤ 9"))
    yield from rows("the eight written afterwards", OWN, ("", "within 8"))
