"""The one place that holds Numba's settings."""

from collections.abc import Callable
from typing import Any

from pointproc._support.kernel_cache import cached_kernel


def _compile(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    return cached_kernel(function, nogil=True, error_model="numpy", **options)


def jit(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a kernel on its first call, with IEEE arithmetic."""
    return _compile(function)


def jit_finite(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a kernel that never meets NaN. Minima then vectorise, and rounding is unchanged."""
    return _compile(function, fastmath={"nnan", "nsz"}, forceinline=True)
