"""Costs of misclassification. With them, a rule names the class of least expected cost."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pointproc._support.errors import InputError, number
from pointproc._support.types import Array
from pointproc.methods.labels import per_class

# What it costs to mislabel a pattern of one true class: a number, or one for each label given to it.
Row = float | Sequence[float] | Mapping[Any, float]
Costs = Mapping[Any, Row] | Sequence[Row] | Array | None


def cost_matrix(costs: Costs, classes: Array) -> Array:
    """The cost of labelling a pattern of class i as class j, at [i, j]; by default 1 for any mistake."""
    mistakes = 1 - np.eye(len(classes))
    if costs is None:
        return mistakes
    given = costs.tolist() if isinstance(costs, np.ndarray) else costs
    if isinstance(given, str) or not isinstance(given, Mapping | Sequence):
        raise InputError(
            f"costs is {costs!r}, but must give each true class a number or a row, as in {{a: 1, b: 5}}"
        )
    rows = zip(classes.tolist(), per_class("costs", given, classes), mistakes, strict=True)
    matrix = np.array([_row(f"costs[{label}]", row, classes, usual) for label, row, usual in rows])
    for label in classes[matrix.diagonal() > matrix.min(axis=1)].tolist():
        raise InputError(
            f"costs[{label}] charges more for the right label than for a wrong one; its columns are "
            f"{', '.join(map(str, classes))}, or name them, as in {{a: {{b: 1}}, b: {{a: 5}}}}"
        )
    if not np.ptp(matrix, axis=1).any():
        raise InputError("costs charges nothing for any mistake, so every label would do")
    return matrix


def greatest_cost_ratio(matrix: Array) -> float:
    """How many times worse one mistake can be than another that costs anything."""
    regrets = matrix - matrix.diagonal()[:, None]
    return float(regrets.max() / regrets[regrets > 0].min()) if regrets.any() else 1.0


def _row(name: str, row: Any, classes: Array, usual: Array) -> Array:
    """A mapping may leave labels out, which then cost as `usual`."""
    if isinstance(row, Mapping):
        found = usual.copy()
        for label, cost in row.items():
            found[_position(name, label, classes)] = number(f"{name}[{label}]", cost, least=0)
        return found
    if isinstance(row, list | tuple | np.ndarray):
        return np.array([number(name, cost, least=0) for cost in per_class(name, list(row), classes)])
    return usual * number(name, row, least=0)


def _position(name: str, label: Any, classes: Array) -> int:
    """A label may be given as text, as a file gives it."""
    for position, known in enumerate(classes.tolist()):
        written = {str(known), f"{known:g}"} if isinstance(known, float) else {str(known)}
        if label == known or str(label) in written:
            return position
    raise InputError(f"{name} names {label!r}, but the classes are {', '.join(map(str, classes))}")
