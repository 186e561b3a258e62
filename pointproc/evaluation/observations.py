"""The independent observations in a design. A subject's patterns of one class are averaged into one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from pointproc._support.numbers import divided
from pointproc._support.types import Array
from pointproc.evaluation.relabellings import Relabellings


def means_by(owners: Array, values: Array) -> Array:
    """The mean of the rows that each owner has. Owners are numbered from 0, and each has some."""
    shares = 1 / np.bincount(owners)[owners]
    return sparse.csr_array((shares, (owners, np.arange(len(owners))))) @ values


def centred_within(strata: Array, values: Array) -> Array:
    """Each row less the mean of its stratum."""
    owners = np.unique(strata, return_inverse=True)[1]
    return values - means_by(owners, values)[owners]


@dataclass(frozen=True)
class Observations:
    """One for each class of each subject; or for each pattern, if there are no subjects.

    Attributes:
        owners: Each pattern's observation.
        codes: Each observation's class.
        strata: Those among which classes are compared. A subject of several classes is compared with itself,
            and those of one class with each other.
    """

    owners: Array
    codes: Array
    strata: Array

    @classmethod
    def of(cls, codes: Array, subjects: Array | None) -> Observations:
        subjects = np.arange(len(codes)) if subjects is None else subjects
        pairs, owners = np.unique(np.column_stack([subjects, codes]), axis=0, return_inverse=True)
        has_several = np.bincount(pairs[:, 0])[pairs[:, 0]] > 1
        return cls(owners, pairs[:, 1], np.where(has_several, pairs[:, 0], -1))

    @property
    def is_paired(self) -> bool:
        """Whether any subject has several classes."""
        return bool((self.strata >= 0).any())

    @property
    def relabellings(self) -> Relabellings:
        return Relabellings(self.codes, self.strata)

    @property
    def apart(self) -> Array:
        """A mask of the classes that no stratum joins to the first, even through others."""
        held = sparse.csr_array(np.eye(self.codes.max() + 1)[self.codes].T @ self.indicators_of_strata)
        components = csgraph.connected_components(held @ held.T)[1]
        return components != components[0]

    @property
    def indicators_of_strata(self) -> Array:
        return (self.strata[:, None] == np.unique(self.strata)) * 1.0

    def means(self, values: Array) -> Array:
        """From a row for each pattern to a row for each observation."""
        return means_by(self.owners, values)

    def means_of_known(self, values: Array) -> Array:
        """The same over the values that are not NaN."""
        return divided(self.means(np.nan_to_num(values)), self.means(np.isfinite(values) * 1.0))


def design_effect(values: Array, groups: Array, doubt: float = 0.0) -> float:
    """1 + (m − 1) ρ, for groups of m on average whose ranks have the intraclass correlation ρ (Kish).

    It takes ρ to be 0 unless it is above that by `doubt` standard errors.
    """
    count = len(np.unique(groups))
    if count == len(values) or count < 2:
        return 1.0
    ranks = values.argsort().argsort() * 1.0
    within = (centred_within(groups, ranks) ** 2).sum() / (len(values) - count)
    others = len(values) / count - 1
    correlation = 1 - within / ranks.var(ddof=1)
    is_plain = correlation > doubt * np.sqrt(2 / (len(values) * others))
    return float(1 + others * correlation) if is_plain else 1.0
