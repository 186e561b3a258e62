"""What a pilot says of the classes' true means and of the variation about them, contrast by contrast.

Each contrast follows a one-way model with random effects: patterns vary within units, which are a subject's
patterns of one class, and units vary within a class. Contrasts are in blocks, and blocks in aspects. The
classes may differ in a block or not; and if they do, in all its contrasts or a few, by an unknown distance.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, logsumexp, softmax

from pointproc._support.types import Array

_NO_DIFFERENCE = 0.2  # its prior chance. Otherwise each aspect differs or not, as a coin falls
_DISTANCES = np.geomspace(0.4, 25, 13)  # between two classes in a block, in one pattern's standard deviations
_SHARES = (1, 0.2, 0.04)  # of a block's contrasts that differ
_BORROWED = 10  # degrees of freedom that a contrast's variance takes from its block
_TINY = 1e-12


@dataclass(frozen=True)
class Anova:
    """The sufficient statistics.

    Attributes:
        means: Each class's mean of its units' means; shape (classes, contrasts).
        between, within: The variance of units' means within a class, and of patterns within a unit.
        sizes: Each unit's number of patterns.
        units: Each class's number of units.
    """

    means: Array
    between: Array
    within: Array
    sizes: Array
    units: Array

    @classmethod
    def of(cls, values: Array, codes: Array, units: Array) -> Anova:
        """From a row for each pattern, its class and its unit."""
        sizes = np.bincount(units)
        of_units = np.array([values[units == unit].mean(axis=0) for unit in range(len(sizes))])
        classes = codes[np.unique(units, return_index=True)[1]]
        means = np.array([of_units[classes == code].mean(axis=0) for code in range(codes.max() + 1)])
        between = ((of_units - means[classes]) ** 2).sum(axis=0) / (len(sizes) - len(means))
        within = ((values - of_units[units]) ** 2).sum(axis=0) / max(len(values) - len(sizes), 1)
        return cls(means, between, within, sizes, np.bincount(classes))

    @property
    def between_freedom(self) -> int:
        return len(self.sizes) - len(self.units)

    @property
    def within_freedom(self) -> int:
        return int(self.sizes.sum()) - len(self.sizes)

    @property
    def shrinkage(self) -> float:
        """The share of a pattern's variance that is left in a unit's mean."""
        return float(np.mean(1 / self.sizes))


class Truth(NamedTuple):
    """Each class's true contrasts, and the variances of subjects and of patterns beyond the points' own."""

    means: Array
    of_subjects: Array
    of_patterns: Array


def _drawn_variances(
    found: Array, freedom: int, noise: Array, blocks: Array, rng: np.random.Generator
) -> Array:
    """Each is moderated by its block's (Smyth 2004), whose error is drawn. None is below `noise`."""
    sizes = np.bincount(blocks)
    ratios = np.bincount(blocks, found / noise) / np.maximum(sizes, 1)
    moderated = (freedom * found + _BORROWED * ratios[blocks] * noise) / (freedom + _BORROWED)
    of_blocks = np.maximum(sizes, 1) * freedom
    return np.maximum(moderated * (of_blocks / rng.chisquare(of_blocks))[blocks], noise)


def _log_evidence(means: Array, variances: Array) -> Array:
    """For each contrast: that class means of these variances share a centre, which is integrated out."""
    weights = 1 / variances
    total = weights.sum(axis=-2)
    centre = (weights * means).sum(axis=-2) / total
    misfit = (weights * (means - centre[..., None, :]) ** 2).sum(axis=-2)
    return (np.log(weights).sum(axis=-2) - np.log(total) - misfit) / 2


def _drawn_spreads(
    means: Array, errors: Array, scales: Array, rng: np.random.Generator
) -> tuple[float, Array]:
    """A block's log Bayes factor for a difference; and given one, the variances of the true means."""
    size = len(scales)
    shares = np.array([share for share in _SHARES if share == 1 or share * size >= 1])
    distances, shares = (grid.reshape(-1, 1) for grid in np.meshgrid(_DISTANCES, shares))
    spreads = distances**2 * scales / (2 * shares * size)
    ratios = _log_evidence(means, errors + spreads[:, None]) - _log_evidence(means, errors)
    with np.errstate(divide="ignore"):
        differing = np.log(shares) + ratios
        alike = np.log1p(-shares)
    evidence = np.logaddexp(differing, alike).sum(axis=1)
    chosen = rng.choice(len(evidence), p=softmax(evidence))
    differs = rng.random(size) < expit(differing[chosen] - alike[chosen])
    return float(logsumexp(evidence) - np.log(len(evidence))), spreads[chosen] * differs


def _log_mean_with_one(log_factor: Array) -> Array:
    """The Bayes factor of something that is there or not, as a coin falls."""
    return np.logaddexp(log_factor, 0) - np.log(2)


def _drawn_blocks(log_factors: Array, aspects: Array, rng: np.random.Generator) -> Array:
    """Whether the classes differ in each block. An aspect of several blocks may differ in only some."""
    aspects = np.unique(aspects, return_inverse=True)[1]
    is_alone = np.bincount(aspects)[aspects] == 1
    of_aspects = np.bincount(aspects, np.where(is_alone, log_factors, _log_mean_with_one(log_factors)))
    differ = rng.random() < expit(_log_mean_with_one(of_aspects).sum() - logit(_NO_DIFFERENCE))
    in_aspect = rng.random(len(of_aspects)) < expit(of_aspects)
    in_block = is_alone | (rng.random(len(log_factors)) < expit(log_factors))
    return differ & in_aspect[aspects] & in_block


def draw_truth(anova: Anova, noise: Array, blocks: Array, aspects: Array, rng: np.random.Generator) -> Truth:
    """One draw from the posterior.

    Args:
        noise: Each contrast's variance from the scatter of the points alone.
        blocks: Each contrast's block.
        aspects: Each contrast's aspect, which is a group of blocks; -1 where the classes cannot differ.
    """
    noise = np.maximum(noise, _TINY)
    between = _drawn_variances(anova.between, anova.between_freedom, noise * anova.shrinkage, blocks, rng)
    within = between
    if anova.within_freedom:
        within = _drawn_variances(anova.within, anova.within_freedom, noise, blocks, rng)
        between = np.maximum(between, within * anova.shrinkage)
    of_subjects = between - within * anova.shrinkage
    errors = between / anova.units[:, None]
    members = [np.flatnonzero(blocks == block) for block in np.unique(blocks[aspects >= 0])]
    drawn = [_drawn_spreads(anova.means[:, j], errors[:, j], (of_subjects + within)[j], rng) for j in members]
    spreads = np.zeros(len(blocks))
    differing = _drawn_blocks(
        np.array([log_factor for log_factor, _ in drawn]), aspects[[j[0] for j in members]], rng
    )
    for j, (_, spread), differs in zip(members, drawn, differing, strict=True):
        spreads[j] = spread * differs
    weights = 1 / (errors + spreads)
    centre = (weights * anova.means).sum(axis=0) / weights.sum(axis=0)
    drawn_centre = centre + rng.standard_normal(len(centre)) / np.sqrt(weights.sum(axis=0))
    kept = spreads * weights
    effects = kept * (anova.means - drawn_centre) + np.sqrt(kept * errors) * rng.standard_normal(kept.shape)
    return Truth(centre + effects - effects.mean(axis=0), of_subjects, within - noise)
