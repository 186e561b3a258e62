"""One pattern's posterior, from the simulations that are most like it."""

import numpy as np

from pointproc._support.types import Array
from pointproc.inference.models.simulation.table import Table
from pointproc.inference.models.space import Space

_NEAREST = 700
_RIDGE = 0.02  # on the direct features' coefficients, for each simulation, in their local variance
_MOST_RESCALING = 1.0  # of a residual, as a logarithm


def _ridge(terms: Array, targets: Array, penalties: Array) -> Array:
    return np.linalg.solve(terms.T @ terms + np.diag(penalties), terms.T @ targets)


def local_posterior(table: Table, space: Space, summary: Array) -> tuple[Array, Array]:
    """The posterior's median and draws, given a pattern's summaries.

    The nearest simulations' coordinates are adjusted by a local regression for their mean (Beaumont, Zhang
    and Balding 2002), and by another for their spread (Blum and François 2010).
    """
    size = len(space.names)
    estimates = table.summaries[:, :size]
    distances = (((estimates - space.clip(summary[:size])) / estimates.std(axis=0)) ** 2).sum(axis=1)
    nearest = np.argsort(distances)[:_NEAREST]
    local = table.summaries[nearest]
    spread = local.std(axis=0) + 1e-9
    here = np.clip(summary, local.min(axis=0) - spread, local.max(axis=0) + spread)
    terms = np.column_stack([np.ones(len(local)), (local - here) / spread])
    penalties = np.r_[0, np.full(size, 1e-6), np.full(len(summary) - size, _RIDGE)] * len(local) ** 0.5

    coefficients = _ridge(terms, table.coordinates[nearest], penalties)
    residuals = table.coordinates[nearest] - terms @ coefficients
    residuals *= table.gains * np.sqrt(len(local) / (len(local) - terms.shape[1]))
    sizes = np.log(np.abs(residuals) + 0.2 * residuals.std(axis=0) + 1e-12)
    slopes = _ridge(terms, sizes, np.r_[0, np.full(len(summary), _RIDGE * len(local))])[1:]
    rescaling = np.clip(-terms[:, 1:] @ slopes, -_MOST_RESCALING, _MOST_RESCALING)
    # Data more extreme than any simulation show no more than those at the end of the range would.
    draws = space.clip(space.clip(coefficients[0]) + residuals * np.exp(rescaling))
    return np.median(draws, axis=0), draws
