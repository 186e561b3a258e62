"""Refusing, before it is read, what cannot fit in the memory."""

import contextlib
import math
from collections.abc import Sequence
from pathlib import Path

import psutil

from pointproc._support.errors import located
from pointproc._support.limits import LimitError, check_limit, check_unpacked

REMEDY = "save fewer rows or columns, or use a machine with more memory"
_ROW_BYTES = 120  # at the reader's peak, for two coordinates and an id: measured on ten million rows
_GROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def _free_bytes() -> float:
    """The least of what the machine, the container and ``ulimit -v`` leave to this process."""
    process = psutil.Process()
    held = process.memory_info()
    free = [psutil.virtual_memory().available + psutil.swap_memory().free]
    for path in _GROUP_LIMITS:
        with contextlib.suppress(OSError, ValueError):  # there is none, or it says "max"
            free.append(int(Path(path).read_text("ascii")) - held.rss)
    if hasattr(psutil, "RLIMIT_AS") and (most := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        free.append(most - held.vms)
    return max(min(free), 0)


def check_memory(size: float, what: str) -> None:
    """Refuse `what` if it needs more bytes than are free."""
    small = 2**24  # not worth asking the system about
    if size > small and size > (free := _free_bytes()):
        raise LimitError(
            f"{what} would need about {size / 1e9:,.1f} GB of memory, "
            f"but {free / 1e9:,.1f} GB is free; {REMEDY}"
        )


def check_rows(rows: float) -> None:
    """For a table that declares its length."""
    check_limit("ROWS", rows)
    check_memory(rows * _ROW_BYTES, f"its {rows:,.0f} rows")


def check_array(name: str, shape: Sequence[int], item_bytes: int, stored: int) -> None:
    """For an array that declares its shape, in a file of `stored` bytes."""
    size = math.prod(map(int, shape)) * item_bytes
    described = f"{name}, of shape {tuple(map(int, shape))}"
    check_memory(size, f"{described},")
    with located(described):
        check_unpacked(size, stored)
