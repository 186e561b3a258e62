"""The marks that a model learned from, and whether new patterns have the same."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from pointproc._support.errors import shortened
from pointproc._support.state import State
from pointproc.marks import Categories, Column
from pointproc.patterns import Patterns

_MANY = 0.05  # of the points, beyond the share that training would lead one to expect


def _missing_share(column: Column) -> float:
    missing = column.codes == len(column.levels) if isinstance(column, Categories) else np.isnan(column)
    return float(missing.mean()) if len(missing) else 0.0


@dataclass(frozen=True)
class KnownMarks(State):
    """Each categorical mark's `levels`, and the share of the points for which each mark was `missing`."""

    levels: Mapping[str, tuple[str, ...]]
    missing: Mapping[str, float]

    @classmethod
    def of(cls, X: Patterns) -> KnownMarks:
        marks = X.named_marks
        types = {name: marks.categories(name) for name in marks.categorical}
        levels = {name: found.commonest(len(found.levels)) for name, found in types.items()}
        return cls(levels, {name: _missing_share(column) for name, column in marks.columns.items()})

    def warnings(self, X: Patterns) -> Iterator[str]:
        for name, usual in self.missing.items():
            column = X.named_marks.columns.get(name)
            missing = 1.0 if column is None else _missing_share(column)
            if missing > usual + 2 * _MANY:
                extent = "absent" if missing == 1 else f"missing for {missing:.0%} of the points"
                yield (
                    f"the mark {name} is {extent}, against {usual:.0%} missing in training; labels may be "
                    "wrong"
                )
            if isinstance(column, Categories) and name in self.levels:
                unseen = ~np.isin(column.levels, self.levels[name]) & (column.counts > 0)
                share = column.counts[unseen].sum() / max(len(column), 1)
                if share > _MANY:
                    yield (
                        f"{share:.0%} of the points have a {name} that training never saw, and count as "
                        f"having none: {shortened(np.array(column.levels)[unseen].tolist(), 200)}. Labels "
                        f"may be wrong; training had {shortened(self.levels[name], 200)}"
                    )
