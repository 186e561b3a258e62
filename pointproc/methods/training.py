"""Labelled patterns as a learner gets them, and how it holds some out."""

import functools
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from pointproc._support.types import Array
from pointproc.patterns import Patterns
from pointproc.windows import Region, Sphere
from pointproc.windows.own import corners_of

_FOLDS = 10
_MISMATCH = 0.1  # of a side: windows that differ by less show too little in any feature to matter


@dataclass(frozen=True)
class Training:
    """Labelled patterns.

    Attributes:
        codes: Each one's position among the sorted `classes`.
        subjects: Each one's subject, as a number. A subject's patterns are held out together.
    """

    patterns: Patterns
    codes: Array
    classes: Array
    log_priors: Array
    subjects: Array | None = None

    def in_standard_order(self) -> "Training":
        """The same in an order that depends on neither the given one, nor the units, nor the origin."""
        X = self.patterns
        places = X.points
        if isinstance(X.frame, Region | Sphere):
            places = (X.frame.embed(places) - X.frame.low) / (X.frame.high - X.frame.low)
        scrambled = X.sum_by_pattern(np.sin(places @ (17 * np.sqrt(2 + np.arange(places.shape[1]))) + 1))
        order = np.lexsort((X.volumes, scrambled, self.codes))
        subjects = None
        if self.subjects is not None:  # numbered as they first appear
            _, first, inverse = np.unique(self.subjects[order], return_index=True, return_inverse=True)
            subjects = first.argsort().argsort()[inverse]
        return replace(self, patterns=X[order], codes=self.codes[order], subjects=subjects)

    @functools.cached_property
    def units(self) -> Array:
        """What is held out as one: each pattern's subject, unless that would leave a class unlearned."""
        alone = np.arange(len(self.codes))
        if self.subjects is None:
            return alone
        pairs = np.unique(np.column_stack([self.codes, self.subjects]), axis=0)
        return self.subjects if np.bincount(pairs[:, 0]).min() > 1 else alone

    @property
    def folds(self) -> list[Array]:
        """A mask of the patterns in each fold. In standard order, the folds are stratified."""
        dealt = self.units % _FOLDS
        return [dealt == fold for fold in np.unique(dealt)]

    @property
    def members(self) -> Array:
        """Shape (patterns, classes): 1 at each pattern's class."""
        return np.eye(len(self.classes))[self.codes]

    def brier_score(self, log_likelihoods: Array) -> float:
        """The mean squared error of the probabilities that scores for these patterns give."""
        return float(
            ((softmax(log_likelihoods + self.log_priors, axis=1) - self.members) ** 2).sum(axis=1).mean()
        )

    @functools.cached_property
    def windows_differ(self) -> bool:
        """Whether the classes' own windows differ in size, shape or place, so that a
        feature might see that.
        """
        if not self.patterns.own_windows:
            return False
        low, high = corners_of(self.patterns.windows)
        sides = high - low
        measures = np.column_stack(
            [np.log(sides), np.log(self.patterns.volumes), low / np.median(sides, axis=0)]
        )
        sizes = np.bincount(self.codes)
        means = self.members.T @ measures / sizes[:, None]
        within = ((measures - means[self.codes]) ** 2).sum(axis=0) / max(len(measures) - len(sizes), 1)
        between = sizes @ (means - measures.mean(axis=0)) ** 2 / (len(sizes) - 1)
        return bool(((np.ptp(means, axis=0) > _MISMATCH) & (between > 4 * within)).any())
