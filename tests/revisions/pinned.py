"""What is pinned of each sampler, distance, measure and method: a few numbers from its output.

Run this file to record the pins of a new part, or of a new revision. It never changes a pin that exists.
"""

import functools
import json
from pathlib import Path

import numpy as np

import pointproc as pp
from pointproc._support.loading import load_class
from pointproc.distances.base import DISTANCES, Distance
from pointproc.features.feature_set import FeatureValues
from pointproc.features.registry import measure_classes
from pointproc.flows.studies import load_study
from pointproc.inference.swept.registry import ESTIMATORS, STATISTICS, TESTS
from pointproc.methods.base import Learner, Oracle
from pointproc.methods.registry import CLASSIFIERS, REGRESSORS, classifier_class, regressor_class
from pointproc.processes.registry import PROCESSES, process_class
from pointproc.study import clues, intensity_maps
from pointproc.study.revisions import Part, Revisions, Role
from pointproc.study.scenes import Sample
from pointproc.study.staging import sampler_revisions, scene_of

FILE = Path(__file__).with_name("pins.json")
POISSON = {"type": "poisson", "intensity": 3}
LATTICE = {"type": "lattice", "rate": 2, "scale": 0.1}
PLANE = {"box": [[0, 3], [0, 2]]}
WINDOWS = [{"box": [[0, 9]]}, PLANE, {"polygon": [[0, 0], [3, 0], [0, 3]]}, {"disc": {"centre": [1, 1, 1]}}]
LAWS = ("logistic", "gaussian", "laplace", "cauchy", "uniform")

# For each sampler, options that between them reach all of its ways of drawing.
SAMPLERS = {
    "poisson": [{"intensity": 3}, {"intensity": "2 * x + 1"}, {"intensity": "2 * x + 1", "bound": 1}],
    "binomial": [{"count": 9}, {"count": 9, "probability": 0.5}],
    "strauss": [
        {"beta": 4, "gamma": 0.5, "radius": 0.3, "sampler": sampler} for sampler in ("exact", "mcmc")
    ],
    "gibbs": [{"beta": 4, "potential": "1 - r", "reach": 0.5}],
    "thomas": [{"parents": 2, "children": 3, "sigma": 0.1}],
    "renewal": [
        {"rate": 3, "shape": 2, "dead_time": 0.05},
        {"rate": 3, "shape": 2, "correlation": 0.5},
        {"rate": 3, "law": "lognormal", "correlation": -0.3},
    ],
    "hawkes": [
        {"rate": 3, "branching": 0.4, "decay": 9},
        {"rate": {"a": 2, "b": 3}, "branching": {"a": {"a": 0.2, "b": 0.5}}, "decay": 9},
    ],
    "log-gaussian-cox": [
        {"intensity": 3, "sigma": 0.7, "length": 1, "correlation": name}
        for name in ("gaussian", "exponential")
    ],
    "random-intensity": [
        {"intensity": "abs(g) * (1 + x)", "random": {"g": {law: [1, 2]}}}
        for law in ("uniform", "normal", "lognormal", "gamma")
    ],
    "typed": [{"processes": {"a": POISSON, "b": LATTICE}}],
    "choice": [{"processes": [POISSON, LATTICE], "weights": [1, 2]}],
    "time-rescaled": [{"process": {"type": "renewal", "rate": 3, "shape": 2}, "speed": "1 + x"}],
    "matern": [{"parents": 2, "children": 3, "radius": 0.1}],
    "lattice": [
        *({"rate": 2, "scale": 0.2, "law": law, "shift": "random", "vacancy": 0.1} for law in LAWS),
        *({"rate": 2, "scale": scale} for scale in (0, 0.05, 30, "inf")),
    ],
    "honeycomb": [{"side": 0.5, "scale": 0.05}],
    "paired-lattice": [{"rate": 5, "scale": 0.2}],
    "varying-lattice": [{"rate": "1 + abs(k) / 9", "scale": 0.1, "extent": 6}],
    "lattice-mixture": [{"lattices": [LATTICE, LATTICE | {"rate": 3}]}],
    "radial": [{"count": 30, "centre": 1}],
    "radial-clusters": [{"parents": POISSON, "children": 2, "scale": 0.02}],
    "two-layer-lattice": [{"parents": POISSON, "scale": 0.02, "extent": 1, "rate": 9}],
    "gaussian-clusters": [{"centres": 2, "size": 9, "sigma": 0.2}],
    "superposition": [{"processes": [POISSON, LATTICE], "numbered": True}],
    "thinned": [{"process": POISSON, "keep": "1 / (1 + x)"}],
    "marked": [{"process": POISSON}],
    "transformed": [{"process": POISSON, "stretch": 2, "shift": 0.3}],
    "standardized": [{"process": POISSON, "source": PLANE["box"]}],
}
ONLY_IN = dict.fromkeys(("honeycomb", "paired-lattice", "standardized"), PLANE)
ONLY_IN |= dict.fromkeys(("renewal", "hawkes", "time-rescaled"), WINDOWS[0])
# Options that came after a sampler's first pin have pins of their own, named after a slash.
LATER_OPTIONS = {
    "thomas/typed": [{"parents": 2, "children": {"a": 1, "b": 2}, "sigma": 0.1}],
    "thomas/stretched": [
        {"parents": 2, "children": 3, "sigma": [0.1, 0.02], "rotation": rotation}
        for rotation in (30, "each-cluster", "each-pattern")
    ],
    "marked/named": [{"process": POISSON, "name": "size"}],
    "strauss/sphere": SAMPLERS["strauss"],
    "strauss/space": SAMPLERS["strauss"],
    "gibbs/sphere": SAMPLERS["gibbs"],
    "gibbs/space": SAMPLERS["gibbs"],
}
GLOBE = {"sphere": {"radius": 1}}
LISTED = pp.MetricSpace("cityblock", [[k / 5, k % 3 / 9] for k in range(20)])
ONLY_IN |= dict.fromkeys(("strauss/sphere", "gibbs/sphere"), GLOBE)
ONLY_IN["thomas/stretched"] = PLANE


