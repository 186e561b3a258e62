"""Labelled patterns as a learner gets them."""

from __future__ import annotations

import functools
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import softmax

from pointproc._support.types import Array
from pointproc.evaluation.splits import Splitter, numbered_by_appearance
from pointproc.patterns import Patterns
from pointproc.preparation.steps import Preparation
from pointproc.windows import Region, Sphere

_FOLDS = 10  # so that a held-out score comes from nearly as many patterns as the final rule does


@dataclass(frozen=True)
class Training:
    """Labelled patterns, after their `preparation`.

    Attributes:
        codes: Each one's position among the sorted `classes`.
        subjects: Each one's subject, as a number. A subject's patterns are held out together.
        targets: For a numeric outcome, its columns with mean 0 and mean square 1. The classes are its ranges.
    """

    patterns: Patterns
    codes: Array
    classes: Array
    log_priors: Array
    subjects: Array | None = None
    preparation: Preparation = field(default_factory=Preparation)
    targets: Array | None = None

    def in_standard_order(self) -> Training:
        """The same, class by class, in an order that does not depend on the given one."""
        X = self.patterns
        numbers = () if self.targets is None else self.targets.T
        order = np.lexsort((*numbers, *X.covariates.as_numbers(), X.volumes, _content_keys(X), self.codes))
        return self.take(order)

    def take(self, rows: Array) -> Training:
        """Some of the patterns."""
        return replace(
            self,
            patterns=self.patterns[rows],
            codes=self.codes[rows],
            subjects=None if self.subjects is None else numbered_by_appearance(self.subjects[rows]),
            targets=None if self.targets is None else self.targets[rows],
        )

    @property
    def groups(self) -> int:
        """How many subjects there are, or else patterns."""
        return len(np.unique(self.splitter.inner_groups))

    @functools.cached_property
    def splitter(self) -> Splitter:
        return Splitter(self.codes, self.subjects, of_ranges=self.targets is not None)

    @functools.cached_property
    def folds(self) -> list[Array]:
        """A mask of the patterns in each inner fold."""
        assigned = self.splitter.inner_folds(_FOLDS)
        return [assigned == fold for fold in np.unique(assigned)]

    @property
    def indicators(self) -> Array:
        """Shape (patterns, classes): 1 at each pattern's class, and 0 elsewhere."""
        return np.eye(len(self.classes))[self.codes]

    def brier_score(self, log_likelihoods: Array) -> float:
        """The mean squared error of the probabilities that scores for these patterns give."""
        probabilities = softmax(log_likelihoods + self.log_priors, axis=1)
        return float(((probabilities - self.indicators) ** 2).sum(axis=1).mean())


def _content_keys(X: Patterns) -> Array:
    """A number for each pattern that is as good as random, yet depends on neither the units nor the origin.

    A hash of the bytes would change with those. This sums a short wave over the points, in a direction that
    no lattice follows, since the square roots of 2, 3, … are in no rational ratio.
    """
    places = X.points
    if isinstance(X.frame, Region | Sphere):
        places = (X.frame.embed(places) - X.frame.low) / (X.frame.high - X.frame.low)
    wave = 17 * np.sqrt(2 + np.arange(places.shape[1]))  # about four periods along each side
    return X.sum_by_pattern(np.sin(places @ wave + 1))
