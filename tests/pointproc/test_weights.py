"""The sampler of a stack's weights, against its definition."""

import tracemalloc

import numpy as np
import pytest
from scipy.special import log_softmax, softmax

from pointproc.methods.heads import weights

CHOICES = np.array([0, 0.1, 0.5, 1, 3])
TEMPERING = 0.5


def problem(classes, patterns, strength):
    """Scores (heads, patterns, classes) of which the first two heads' know the codes, and their margins."""
    rng = np.random.default_rng(classes)
    codes = np.arange(patterns) % classes
    scores = rng.normal(size=(4, patterns, classes))
    scores[:2] += strength * np.eye(classes)[codes]
    scores[0, 0, 1] += 500  # an outlier, whose odds are capped
    offsets = np.tile(np.log(np.bincount(codes)), (patterns, 1))
    margins = [
        np.ascontiguousarray((part - part[..., range(patterns), codes][..., None]).swapaxes(-1, -2))
        for part in (scores, offsets)
    ]
    return scores, codes, offsets, weights._HeldOut(*margins)


def plain_gibbs(scores, codes, offsets, uniforms):
    current = np.zeros(len(scores))
    means, chain = [], []
    for row in uniforms:
        for head, uniform in enumerate(row):
            current[head] = 0
            totals = offsets + np.tensordot(current, scores, 1) + CHOICES[:, None, None] * scores[head]
            margins = totals - totals[:, range(len(codes)), codes][..., None]
            posterior = softmax(-TEMPERING * np.log(np.exp(np.minimum(margins, 60)).sum(axis=2)).sum(axis=1))
            means.append(posterior @ CHOICES)
            current[head] = CHOICES[np.searchsorted(posterior.cumsum(), uniform)]
        chain.append(current.copy())
    return np.reshape(means, uniforms.shape)[weights.WARM_UP :].mean(axis=0), chain[weights.WARM_UP :]


def sampled(held_out, uniforms):
    choices = np.tile(CHOICES, (len(held_out.margins), 1))
    return weights._gibbs(held_out, choices, np.zeros(choices.shape), TEMPERING, uniforms)


@pytest.mark.parametrize("size", [(2, 9, 0.5), (3, 700, 0.2), (45, 135, 3)])
def test_the_weights_are_those_of_the_plain_formulas(size):
    scores, codes, offsets, held_out = problem(*size)
    uniforms = np.random.default_rng(0).random((25, len(scores)))
    means, chain = sampled(held_out, uniforms)
    plain_means, plain_chain = plain_gibbs(scores, codes, offsets, uniforms)
    assert np.array_equal(chain, plain_chain)
    assert np.allclose(means, plain_means, rtol=1e-8, atol=1e-12)

    average = softmax(offsets + np.tensordot(chain, scores, 1), axis=2).mean(axis=0)
    total = np.tensordot(means, scores, 1)
    best = max(weights._SHRINKAGES, key=lambda by: (average * log_softmax(offsets + by * total, 1)).sum())
    assert np.array_equal(weights._calibrated(means, chain, held_out), best * means)


def test_many_classes_cost_few_likelihoods_and_little_memory(monkeypatch):
    *_, held_out = problem(200, 600, 4)
    calls = []
    conditional = weights.conditional
    monkeypatch.setattr(weights, "conditional", lambda *given: calls.append(1) or conditional(*given))
    uniforms = np.random.default_rng(0).random((50, 4))
    means, chain = sampled(held_out, uniforms)
    assert len(calls) < uniforms.size / 4

    tracemalloc.start()
    weights._calibrated(means, chain, held_out)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 2 * held_out.margins.nbytes
