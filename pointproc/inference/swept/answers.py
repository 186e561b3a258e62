"""Reading what a method returns for a pattern. None or NaN is no answer; any other surprise is refused."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pointproc._support.errors import InputError

_ROUNDING = 1e-9  # by which a sum of probabilities may pass 1
_ESTIMATE_FORM = "{'rate': value} or {'rate': (value, low, high)}"


class Estimate(NamedTuple):
    """The ends are NaN if there is no interval."""

    value: float
    low: float = np.nan
    high: float = np.nan


def _shown(returned: Any) -> str:
    return " ".join(repr(returned).split())[:80]


def _numbers(returned: Any) -> list[float] | None:
    """A number, or several, in a flat list; None for anything else."""
    if isinstance(returned, list | tuple):
        parts = [_numbers(item) for item in returned]
        return None if None in parts else [number for part in parts for number in part or ()]
    if returned is None:
        return [np.nan]
    array = np.asarray(returned)
    return array.astype(float).ravel().tolist() if array.dtype.kind in "biuf" else None


def is_truth_value(returned: Any) -> bool:
    return isinstance(returned, bool) or getattr(returned, "dtype", None) == np.bool_


def read_value(returned: Any) -> float:
    """A statistic's."""
    numbers = _numbers(returned)
    if numbers is None or len(numbers) != 1:
        raise InputError(f"it returned {_shown(returned)}, but a statistic is one number")
    return numbers[0]


def read_p_value(returned: Any) -> float:
    """A number from 0 to 1, or one of SciPy's results."""
    returned = getattr(returned, "pvalue", returned)
    numbers = _numbers(returned)
    if (
        numbers is None
        or len(numbers) != 1
        or is_truth_value(returned)
        or numbers[0] < -_ROUNDING
        or numbers[0] > 1 + _ROUNDING
    ):
        raise InputError(f"it returned {_shown(returned)}, but a test returns one p-value, from 0 to 1")
    return float(np.clip(numbers[0], 0, 1))


def read_estimates(returned: Any) -> dict[str, Estimate]:
    """Each named value, with its interval if it has one."""
    if hasattr(returned, "to_dict") and np.ndim(returned) == 1:  # a pandas Series
        returned = returned.to_dict()
    if not isinstance(returned, Mapping):
        numbers = _numbers(returned)
        if numbers and np.isnan(numbers).all():
            return {}
        raise InputError(f"it returned {_shown(returned)}, but an estimator returns {_ESTIMATE_FORM}")
    estimates = {}
    for name, given in returned.items():
        numbers = _numbers(given)
        if numbers is None or len(numbers) not in (1, 3):
            raise InputError(
                f"it returned {_shown(given)} for {name}, but an estimator returns {_ESTIMATE_FORM}"
            )
        estimate = Estimate(*numbers)
        if estimate.low > estimate.high:
            raise InputError(f"it returned {_shown(given)} for {name}, but the order is (value, low, high)")
        estimates[str(name)] = estimate
    return estimates
