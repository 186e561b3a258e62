"""A Bayesian decoder of a number: the Poisson heads on its ranges, and then the posterior mean.

It follows any curve, such as a peak whose place moves with the outcome, or a neuron's place field.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from pointproc._support.types import Array
from pointproc.evaluation.observations import means_by
from pointproc.evaluation.outcomes import ranges_of
from pointproc.features.counts import Counts
from pointproc.features.feature_set import FeatureValues
from pointproc.methods.heads.counts import count_candidates
from pointproc.methods.heads.intensity_ratio import ratio_candidates
from pointproc.methods.heads.stack import MARKS_PRIOR, Candidate, Head
from pointproc.methods.training import Training

_PATTERNS_PER_RANGE = 12
_MOST_RANGES = 12
_TEMPERATURES = np.geomspace(0.05, 1.6, 11)  # under 1, since patterns are seldom quite Poisson


@dataclass(frozen=True)
class Decoder(Head):
    """softmax(`log_sizes` + `temperature` × the `heads`' scores) @ each range's `means`."""

    heads: tuple[Head, ...]
    temperature: float
    log_sizes: Array
    means: Array

    def scores(self, values: FeatureValues) -> Array:
        return self.of_scores(np.sum([head.scores(values) for head in self.heads], axis=0))

    def of_scores(self, scores: Array) -> Array:
        return softmax(self.log_sizes + self.temperature * scores, axis=1) @ self.means


def _decoder(parts: list[Candidate], training: Training, words: str) -> Candidate:
    assert training.targets is not None
    scores = np.sum([part.held_out for part in parts], axis=0)
    means = means_by(training.codes, training.targets)
    plain = Decoder(tuple(part.head for part in parts), 1.0, np.log(np.bincount(training.codes)), means)
    tried = [replace(plain, temperature=float(temperature)) for temperature in _TEMPERATURES]
    errors = [((head.of_scores(scores) - training.targets) ** 2).sum() for head in tried]
    best = tried[int(np.argmin(errors))]
    return Candidate(best, best.of_scores(scores), words, prior=MARKS_PRIOR)


def decoder_candidates(counts: Counts, training: Training) -> dict[str, Candidate]:
    """From the numbers of points; and from their places too, if those are tiled."""
    targets = training.targets
    assert targets is not None
    along = targets[:, 0] if targets.shape[1] == 1 else np.arctan2(targets[:, 1], targets[:, 0])
    most = int(np.clip(len(along) // _PATTERNS_PER_RANGE, 2, _MOST_RANGES))
    codes = ranges_of(along.round(9), most, training.subjects)
    ranges = replace(training, codes=codes, classes=np.arange(codes.max() + 1))
    numbers = list(count_candidates(counts, ranges).values())
    found = {"decoder of counts": _decoder(numbers, ranges, numbers[-1].words)}
    if places := list(ratio_candidates(counts, ranges).values()):
        found["decoder"] = _decoder(numbers + places, ranges, places[-1].words)
    return found
