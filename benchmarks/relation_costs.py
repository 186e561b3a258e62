"""What `auto` costs on marked patterns, and its features against spatstat."""

import json
import subprocess
import sys
from collections.abc import Iterator

import numpy as np
from timing import Row, best_time, scratch, spatstat

import pointproc as pp
from pointproc.features.feature_set import FeatureValues
from pointproc.features.registry import MEASURES

# Patterns, points, dimensions, types and numeric marks.
SHAPES = {
    "plain, in the plane": (100, 100, 2, 0, 0),
    "20 neurons": (80, 320, 1, 20, 0),
    "200 neurons": (80, 2000, 1, 200, 0),
    "6 types and a mark": (80, 250, 2, 6, 1),
    "2 marks on 20 fixations": (80, 20, 2, 0, 2),
    "40 marks and 12 types": (40, 1000, 2, 12, 40),
    "10,000 cells of 12 types": (20, 10_000, 2, 12, 0),
}
FIT = """
import json, sys, time, numpy as np, pointproc as pp
def fit(patterns, points, dim, types, marks, seed):
    rng = np.random.default_rng(seed)
    X = pp.Poisson(points).sample(pp.Box([0] * dim, [1] * dim), patterns, rng)
    columns = {f"m{k}": rng.normal(size=len(X.points)) for k in range(marks)}
    if types:
        columns["type"] = rng.integers(types, size=len(X.points)).astype(str)
    X = pp.Patterns(X.points, X.offsets, X.window, columns)
    start = time.process_time()
    pp.make_classifier("auto").fit(X, np.arange(patterns) % 2)
    return time.process_time() - start
fit(20, 50, 1, 2, 1, 0), fit(20, 50, 2, 2, 1, 0)  # these compile
print(json.dumps([min(fit(*shape, seed) for seed in (1, 2)) for shape in json.loads(sys.argv[1])]))
"""
CROSS_K = """
X <- rmpoispp(10000 / 12, types=factor(1:12))
seconds <- system.time(for (i in 1:12) for (j in i:12) Kcross(X, i, j, correction="translate"))
cat(seconds[["elapsed"]])
"""


def fitting() -> list[float]:
    with scratch() as folder:
        words = [sys.executable, "-c", FIT, json.dumps(list(SHAPES.values()))]
        return json.loads(subprocess.check_output(words, cwd=folder))


def measuring() -> float:
    """Every family of one image that was not seen before."""
    rng = np.random.default_rng(0)

    def image() -> pp.Patterns:
        types = {"type": [rng.integers(12, size=10_000).astype(str)]}
        return pp.Patterns.from_arrays([rng.random((10_000, 2))], pp.Box([0, 0], [1, 1]), types)

    feature_set = FeatureValues.fit(image(), MEASURES).feature_set

    def measure() -> None:
        values = FeatureValues(feature_set, image())
        for family in feature_set.measures:
            values.for_learning(family)

    return best_time(measure)


def run() -> Iterator[Row]:
    ours = measuring()
    figures = f"{spatstat(CROSS_K)[0] / ours:.0f}× as fast as `Kcross` of the 78 pairs ({ours:.2f} s)"
    yield "All the features of 10,000 cells of 12 types", figures, "7×"
    for name, seconds in zip(SHAPES, fitting(), strict=True):
        yield f"A fit to {SHAPES[name][0]} patterns: {name}", f"{seconds:.1f} CPU s", ""