def digest(values):
    """Numbers that change if any value or its place does, yet survive another machine's rounding."""
    flat = np.nan_to_num(np.ravel(values).astype(float), nan=-7.0)
    return [
        len(flat),
        float(flat @ (1.5 + np.cos(np.arange(len(flat))))),
        float(flat**2 @ np.arange(len(flat))),
    ]


def scene(process, window, name="poisson", revision=1):
    study = load_study({"window": window, "process": process, "test": 3}, only_patterns=True)
    first = dict.fromkeys(sampler_revisions(study).numbers, 1)
    return scene_of(study, {}, Revisions(first | {Part(Role.SAMPLER, name): revision}))


def sampler_output(case, revision):
    if case.endswith("/space"):
        cls = process_class(case.partition("/")[0], revision)
        return np.vstack([cls(**options).sample(LISTED, 9, rng=1).points for options in LATER_OPTIONS[case]])
    name = case.partition("/")[0]
    drawn = [
        scene({"type": name, **options}, window, name, revision).draw(replication=2)
        for options in (SAMPLERS | LATER_OPTIONS)[case]
        for window in ([ONLY_IN[case]] if case in ONLY_IN else WINDOWS)
    ]
    return np.concatenate(
        [entry[key].ravel() for entry in drawn for key in sorted(entry) if key != "mark_headings"]
    )


def labelled(dim, seed):
    """Three classes that differ a little in number, place and clumping; pointproc's samplers play no part."""
    rng, arrays = np.random.RandomState(seed), []
    for code in [0, 1, 2] * 12:
        points = rng.beta(1 + code / 5, 1, (rng.poisson(20 + 2 * code), dim))
        twins = np.clip(points[: 2 * code] + rng.normal(0, 0.02, (2 * code, dim)), 0, 1)
        arrays.append(np.vstack([points, twins]))
    return pp.Patterns.from_arrays(arrays, pp.Box([0] * dim, [1] * dim)), np.array(list("abc" * 12))


def with_marks(X, own_windows):
    """The same with a type and a size that go with the place, and perhaps windows that differ a little."""
    rng = np.random.RandomState(3)
    marks = {
        "type": np.where(X.points[:, 0] + rng.normal(0, 0.3, len(X.points)) > X.owners % 3 / 4, "u", "v")
    }
    marks["size"] = X.points[:, 0] + rng.exponential(1 + X.owners % 3 / 4)
    windows = [pp.Box(X.window.low, X.window.high + i % 4 / 9) for i in range(len(X))]
    return pp.Patterns(X.points, X.offsets, windows if own_windows else X.window, marks)


def marked_output(name, revision):
    found = []
    for dim, own in ((1, False), (2, False), (2, True)):
        (X, y), (new, _) = labelled(dim, 1), labelled(dim, 2)
        found.append(pp.make_classifier(name).fit(with_marks(X, own), y).predict_proba(with_marks(new, own)))
    return found


def with_ages(X):
    return X.with_covariates({"age": np.arange(len(X)) % 3 + np.random.RandomState(4).normal(0, 2, len(X))})


def adjusted_output(name, revision):
    (X, y), (new, _) = labelled(2, 1), labelled(2, 2)
    return pp.make_classifier(name).fit(with_ages(X), y).predict_proba(with_ages(new))


def regressor_output(name, revision):
    found = []
    for dim, period in ((1, None), (2, 3)):
        X, new = (with_marks(labelled(dim, seed)[0], own_windows=dim == 2) for seed in (1, 2))
        if name == "covariates" or dim == 2:
            X, new = with_ages(X), with_ages(new)
        y = np.arange(len(X)) % 3 + np.random.RandomState(5).normal(0, 0.2, len(X))
        found.append(pp.make_regressor(name, period=period).fit(X, y).predict_interval(new))
    return found


