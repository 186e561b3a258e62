"""Whether verdicts on subjects, and the report's clues, can be trusted. The engine's parts are called
directly.
"""

from collections.abc import Iterator

import numpy as np
from scipy import stats
from timing import Row

import pointproc as pp
from pointproc.evaluation.splits import Splitter
from pointproc.evaluation.uncertainty import TestSet
from pointproc.study.clues import REVISION, ClueSearch
from pointproc.study.scenes import Sample

DATA_SETS, SHUFFLES, FOLDS = 200, 19, 4
SUBJECTS = np.arange(16).repeat(5)


def rightly(X: pp.Patterns, codes: np.ndarray, seed: int) -> np.ndarray:
    """Whether `count` labels each pattern rightly, in folds that keep subjects whole."""
    folds, right = Splitter(codes, SUBJECTS).further_folds(FOLDS, seed, 0), np.zeros(len(X))
    for test in folds == np.arange(FOLDS)[:, None]:
        right[test] = pp.make_classifier("count").fit(X[~test], codes[~test]).predict(X[test]) == codes[test]
    return right


def null_verdict(seed: int) -> tuple[bool, bool]:
    """For subjects that differ widely, with random labels: whether p ≤ 0.05, and whether the interval covers
    ½.
    """
    rng, codes = np.random.default_rng(seed), SUBJECTS % 2
    X = pp.Patterns.concatenate(
        [pp.Poisson(rate).sample(pp.Box([0], [1]), 5, rng) for rate in rng.gamma(4, 9, 16)]
    )
    right, tests = rightly(X, codes, seed), TestSet(codes, SUBJECTS, np.ones(len(X), dtype=bool))
    shuffles = (Splitter(codes, SUBJECTS).shuffled_codes(seed, number) for number in range(SHUFFLES))
    rejected = all(rightly(X, shuffled, seed).mean() < right.mean() for shuffled in shuffles)
    trials = tests.trials(right, balanced=False)
    return rejected, abs(right.mean() - 0.5) <= stats.norm.ppf(0.975) * np.sqrt(0.25 / trials)  # Wilson's


def pair_comes_first(seed: int) -> bool:
    """Of six clustered types, two share their parents in one class."""
    alone = {name: pp.Thomas(30, 2, 0.03) for name in "ABCDEF"}
    others = pp.Typed({name: alone[name] for name in "ACDF"})
    classes = [pp.Typed(alone), pp.Superposition([pp.Thomas(30, {"B": 2, "E": 2}, 0.03), others])]
    rng, every = np.random.default_rng(seed), np.arange(40)
    X = pp.Patterns.concatenate([process.sample(pp.Box([0, 0], [1, 1]), 20, rng) for process in classes])
    found = ClueSearch(REVISION).compute(Sample(X, every // 20, every, every, every), every % 5, 5)
    return bool(found["names"][0].startswith(("B near E", "E near B")))


def run() -> Iterator[Row]:
    rejected, covered = np.mean([null_verdict(seed) for seed in range(DATA_SETS)], axis=0)
    yield f"{DATA_SETS} null data sets of 16 subjects: p ≤ 0.05", f"{rejected:.1%}", "≤ 5%, ± 1.5"
    yield "Their 95% intervals that cover chance", f"{covered:.1%}", "≥ 90%"
    yield (
        "The attracting pair of types is the first clue",
        f"{sum(map(pair_comes_first, range(10)))} of 10",
        "≥ 9",
    )
