"""An exact test of many features at once, by the greatest statistic (Westfall and Young 1993).

Features come in sets. Each set has two statistics: its best feature's, and the mean over its features, which
shows a difference that is spread thinly. Each statistic is put on the scale of its own permutations, so a set
of thousands of features takes no more of the level than a set of one.
"""

from typing import NamedTuple

import numpy as np

from pointproc._support.progress import counted
from pointproc._support.types import Array
from pointproc.evaluation.observations import centred_within
from pointproc.evaluation.relabellings import Relabellings

PERMUTATIONS = 1999  # a p-value near 0.05 is then right to within a fifth of itself
_LEAST_PERMUTATIONS = 199
_MOST_PRODUCTS = 2e10  # multiplications, or about a second: a larger table gets fewer permutations
_AT_ONCE = 2**22  # numbers in one block of permuted targets, or of their products
_NEGLIGIBLE = 1e-6  # of a column's length, or of its variance
_TIE = 1e-4  # statistics that are equal but for rounding count as equal
_SCALE_QUANTILES = (0.5, 0.9)  # a statistic is measured from the first, in units of the way to the second
_TAIL_DECAY = np.log(5)  # from a half to a tenth: the tail falls by about so much in each such unit
_LEAST_SCALE = 0.25  # of its standard deviation, for one that seldom varies


def orthonormal(columns: Array) -> Array:
    """A basis of the space that some columns span."""
    if not columns.size:
        return columns
    vectors, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return vectors[:, sizes > _NEGLIGIBLE * max(sizes[0], 1)]


def _explained(values: Array, basis: Array, nuisance: Array, sources: Array) -> Array:
    """Shape (permutations, features): R² of unit columns on an orthonormal basis whose rows are permuted.

    A permuted column is made orthogonal to the `nuisance` again, which for such values only rescales it.
    """
    permuted = basis[sources].transpose(0, 2, 1).reshape(-1, len(values))
    lengths = np.sqrt(np.maximum(1 - ((permuted @ nuisance) ** 2).sum(axis=1, keepdims=True), _NEGLIGIBLE))
    products = (permuted / lengths).astype(values.dtype) @ values
    np.square(products, out=products)
    return products if basis.shape[1] == 1 else products.reshape(len(sources), basis.shape[1], -1).sum(axis=1)


def _evidence(explained: Array) -> Array:
    """In proportion to the log-likelihood ratio."""
    return -np.log1p(-np.minimum(explained.astype(float), 1 - _TIE))


class MaxTest(NamedTuple):
    """The `p_value` of them all; and each feature's share of variance `explained`, and `adjusted` p-value."""

    p_value: float
    explained: Array
    adjusted: Array


def max_test(
    values: Array,
    targets: Array,
    relabellings: Relabellings,
    sets: Array | None = None,
    covariates: Array | None = None,
    shares: Array | None = None,
) -> MaxTest:
    """Test each column of `values` against the `targets`, such as the indicators of classes.

    A p-value is the share of relabellings, the true one included, in which any statistic is as great. So if
    the labels mean nothing, anything at all is at 5% or below at most 5% of the time. `sets` numbers the
    columns' sets, in rising order, and `shares` has each set's part of the level, roughly; by default alike.
    With `covariates` the targets' residuals are permuted, and the test is then only approximate.
    """
    strata = relabellings.strata
    nuisance = orthonormal(centred_within(strata, values[:, :0] if covariates is None else covariates))
    targets = centred_within(strata, targets / np.maximum(targets.std(axis=0), 1e-100))
    basis = orthonormal(targets - nuisance @ (nuisance.T @ targets))
    if not basis.shape[1] or not values.shape[1]:
        return MaxTest(1.0, np.zeros(values.shape[1]), np.ones(values.shape[1]))
    residuals = centred_within(strata, values)
    residuals -= nuisance @ (nuisance.T @ residuals)
    lengths = np.linalg.norm(residuals, axis=0)
    values = (residuals / np.where(lengths > _NEGLIGIBLE, lengths, np.inf)).astype(values.dtype)

    affordable = _MOST_PRODUCTS // max(values.size * basis.shape[1], 1)
    count = int(np.clip(affordable, _LEAST_PERMUTATIONS, PERMUTATIONS))
    sources = np.vstack([np.arange(len(values)), relabellings.sample(count, np.random.default_rng(0))])
    sets = np.zeros(values.shape[1], dtype=int) if sets is None else sets
    present, firsts, set_of, sizes = np.unique(
        sets, return_index=True, return_inverse=True, return_counts=True
    )
    rows = []
    blocks = np.array_split(sources, 1 + len(sources) * basis.shape[1] * max(values.shape) // _AT_ONCE)
    for block in counted("permuting", blocks):
        found = _explained(values, basis, nuisance, block) if len(block) else values[:0]
        greatest = np.maximum.reduceat(found, firsts, axis=1)
        rows.append(np.hstack([greatest, np.add.reduceat(found, firsts, axis=1, dtype=float) / sizes]))
    statistics = _evidence(np.vstack(rows))

    middle, high = np.quantile(statistics, _SCALE_QUANTILES, axis=0)
    scales = np.maximum(high - middle, _LEAST_SCALE * statistics.std(axis=0))
    scales[scales < _NEGLIGIBLE] = np.inf
    bonuses = np.zeros(len(present)) if shares is None else np.log(shares[present]) / _TAIL_DECAY
    greatest = ((statistics - middle) / scales + np.tile(bonuses, 2)).max(axis=1)
    explained = _explained(values, basis, nuisance, sources[:1])[0].astype(float)
    scores = np.append(
        greatest[0], (_evidence(explained) - middle[set_of]) / scales[set_of] + bonuses[set_of]
    )
    below = np.searchsorted(np.sort(greatest), scores - _TIE * (1 + np.abs(scores)))
    p_values = np.maximum(1 - below / len(greatest), max(relabellings.least_p_value, 1 / len(greatest)))
    return MaxTest(float(p_values[0]), explained, p_values[1:])
