"""What each family of features and each kind of head earns: `auto` without it, against the whole.

The loss is the Brier score with equal priors, which shows a small change sooner than the error rate does.
"""

from collections.abc import Iterator
from typing import NamedTuple

import differences
import further_relations
import labelled
import numpy as np
import relations
from scipy.special import softmax
from sklearn.model_selection import StratifiedGroupKFold
from timing import Row

import pointproc as pp
from pointproc.features.feature_set import FeatureValues
from pointproc.features.registry import MEASURES
from pointproc.methods.auto.learners import auto_candidates, auto_features
from pointproc.methods.heads.groups import HeadKind, auto_groups, feature_candidates
from pointproc.methods.heads.stack import Candidate
from pointproc.methods.heads.weights import weigh
from pointproc.methods.training import Training
from pointproc.preparation.steps import Preparation

EACH, REPLICATIONS = 40, 3  # training patterns of each class, in the simulated cases
LEAST_GAIN = 0.004  # in Brier score: about a quarter of a point of accuracy
CLEARLY = 2.5  # standard errors, since each part has some thirty cases in which to seem of use
POISSON_HEADS = ("count", "intensity-ratio", "type-shares", "type-ratio")
WHOLE = ""


class Trial(NamedTuple):
    training: pp.Patterns
    codes: np.ndarray
    subjects: np.ndarray | None
    test: pp.Patterns
    truth: np.ndarray


def group_of(name: str) -> str:
    return name.partition(", ")[0]


def kind_of(name: str) -> str:
    return name if name in POISSON_HEADS else HeadKind(name.partition(", ")[2]).name.lower()


def variants(values: FeatureValues, training: Training) -> Iterator[tuple[str, dict[str, Candidate]]]:
    """The candidates of the whole, and without each of its parts. Only what a part touches is refitted."""
    groups = auto_groups()
    whole = auto_candidates(values, training, groups)
    yield WHOLE, whole
    for kind in dict.fromkeys(map(kind_of, whole)):
        yield f"head `{kind}`", {name: found for name, found in whole.items() if kind_of(name) != kind}
    for family in values.feature_set.measures:
        touched = {name: group for name, group in groups.items() if family in group.families}
        rest = {
            name: g._replace(families=tuple(f for f in g.families if f != family))
            for name, g in touched.items()
        }
        rest = {name: group for name, group in rest.items() if group.families != ("count",)}
        kept = {
            name: found
            for name, found in whole.items()
            if name in POISSON_HEADS or group_of(name) not in touched
        }
        changed = kept | feature_candidates(values, training, rest)
        yield f"family `{family}`", {name: changed[name] for name in whole | changed if name in changed}


def losses(trial: Trial, preparation: Preparation) -> dict[str, np.ndarray]:
    """Each test pattern's, for each variant."""
    classes = np.unique(trial.codes)
    prepared = preparation.apply(trial.training)
    training = Training(prepared, trial.codes, classes, np.zeros(len(classes)), trial.subjects, preparation)
    training = training.in_standard_order()
    values = auto_features(training)
    tested = FeatureValues(values.feature_set, preparation.apply(trial.test))
    found = {}
    scores: dict[int, tuple[object, np.ndarray]] = {}  # by head, which is kept so that its id is not reused
    for part, candidates in variants(values, training):
        stack = weigh(values.feature_set, candidates, training)
        total = np.zeros((len(trial.truth), len(classes)))
        for name, head in stack.heads.items():
            if id(head) not in scores:
                scores[id(head)] = head, head.scores(tested)
            total += stack.weights[name] * scores[id(head)][1]
        found[part] = ((softmax(total, axis=1) - np.eye(len(classes))[trial.truth]) ** 2).sum(axis=1)
    return found


def gains(trials: list[dict[str, np.ndarray]], units: np.ndarray) -> dict[str, tuple[float, float]]:
    """What each part takes off the loss, and the standard error of that between the `units`."""
    found = {}
    for part in {part for trial in trials for part in trial} - {WHOLE}:
        gain = np.concatenate([trial.get(part, trial[WHOLE]) - trial[WHOLE] for trial in trials])
        scatter = np.bincount(units, gain - gain.mean())
        found[part] = gain.mean(), np.sqrt(scatter @ scatter) / len(gain)
    return found


def simulated() -> Iterator[tuple[str, dict[str, tuple[float, float]]]]:
    for file in ("differences.yaml", "further.yaml", "marked.yaml"):
        for name, scene in differences.cases(file).items():
            trials = []
            for number in range(REPLICATIONS):
                known = differences.draw(scene, EACH, number)
                trial = Trial(*known, None, *differences.draw(scene, differences.TESTED, number))
                trials.append(losses(trial, Preparation.choose(*known)))
            yield name, gains(trials, np.arange(sum(len(trial[WHOLE]) for trial in trials)))


def of_relations() -> Iterator[tuple[str, dict[str, tuple[float, float]]]]:
    for name, case in (relations.OWN | further_relations.CASES).items():
        rng = np.random.default_rng(0)
        known, new = (relations.sample(case, each, rng)[:2] for each in (EACH, relations.TESTED))
        trial = losses(Trial(*known, None, *new), Preparation.choose(*known))
        yield name, gains([trial], np.arange(len(trial[WHOLE])))


def real() -> Iterator[tuple[str, dict[str, tuple[float, float]]]]:
    for case in labelled.CASES if labelled.FOLDER.exists() else ():
        X, codes, subjects = labelled.read(case)
        preparation = Preparation.choose(X, codes)
        folds = list(
            StratifiedGroupKFold(case.folds, shuffle=True, random_state=0).split(codes, codes, subjects)
        )
        trials = [losses(Trial(X[a], codes[a], subjects[a], X[b], codes[b]), preparation) for a, b in folds]
        yield case.name, gains(trials, np.concatenate([subjects[test] for _, test in folds]))


def run() -> Iterator[Row]:
    cases = dict(simulated()) | dict(of_relations()) | dict(real())
    heads = [*POISSON_HEADS, *(kind.name.lower() for kind in HeadKind)]
    for part in [*(f"family `{family}`" for family in MEASURES), *(f"head `{kind}`" for kind in heads)]:
        tried = {name: found[part] for name, found in cases.items() if part in found}
        if not tried:  # `auto` does not take it
            continue
        earns = {name: gain for name, (gain, se) in tried.items() if gain > max(LEAST_GAIN, CLEARLY * se)}
        best = ", ".join(
            f"`{name}` {earns[name]:.3f}" for name in sorted(earns, key=lambda name: -earns[name])[:2]
        )
        mean = np.mean([gain for gain, _ in tried.values()])
        text = f"mean {mean:+.4f}; earns in {len(earns)} of {len(tried)}"
        yield (
            f"Brier score saved by the {part}",
            f"{text}: {best}" if earns else f"**{text}**",
            "earns somewhere",
        )
