"""Accidents of recording: whether `evaluate` ends at chance or with the right caution; and `familiar`."""

import functools
import runpy
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from nulls import LINE, SQUARE, Case, said_of_each, table_of
from timing import Row

import pointproc as pp

SHARED = Path(__file__).parents[2] / "shared" / "cases" / "nulls.py"
SETS = 20
CODES = np.arange(32) // 16
Make = Callable[[np.random.Generator], Case]


def uniform(rng: np.random.Generator, mean: float, dim: int) -> np.ndarray:
    return rng.random((rng.poisson(mean), dim))


def late_start(rng: np.random.Generator) -> Case:
    trains = [0.15 * code + (1 - 0.15 * code) * uniform(rng, 70 * (1 - 0.15 * code), 1) for code in CODES]
    return table_of(trains, CODES), {}


def smaller_images(rng: np.random.Generator) -> Case:
    images = pp.Thomas(60, 3, 0.03).sample(SQUARE, len(CODES), rng)
    return table_of([p[p[:, 1] < 1 - 0.2 * code] for p, code in zip(images, CODES, strict=True)], CODES), {}


def dropout(rng: np.random.Generator) -> Case:
    trains = [uniform(rng, 80, 1) for _ in CODES]
    kept = [
        t[abs(t[:, 0] - rng.uniform(0.2, 0.8)) > 0.08 * code] for t, code in zip(trains, CODES, strict=True)
    ]
    return table_of(kept, CODES), {"window": LINE}


def coarser_pixels(rng: np.random.Generator) -> Case:
    images = pp.Strauss(150, 0.1, 0.05).sample(SQUARE, len(CODES), rng)
    steps = np.array([0.005, 0.04])[CODES]
    return table_of([np.round(p / step) * step for p, step in zip(images, steps, strict=True)], CODES), {}


def plates(rng: np.random.Generator) -> Case:
    """Eight wells to a plate, which sets how regular they are. The ids are in no order."""
    shapes = np.geomspace(0.7, 5, 4)[rng.permutation(4)]
    order = rng.permutation(len(CODES))
    trains = [pp.Renewal(50, shape=shapes[well // 8]).sample(LINE, 1, rng)[0] for well in order]
    return table_of(trains, CODES[order], plate=order // 8), {"window": LINE}


def overlapping_tiles(rng: np.random.Generator) -> Case:
    """Four to a slide, each moved to its own origin."""
    tiles = []
    for slide in pp.Poisson(80).sample(pp.Box([0, 0], [1.3, 1.3]), 8, rng):
        tiles += [p[SQUARE.contains(p)] for p in (slide - [x, y] for x in (0, 0.3) for y in (0, 0.3))]
    return table_of(tiles, CODES), {"window": SQUARE}


def steady_drift(rng: np.random.Generator) -> Case:
    return table_of([uniform(rng, mean, 2) for mean in np.linspace(50, 85, len(CODES))], CODES), {
        "window": SQUARE
    }


OWN = (late_start, smaller_images, dropout, coarser_pixels, plates, overlapping_tiles, steady_drift)
# The words of the right caution for each case.
RIGHT = {
    "Records of": ("lengths_10pc", "lengths_window_given", "late_start", "smaller_images"),
    "have a hole": ("hole_own_hull", "dropout"),
    "rounded to": ("rounding_regular", "rounding_mark", "coarser_pixels"),
    "drift": ("drift_blocks", "steady_drift"),
    "unused column": ("subjects_mostly_one_label", "plates"),
    "share events": ("duplicated_ids", "overlapping", "overlapping_tiles"),
    "repeat another": ("duplicated_rows",),
    "is missing": ("number_missing_all", "type_missing_third"),
}


@functools.cache
def makers() -> dict[str, Make]:
    shared = runpy.run_path(str(SHARED))["NULLS"] if SHARED.exists() else []
    return {make.__name__: make for make in [*shared, *OWN]}


def case(name: str, number: int) -> Case:
    return makers()[name](np.random.default_rng(number))


def nuisances() -> Iterator[Row]:
    for words, names in RIGHT.items():
        for name in filter(makers().__contains__, names):
            found = said_of_each(case, 3 * SETS if "drift" in name else SETS, name)
            cautioned = np.array([any(words in caution for caution in s.cautions) for s in found])
            safe = cautioned | ~np.array([s.beats_chance for s in found])
            figures = f"{safe.sum()} of {len(found)}; {cautioned.sum()}"
            yield (
                f"`{name}`: at chance or with the right caution; with it",
                figures,
                "80%" if "drift" in name else "90%",
            )


def scaled(X: pp.Patterns, factor: float) -> pp.Patterns:
    return pp.Patterns(X.points, X.offsets, X.window, {"size": factor * X.marks["size"]})


def familiarity(window: pp.Box, subjects: int, number: int) -> dict[str, float]:
    """The share of new patterns that are unfamiliar, after 20 of each of two classes of about 80 points."""
    rng = np.random.default_rng([window.dim, subjects, number])

    def draw(process: pp.Process, count: int) -> pp.Patterns:
        return pp.Marked(process, "expon", name="size").sample(window, count, rng)

    def usual(code: int, count: int) -> pp.Patterns:
        gain = rng.lognormal(0, 0.15 if subjects else 0)
        return draw(pp.Poisson(gain * (70, 90)[code]), count)

    groups = subjects or 40
    X = pp.Patterns.concatenate([usual(group % 2, 40 // groups) for group in range(groups)])
    who = np.arange(40) // (40 // groups)
    model = pp.make_classifier("count").fit(X, who % 2, groups=who)
    rate = 80 ** (1 / window.dim)
    new = {
        "usual": pp.Patterns.concatenate([usual(code % 2, 1) for code in range(40)]),
        "lattices": draw(pp.Lattice(rate, 0.1 / rate, shift="random"), 10),
        "bursts": draw(pp.Thomas(16, 5, 0.002 if window.dim == 1 else 0.02), 10),
        "ramps": draw(pp.Poisson("160 * x"), 10),
        "five times as dense": draw(pp.Poisson(400), 10),
        "a fifth as dense": draw(pp.Poisson(16), 10),
        "units five times as small": scaled(usual(0, 10), 5),
        "five times as large": scaled(usual(0, 10), 0.2),
    }
    return {name: float(np.mean(model.typicality(X) <= 0.05)) for name, X in new.items()}


def familiar() -> Iterator[Row]:
    for window, subjects in ((LINE, 0), (SQUARE, 0), (LINE, 10), (SQUARE, 20)):
        found = [familiarity(window, subjects, number) for number in range(50)]
        usual, *others = (np.mean([shares[name] for shares in found]) for name in found[0])
        yield (
            f"Unfamiliar in {window.dim}-D with {subjects or 'no'} subjects: usual; "
            f"{', '.join(list(found[0])[1:])}",
            f"{usual:.1%}; {', '.join(f'{share:.0%}' for share in others)}",
            "≤ 7%; ≥ 90%",
        )


def run() -> Iterator[Row]:
    yield from familiar()
    yield from nuisances()
