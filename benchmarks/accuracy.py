"""`auto` against the true Bayes rule on the published scenarios, and on Chicago's crimes."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from differences import draw
from timing import Row

import pointproc as pp
from pointproc.flows.studies import load_study
from pointproc.storage import read_patterns
from pointproc.study.scenes import Scene
from pointproc.study.staging import scene_of

CHICAGO = Path(__file__).parents[2] / "shared" / "data" / "chicago_2014_2015.csv.gz"
PAIRS = ("NARCOTICS,CRIMINAL DAMAGE", "CRIMINAL DAMAGE,ASSAULT+ROBBERY", "ASSAULT+ROBBERY,NARCOTICS")
SCENARIOS = [
    *(("smooth", {"c": c, "d": d}) for c, d in ((700, 20), (550, 20), (600, 25))),
    *(("wiggly", {"c": 80}), ("wiggly", {"c": 100}), ("shifted", {})),
]
REPLICATIONS = 12


def labels(scene: Scene, new: pp.Patterns) -> Iterator[np.ndarray]:
    """`auto`'s, from each of several training sets."""
    return (pp.make_classifier("auto").fit(*draw(scene, 50, n)).predict(new) for n in range(REPLICATIONS))


def excess(scene: Scene) -> float:
    """The error beyond Bayes's, taken from the true probabilities, which is far less noisy than counting."""
    new, _ = draw(scene, 300, 0)
    true = pp.make_classifier("bayes", processes=dict(enumerate(scene.processes))).predict_proba(new)
    return float(np.mean([true.max(axis=1) - true[np.arange(len(new)), said] for said in labels(scene, new)]))


def chicago_error(classes: str | None) -> float:
    """The first 84 weeks train, and the last 20 are tested."""
    events = read_patterns(CHICAGO, label="Primary Type", time="Date", every="7D", classes=classes)
    X, y, early = events.patterns, events.labels, events.periods < 84
    return 1 - pp.make_classifier("auto").fit(X[early], y[early]).score(X[~early], y[~early])


def run() -> Iterator[Row]:
    found = [excess(scene_of(load_study(study), cell)) for study, cell in SCENARIOS]
    yield (
        "`auto` above Bayes on `smooth` (3 cells), `wiggly` (2), `shifted`",
        ", ".join(f"{e:.3f}" for e in found),
        "",
    )
    yield "Their mean", f"{np.mean(found):.3f}", "≤ 0.012"
    scene = scene_of(load_study("equal-density"), {})
    new, truth = draw(scene, 300, 0)
    yield (
        "Error on `equal-density`",
        f"{np.mean([said != truth for said in labels(scene, new)]):.3f}",
        "≤ 0.07",
    )
    if CHICAGO.exists():
        errors = ", ".join(f"{chicago_error(classes):.3f}" for classes in (None, *PAIRS))
        yield "Error on Chicago: four classes, then the three published pairs", errors, "≤ 0.025"
