"""Covariates, such as an age or a batch, as columns for a model."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.features.measure import Aspect, Batch, Feature, Measure, Reference
from pointproc.marks import Categories, Column, Marks

FAMILY = "covariates"
_GROUPS_PER_TERM = 5  # a flexible model of the covariates has at most one term for so many subjects
_MOST_KNOTS = 5
_FAR = 5  # standard deviations


def _as_categories(column: Column) -> Categories:
    """A new file may show only those levels that look like numbers."""
    if isinstance(column, Categories):
        return column
    return Categories.of(np.array(["" if np.isnan(value) else f"{value:.15g}" for value in column]))


def _spline_terms(values: Array, knots: Array) -> list[Array]:
    """Those of a natural cubic spline beyond the line (Hastie, Tibshirani and Friedman, section 5.2.1)."""
    if len(knots) < 3:
        return []
    cubes = np.maximum(values[:, None] - knots, 0) ** 3
    pieces = (cubes[:, :-1] - cubes[:, -1:]) / (knots[-1] - knots[:-1])
    return list((pieces[:, :-1] - pieces[:, -1:]).T)


@dataclass(frozen=True)
class Covariates(Measure):
    """A missing number counts as the mean, and a missing or new level as none of the others.

    Attributes:
        levels: Of each category.
        scales: Each number's mean and standard deviation.
        missing: The covariates that training found missing somewhere. That is a column too.
        knots: Of each number's spline, in standard deviations.
        interacting: Whether the flexible terms include the products of two covariates.
    """

    aspect = Aspect.COVARIATES
    on_tiles = True  # they are of whole patterns

    levels: Mapping[str, tuple[str, ...]]
    scales: Mapping[str, tuple[float, float]]
    missing: tuple[str, ...]
    knots: Mapping[str, Array]
    interacting: bool = False

    @classmethod
    def fit(cls, reference: Reference) -> Self | None:
        X = reference.counts.patterns
        return cls.of(X.covariates, len(X)) if X.covariates else None

    @classmethod
    def of(cls, covariates: Marks, groups: int) -> Self:
        """The flexible terms are as many as so many subjects can bear."""
        levels = {name: covariates.categories(name) for name in covariates.categorical}
        numbers = {name: covariates.quantities(name) for name in covariates.numeric}
        missing = [name for name, found in levels.items() if found.counts.sum() < len(found)]
        missing += [name for name, values in numbers.items() if np.isnan(values).any()]
        known = {name: values[np.isfinite(values)] for name, values in numbers.items()}
        scales = {
            name: (float(values.mean()), float(values.std()) or 1.0) if len(values) else (0.0, 1.0)
            for name, values in known.items()
        }
        present = {name: found.commonest(len(found.levels)) for name, found in levels.items()}
        plain = cls(present, scales, tuple(missing), dict.fromkeys(numbers, np.empty(0)))

        room = groups // _GROUPS_PER_TERM - plain.flexible(covariates).shape[1]
        count = int(np.clip(2 + room // max(len(numbers), 1), 0, _MOST_KNOTS))
        knots = {}
        for name, values in known.items():
            found = np.quantile(values, np.linspace(0.05, 0.95, count)) if len(values) else np.empty(0)
            knots[name] = (np.unique(found) - scales[name][0]) / scales[name][1]
        fullest = replace(plain, knots=knots, interacting=True)
        return replace(
            fullest, interacting=fullest.flexible(covariates).shape[1] <= groups // _GROUPS_PER_TERM
        )

    def _column(self, covariates: Marks, name: str) -> Column:
        if name not in covariates:
            raise InputError(
                f"the model was trained with the covariate {name!r}, and needs it for each new pattern"
            )
        return covariates.columns[name]

    def _terms(self, covariates: Marks) -> dict[str, dict[str, Array]]:
        """For each covariate, its columns by name."""
        terms = {}
        for name, levels in self.levels.items():
            codes = _as_categories(self._column(covariates, name)).under(levels).codes
            terms[name] = {f"{name} is {level}": (codes == k) * 1.0 for k, level in enumerate(levels)}
            if name in self.missing:
                terms[name][f"{name} is missing"] = (codes == len(levels)) * 1.0
        for name, (mean, spread) in self.scales.items():
            values = self._column(covariates, name)
            if isinstance(values, Categories):
                raise InputError(f"the covariate {name!r} was a number in training, but here it holds text")
            terms[name] = {name: np.nan_to_num((values - mean) / spread)}
            if name in self.missing:
                terms[name][f"{name} is missing"] = np.isnan(values) * 1.0
        return terms

    def features(self, batch: Batch) -> Iterator[Feature]:
        for columns in self._terms(batch.patterns.covariates).values():
            yield from map(Feature, columns, columns.values())

    def flexible(self, covariates: Marks) -> Array:
        """Terms that span what the covariates can explain, with the constant; shape (patterns, terms)."""
        terms = self._terms(covariates)
        plain = [list(columns.values())[name in self.levels :] for name, columns in terms.items()]
        found = [np.ones(len(next(iter(covariates.columns.values())))), *itertools.chain(*plain)]
        for name, knots in self.knots.items():
            found += _spline_terms(terms[name][name], knots)
        for first, second in itertools.combinations(plain, 2) if self.interacting else ():
            found += [a * b for a in first for b in second]
        return np.column_stack(found)

    def warnings(self, covariates: Marks) -> Iterator[str]:
        """About new patterns' values that training could not prepare for."""
        for name, levels in self.levels.items():
            found = _as_categories(self._column(covariates, name))
            if unseen := sorted(set(found.commonest(len(found.levels))).difference(levels)):
                yield f"training never saw {', '.join(unseen[:5])} for the covariate {name}"
        for name, (mean, _) in self.scales.items():
            if far := np.count_nonzero(np.abs(self._terms(covariates)[name][name]) > _FAR):
                yield f"for {far:,} pattern(s) the covariate {name} is far from its training mean, {mean:.3g}"
