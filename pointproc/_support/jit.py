"""The one place that holds Numba's settings.

A first run waits for every kernel that it calls. Loops over numbers compile in tenths of a second; array
expressions, NumPy's reductions and above all the assigning of an array to a slice take up to seconds each.
"""

from collections.abc import Callable
from typing import Any

from numba.core import event
from numba.extending import register_jitable

from pointproc._support.compiling import compiling_begins
from pointproc._support.kernel_cache import cached_kernel

_FINITE: dict[str, Any] = {"fastmath": {"nnan", "nsz"}, "forceinline": True}


class _CompilingWatch(event.Listener):
    """Numba tells it of each function that no cache held. A user's own are not ours to speak of."""

    def on_start(self, news: event.Event) -> None:
        function = getattr(news.data["dispatcher"], "py_func", None)
        if str(getattr(function, "__module__", "")).startswith("pointproc."):
            compiling_begins()

    def on_end(self, news: event.Event) -> None:
        pass


event.register("numba:compile", _CompilingWatch())


def _compile(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    return cached_kernel(function, nogil=True, error_model="numpy", **options)


def jit(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a kernel on its first call, with IEEE arithmetic."""
    return _compile(function)


def jit_finite(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a kernel that never meets NaN. Minima then vectorise, and rounding is unchanged."""
    return _compile(function, **_FINITE)


def subroutine(function: Callable[..., Any]) -> Callable[..., Any]:
    """As `jit`, for what only its own file's kernels call. It needs no entry from Python, and no cache."""
    return register_jitable(error_model="numpy")(function)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """The same for `jit_finite`."""
    return register_jitable(error_model="numpy", **_FINITE)(function)
