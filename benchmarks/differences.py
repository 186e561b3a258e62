"""`auto` on classes that differ in bursts, rhythm, direction and the like, with many patterns and few."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from sklearn.ensemble import ExtraTreesClassifier
from timing import Row

import pointproc as pp
from pointproc.features.feature_set import FeatureValues
from pointproc.features.registry import MEASURES
from pointproc.features.standardising import Standardiser
from pointproc.flows.studies import load_study
from pointproc.study.scenes import Scene
from pointproc.study.staging import scene_of
from pointproc.tasks.plan.study_file import parse_yaml

SINGLE = ("count", "intensity-ratio", "kernel-bayes", "summaries", "knn-hausdorff-hellinger", "random-forest")
TESTED, REPLICATIONS = 150, 12  # new patterns of each class in each replication
Labelled = tuple[pp.Patterns, np.ndarray]


def cases(file: str) -> dict[str, Scene]:
    studies = parse_yaml(Path(__file__).with_name(file).read_text())
    return {name: scene_of(load_study(study | {"methods": ["count"]}), {}) for name, study in studies.items()}


def draw(scene: Scene, each: int, number: int) -> Labelled:
    rng = np.random.default_rng([each, number])
    X = pp.Patterns.concatenate([process.sample(scene.window, each, rng) for process in scene.processes])
    return X, np.repeat(np.arange(len(scene.processes)), each)


def probabilities(method: str, scene: Scene, each: int, replications: int) -> np.ndarray:
    """Shape (replications, test patterns): the probability given to the true class."""
    found = []
    for number in range(replications):
        if method == "true-bayes":
            model = pp.make_classifier(method, processes=dict(enumerate(scene.processes)))
        else:
            model = pp.make_classifier(method).fit(*draw(scene, each, number))
        new, truth = draw(scene, TESTED, number)
        found.append(model.predict_proba(new)[np.arange(len(new)), truth])
    return np.array(found)


def error(found: np.ndarray) -> float:
    return float(np.mean((found < 0.5) + (found == 0.5) / 2))


def calibration_error(found: np.ndarray) -> float:
    """The mean gap between stated and actual chances of being right, in ten bins."""
    stated, right = np.maximum(found, 1 - found).ravel(), ((found > 0.5) + (found == 0.5) / 2).ravel()
    return float(np.abs(np.bincount((stated * 9.999).astype(int), stated - right)).sum() / found.size)


def optimum(scene: Scene) -> float:
    """The true Bayes rule's error on the same test patterns; NaN without a likelihood."""
    try:
        return error(probabilities("true-bayes", scene, 50, REPLICATIONS))
    except pp.InputError:
        return np.nan


def trees_error(scene: Scene, number: int) -> float:
    """That of extra trees on all of `auto`'s features."""
    (X, y), (new, truth) = draw(scene, 50, number), draw(scene, TESTED, number)
    values = FeatureValues.fit(X, MEASURES)
    standardiser = Standardiser.fit(values, list(values.feature_set.measures))
    forest = ExtraTreesClassifier(300, random_state=0).fit(standardiser.transform(values), y)
    return float(1 - forest.score(standardiser.transform(FeatureValues(values.feature_set, new)), truth))


def few_and_many(scenes: list[Scene], each: int, replications: int) -> Row:
    found = [probabilities("auto", scene, each, replications) for scene in scenes]
    best = [
        min(error(probabilities(method, scene, each, replications)) for method in SINGLE) for scene in scenes
    ]
    behind, gaps = np.array([error(own) for own in found]) - best, [calibration_error(own) for own in found]
    return (
        f"{each} patterns a class: behind the best single learner (mean, worst); calibration error",
        f"{behind.mean():+.3f}, {behind.max():+.3f}; {np.mean(gaps):.3f}",
        "≤ 0.02; ≤ 0.05",
    )


def run() -> Iterator[Row]:
    twelve, errors, gaps = cases("differences.yaml"), [], []
    for name, scene in twelve.items():
        found, least = probabilities("auto", scene, 50, REPLICATIONS), optimum(scene)
        errors.append(error(found))
        gaps.append(calibration_error(found))
        beside = "" if np.isnan(least) else f" (`true-bayes` {least:.3f})"
        yield f"Error on `{name}`", f"{errors[-1]:.3f}{beside}", "≤ 0.03 above" * (len(errors) > 10)
    yield "Mean of the first ten", f"{np.mean(errors[:10]):.3f}", "≤ 0.09"
    yield "Calibration error: mean, worst", f"{np.mean(gaps):.3f}, {max(gaps):.3f}", "≤ 0.05"
    for name, scene in cases("further.yaml").items():
        trees = np.mean([trees_error(scene, number) for number in range(5)])
        yield (
            f"Error on `{name}`",
            f"{error(probabilities('auto', scene, 50, 5)):.3f} (extra trees {trees:.3f})",
            "",
        )
    for each, replications in ((8, 8), (15, 5), (200, 1)):
        yield few_and_many(list(twelve.values()), each, replications)
