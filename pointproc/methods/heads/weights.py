"""The weights of a stack: their posterior mean, given each candidate's scores for held-out patterns.

The likelihood is that of a logistic regression. Each weight has a few possible values, most of its prior on
0, and is averaged over by Gibbs sampling. So heads that are about as good share the weight, and one that
only seems good by luck gets little.
"""

import bisect
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import log_softmax, softmax

from pointproc._support.progress import counted
from pointproc._support.types import Array
from pointproc.features.feature_set import FeatureSet
from pointproc.methods.heads.stack import Candidate, Stack, within_class_spread
from pointproc.methods.heads.weight_kernels import LARGEST_MARGIN, conditional
from pointproc.methods.training import Training

# The possible weights of a head whose scores vary by 1 within a class, and the prior of each if the head is
# used at all. The best weight is then about the distance between the classes in standard deviations, so
# these run from classes that barely differ to ones that barely overlap.
_FEATURE_WEIGHTS = {0.12: 0.01, 0.25: 0.08, 0.45: 0.22, 0.75: 0.30, 1.2: 0.25, 2.0: 0.11, 3.2: 0.03}
# The same for a Poisson log-likelihood. Its weight is 1 if the classes are Poisson, less if they are more
# variable, and a little more if they are regular.
_LIKELIHOOD_WEIGHTS = {0: 0.04, 0.03: 0.005, 0.1: 0.005, 0.25: 0.01, 0.5: 0.02, 0.75: 0.12, 1: 0.7, 1.3: 0.1}

_EXPECTED_HEADS = 0.6  # on features, that are of use, before any data: often none is
# Patterns that vary more than Poisson ones do are clustered, or come from unlike subjects. A few of them
# then often differ in number and place by luck, and a true difference is likelier to be in their spacing.
_FEW = 20  # subjects, or patterns, of each class
_UNUSED_IF_OVERDISPERSED = 0.75  # the prior probability that a Poisson log-likelihood has the weight 0
_HEADS_IF_OVERDISPERSED = 1.2
_FAVOUR = 7.0  # the factor on the prior of a favoured head
_MOST_SHARED_PRIOR = 49.0  # the expected heads are shared among priors that sum to this at most
_MOST_LIKELY_USED = 0.5  # no head starts as likelier than not to be of use
TEMPERING = 0.5  # each pair of patterns counts twice in held-out scores: each helped to score the other

_SWEEPS = 50  # enough for the mean, since each sweep adds exact conditional means and not draws
WARM_UP = 10  # sweeps that are not counted
_MOST_SCORES = 2000  # patterns × classes that are used: by then the weights are settled
_LEAST_ROWS = 10  # patterns for each class that are used, however many classes there are
_SHRINKAGES = np.linspace(0.3, 1, 29)  # the factors that calibration chooses among
_BLOCK_SCORES = 4000  # patterns × classes that are calibrated at once: with every factor they fit the cache

_LEAST_KEPT = 0.003  # of the stack's whole spread: a head with less changes no label, and is dropped
_LEAST_NAMED = 0.15  # a head with so much is named in words
_MOST_NAMED = 3
_LEAST_EVIDENCE = 5.0  # in log-likelihood, over the priors alone, where the classes' windows differ


class _HeldOut(NamedTuple):
    """Scores less those of each pattern's true class.

    Attributes:
        margins: The heads'; shape (heads, classes, patterns).
        offsets: The same of the classes' log sizes; shape (classes, patterns).
    """

    margins: Array
    offsets: Array


