"""The posterior of one weight of a stack, in loops that vectorise over the patterns.

A margin is a class's score less that of the pattern's true class. The last two axes are (classes, patterns).
"""

import math

import numpy as np

from pointproc._support.jit import inlined, jit_finite
from pointproc._support.types import Array

LARGEST_MARGIN = 60.0  # so that a product of odds cannot overflow; minus this, and a class adds nothing
_LARGEST_PRODUCT = 1e200  # one logarithm serves all the patterns whose odds multiply to this
_SQUARINGS = 10  # they leave the series an argument below 0.06
_SERIES = tuple(1 / math.factorial(power) for power in range(8, -1, -1))  # exact to rounding there


@inlined
def _capped_exp(margin: float) -> float:
    """exp(x) = exp(x / 2ⁿ) squared n times, to 13 digits. The library's would take one number at a time."""
    margin = margin if margin < LARGEST_MARGIN else LARGEST_MARGIN
    margin = margin if margin > -LARGEST_MARGIN else -LARGEST_MARGIN
    small = margin / (1 << _SQUARINGS)
    value = _SERIES[0]
    for term in range(1, len(_SERIES)):
        value = value * small + _SERIES[term]
    for _ in range(_SQUARINGS):
        value *= value
    return value


@jit_finite
def conditional(
    current: Array,
    margins: Array,
    head: int,
    held: int,
    choices: Array,
    log_priors: Array,
    tempering: float,
    odds: Array,
    below: Array,
) -> float:
    """The posterior mean of a head's weight, given the others. `below` gets its cumulative masses.

    The log-likelihood is Σ log softmax at the true classes. The `current` margins of the stack have the
    head's choice `held`. `odds` (choices, patterns) is room to work in, which must hold zeros and is left so.
    """
    classes, patterns = current.shape
    for code in range(classes):
        for k in range(len(below)):
            step = choices[head, k] - choices[head, held]
            for i in range(patterns):
                odds[k, i] += _capped_exp(current[code, i] + step * margins[head, code, i])
    highest = -np.inf
    for k in range(len(below)):
        misfit = 0.0
        product = 1.0
        for i in range(patterns):
            product *= odds[k, i]
            odds[k, i] = 0.0
            if product > _LARGEST_PRODUCT:
                misfit += np.log(product)
                product = 1.0
        below[k] = log_priors[head, k] - tempering * (misfit + np.log(product))
        highest = max(highest, below[k])
    total = 0.0
    moment = 0.0
    for k in range(len(below)):
        mass = np.exp(below[k] - highest)
        total += mass
        moment += mass * choices[head, k]
        below[k] = total
    return moment / total
