"""Dealing a user's patterns into folds again, shuffling their labels, and thinning out a training set.

Each uses NumPy's legacy generator, whose stream never changes, so a store need not hold what they give.
"""

import numpy as np

from pointproc._support.types import Array

_DEALING, _SHUFFLING, _THINNING = range(3)


def _generator(seed: int, purpose: int, number: int) -> np.random.RandomState:
    return np.random.RandomState([seed % 2**32, purpose, number])


def deal(codes: Array, subjects: Array, folds: int, seed: int, number: int) -> Array:
    """Each pattern's fold. Subjects stay whole, and each goes to the fold that has least of its classes."""
    rng = _generator(seed, _DEALING, number)
    holdings = np.zeros((subjects.max() + 1, codes.max() + 1))
    np.add.at(holdings, (subjects, codes), 1)
    holdings /= np.maximum(holdings.sum(axis=0), 1)
    filled, assigned = np.zeros((folds, holdings.shape[1])), np.empty(len(holdings), dtype=np.int64)
    for subject in rng.permutation(len(holdings)):
        crowding = (filled @ holdings[subject]).round(12)
        assigned[subject] = np.lexsort((filled.sum(axis=1).round(12), crowding))[0]
        filled[assigned[subject]] += holdings[subject]
    return assigned[subjects]


def shuffled(codes: Array, subjects: Array, seed: int, number: int) -> Array:
    """Labels that say nothing of the patterns, but are laid out as the true ones are.

    Subjects with one label exchange it among themselves. The others shuffle theirs among their own patterns.
    """
    rng = _generator(seed, _SHUFFLING, number)
    found = np.empty_like(codes)
    found[np.argsort(subjects, kind="stable")] = codes[np.lexsort((rng.random_sample(len(codes)), subjects))]
    label = np.zeros(subjects.max() + 1, dtype=codes.dtype)
    label[subjects] = codes
    whole = np.bincount(subjects, codes != label[subjects]) == 0
    label[whole] = rng.permutation(label[whole])
    return np.where(whole[subjects], label[subjects], found)


def thinned(train: Array, codes: Array, size: int, seed: int, number: int) -> Array:
    """`size` of each class's training patterns. A smaller size takes a subset of a larger one's."""
    order = _generator(seed, _THINNING, number).permutation(train)
    return np.sort(np.concatenate([order[codes[order] == code][:size] for code in np.unique(codes)]))
