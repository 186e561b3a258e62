"""Features from several blocks, side by side and on comparable scales."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pointproc._support.state import State
from pointproc._support.types import Array
from pointproc.methods.auto.lens import View


@dataclass(frozen=True)
class Scaling(State):
    """Takes the `columns` of the joined `blocks` that varied in training.

    A feature that is undefined is taken as usual, and one beyond `limit` as at the limit.
    """

    blocks: tuple[str, ...]
    columns: Array
    means: Array
    scales: Array
    limit: float = 6.0

    @classmethod
    def of(cls, view: View, blocks: Sequence[str]) -> Scaling:
        means, scales = [], []
        for block in map(view.block, blocks):
            known = np.isfinite(block.values)
            size = np.maximum(known.sum(axis=0), 1)
            mean = np.where(known, block.values, 0).sum(axis=0) / size
            spread = np.sqrt((np.where(known, block.values - mean, 0) ** 2).sum(axis=0) / size)
            varies = spread > 1e-6 * np.abs(mean) + 1e-300
            if block.alike and varies.any():
                spread = np.maximum(spread / 3, np.sqrt(np.mean(spread[varies] ** 2)))
            means.append(mean)
            scales.append(spread * varies)
        columns = np.flatnonzero(np.concatenate(scales))
        return cls(tuple(blocks), columns, np.concatenate(means)[columns], np.concatenate(scales)[columns])

    def features(self, view: View) -> Array:
        """Shape (patterns, columns)."""
        values = np.hstack([view.block(name).values for name in self.blocks])[:, self.columns]
        return np.clip(np.nan_to_num((values - self.means) / self.scales), -self.limit, self.limit)
