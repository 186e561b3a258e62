"""An outcome is what is known of each pattern and is to be told from it: a class, a number or an angle.

Folds, cautions and pictures go by its `codes`. For a number those are a few ranges of its values.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from pointproc._support.numbers import TINY, distinct_texts
from pointproc._support.types import Array
from pointproc.evaluation.observations import Observations, centred_within, means_by
from pointproc.evaluation.relabellings import Relabellings
from pointproc.evaluation.scales import Scale

RANGES = 3  # low, middling and high; on a circle, the fewest that tell directions apart
_LEAST_IN_A_RANGE = 5  # patterns
_LEAST_SUBJECTS = 2  # in a range: one to learn from, and one to test
_DIGITS = 10  # to which outcomes must agree, in standard deviations, to be the same
_SECTORS = 4  # into which a subject's angles are sorted


def ranges_of(values: Array, most: int, subjects: Array | None = None) -> Array:
    """A code for each value: up to `most` ranges of about equal size. If any would be tiny, fewer."""
    owners = np.arange(len(values)) if subjects is None else subjects
    _, inverse, counts = np.unique(values, return_inverse=True, return_counts=True)
    shares = ((counts.cumsum() - counts / 2) / len(values))[inverse]
    for count in range(most, 2, -1):
        codes = np.unique((shares * count).astype(int), return_inverse=True)[1]
        with_subjects = np.unique(np.column_stack([codes, owners]), axis=0)[:, 0]
        enough = np.bincount(codes).min() >= _LEAST_IN_A_RANGE
        if enough and np.bincount(with_subjects).min() >= _LEAST_SUBJECTS:
            return codes
    return np.unique(shares >= 0.5, return_inverse=True)[1]


@dataclass(frozen=True)
class Outcome(ABC):
    """Each pattern's position among the `labels`."""

    codes: Array
    labels: list[str]

    @property
    @abstractmethod
    def targets(self) -> Array:
        """Columns that a regression or a test can take; a row for each pattern."""

    @property
    def unit_targets(self) -> Array:
        """The same with mean 0 and mean square 1, whatever the outcome's units."""
        centred = self.targets - self.targets.mean(axis=0)
        return centred / max(float(np.sqrt(np.mean(centred**2))), TINY)

    @property
    def kinds(self) -> Array:
        """A number for each distinct outcome, in rising order."""
        return np.unique(self.unit_targets.round(_DIGITS), axis=0, return_inverse=True)[1]

    @abstractmethod
    def observations(self, subjects: Array | None) -> Observations:
        """The independent observations that the subjects give."""

    @abstractmethod
    def relabellings(self, observations: Observations) -> Relabellings:
        """The ways in which the outcomes could as well have fallen among those."""

    @abstractmethod
    def contrasts(self, slopes: Array) -> Contrasts:
        """What to report of features that have these `slopes` on the targets, shape (features, targets)."""


@dataclass(frozen=True)
class Contrasts:
    """For each feature, the `weights` of the slopes that make its effect, and that effect in `words`.

    Attributes:
        pairs: How many such contrasts each was picked among.
        dimensions: Or, in how many dimensions its direction was picked.
    """

    weights: Array
    words: list[str]
    pairs: int = 1
    dimensions: int = 1


@dataclass(frozen=True)
class Classes(Outcome):
    @property
    def targets(self) -> Array:
        return np.eye(len(self.labels))[self.codes]

    def observations(self, subjects: Array | None) -> Observations:
        return Observations.of(self.codes, subjects)

    def relabellings(self, observations: Observations) -> Relabellings:
        return observations.relabellings

    def contrasts(self, slopes: Array) -> Contrasts:
        """The second class less the first; among more, the highest less the lowest."""
        count = len(self.labels)
        lows, highs = np.zeros(len(slopes), dtype=int), np.ones(len(slopes), dtype=int)
        if count > 2:
            lows, *_, highs = np.argsort(slopes, axis=1, kind="stable").T
        words = [f"{self.labels[high]} − {self.labels[low]}" for low, high in zip(lows, highs, strict=True)]
        return Contrasts(np.eye(count)[highs] - np.eye(count)[lows], words, pairs=count * (count - 1) // 2)


@dataclass(frozen=True)
class Numbers(Outcome):
    """The `values` of the column of that `name`, on a `scale`."""

    name: str
    values: Array
    scale: Scale

    @classmethod
    def of(cls, name: str, values: Array, scale: Scale, subjects: Array | None = None) -> Numbers:
        wrapped = scale.wrapped(values)
        codes = ranges_of(wrapped, RANGES, subjects)
        ends = [end(wrapped[codes == code]) for code in np.unique(codes) for end in (np.min, np.max)]
        texts = distinct_texts(ends)
        spans = [
            low if low == high else f"{low} to {high}"
            for low, high in zip(texts[::2], texts[1::2], strict=True)
        ]
        return cls(codes, [f"{name} {span}" for span in spans], name, values, scale)

    @property
    def targets(self) -> Array:
        return self.scale.targets(self.values)

    def varies_within(self, subjects: Array) -> bool:
        """Whether most of the outcome's variance lies within subjects, and not between them."""
        within = centred_within(subjects, self.unit_targets)
        return bool((within**2).sum() > (self.unit_targets**2).sum() / 2)

    def exchangeable(self, subjects: Array | None) -> Array:
        """The values that a shuffle moves: subjects' means, unless it is made within subjects."""
        if subjects is None or self.varies_within(subjects):
            return self.values
        return self.scale.values(means_by(subjects, self.targets))[subjects]

    def observations(self, subjects: Array | None) -> Observations:
        """Each subject's mean; or if the outcome varies mostly within subjects, its halves or sectors.

        A subject's patterns may well be correlated in time, so they do not count one by one.
        """
        if subjects is None or not self.varies_within(subjects):
            return Observations.of(np.zeros_like(self.codes), subjects)
        wrapped = self.scale.wrapped(self.values)
        parts = np.zeros_like(self.codes)
        for subject in np.unique(subjects):
            own = wrapped[subjects == subject]
            if self.scale.period:
                parts[subjects == subject] = (own - self.scale.low) * _SECTORS // self.scale.period
            else:
                parts[subjects == subject] = ranges_of(own, 2)
        return Observations.of(parts, subjects)

    def relabellings(self, observations: Observations) -> Relabellings:
        kinds = np.unique(observations.means(self.unit_targets).round(_DIGITS), axis=0, return_inverse=True)[
            1
        ]
        return Relabellings(kinds, observations.strata, ordered=True)

    def contrasts(self, slopes: Array) -> Contrasts:
        """The slope; for an angle, the height of the cosine that fits best."""
        if not self.scale.period:
            return Contrasts(np.ones((len(slopes), 1)), [f"for each unit of {self.name}"] * len(slopes))
        peaks = self.scale.values(slopes)
        words = [f"amplitude, peaking at {self.name} {peak:.3g}" for peak in peaks]
        return Contrasts(self.scale.targets(peaks), words, dimensions=2)
