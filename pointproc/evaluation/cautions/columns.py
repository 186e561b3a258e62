"""Unused columns that go with the patterns: a plate, a day, an animal."""

import shlex
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from pointproc._support.types import Array
from pointproc.evaluation.cautions.evidence import Evidence, ranks_of
from pointproc.evaluation.observations import centred_within, means_by

_LEVEL = 0.02  # for all the columns and features together
_MOST_NAMED = 3
_MOST_LEVELS = 500


class _Association(NamedTuple):
    """The feature that goes most with a column, the share of its variance explained, and its p-value."""

    p_value: float
    explained: float
    feature: int


def _association(values: Array, levels: Array, strata: Array) -> _Association | None:
    """Kruskal and Wallis's test within strata, for the best feature. None if there is nothing to compare."""
    indicators = centred_within(strata, np.eye(levels.max() + 1)[levels])
    vectors, sizes, _ = np.linalg.svd(indicators, full_matrices=False)
    basis = vectors[:, sizes > 1e-6]
    freedom = len(levels) - len(np.unique(strata))
    if not 0 < basis.shape[1] < freedom:
        return None
    ranks = centred_within(strata, ranks_of(centred_within(strata, values)))
    explained = ((basis.T @ ranks) ** 2).sum(axis=0) / np.maximum((ranks**2).sum(axis=0), 1)
    best = int(explained.argmax())
    return _Association(chdtrc(basis.shape[1], freedom * explained[best]), explained[best], best)


def _numbered(*columns: Array) -> Array:
    """Each row's combination of values, as a number from 0."""
    return np.unique(np.column_stack(columns), axis=0, return_inverse=True)[1]


def _may_leak(levels: Array, subjects: Array | None) -> bool:
    """Whether some of its values recur in different folds, and most have several patterns."""
    if not len(levels) or not 1 < levels.max() + 1 <= _MOST_LEVELS or np.median(np.bincount(levels)) < 2:
        return False
    return subjects is None or _numbered(levels, subjects).max() > levels.max()


def _tested(evidence: Evidence, levels: Array, known: Array) -> _Association | None:
    """Within classes. With subjects, within those if the column varies there, and otherwise between them."""
    values = evidence.features.values[known]
    codes = evidence.codes[known]
    if evidence.subjects is None:
        return _association(values, levels, codes)
    subjects = _numbered(evidence.subjects[known])
    if _numbered(subjects, levels).max() > subjects.max():
        return _association(values, levels, _numbered(subjects, codes))
    firsts = np.unique(subjects, return_index=True)[1]
    has_one_class = _numbered(subjects, codes).max() == subjects.max()
    strata = codes[firsts] if has_one_class else np.zeros(len(firsts), dtype=int)
    return _association(means_by(subjects, centred_within(codes, values)), levels[firsts], strata)


def columns_that_matter(evidence: Evidence) -> Iterator[str]:
    tested = {}
    for name, column in evidence.columns.items():
        known = column >= 0
        levels = np.unique(column[known], return_inverse=True)[1]
        subjects = None if evidence.subjects is None else evidence.subjects[known]
        respells_label = len(levels) and _numbered(levels, evidence.codes[known]).max() < len(
            evidence.classes
        )
        if _may_leak(levels, subjects) and not respells_label and len(evidence.features.names):
            tested[name] = _tested(evidence, levels, known)
    found = {name: association for name, association in tested.items() if association}
    for name in sorted(found, key=found.__getitem__)[:_MOST_NAMED]:
        if found[name].p_value * len(found) * len(evidence.features.names) > _LEVEL:
            continue
        if name in evidence.quantities:
            yield (
                f"The covariate {name} is taken as a quantity, but its separate values explain "
                f"{found[name].explained:.0%} more of {evidence.features.names[found[name].feature]} than a "
                f"curve does. If they only number batches, give --adjust {shlex.quote(f'{name}:category')}."
            )
        else:
            yield (
                f"The unused column {name} goes with the patterns: apart from the outcome, it explains "
                f"{found[name].explained:.0%} of the variation in "
                f"{evidence.features.names[found[name].feature]}. Its values recur across folds, so a "
                "method may score by recognising them, and fail on new ones. Give --group "
                f"{shlex.quote(name)} to test that."
            )
