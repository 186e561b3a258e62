"""Small helpers for arithmetic, and for numbers in names."""

from collections.abc import Iterable

import numpy as np

from pointproc._support.types import Array

TINY = 1e-300  # keeps a divisor or a logarithm's argument from 0, and changes no other number
_ALL_DIGITS = 17


def divided(numerator: Array, denominator: Array) -> Array:
    """The quotient, and NaN where the denominator is 0."""
    return numerator / np.where(denominator, denominator, np.nan)


def distinct_texts(values: Iterable[float], digits: int = 3) -> list[str]:
    """The numbers to so many significant digits, or to more if two would look the same."""
    numbers = list(values)
    for precision in range(digits, _ALL_DIGITS + 1):
        texts = [f"{number:.{precision}g}" for number in numbers]
        if len(set(texts)) == len(set(numbers)):
            break
    return texts
