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

_NO_DIFFERENCE = 0.1  # its prior chance. Otherwise each aspect differs or not, as a coin falls
_DISTANCES = np.geomspace(0.7, 25, 12)  # between two classes in a block, in one pattern's standard deviations
_SHARES = (1, 0.2, 0.04)  # of a block's contrasts that differ
_EXCESSES = np.append(0, np.geomspace(0.05, 5000, 120))  # of a variance over its noise, as a multiple of that
_NO_EXCESS = 0.3  # its prior chance
_VARY_APART = 0.2  # the prior chance that each class has an excess of its own
_LEAST_NOISE = 0.1  # of the mean of the classes'
_BORROWED = 10  # degrees of freedom that a contrast's variance takes from its block
_TINY = 1e-12


@dataclass(frozen=True)
class Anova:
    """The sufficient statistics, with a row for each class.

    Attributes:
        means: The mean of its units' means; shape (classes, contrasts).
        between, within: The variance of its units' means, and of patterns within a unit; likewise.
        units, patterns: How many it has.
        shrinkage: The share of a pattern's variance that is left in a unit's mean.
    """

    means: Array
    between: Array
    within: Array
    units: Array
    patterns: Array
    shrinkage: Array

    @classmethod
    def of(cls, values: Array, codes: Array, units: Array) -> Anova:
        """From a row for each pattern, its class and its unit."""
        rows = []
        for code in range(codes.max() + 1):
            own = values[codes == code]
            _, members, sizes = np.unique(units[codes == code], return_inverse=True, return_counts=True)
            of_units = np.array([own[members == unit].mean(axis=0) for unit in range(len(sizes))])
            within = ((own - of_units[members]) ** 2).sum(axis=0) / max(len(own) - len(sizes), 1)
            between = of_units.var(axis=0, ddof=1)
            rows.append((of_units.mean(axis=0), between, within, len(sizes), len(own), np.mean(1 / sizes)))
        return cls(*map(np.array, zip(*rows, strict=True)))


class Truth(NamedTuple):
    """Each class's true contrasts, and the variances of its subjects and patterns beyond the points' own.

    `passing` is the share that comes and goes within a record, of as much of the last as could.
    """

    means: Array
    of_subjects: Array
    of_patterns: Array
    passing: float = 0.0


def _drawn_ratios(found: Array, freedom: Array, rng: np.random.Generator) -> Array:
    """Each class's true ratio of a block's variance to its noise, given that `found` on so much `freedom`."""
    ratios = 1 + _EXCESSES
    log_prior = np.log(np.where(_EXCESSES, (1 - _NO_EXCESS) / (len(_EXCESSES) - 1), _NO_EXCESS))
    by_class = -freedom[:, None] / 2 * (np.log(ratios) + found[:, None] / ratios)
    together = log_prior + by_class.sum(axis=0)
    apart = log_prior + by_class
    if rng.random() < expit(logit(_VARY_APART) + logsumexp(apart, axis=1).sum() - logsumexp(together)):
        return np.array([rng.choice(ratios, p=softmax(row)) for row in apart])
    return np.full(len(found), rng.choice(ratios, p=softmax(together)))


def _drawn_variances(
    found: Array, freedom: Array, noise: Array, blocks: Array, rng: np.random.Generator
) -> Array:
    """The noise, and a block's excess over it, shared out by moderated variances (Smyth 2004)."""
    variances = noise.copy()
    for block in np.unique(blocks):
        own = blocks == block
        ratios = found[:, own] / noise[:, own]
        excess = _drawn_ratios(ratios.mean(axis=1), freedom * own.sum(), rng) - 1
        pooled = freedom @ ratios / freedom.sum()
        moderated = (freedom.sum() * pooled + _BORROWED * pooled.mean()) / (freedom.sum() + _BORROWED)
        shares = np.maximum(moderated - 1, _TINY)
        variances[:, own] *= 1 + excess[:, None] * shares / shares.mean()
    return variances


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
    prior = 1 / distances.ravel()  # small differences are the commoner
    evidence = np.logaddexp(differing, alike).sum(axis=1) + np.log(prior / prior.sum())
    chosen = rng.choice(len(evidence), p=softmax(evidence))
    differs = rng.random(size) < expit(differing[chosen] - alike[chosen])
    return float(logsumexp(evidence)), spreads[chosen] * differs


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
        noise: Each class's variance of each contrast from the scatter of the points alone.
        blocks: Each contrast's block.
        aspects: Each contrast's aspect, which is a group of blocks; -1 where the classes cannot differ.
    """
    noise = np.maximum(noise, np.maximum(_LEAST_NOISE * noise.mean(axis=0), _TINY))
    shrinkage = anova.shrinkage[:, None]
    if (anova.patterns > anova.units).any():
        within = _drawn_variances(anova.within, anova.patterns - anova.units, noise, blocks, rng)
        between = _drawn_variances(anova.between, anova.units - 1, within * shrinkage, blocks, rng)
    else:
        within = between = _drawn_variances(anova.between, anova.units - 1, noise, blocks, rng)
    of_subjects = between - within * shrinkage
    scales = (of_subjects + within).mean(axis=0)
    errors = between / anova.units[:, None]
    members = [np.flatnonzero(blocks == block) for block in np.unique(blocks[aspects >= 0])]
    drawn = [_drawn_spreads(anova.means[:, j], errors[:, j], scales[j], rng) for j in members]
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
    passing = max(rng.uniform(-1, 1), 0)  # the pilot cannot tell, so half of the truths have none
    return Truth(centre + effects - effects.mean(axis=0), of_subjects, within - noise, passing)
