"""Features: the surveys of many patterns on common scales, in blocks that each describe one aspect."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pointproc._support.state import State
from pointproc._support.types import Array
from pointproc.marks import Categories
from pointproc.patterns import Patterns
from pointproc.preparation.quadrats import cut_quadrats, mean_by_pattern
from pointproc.summaries.gauge import Gauge
from pointproc.summaries.rings import radius_holding
from pointproc.summaries.sequences import gap_names
from pointproc.summaries.survey import Survey, quantity_names, surveys_of
from pointproc.windows import Region

_MOST_TYPES, _MOST_PAIRED_TYPES = 500, 24
_MOST_FREQUENCIES = 160


@dataclass(frozen=True)
class Block:
    """Features, with a row for each pattern and NaN where one is undefined.

    Attributes:
        names: What each column is, in words.
        alike: Whether the columns are in one unit, so that their relative sizes mean something.
    """

    values: Array
    names: Sequence[str]
    alike: bool = False


def type_counts(X: Patterns, types: Categories) -> Array:
    """Shape (patterns, levels)."""
    width = len(types.levels) + 1
    return np.bincount(X.owners * width + types.codes, minlength=len(X) * width).reshape(len(X), width)[
        :, :-1
    ]


@dataclass(frozen=True)
class Scales(State):
    """The common scales, which the training patterns set.

    Attributes:
        volume, count: Those of a typical pattern.
        few: The count of a small one.
        ring_edges: In neighbours at the typical density.
        frequencies: Edges of narrow bands, in cycles in a typical record.
        levels, paired: For each categorical mark, the levels whose shares, and whose pairs, are features.
        numeric: The numeric marks.
        quadrat: The sides of the quadrats in which features are measured, if not in whole windows.
    """

    gauge: Gauge
    volume: float
    count: float
    few: float
    ring_edges: Array
    frequencies: Array
    levels: Mapping[str, tuple[str, ...]]
    paired: Mapping[str, tuple[str, ...]]
    numeric: tuple[str, ...]
    quadrat: tuple[float, ...] | None

    @classmethod
    def of(cls, X: Patterns, quadrat: tuple[float, ...] | None = None) -> Scales:
        X = cut_quadrats(X, quadrat)[0] if quadrat else X
        marks, count = X.named_marks, max(float(np.median(X.counts)), 2.0)
        typed = {name: marks.categories(name) for name in marks.categorical}
        top = max(2 * count, 32)
        frequencies = np.arange(0.5, min(top, _MOST_FREQUENCIES))
        if top > _MOST_FREQUENCIES:
            frequencies = np.append(frequencies, np.geomspace(frequencies[-1], top, _MOST_FREQUENCIES)[1:])
        return cls(
            gauge=Gauge(inland=X.own_windows and not quadrat),
            volume=float(np.median(X.volumes)),
            count=count,
            few=max(float(np.quantile(X.counts, 0.1)), 1.0),
            ring_edges=2.0 ** np.arange(-5, 5) * 1.5,
            frequencies=frequencies,
            levels={name: types.commonest(_MOST_TYPES) for name, types in typed.items()},
            paired={name: types.commonest(_MOST_PAIRED_TYPES) for name, types in typed.items()},
            numeric=tuple(marks.numeric),
            quadrat=quadrat,
        )

    def blocks(self, X: Patterns) -> dict[str, Block]:
        """Every block that the window and the marks allow."""
        if self.quadrat is None:
            return self._measured(X)
        parts, firsts = cut_quadrats(X, self.quadrat)
        found = self._measured(parts).items()
        return {name: replace(block, values=mean_by_pattern(block.values, firsts)) for name, block in found}

    def _measured(self, X: Patterns) -> dict[str, Block]:
        for name in self.numeric:
            X.named_marks.quantities(name)
        found = self._types(X)
        surveys, dim = surveys_of(X, self.gauge), X.frame.dim
        density = X.counts * self.volume / X.volumes
        ranks = [rank for rank in self.gauge.ranks for _ in self.gauge.quantiles]
        found["count"] = Block(np.sqrt(density + self.count / self.few)[:, None], ["the density of points"])
        found["spacing"] = Block(
            _rows(surveys, "spacing"), [f"distance to neighbour {rank}" for rank in ranks]
        )
        found["peaks"] = _plain(surveys, "peaks", "peaks and holes in the density")
        found["bands"] = _plain(surveys, "bands", "unevenness over long distances")
        found |= self._pairs(surveys, dim, directed=dim > 1 and isinstance(X.frame, Region))
        if dim == 1:
            found["gaps"] = Block(_rows(surveys, "gaps"), gap_names(self.gauge))
            memories = np.array(self.gauge.memories) * self.volume / self.count
            found["crowding"] = Block(
                _rows(surveys, "crowding"), [f"bursts lasting about {m:.2g}" for m in memories]
            )
            found |= self._spectrum(surveys, X.volumes)
        else:
            found["shape"] = _plain(surveys, "shape", "the shape of neighbourhoods")
        if any(self.paired.values()):
            found["mixing"] = _side_by_side([self._mixing(surveys, mark, dim) for mark in self.paired])
        if self.numeric:
            found["quantities"] = _side_by_side([self._quantity(surveys, mark, X) for mark in self.numeric])
        return {name: block for name, block in found.items() if len(block.names)}

    def _distances(self, neighbours: Sequence[float] | Array, dim: int) -> list[str]:
        """Rings that end at those numbers of neighbours, in the data's units."""
        radii = [f"{r:.3g}" for r in radius_holding(np.array(neighbours) * self.volume / self.count, dim)]
        return [f"within {radii[0]}", *(f"{near} to {far} apart" for near, far in itertools.pairwise(radii))]

    def _pairs(self, surveys: list[Survey], dim: int, directed: bool) -> dict[str, Block]:
        edges = np.log2(self.ring_edges * self.volume / self.count)
        seen, expected = np.array([survey.rings.within(edges) for survey in surveys]).swapaxes(0, 1)
        in_ring, by_chance = (np.diff(pairs, axis=1, prepend=0) for pairs in (seen, expected))
        distances = self._distances(self.ring_edges, dim)
        ratios = [_ratio(in_ring[..., 0], by_chance[..., 0]), _ratio(seen[:, 1:, 0], expected[:, 1:, 0])]
        within = [f"within {distance.split()[2]}" for distance in distances[1:]]
        found = {"pairs": Block(np.sqrt(np.hstack(ratios) + 0.5), [f"pairs {d}" for d in distances + within])}
        if directed:
            pairs, usual = seen[:, 3:, :1], _ratio(expected[:, 3:, 1:], expected[:, 3:, :1])
            leaning = (seen[:, 3:, 1:] - pairs * usual) / (pairs + 2)
            main = 2 if dim == 2 else 5  # the harmonics of one direction; the rest are those of lattices
            for block, part in (
                ("direction", leaning[..., :main]),
                ("lattice direction", leaning[..., main:]),
            ):
                names = [
                    f"the {block} of pairs {reach}" for reach in within[2:] for _ in range(part.shape[2])
                ]
                found[block] = Block(part.reshape(len(surveys), -1), names)
            orders = np.add.reduceat(leaning**2, [0, 2, 4] if dim == 2 else [0, 5], axis=2) ** 0.5
            names = [f"alignment of pairs {reach}" for reach in within[2:] for _ in range(orders.shape[2])]
            found["alignment"] = Block(orders.reshape(len(surveys), -1), names)
        return found

    def _spectrum(self, surveys: list[Survey], lengths: Array) -> dict[str, Block]:
        narrow = np.empty((len(surveys), len(self.frequencies) - 1))
        for row, (survey, length) in enumerate(zip(surveys, lengths, strict=True)):
            edges = self.frequencies * length / self.volume
            power = np.interp(edges, np.arange(len(survey.power)) / 2, survey.power, right=np.nan)
            narrow[row] = np.diff(power) / np.diff(edges)
        narrow = np.nan_to_num(narrow, nan=1.0)
        middles = (self.frequencies[1:] + self.frequencies[:-1]) / (2 * self.volume)
        octaves = np.unique((2 ** np.arange(0, np.log2(len(middles)), 0.5)).astype(int) - 1)
        wide = np.add.reduceat(narrow, octaves, axis=1) / np.diff(octaves, append=len(middles))
        highest = np.maximum.reduceat(narrow, octaves, axis=1)
        tallest = np.column_stack([narrow.max(axis=1), 1 + narrow.round(6).argmax(axis=1)])
        names = [f"power at frequencies from {middles[first]:.3g}" for first in octaves] * 2
        names += ["the strongest rhythm's power", "the strongest rhythm's frequency"]
        return {
            "rhythm": Block(
                np.sqrt(narrow + 1), [f"power at frequency {f:.3g}" for f in middles], alike=True
            ),
            "spectrum": Block(np.log(np.hstack([wide, highest, tallest]) + 0.5), names),
        }

    def _types(self, X: Patterns) -> dict[str, Block]:
        shares, rates = [], []
        for mark, levels in self.levels.items():
            counts = type_counts(X, X.named_marks.categories(mark).under(levels))
            known = counts.sum(axis=1, keepdims=True)
            roots = np.sqrt(counts / np.where(known, known, np.nan) + 0.5 / self.few)
            shares.append(Block(roots, [f"the share of {level}" for level in levels]))
            roots = np.sqrt(counts * (self.volume / X.volumes)[:, None] + 0.5 * self.count / self.few)
            rates.append(Block(roots, [f"the density of {level}" for level in levels]))
        return {"shares": _side_by_side(shares), "rates": _side_by_side(rates)} if shares else {}

    def _mixing(self, surveys: list[Survey], mark: str, dim: int) -> Block:
        """Each pair of types' excess over what dealing the types at random among the points would give."""
        levels, rings = self.paired[mark], self._distances(self.gauge.mixing_rings, dim)
        first, second = np.triu_indices(len(levels))
        excess = np.zeros((len(surveys), len(rings), len(first)))
        for row, survey in enumerate(surveys):
            if (mixing := survey.mixing.get(mark)) is None:
                continue
            chances = np.outer(mixing.counts, mixing.counts) - np.diag(mixing.counts)
            seen = (mixing.pairs + mixing.pairs.transpose(0, 2, 1)).astype(float) / 2
            expected = mixing.all_pairs[:, None, None] * chances / max(mixing.points * (mixing.points - 1), 1)
            table = np.pad(2 * (seen - expected) / (seen + expected + 2), [(0, 0), (0, 1), (0, 1)])
            codes = Categories(np.arange(len(levels)), levels).under(mixing.levels).codes
            excess[row] = table[:, codes[first], codes[second]]
        pairs = [f"{levels[a]} near {levels[b]}" for a, b in zip(first, second, strict=True)]
        names = [f"{pair}, {ring}" for ring in rings for pair in pairs]
        return Block(excess.reshape(len(surveys), -1), names)

    def _quantity(self, surveys: list[Survey], mark: str, X: Patterns) -> Block:
        values = np.array([survey.quantities[mark] for survey in surveys])
        axes = X.frame.dim if isinstance(X.frame, Region) else 3
        return Block(values, quantity_names(mark, axes, self.gauge))


def _ratio(seen: Array, expected: Array) -> Array:
    return seen / np.where(expected > 1e-6, expected, np.nan)


def _rows(surveys: list[Survey], field: str) -> Array:
    return np.array([getattr(survey, field) for survey in surveys])


def _plain(surveys: list[Survey], field: str, words: str) -> Block:
    values = _rows(surveys, field)
    return Block(values, [words] * values.shape[1])


def _side_by_side(blocks: list[Block]) -> Block:
    return Block(np.hstack([block.values for block in blocks]), [name for b in blocks for name in b.names])