def _gibbs(
    held_out: _HeldOut, choices: Array, log_priors: Array, tempering: float, uniforms: Array
) -> tuple[Array, Array]:
    """The weights' posterior means, and their values after each sweep. `uniforms` are (sweeps, heads).

    The more data there are, the fewer states the chain visits. So each conditional posterior is remembered.
    """
    margins, offsets = held_out
    current = offsets.copy()
    drawn = bytearray(len(margins))  # each head's place among its choices, of which the first is 0
    sums = [0.0] * len(margins)
    chain = []
    odds = np.zeros((choices.shape[1], offsets.shape[1]))
    below = np.empty(choices.shape[1])
    known: dict[tuple[int, bytes], tuple[float, list[float]]] = {}
    for sweep, row in enumerate(counted("weighing", uniforms.tolist())):
        for head, uniform in enumerate(row):
            held = drawn[head]
            drawn[head] = 0
            others = head, bytes(drawn)
            if others not in known:
                mean = conditional(current, margins, head, held, choices, log_priors, tempering, odds, below)
                known[others] = mean, below.tolist()
            mean, masses = known[others]
            drawn[head] = bisect.bisect_left(masses, uniform * masses[-1])
            if drawn[head] != held:
                current += (choices[head, drawn[head]] - choices[head, held]) * margins[head]
            if sweep >= WARM_UP:
                sums[head] += mean
        chain.append(list(drawn))
    return np.array(sums) / (len(uniforms) - WARM_UP), choices[np.arange(len(choices)), chain[WARM_UP:]]


def chances_of_use(candidates: list[Candidate], overdispersed: bool = False) -> Array:
    """The prior probability that each head on features has any weight."""
    odds = np.array([0 if candidate.is_likelihood else candidate.prior for candidate in candidates], float)
    expected = _EXPECTED_HEADS
    if overdispersed:
        odds[[candidate.favoured for candidate in candidates]] *= _FAVOUR
        expected = _HEADS_IF_OVERDISPERSED
    return np.minimum(expected * odds / np.clip(odds.sum(), 1, _MOST_SHARED_PRIOR), _MOST_LIKELY_USED)


def _likelihood_weights(overdispersed: bool) -> dict[float, float]:
    if not overdispersed:
        return _LIKELIHOOD_WEIGHTS
    scale = (1 - _UNUSED_IF_OVERDISPERSED) / (1 - _LIKELIHOOD_WEIGHTS[0])
    scaled = {weight: scale * prior for weight, prior in _LIKELIHOOD_WEIGHTS.items()}
    return scaled | {0: _UNUSED_IF_OVERDISPERSED}


def _priors(candidates: list[Candidate], training: Training) -> tuple[Array, Array]:
    """Each candidate's possible weights, and their log prior probabilities."""
    are_few = training.groups < _FEW * len(training.classes)
    overdispersed = are_few and any(candidate.overdispersed for candidate in candidates)
    tables = []
    for candidate, used in zip(candidates, chances_of_use(candidates, overdispersed), strict=True):
        if candidate.is_likelihood:
            tables.append(_likelihood_weights(overdispersed))
            continue
        spread = within_class_spread(candidate.held_out, training)
        if_used = {weight / spread: used * prior for weight, prior in _FEATURE_WEIGHTS.items()}
        tables.append({0: 1 - used} | if_used)
    return np.array([list(table) for table in tables]), np.log([list(table.values()) for table in tables])


