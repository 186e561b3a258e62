"""A user's own estimators and tests, as plain functions."""

import time
import warnings

import numpy as np
from scipy import stats


def wald(pattern, level=0.95, pause=0):
    time.sleep(pause)
    count, length = len(pattern.points), pattern.window.volume
    half = stats.norm.ppf(0.5 + level / 2) * np.sqrt(count) / length
    return {"intensity": (count / length, count / length - half, count / length + half)}


def gap(pattern):
    return {"gap": pattern.window.volume / (len(pattern.points) + 1)}


def shrunk(pattern, by):
    return {"intensity": by * len(pattern.points) / pattern.window.volume}


def exact(pattern, null, pause=0):
    """One-sided."""
    time.sleep(pause)
    return stats.poisson.sf(len(pattern.points) - 1, null * pattern.window.volume)


def conditional(first, second):
    return stats.binom.sf(len(second.points) - 1, len(first.points) + len(second.points), 0.5)


def coin(pattern, rng):
    return rng.random()


def fussy(pattern):
    """Warns of even counts, and raises on multiples of 3."""
    count = len(pattern.points)
    if count % 2 == 0:
        warnings.warn(f"{count} is even", stacklevel=1)
    if count % 3 == 0:
        raise ArithmeticError("a multiple of three")
    return {"intensity": count / pattern.window.volume}


def is_empty(pattern):
    return len(pattern.points) == 0


class Coin:
    def __init__(self, random_state=None):
        self.random_state = random_state

    def fit(self, X, y):
        self.classes = np.unique(y)
        return self

    def predict(self, X):
        return np.random.default_rng(self.random_state).choice(self.classes, len(X))


class Brittle:
    def fit(self, X, y):
        if X.counts.sum() % 2:
            raise RuntimeError("singular")
        self.first = y[0]
        return self

    def predict(self, X):
        return np.full(len(X), self.first)


def picky(pattern):
    """Answers only when it is right."""
    return {"intensity": 2} if len(pattern.points) == 2 * pattern.window.volume else None


def decision(pattern):
    return int(len(pattern.points) > 5)


def leaves(pattern):
    raise SystemExit(3)
