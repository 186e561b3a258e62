"""Rhythms that two types, or a type and a mark, share on a line; and which of them is ahead."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft

from pointproc._support.numbers import distinct_texts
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

    def blocks(self, pattern: SortedPattern) -> Iterator[Block]:
        values, names = self.attributes.all(pattern)
        values = np.column_stack([values, np.ones(len(values))])
        names = [*names, "all events"]
        bins = self.bins_per_cycle * self.edges[-1]
        places = np.floor(pattern.points[:, 0] / self.length * bins).astype(np.int64) % bins
        binned = np.column_stack([np.bincount(places, column, bins) for column in values.T])
        sizes = np.sqrt((values**2).sum(axis=0) + self.floor)
        waves = fft.rfft(binned, axis=0) / sizes
        same_event = values.T @ values / np.outer(sizes, sizes)  # what each event adds with itself

        frequencies = distinct_texts((np.array(self.edges) - 0.5) / self.length)
        with_itself = upper_triangle(len(names))[:-1]  # the rhythm of all the events is another family's
        with_others = upper_triangle(len(names), diagonal=False)
        for k, (low, high) in enumerate(itertools.pairwise(self.edges)):
            band = waves[low:high]
            scores = (band.T @ band.conj() - len(band) * same_event) / np.sqrt(len(band) / 2)
            words = f" at frequencies {frequencies[k]} to {frequencies[k + 1]}"
            yield Block(scores.real, names, names, "{0} keeps time with {1}", words, with_itself)
            yield Block(scores.imag, names, names, "{0} leads {1} in phase", words, with_others)
