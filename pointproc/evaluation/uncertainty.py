"""How sure an accuracy on a user's patterns is. If there are subjects, they are what counts.

Folds share their training data. Each pattern helps to label those that help to label it, so one lucky pair
scores twice, and held-out results vary more than independent trials do. For a rule that takes the sign of a
symmetric linear score, with no true difference, the variance is 1 + 2 / π times theirs.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import betainc

from pointproc._support.numbers import TINY
from pointproc._support.types import Array

LEVEL = 0.05
Z95 = 1.959963984540054
SHARED_TRAINING = 1 + 2 / np.pi
_LEAST_DECIDING = 6  # fewer groups that all lean one way would do so by chance more than one time in 20


def wilson_interval(share: Array, trials: Array, z: float = Z95) -> tuple[Array, Array]:
    """For a share of so many independent trials."""
    middle = (share + z**2 / (2 * trials)) / (1 + z**2 / trials)
    half = z * np.sqrt(share * (1 - share) / trials + z**2 / (4 * trials**2)) / (1 + z**2 / trials)
    return np.clip(middle - half, 0, share), np.clip(middle + half, share, 1)


@dataclass(frozen=True)
class TestSet:
    """Each pattern's class and subject as numbers, and whether it was tested.

    A *group* is a subject, or else a pattern. `cross_validated` says that the tested patterns also trained.
    """

    __test__ = False  # its name is no business of pytest's

    codes: Array
    subjects: Array | None
    tested: Array
    cross_validated: bool = True

    def _weights(self, balanced: bool) -> Array:
        """Each pattern's weight in the accuracy."""
        sizes = np.bincount(self.codes, self.tested)
        weights = self.tested / np.maximum(sizes, 1)[self.codes] if balanced else self.tested * 1.0
        return weights / max(weights.sum(), TINY)

    def _by_group(self, values: Array) -> Array:
        groups = np.arange(len(self.codes)) if self.subjects is None else self.subjects
        return np.bincount(groups, np.where(self.tested, values, 0))[np.bincount(groups, self.tested) > 0]

    @property
    def groups(self) -> int:
        """How many were tested."""
        return len(self._by_group(self.tested))

    def mean(self, values: Array, balanced: bool) -> float:
        """Over the tested patterns; if `balanced`, with every class weighing the same."""
        return float(self._by_group(self._weights(balanced) * values).sum()) if self.tested.any() else np.nan

    def _squares_about(self, centre: float, values: Array, balanced: bool) -> float:
        """The variance of the mean, as the groups' scatter about some centre shows it."""
        scatter = self._by_group(self._weights(balanced) * (values - centre))
        return float(scatter @ scatter)

    def standard_error(self, values: Array, balanced: bool) -> float:
        """That of the mean, from the scatter between groups."""
        if self.groups < 2:
            return np.nan
        squares = self._squares_about(self.mean(values, balanced), values, balanced)
        return float(np.sqrt(squares * self.groups / (self.groups - 1)))

    def _trial_bounds(self, balanced: bool) -> tuple[float, float]:
        """The patterns are worth one trial for each group at least, and one each at most."""
        weights = self._weights(balanced)
        return 1 / (self._by_group(weights) ** 2).sum(), 1 / (weights**2).sum()

    def trials(self, correct: Array, balanced: bool) -> float:
        """How many independent trials an accuracy is worth, for its interval.

        The groups' scatter says where between its bounds that lies. As in Agresti and Coull's interval, about
        two groups that are wholly right and two that are wholly wrong are added to it, since a few groups can
        agree by luck. The allowance for shared training fades as the errors do: a rule that never errs does
        not hang on which patterns it saw.
        """
        if not self.tested.any():
            return np.nan
        fewest, most = self._trial_bounds(balanced)
        share = self.mean(correct, balanced)
        added = Z95**2
        centre = (fewest * share + added / 2) / (fewest + added)
        squares = fewest**2 * self._squares_about(centre, correct, balanced)
        squares += added / 2 * (centre**2 + (1 - centre) ** 2)
        all_or_none = (fewest + added) * centre * (1 - centre)
        trials = float(np.clip(fewest * all_or_none / squares, fewest, most))
        if not self.cross_validated:
            return trials
        guessing_errors = 1 - 1 / max(len(np.unique(self.codes)), 2)
        fading = min(1, 2 * (1 - share) / guessing_errors)  # in full until half of those errors are gone
        return trials / (1 + (SHARED_TRAINING - 1) * fading)

    def p_value(self, correct: Array) -> float:
        """One-sided, for a balanced accuracy above that of guessing.

        It is a binomial tail, for as many trials as the groups' scatter about that chance is worth. Without
        cross-validation or subjects it is exact. Shared training makes the trials fewer, but not the steps of
        the accuracy coarser, so the tail starts half of the original step below what was found.
        """
        chance = 1 / len(np.unique(self.codes))
        squares = self._squares_about(chance, correct, balanced=True)
        trials = float(
            np.clip(chance * (1 - chance) / max(squares, TINY), *self._trial_bounds(balanced=True))
        )
        step = 1 / SHARED_TRAINING if self.cross_validated else 1.0
        trials *= step
        start = trials * min(self.mean(correct, balanced=True), 1) - step / 2
        return float(betainc(max(start + 0.5, TINY), trials - start + 0.5, chance))

    def can_decide(self, differences: Array) -> bool:
        """Whether two methods differ on enough groups for any test to tell them apart."""
        return int(np.count_nonzero(self._by_group(differences).round(12))) >= _LEAST_DECIDING

    @property
    def is_testable(self) -> bool:
        return self.groups >= _LEAST_DECIDING
