"""How sure an accuracy on a user's patterns is. If there are subjects, they are what counts."""

from dataclasses import dataclass

import numpy as np

from pointproc._support.types import Array

_LEAST_DECIDING = 6  # fewer units that all lean one way would do so by chance more than one time in 20


@dataclass(frozen=True)
class TestSet:
    """Each pattern's class and subject as numbers, and whether it was tested."""

    __test__ = False  # its name is no business of pytest's

    codes: Array
    subjects: Array | None
    tested: Array

    def _weights(self, balanced: bool) -> Array:
        """Each pattern's weight in the accuracy."""
        sizes = np.bincount(self.codes, self.tested)
        weights = self.tested / np.maximum(sizes, 1)[self.codes] if balanced else self.tested * 1.0
        return weights / max(weights.sum(), 1e-300)

    def _by_unit(self, values: Array) -> Array:
        units = np.arange(len(self.codes)) if self.subjects is None else self.subjects
        return np.bincount(units, np.where(self.tested, values, 0))[np.bincount(units, self.tested) > 0]

    @property
    def units(self) -> int:
        """How many subjects, or else patterns, were tested."""
        return len(self._by_unit(self.tested))

    def mean(self, values: Array, balanced: bool) -> float:
        """Over the tested patterns; if `balanced`, with every class weighing the same."""
        return float(self._by_unit(self._weights(balanced) * values).sum()) if self.tested.any() else np.nan

    def standard_error(self, values: Array, balanced: bool) -> float:
        """That of the mean, from the scatter between units."""
        if self.units < 2:
            return np.nan
        scatter = self._by_unit(self._weights(balanced) * (values - self.mean(values, balanced)))
        return float(np.sqrt(scatter @ scatter * self.units / (self.units - 1)))

    def worth(self, share: float, se: float, balanced: bool) -> float:
        """How many independent trials an accuracy with that standard error is worth.

        Subjects that have one label each are one trial each, however many patterns they have. Otherwise it
        is between that and one for each pattern, as the standard error says.
        """
        weights = self._weights(balanced)
        if not weights.any():
            return np.nan
        by_unit = 1 / (self._by_unit(weights) ** 2).sum()
        by_pattern = 1 / (weights**2).sum()
        if self.subjects is not None and len(set(zip(self.subjects, self.codes, strict=True))) == len(
            set(self.subjects)
        ):
            by_pattern = by_unit
        return (
            float(min(by_pattern, share * (1 - share) / se**2))
            if se > 0 and 0 < share < 1
            else float(by_unit)
        )

    def can_decide(self, differences: Array) -> bool:
        """Whether two methods differ on enough units for any test to tell them apart."""
        return int(np.count_nonzero(self._by_unit(differences).round(12))) >= _LEAST_DECIDING

    @property
    def is_testable(self) -> bool:
        return self.units >= _LEAST_DECIDING
