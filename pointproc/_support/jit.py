"""The one place that holds Numba's settings."""

from collections.abc import Callable
from typing import Any

import numba


def _compile(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    options.update(nogil=True, error_model="numpy")
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no cache folder is writable
        return numba.njit(**options)(function)


def jit(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a kernel on its first call, with IEEE arithmetic."""
    return _compile(function)


def jit_finite(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a kernel that never meets NaN. Minima then vectorise, and rounding is unchanged."""
    return _compile(function, fastmath={"nnan", "nsz"}, forceinline=True)
