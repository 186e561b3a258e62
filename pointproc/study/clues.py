"""Clues: single features that tell a user's classes apart, each measured on held-out patterns."""

from dataclasses import dataclass, replace

import numpy as np

from pointproc._support.types import Array, Entry
from pointproc.preparation.rounding import unrounded
from pointproc.study.scenes import Sample

REVISION = 1
_LEVEL = 0.05
_MOST_OF_AN_ASPECT = 4
_ASPECTS = {
    "count": "counts",
    "shares": "which types",
    "rates": "which types",
    "mixing": "which pairs of types",
    "quantities": "numeric marks",
    "places": "where",
    "typed places": "where",
    "pairs": "spacing",
    "spacing": "spacing",
    "gaps": "spacing",
    "crowding": "spacing",
    "lattice direction": "direction",
    "rhythm": "rhythm",
    "spectrum": "rhythm",
    "direction": "direction",
    "alignment": "direction",
    "shape": "shape",
    "peaks": "unevenness",
    "bands": "unevenness",
}


def _held_out(values: Array, codes: Array, assigned: Array, folds: int) -> tuple[Array, Array]:
    """For each column: the share of its variance that the training classes' means explain in the test
    patterns, and the balanced accuracy of giving each test pattern the class of nearest mean."""
    classes, tested = codes.max() + 1, np.bincount(codes[assigned < folds])
    by_class, overall, accuracy = np.zeros((3, values.shape[1]))
    for fold in range(folds):
        test = assigned == fold
        means = np.array([values[~test & (codes == code)].mean(axis=0) for code in range(classes)])
        weights = 1 / (classes * tested[codes[test]])
        by_class += weights @ (values[test] - means[codes[test]]) ** 2
        overall += weights @ (values[test] - means.mean(axis=0)) ** 2
        nearest, least = np.zeros(values[test].shape, dtype=np.int64), np.full(values[test].shape, np.inf)
        for code, mean in enumerate(means):
            distance = np.abs(values[test] - mean)
            nearest, least = np.where(distance < least, code, nearest), np.minimum(distance, least)
        accuracy += weights @ (nearest == codes[test, None])
    return 1 - by_class / np.maximum(overall, 1e-300), accuracy


def _p_values(values: Array, codes: Array, subjects: Array | None) -> Array:
    """Analysis of variance on ranks. A subject's patterns of one class count as one."""
    from scipy import stats

    if subjects is not None:
        pairs, units = np.unique(np.column_stack([subjects, codes]), axis=0, return_inverse=True)
        sums = np.zeros((len(pairs), values.shape[1]))
        np.add.at(sums, units, values)
        values, codes = sums / np.bincount(units)[:, None], pairs[:, 1]
    ranks, sizes = stats.rankdata(values.round(9), axis=0), np.bincount(codes)
    means = np.eye(len(sizes))[codes].T @ ranks / sizes[:, None]
    between = sizes @ (means - ranks.mean(axis=0)) ** 2 / (len(sizes) - 1)
    spare = max(len(codes) - len(sizes), 1)
    within = ((ranks - means[codes]) ** 2).sum(axis=0) / spare
    return stats.f.sf(between / np.maximum(within, 1), len(sizes) - 1, spare)


def _features(sample: Sample) -> tuple[Array, list[str], list[str]]:
    """Every named feature, standardised, with its name and its aspect."""
    from pointproc.methods.auto.scaling import Scaling
    from pointproc.methods.auto.senses import full_view
    from pointproc.methods.common_ground import common_ground, cropped
    from pointproc.methods.training import Training

    classes = np.arange(sample.codes.max() + 1)
    training = Training(unrounded(sample.patterns), sample.codes, classes, np.zeros(len(classes)))
    if ground := common_ground(training):
        training = replace(training, patterns=cropped(training.patterns, ground))
    view = full_view(training)
    blocks = [name for name in view.block_names if name in _ASPECTS]
    scaling, on_line = Scaling.of(view, blocks), sample.patterns.frame.dim == 1
    words = {block: "when" if on_line and aspect == "where" else aspect for block, aspect in _ASPECTS.items()}
    named = [(name, words[block]) for block in blocks for name in view.block(block).names]
    return (
        scaling.features(view),
        [named[i][0] for i in scaling.columns],
        [named[i][1] for i in scaling.columns],
    )


@dataclass(frozen=True)
class ClueSearch:
    """The work of finding them, at some revision."""

    revision: int

    @property
    def key(self) -> str:
        return f"clues @{self.revision}"

    def compute(self, sample: Sample, assigned: Array, folds: int) -> Entry:
        """The strongest few of each aspect, strongest first. A pair of types is listed at
        its best distance.
        """
        values, names, aspects = _features(sample)
        explained, accuracy = _held_out(values, sample.codes, assigned, folds)
        chosen: dict[str, int] = {}
        for column in np.argsort(-explained, kind="stable").tolist():
            subject = (
                names[column].rpartition(", ")[0] if aspects[column] == _ASPECTS["mixing"] else names[column]
            )
            if sum(aspects[other] == aspects[column] for other in chosen.values()) < _MOST_OF_AN_ASPECT:
                chosen.setdefault(subject, column)
        columns = np.array(list(chosen.values()), dtype=np.int64)
        members = np.eye(sample.codes.max() + 1)[sample.codes]
        return {
            "names": np.array(names, dtype=object)[columns],
            "aspects": np.array(aspects, dtype=object)[columns],
            "explained": explained[columns],
            "accuracy": accuracy[columns],
            "highest": (members.T @ values[:, columns] / members.sum(axis=0)[:, None]).argmax(axis=0),
            "sure": _p_values(values[:, columns], sample.codes, sample.subjects) * len(names) < _LEVEL,
        }
