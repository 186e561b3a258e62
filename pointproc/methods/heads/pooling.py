"""Empirical Bayes across types: what holds for most of them is likelier for each."""

import numpy as np
from scipy.special import softmax

from pointproc._support.types import Array

_ITERATIONS = 10  # of expectation-maximisation, which has settled by then
_PRIOR_ROWS = 2  # the given prior counts as so many more rows


def pooled_posterior(evidence: Array, prior: Array) -> Array:
    """Each row's posterior over hypotheses, given its log evidence for each. The prior is refitted to all."""
    shared = prior
    for _ in range(_ITERATIONS if len(evidence) > 1 else 0):
        shared = softmax(evidence + np.log(shared), axis=1).sum(axis=0) + _PRIOR_ROWS * prior
    return softmax(evidence + np.log(shared), axis=1)
