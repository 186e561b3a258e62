"""Counts by type and bin, and their contrasts from the total down to the finest detail."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np

from pointproc._support.types import Array
from pointproc.windows import Region
from pointproc.windows.base import mesh

TOTAL, TYPES, SHAPE = range(3)  # the blocks of contrasts; those of shape go on, an octave each
_NODES_A_BIN = 64


@dataclass(frozen=True)
class Bins:
    """Equal boxes over a window's bounding box. Only those that meet the window count."""

    window: Region
    shape: tuple[int, ...]

    @classmethod
    def about(cls, window: Region, number: int) -> Bins:
        return cls(window, tuple(len(axis) for axis in window.axes(number)))

    @property
    def sides(self) -> Array:
        return (self.window.high - self.window.low) / self.shape

    def _boxes(self, points: Array) -> Array:
        places = ((points - self.window.low) / self.sides).astype(int)
        return np.ravel_multi_index(tuple(places.T), self.shape, mode="clip")

    @functools.cached_property
    def _volumes(self) -> Array:
        boxes = math.prod(self.shape)
        nodes, weights = self.window.quadrature(_NODES_A_BIN * boxes)
        return np.bincount(self._boxes(nodes), weights, boxes)

    @property
    def volumes(self) -> Array:
        """Of each bin's part of the window."""
        return self._volumes[self._volumes > 0]

    def of(self, points: Array) -> Array:
        """Each point's bin. One in a sliver that has no bin goes to the bin before it."""
        return np.maximum((self._volumes > 0).cumsum()[self._boxes(points)] - 1, 0)

    @functools.cached_property
    def cosines(self) -> tuple[Array, Array]:
        """As many cosine waves as bins, the slowest first: their values, shape (bins, waves), and blocks."""
        indices = mesh([np.arange(size) for size in self.shape])
        lengths = self.window.high - self.window.low
        frequencies = np.linalg.norm(indices * lengths.max() / lengths, axis=1)
        slowest = np.argsort(frequencies, kind="stable")[: len(self.volumes)]
        middles = (indices[self._volumes > 0] + 0.5) / self.shape
        waves = np.cos(np.pi * middles[:, None] * indices[slowest]).prod(axis=2)
        return waves, SHAPE + np.log2(np.maximum(frequencies[slowest], 1)).astype(int)


class Contrasts:
    """Turns counts into uncorrelated contrasts, which have variance 1 for Poisson counts about a baseline.

    They are laid out as (types, waves), and then flattened. The first wave is constant. Those constants are
    rotated so that the first is the total, and each other one is nearly one type's own excess.

    Args:
        baseline: The mean count of each type in each bin.
    """

    def __init__(self, bins: Bins, baseline: Array) -> None:
        waves, blocks = bins.cosines
        self.baseline = baseline
        self._roots = np.sqrt(baseline)
        axes, triangles = np.linalg.qr(self._roots[:, :, None] * waves)
        self._axes = axes * np.where(np.einsum("kii->ki", triangles) < 0, -1, 1)[:, None]
        shares = np.sqrt(baseline.sum(axis=1) / baseline.sum())
        normal = shares + np.eye(len(shares))[0]
        self._rotation = 2 * np.outer(normal, normal) / (normal @ normal) - np.eye(len(shares))
        laid_out = np.tile(blocks, (len(baseline), 1))
        laid_out[:, 0] = [TOTAL, *[TYPES] * (len(baseline) - 1)]
        self.blocks = laid_out.ravel()

    def of(self, counts: Array) -> Array:
        """From shape (patterns, types, bins) to (patterns, contrasts)."""
        found = np.einsum("pkb,kbw->pkw", (counts - self.baseline) / self._roots, self._axes)
        found[:, :, 0] = found[:, :, 0] @ self._rotation
        return found.reshape(len(counts), -1)

    def relative_change(self, contrasts: Array) -> Array:
        """The inverse, for one row or several: each count's change, as a share of its baseline."""
        return self._in_bins(contrasts, self._rotation, self._axes) / self._roots

    def relative_variance(self, variances: Array) -> Array:
        """That of `relative_change`, for independent contrasts."""
        return self._in_bins(variances, self._rotation**2, self._axes**2) / self.baseline

    def _in_bins(self, values: Array, rotation: Array, axes: Array) -> Array:
        laid_out = values.reshape(-1, *self.baseline.shape).copy()
        laid_out[:, :, 0] = laid_out[:, :, 0] @ rotation
        in_bins = (axes @ laid_out.transpose(1, 2, 0)).transpose(2, 0, 1)
        return in_bins.reshape(*values.shape[:-1], *self.baseline.shape)
