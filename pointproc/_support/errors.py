"""Errors meant for the user, and the checks that raise them."""

import difflib
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Real
from typing import Any, TypeVar

T = TypeVar("T")


class InputError(ValueError):
    """Bad input. The message names the thing, the rule and the remedy.

    Example:
        >>> pp.Poisson(-1)
        Traceback (most recent call last):
        pointproc._support.errors.InputError: intensity is -1, but must be at least 0
    """


class RunError(RuntimeError):
    """Good input whose work could not be finished. Whatever was finished is kept.

    Example:
        >>> issubclass(pp.RunError, RuntimeError)
        True
    """


class ConnectionLostError(RunError):
    """The run lost its scheduler, so another try may succeed."""


class RunCancelledError(RunError):
    """The run was cancelled in Prefect."""


def shortened(names: Iterable[str], most: int = 700) -> str:
    """A list for a message, cut off after about so many characters."""
    text = ", ".join(name if len(name) <= 60 else f"{name[:59]}…" for name in itertools.islice(names, most))
    return text if len(text) <= most else f"{text[:most].rpartition(', ')[0]}, …"


def unknown(what: str, name: object, valid: Iterable[object]) -> InputError:
    """The error for a name that is not among `valid`, with the nearest one that is."""
    names = [str(item) for item in valid]
    folded = {item.casefold(): item for item in names}
    near = difflib.get_close_matches(str(name).casefold(), folded, n=1, cutoff=0.5)
    hint = f" Did you mean {folded[near[0]]!r}?" if near else ""
    return InputError(f"unknown {what} {name!r}.{hint} Choose from: {shortened(names) or 'none'}")


def pick(what: str, name: Any, table: Mapping[str, T]) -> T:
    """Look `name` up in `table`, or refuse it with a suggestion."""
    if not isinstance(name, str) or name not in table:
        raise unknown(what, name, table)
    return table[name]


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def number(
    name: str,
    value: Any,
    *,
    above: float | None = None,
    least: float | None = None,
    most: float | None = None,
    infinite: bool = False,
) -> float:
    """Return `value` as a float after checking its range."""
    if isinstance(value, bool) or not isinstance(value, Real) or math.isnan(value):
        raise InputError(f"{name} is {value!r}, but must be a number")
    result = float(value)
    if math.isinf(result) and not infinite:
        raise InputError(f"{name} is {result:g}, but must be finite")
    if above is not None and result <= above:
        raise InputError(f"{name} is {result:g}, but must be above {above:g}")
    if least is not None and result < least:
        raise InputError(f"{name} is {result:g}, but must be at least {least:g}")
    if most is not None and result > most:
        raise InputError(f"{name} is {result:g}, but must be at most {most:g}")
    return result


def whole(name: str, value: Any, *, least: int = 0) -> int:
    """Return `value` as an int after checking that it is whole and at least `least`."""
    if not number(name, value, least=least).is_integer():
        raise InputError(f"{name} is {value!r}, but must be a whole number")
    return int(value)


def is_missing(value: Any) -> bool:
    """Whether a value is None, NaN or pandas' NA."""
    try:
        return value is None or bool(value != value)
    except TypeError:  # pandas' NA has no truth value
        return True
