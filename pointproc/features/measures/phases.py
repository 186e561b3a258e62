"""Rhythms that two types, or a type and a mark, share on a line; and which of them is ahead."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft

from pointproc._support.numbers import distinct_texts
from pointproc._support.types import Array
from pointproc.features.bands import highest_cycles
from pointproc.features.measure import Aspect, Reference
from pointproc.features.relations.attributes import Attributes
from pointproc.features.relations.base import Block, RelationMeasure, upper_triangle
from pointproc.features.statistics.pattern import SortedPattern

_MOST_TYPES = 12
_MOST_MARKS = 4
_MOST_CYCLES = 4096
_BANDS_PER_OCTAVE = 4


@dataclass(frozen=True)
class Phases(RelationMeasure):
    """The cross-periodogram in bands: its real part shows a rhythm in step, and its imaginary part a lead.

    A rhythm of all the events alike shows in neither. The last attribute is those events themselves.

    Attributes:
        length: A typical record's. A longer one is wrapped around it, which leaves whole cycles as they are.
        edges: Of the bands, in cycles in that length.
        bins_per_cycle: Of the highest frequency.
    """

    aspect = Aspect.TIMING

    length: float = 1.0
    edges: tuple[int, ...] = ()
    bins_per_cycle: int = 4

    @classmethod
    def fit(cls, reference: Reference) -> Self | None:
        attributes = Attributes.of(reference.patterns, _MOST_TYPES, _MOST_MARKS)
        if not reference.on_line or not attributes:
            return None
        typical = reference.typical
        octaves = int(np.log2(min(highest_cycles(typical.round_count), _MOST_CYCLES)))
        edges = np.unique(np.logspace(0, octaves, _BANDS_PER_OCTAVE * octaves + 1, base=2).round())
        return cls(attributes, typical, length=typical.volume, edges=tuple(edges.astype(int).tolist()))

    def _waves(self, pattern: SortedPattern, values: Array) -> Array:
        """Each column's Fourier transform; row k has k cycles in the `length`."""
        bins = self.bins_per_cycle * self.edges[-1]
        places = np.floor(pattern.points[:, 0] / self.length * bins).astype(np.int64) % bins
        return fft.rfft(np.column_stack([np.bincount(places, column, bins) for column in values.T]), axis=0)

    def blocks(self, pattern: SortedPattern) -> Iterator[Block]:
        values, names = self.attributes.all(pattern)
        count = max(len(values), 1)
        values = np.column_stack([values, np.ones(len(values))])
        names = [*names, "all events"]
        means = np.append(values[:, :-1].sum(axis=0) / count, 0)
        sizes = np.sqrt((values**2).sum(axis=0) + self.floor)
        waves = self._waves(pattern, values)
        centred = (waves - means * waves[:, -1:]) / sizes
        same_event = (
            (values - means).T @ (values - means) / np.outer(sizes, sizes)
        )  # each adds that with itself
        shares = (values.sum(axis=0) / sizes) ** 2 / count  # of the events; 0 for a numeric mark
        waves = waves / sizes

        frequencies = distinct_texts((np.array(self.edges) - 0.5) / self.length)
        with_itself = upper_triangle(len(names))[:-1]  # the rhythm of all the events is another family's
        with_others = upper_triangle(len(names), diagonal=False)
        for k, (low, high) in enumerate(itertools.pairwise(self.edges)):
            band = slice(low, high)
            width = high - low
            common = max(np.mean(np.abs(waves[band, -1]) ** 2), 1)  # the power of all the events
            in_step = (centred[band].T @ centred[band].conj()).real - width * same_event
            in_step[:, -1] /= np.sqrt(common)
            ahead = (waves[band].T @ waves[band].conj()).imag
            ahead /= np.sqrt(1 + (common - 1) * np.minimum(shares[:, None] + shares, 1))
            scale = np.sqrt(2 / width)
            words = f" at frequencies {frequencies[k]} to {frequencies[k + 1]}"
            yield Block(scale * in_step, names, names, "{0} keeps time with {1}", words, with_itself)
            yield Block(scale * ahead, names, names, "{0} leads {1} in phase", words, with_others)
