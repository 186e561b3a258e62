"""The one splitter. It deals every fold: an evaluation's, and those in which a method tunes itself."""

import functools
import warnings
from dataclasses import dataclass

import numpy as np

from pointproc._support.types import Array
from pointproc.evaluation.relabellings import Relabellings

_DEALING, _SHUFFLING, _THINNING = range(3)  # each has a random stream of its own
MOST_LISTED = 2000  # relabellings: with no more, each is run at most once


def _generator(seed: int, purpose: int, number: int) -> np.random.RandomState:
    """NumPy's legacy generator, whose stream never changes, so a store need not hold what it gives."""
    return np.random.RandomState([seed % 2**32, purpose, number])


def numbered_by_appearance(values: Array) -> Array:
    """0 for the first distinct value, 1 for the next, and so on."""
    _, first, inverse = np.unique(values, return_index=True, return_inverse=True)
    return first.argsort().argsort()[inverse]


@dataclass(frozen=True)
class Splitter:
    """Splits labelled patterns, and keeps each subject's patterns together.

    Attributes:
        codes: Each pattern's class, as a number.
        subjects: Each pattern's subject as a number, or None if each stands alone.
        of_ranges: Whether the classes are only ranges of a number, so that a fold can do without one.
    """

    codes: Array
    subjects: Array | None = None
    of_ranges: bool = False

    @property
    def groups(self) -> Array:
        """What an evaluation holds out as one: each pattern's subject, or else the pattern."""
        return np.arange(len(self.codes)) if self.subjects is None else self.subjects

    def first_folds(self, folds: int, seed: int) -> Array:
        """Each pattern's fold when an evaluation first deals them. A store keeps these."""
        from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold

        kind = StratifiedKFold if self.subjects is None else StratifiedGroupKFold
        dealer = kind(folds, shuffle=True, random_state=seed % 2**32)
        assigned = np.zeros(len(self.codes), dtype=np.int64)
        with warnings.catch_warnings(action="ignore"):  # of small classes, which the caller checks
            for fold, (_, test) in enumerate(dealer.split(self.codes, self.codes, self.subjects)):
                assigned[test] = fold
        return np.unique(assigned, return_inverse=True)[1]

    def further_folds(self, folds: int, seed: int, number: int) -> Array:
        """Each pattern's fold in a repeat or a shuffle: a group goes where there is least of its classes."""
        groups = self.groups
        shares = np.zeros((groups.max() + 1, self.codes.max() + 1))  # each group's share of each class
        np.add.at(shares, (groups, self.codes), 1)
        shares /= np.maximum(shares.sum(axis=0), 1)
        filled = np.zeros((folds, shares.shape[1]))
        assigned = np.empty(len(shares), dtype=np.int64)
        for group in _generator(seed, _DEALING, number).permutation(len(shares)):
            of_its_classes = (filled @ shares[group]).round(12)
            of_all_classes = filled.sum(axis=1).round(12)
            assigned[group] = np.lexsort((of_all_classes, of_its_classes))[0]
            filled[assigned[group]] += shares[group]
        return assigned[groups]

    def split_in_time(self, times: Array, first: int) -> Array:
        """Fold 1, which only ever trains, has the `first` patterns of each class. Fold 0 has the rest."""
        assigned = np.zeros(len(self.codes), dtype=np.int64)
        assigned[self._first_of_each_class(np.argsort(times, kind="stable"), first)] = 1
        return assigned

    def thinned(self, train: Array, size: int, seed: int, number: int) -> Array:
        """`size` of each class's training patterns. A smaller size takes a subset of a larger one's."""
        order = _generator(seed, _THINNING, number).permutation(train)
        return np.sort(self._first_of_each_class(order, size))

    def _first_of_each_class(self, order: Array, size: int) -> Array:
        return np.concatenate([order[self.codes[order] == code][:size] for code in np.unique(self.codes)])

    def shuffled_codes(self, seed: int, number: int) -> Array:
        """Labels that say nothing of the patterns, but are laid out as the true ones are.

        Groups with one label exchange it among themselves. The others shuffle theirs among their patterns.
        """
        rng = _generator(seed, _SHUFFLING, number)
        groups = self.groups
        within = np.empty_like(self.codes)
        random_order = np.lexsort((rng.random_sample(len(self.codes)), groups))
        within[np.argsort(groups, kind="stable")] = self.codes[random_order]

        label = np.zeros(groups.max() + 1, dtype=self.codes.dtype)
        label[groups] = self.codes
        has_one_label = np.bincount(groups, self.codes != label[groups]) == 0
        label[has_one_label] = rng.permutation(label[has_one_label])
        return np.where(has_one_label[groups], label[groups], within)

    def _shuffled_items(self) -> tuple[Array, Relabellings]:
        """Each pattern's item in such a shuffle, and the ways in which the items can exchange labels."""
        groups = self.groups
        pairs = np.unique(np.column_stack([groups, self.codes]), axis=0)
        is_mixed = (np.bincount(pairs[:, 0]) > 1)[groups]
        keys = np.column_stack([groups, np.where(is_mixed, np.arange(len(groups)), -1)])
        _, firsts, items = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        return items, Relabellings(self.codes[firsts], np.where(is_mixed, groups, -1)[firsts])

    @property
    def relabellings(self) -> Relabellings:
        """All that those shuffles can give."""
        return self._shuffled_items()[1]

    def listed_codes(self, seed: int, number: int) -> Array:
        """One of the other labellings, from a list of them all in a random order."""
        items, relabellings = self._shuffled_items()
        others = relabellings.others()
        sources = others[_generator(seed, _SHUFFLING, 0).permutation(len(others))[number]]
        return relabellings.labels[sources][items]

    @functools.cached_property
    def inner_groups(self) -> Array:
        """What a method holds out as one: the `groups`, unless some class has only one and would be lost."""
        if self.subjects is not None:
            pairs = np.unique(np.column_stack([self.codes, self.subjects]), axis=0)
            if np.bincount(pairs[:, 0]).min() > 1 or (self.of_ranges and self.subjects.max() > 1):
                return self.subjects
        return np.arange(len(self.codes))

    def inner_folds(self, folds: int, keys: Array | None = None) -> Array:
        """Each pattern's fold within a method. Groups are dealt in turn, class by class, so evenly.

        Within a class they come in the order of the patterns' `keys`, or else as they stand.
        """
        order = np.lexsort([self.codes] if keys is None else [keys, self.codes])
        assigned = np.empty(len(order), dtype=np.int64)
        assigned[order] = numbered_by_appearance(self.inner_groups[order]) % folds
        return assigned

    def random_inner_folds(self, folds: int, rng: np.random.Generator) -> Array:
        """The same in a random order. A group of several classes is dealt with that of its last pattern."""
        groups = self.inner_groups
        code_of_group = np.zeros(groups.max() + 1, dtype=np.int64)
        code_of_group[groups] = self.codes
        turns = np.argsort(code_of_group + rng.random(len(code_of_group))).argsort()
        return turns[groups] % folds
