"""The weights of a stack: their posterior mean, given each expert's scores for held-out patterns.

The likelihood is that of a logistic regression. Each weight has a few possible values, most of its prior on
0, and is averaged over by Gibbs sampling. So experts that are about as good share the weight, and one that
only seems good by luck gets little.
"""

from collections.abc import Mapping

import numpy as np
from scipy.special import log_softmax, softmax

from pointproc._support.jit import jit_finite
from pointproc._support.types import Array
from pointproc.methods.auto.lens import Lens
from pointproc.methods.auto.ridge import within_class_spread
from pointproc.methods.auto.stack import Expert, Stack
from pointproc.methods.training import Training

# A feature's weight, for scores that vary by 1 within a class, and its prior if it is used at all.
_WEIGHTS = np.array([0, 0.12, 0.25, 0.45, 0.75, 1.2, 2.0, 3.2])
_IF_USED = np.array([0.01, 0.08, 0.22, 0.30, 0.25, 0.11, 0.03])
_USUALLY_USED, _USUAL_BREADTH = (
    0.6,
    49,
)  # experts used before any data, and the breadth of all but those on marks
# A log-likelihood's weight is 1 if the classes are Poisson, and less if they are more variable.
_TRUSTS = np.array([0, 0.03, 0.1, 0.25, 0.5, 0.75, 1, 1.3])
_TRUST_PRIOR = np.array([0.04, 0.005, 0.005, 0.01, 0.02, 0.12, 0.7, 0.1])
_TEMPERING = 0.5  # each pair of patterns counts twice in held-out scores: each helped to score the other
_SCALES = np.linspace(0.3, 1, 29)
_SWEEPS, _MOST_SCORES = 50, 2000
_LEAST_SHARE, _LEAST_NAMED = 0.003, 0.15  # of the stack's whole spread
_LEAST_EVIDENCE = 5.0


@jit_finite
def _log_likelihood(rest: Array, scores: Array, weight: float, codes: Array) -> float:
    total, product = 0.0, 1.0
    for i in range(len(codes)):
        own, odds = rest[i, codes[i]] + weight * scores[i, codes[i]], 0.0
        for code in range(rest.shape[1]):
            odds += (
                1.0 if code == codes[i] else np.exp(min(rest[i, code] + weight * scores[i, code] - own, 60.0))
            )
        product *= odds
        if product > 1e200:  # one logarithm serves many patterns
            total, product = total + np.log(product), 1.0
    return -total - np.log(product)


@jit_finite
def _sample_weights(
    scores: Array,
    codes: Array,
    start: Array,
    choices: Array,
    log_priors: Array,
    tempering: float,
    draws: Array,
) -> tuple[Array, Array]:
    """The weights' posterior means, and their values after each sweep.

    `scores` are (experts, patterns, classes), and `draws` uniform numbers for each sweep and expert.
    """
    current, weights, sums = start.copy(), np.zeros(len(scores)), np.zeros(len(scores))
    chain = np.empty(draws.shape)
    logs, warm_up = np.empty(choices.shape[1]), len(draws) // 5
    for sweep in range(len(draws)):
        for expert in range(len(scores)):
            current -= weights[expert] * scores[expert]
            for k in range(len(logs)):
                fit = _log_likelihood(current, scores[expert], choices[expert, k], codes)
                logs[k] = log_priors[expert, k] + tempering * fit
            chances = np.exp(logs - logs.max())
            chances /= chances.sum()
            if sweep >= warm_up:
                sums[expert] += (chances * choices[expert]).sum()
            drawn = min(np.searchsorted(np.cumsum(chances), draws[sweep, expert]), len(logs) - 1)
            weights[expert] = choices[expert, drawn]
            current += weights[expert] * scores[expert]
        chain[sweep] = weights
    return sums / (len(draws) - warm_up), chain[warm_up:]


def _moderated(means: Array, chain: Array, scores: Array, start: Array) -> Array:
    """The mean weights, scaled down until they are no surer than the stacks of the chain are on average."""
    average = softmax(start + np.tensordot(chain, scores, 1), axis=2).mean(axis=0)
    scaled = log_softmax(start + _SCALES[:, None, None] * np.tensordot(means, scores, 1), axis=2)
    return means * _SCALES[(average * scaled).sum(axis=(1, 2)).argmax()]


def _priors(experts: list[Expert], spreads: Array) -> tuple[Array, Array]:
    """Each expert's possible weights, and their log prior probabilities."""
    trusted = np.array([expert.trusted for expert in experts])
    breadths = np.array([expert.breadth for expert in experts]) * ~trusted
    used = np.clip(_USUALLY_USED * breadths / np.clip(breadths.sum(), 1, _USUAL_BREADTH), 1e-9, 0.5)[:, None]
    choices = np.where(trusted[:, None], _TRUSTS, _WEIGHTS / spreads[:, None])
    return choices, np.log(np.where(trusted[:, None], _TRUST_PRIOR, np.hstack([1 - used, used * _IF_USED])))


def _words(experts: list[Expert], parts: Array) -> str:
    """What the experts that play the largest parts look at."""
    totals: dict[str, float] = {}
    for expert, part in zip(experts, parts, strict=True):
        totals[expert.words] = totals.get(expert.words, 0) + part
    named = sorted(totals, key=lambda words: -totals[words])
    return "; ".join(
        [words for words in named if totals[words] >= _LEAST_NAMED * parts.sum()][:3] or named[:1]
    )


def weigh(lens: Lens, candidates: Mapping[str, Expert], training: Training) -> Stack:
    """The stack of the candidates that matter.

    Where the classes' windows differ, a feature is noisier in one class than in another, and that alone would
    give any weight a slight edge over chance. There the stack is used only if it plainly fits.
    """
    classes, named = (
        len(training.classes),
        {n: e for n, e in candidates.items() if np.ptp(e.held_out, axis=1).any()},
    )
    if not named:
        return Stack(Lens(), classes, {}, {}, "priors alone")
    experts = list(named.values())
    spreads = np.array([within_class_spread(expert.held_out, training) for expert in experts])
    rows = np.unique(
        np.linspace(0, len(training.codes) - 1, max(_MOST_SCORES // classes, 10 * classes)).round()
    ).astype(int)
    scores, codes = np.array([expert.held_out[rows] for expert in experts]), training.codes[rows]
    scores -= scores.mean(axis=2, keepdims=True)
    start = np.tile(np.log(np.bincount(training.codes)), (len(rows), 1))
    tempering = _TEMPERING * min(1, np.sqrt(len(np.unique(training.units)) / len(rows)))
    draws = np.random.default_rng(0).random((_SWEEPS, len(experts)))
    means, chain = _sample_weights(scores, codes, start, *_priors(experts, spreads), tempering, draws)
    weights = _moderated(means, chain, scores, start)

    if training.windows_differ:
        total = np.tensordot(weights, scores, 1)
        gain = _log_likelihood(start, total, 1.0, codes) - _log_likelihood(start, total, 0.0, codes)
        if gain < _LEAST_EVIDENCE:
            return Stack(Lens(), classes, {}, {}, "priors alone")
    parts = weights * scores.std(axis=2).mean(axis=1)
    kept = {
        name: float(w)
        for name, w, part in zip(named, weights, parts, strict=True)
        if part > _LEAST_SHARE * parts.sum()
    }
    members = {name: named[name].member for name in kept}
    return Stack(lens, classes, members, kept, _words(experts, parts))