def _held_out(candidates: list[Candidate], training: Training) -> _HeldOut:
    """Of all the training patterns, or of an even spread of them if they are many."""
    classes = len(training.classes)
    most = max(_MOST_SCORES // classes, _LEAST_ROWS * classes)
    rows = np.unique(np.linspace(0, len(training.codes) - 1, most).round()).astype(int)
    codes = training.codes[rows]
    margins = np.empty((len(candidates), classes, len(rows)))
    for candidate, own in zip(candidates, margins, strict=True):
        np.subtract(candidate.held_out[rows].T, candidate.held_out[rows, codes], out=own)
    log_sizes = np.log(np.bincount(training.codes))
    return _HeldOut(margins, log_sizes[:, None] - log_sizes[codes])


def _tempering(held_out: _HeldOut, training: Training) -> float:
    """A subject's patterns are worth more than one and fewer than all: their geometric mean is taken."""
    return TEMPERING * min(1.0, (training.groups / held_out.offsets.shape[1]) ** 0.5)


def uniforms_of(name: str) -> Array:
    """A head's own, so that adding or dropping another changes the weights no more than it must."""
    return np.random.default_rng(list(name.encode())).random(_SWEEPS)


def _calibrated(means: Array, chain: Array, held_out: _HeldOut) -> Array:
    """The mean weights, scaled down until they are no surer than the stacks of the chain are on average."""
    visited = Counter(map(tuple, chain.tolist()))
    stacks = np.array(list(visited))
    visits = np.array(list(visited.values()))
    fits = np.zeros(len(_SHRINKAGES))
    width = max(_BLOCK_SCORES // len(held_out.offsets), 1)
    for start in range(0, held_out.offsets.shape[1], width):
        margins, offsets = (part[..., start : start + width] for part in held_out)
        average = np.tensordot(visits, softmax(offsets + np.tensordot(stacks, margins, 1), axis=1), 1)
        shrunk = log_softmax(offsets + _SHRINKAGES[:, None, None] * np.tensordot(means, margins, 1), axis=1)
        fits += np.tensordot(shrunk, average, 2)
    return means * _SHRINKAGES[fits.argmax()]


def _evidence(weights: Array, held_out: _HeldOut) -> float:
    """The stack's gain in held-out log-likelihood over the priors alone."""
    margins, offsets = held_out
    alone, stacked = (
        np.log(np.exp(np.minimum(total, LARGEST_MARGIN)).sum(axis=0)).sum()
        for total in (offsets, offsets + np.tensordot(weights, margins, 1))
    )
    return float(alone - stacked)


def _words(candidates: list[Candidate], parts: Array) -> str:
    """What the heads that play the largest parts look at."""
    totals: dict[str, float] = {}
    for candidate, part in zip(candidates, parts, strict=True):
        totals[candidate.words] = totals.get(candidate.words, 0) + part
    ranked = sorted(totals, key=lambda words: -totals[words])
    large = [words for words in ranked if totals[words] >= _LEAST_NAMED * parts.sum()]
    return "; ".join(large[:_MOST_NAMED] or ranked[:1])


def weigh(feature_set: FeatureSet, offered: Mapping[str, Candidate], training: Training) -> Stack:
    """The stack of the candidates that matter.

    Where the classes' windows differ, a feature is noisier in one class than in another, and that alone would
    give any weight a slight edge over chance. There the stack is used only if it plainly fits.
    """
    classes = len(training.classes)
    priors_alone = Stack(FeatureSet(), classes, {}, {}, "priors alone")
    names = [name for name, candidate in offered.items() if np.ptp(candidate.held_out, axis=1).any()]
    if not names:
        return priors_alone
    candidates = [offered[name] for name in names]
    held_out = _held_out(candidates, training)
    choices, log_priors = _priors(candidates, training)
    uniforms = np.column_stack([uniforms_of(name) for name in names])
    means, chain = _gibbs(held_out, choices, log_priors, _tempering(held_out, training), uniforms)
    weights = _calibrated(means, chain, held_out)
    if training.preparation.windows_differ and _evidence(weights, held_out) < _LEAST_EVIDENCE:
        return priors_alone
    parts = weights * [margins.std(axis=0).mean() for margins in held_out.margins]
    return stack_of(feature_set, classes, {name: offered[name] for name in names}, weights, parts)


def stack_of(
    feature_set: FeatureSet, width: int, candidates: Mapping[str, Candidate], weights: Array, parts: Array
) -> Stack:
    """Of the candidates whose `parts` in the scores' spread are not negligible."""
    names = list(candidates)
    kept = {names[k]: float(weights[k]) for k in np.flatnonzero(parts > _LEAST_KEPT * parts.sum())}
    heads = {name: candidates[name].head for name in kept}
    return Stack.of(feature_set, width, heads, kept, _words(list(candidates.values()), parts))