def clue_output(revision):
    X, _ = labelled(2, 1)
    every = np.arange(len(X))
    sample = Sample(with_marks(X, own_windows=False), every % 3, every, every, every)
    return clues.ClueSearch(revision).compute(sample, every % 4, 4)["explained"]


def measure_output(family, revision):
    """In plain units and as learners get it, in one to three dimensions and in own windows."""
    found = []
    for dim, own in ((1, False), (2, False), (2, True), (3, False)):
        values = FeatureValues.fit(with_marks(labelled(dim, 1)[0][:6], own), [family])
        if values.feature_set.measures:
            found += [(feature.values, feature.for_learning) for feature in values.features(family)]
    return found


def classifier_output(name, revision):
    if issubclass(classifier_class(name), Oracle):
        truth = {"a": pp.Lattice(20, 0.2), "b": pp.Poisson(24), "c": pp.Lattice(28, 0.1)}
        return pp.make_classifier(name, processes=truth).predict_proba(labelled(1, 2)[0])
    cases = [(labelled(dim, 1), labelled(dim, 2)[0]) for dim in (1, 2)]
    return np.concatenate([pp.make_classifier(name).fit(*known).predict_proba(new) for known, new in cases])


def swept_output(name, table, revision):
    options = {"radial-density": {"radius": 9, "centre": 50}, "fit": {"model": "poisson"}}
    method = load_class("method", name, table)(**options.get(name, {}))
    process, window = pp.Lattice(1, 0.05), pp.Box([0], [100])
    points = np.clip(np.arange(0.5, 100) + 0.05 * np.random.RandomState(1).logistic(size=(3, 100)), 0, 100)
    X, rng = pp.Patterns.from_arrays([points[0], points[1], points[2, 1:]], window), np.random.default_rng(1)
    if name == "fit":
        fits = [type(method)(model)(X[:1], rng) for model in ("poisson", "renewal", "hawkes")]
        return [estimate.value for fit in fits for estimate in fit.values()]
    if table is ESTIMATORS:
        return [[estimate.value for estimate in method(X[[i]], process, rng).values()] for i in range(len(X))]
    if table is TESTS:
        return method(X[:1], rng)
    return [method.value(X, rng), method.exact(process, window)]


def distance_output(name, revision):
    patterns = [labelled(dim, 1)[0][:8] for dim in (1, 2)]
    return [Distance(name, Distance.of(name, X.window, {}).options, revision).matrix(X) for X in patterns]


def map_output(revision):
    mapped = scene(POISSON, PLANE)
    return intensity_maps.IntensityMap(revision).compute(mapped, mapped.sample(mapped.draw(0), 0))[
        "intensity"
    ]


def parts():
    """Each pin's name, and the function that makes it.

    Samplers, distances and maps are pinned at every revision, since old stores regenerate from them.
    """
    found = {}

    def add(title, revisions, output):
        found.update({f"{title} {n}": functools.partial(output, revision=n) for n in revisions})

    for case in [*PROCESSES, *LATER_OPTIONS]:
        name = case.partition("/")[0]
        add(
            f"sampler {case}",
            range(1, process_class(name).revision + 1),
            functools.partial(sampler_output, case),
        )
    for name, definition in DISTANCES.items():
        add(
            f"distance {name}",
            range(1, len(definition.revisions) + 1),
            functools.partial(distance_output, name),
        )
    add("map intensity", range(1, len(intensity_maps.REVISIONS) + 1), map_output)
    for name in REGRESSORS:
        add(f"regressor {name}", [regressor_class(name).revision], functools.partial(regressor_output, name))
    for name in ("auto", "count", "covariates"):
        output = functools.partial(adjusted_output, name)
        add(f"method {name}/adjusted", [classifier_class(name).revision], output)
    for name in sorted(CLASSIFIERS.keys() - {"covariates"}):
        add(f"method {name}", [classifier_class(name).revision], functools.partial(classifier_output, name))
        if issubclass(cls := classifier_class(name), Learner) and cls.tags.own_windows:
            add(f"method {name}/marked", [cls.revision], functools.partial(marked_output, name))
    for family, measure in measure_classes().items():
        add(f"measure {family}", [measure.revision], functools.partial(measure_output, family))
    add("map clues", [clues.REVISION], clue_output)
    for title, table in (("statistic", STATISTICS), ("estimator", ESTIMATORS), ("test", TESTS)):
        for name in table:
            revision = load_class("method", name, table).revision
            add(f"{title} {name}", [revision], functools.partial(swept_output, name, table))
    return found


if __name__ == "__main__":
    pins = json.loads(FILE.read_text()) if FILE.exists() else {}
    pins |= {name: digest(output()) for name, output in parts().items() if name not in pins}
    FILE.write_text(
        "{\n" + ",\n".join(f' "{name}": {json.dumps(pins[name])}' for name in sorted(pins)) + "\n}\n"
    )
