"""scikit-learn's decision trees in plain arrays, so that a saved model outlives its versions."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from pointproc._support.state import State
from pointproc._support.types import Array


@dataclass(frozen=True)
class Trees(State):
    """The nodes of all the trees, end to end. A leaf's `children` are −1."""

    roots: Array
    children: Array
    splits: Array
    thresholds: Array
    shares: Array

    @classmethod
    def of(cls, trees: list[Any]) -> Trees:
        """From the ``tree_`` of each fitted tree."""
        sizes = [tree.node_count for tree in trees]
        roots = np.cumsum(sizes) - sizes
        children = np.concatenate([np.column_stack([t.children_left, t.children_right]) for t in trees])
        return cls(
            roots=roots,
            children=np.where(children < 0, -1, children + np.repeat(roots, sizes)[:, None]),
            splits=np.concatenate([tree.feature for tree in trees]),
            thresholds=np.concatenate([tree.threshold for tree in trees]),
            shares=np.concatenate([tree.value.reshape(tree.node_count, -1) for tree in trees]),
        )

    def leaves(self, features: Array) -> Array:
        """The leaf that each row of features reaches in each tree; shape (rows, trees)."""
        nodes = np.tile(self.roots, len(features))
        moving = np.flatnonzero(self.children[nodes, 0] >= 0)
        while len(moving):
            at = nodes[moving]
            right = features[moving // len(self.roots), self.splits[at]] > self.thresholds[at]
            nodes[moving] = self.children[at, right.astype(int)]
            moving = moving[self.children[nodes[moving], 0] >= 0]
        return nodes.reshape(len(features), len(self.roots))

    def votes(self, features: Array) -> Array:
        """The classes' shares in those leaves, summed over the trees."""
        total = np.zeros((len(features), self.shares.shape[1]))
        for leaves in self.leaves(features).T:
            total += self.shares[leaves]
        return total
