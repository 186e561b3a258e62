"""An exact test of many features at once, by the greatest statistic (Westfall and Young 1993)."""

from typing import NamedTuple

import numpy as np

from pointproc._support.types import Array
from pointproc.evaluation.observations import centred_within
from pointproc.evaluation.relabellings import Relabellings

PERMUTATIONS = 1999  # a p-value near 0.05 is then right to within a fifth of itself
_LEAST_PERMUTATIONS = 199
_MOST_PRODUCTS = 5e10  # multiplications, or a few seconds: a larger table gets fewer permutations
_AT_ONCE = 2**22  # numbers in one block of permuted targets, or of their products
_TIE = 1e-9  # statistics that are equal but for rounding count as equal


def _explained(values: Array, basis: Array, sources: Array) -> Array:
    """Shape (permutations, features): R² of unit columns on an orthonormal basis whose rows are permuted."""
    permuted = basis[sources].transpose(0, 2, 1).reshape(-1, len(values))
    return ((permuted @ values).reshape(len(sources), basis.shape[1], -1) ** 2).sum(axis=1)


def _basis(columns: Array) -> Array:
    vectors, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return vectors[:, sizes > _TIE * max(sizes[0], 1)]


class MaxTest(NamedTuple):
    """For each feature, the share of its variance that is `explained`, and its `adjusted` p-value."""

    explained: Array
    adjusted: Array


def max_test(values: Array, targets: Array, relabellings: Relabellings) -> MaxTest:
    """Test each column of `values` against the `targets`, such as the indicators of classes.

    A feature's adjusted p-value is the share of relabellings, the true one included, in which any feature is
    explained as well. So if the labels mean nothing, some feature is at 5% or below at most 5% of the time.
    """
    values = centred_within(relabellings.strata, values)
    lengths = np.linalg.norm(values, axis=0)
    values = values / np.where(lengths > _TIE, lengths, np.inf)
    basis = _basis(centred_within(relabellings.strata, targets))
    affordable = _MOST_PRODUCTS // max(values.size * basis.shape[1], 1)
    count = int(np.clip(affordable, _LEAST_PERMUTATIONS, PERMUTATIONS))
    sources = relabellings.sample(count, np.random.default_rng(0))

    explained = _explained(values, basis, np.arange(len(values))[None])[0]
    blocks = np.array_split(sources, 1 + len(sources) * basis.shape[1] * max(values.shape) // _AT_ONCE)
    greatest = [_explained(values, basis, block).max(axis=1, initial=0) for block in blocks if len(block)]
    as_great = np.concatenate([[np.inf], *greatest]) >= explained[:, None] - _TIE
    return MaxTest(explained, as_great.mean(axis=1))
