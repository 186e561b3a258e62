"""Sizes past which a study or a file is refused, and the variables that raise them."""

import os

from pointproc._support.errors import InputError

LIMITS = {
    "POINTS": (2_000_000, "points in a pattern"),
    "REPLICATION_POINTS": (20_000_000, "points and patterns in a replication"),
    "FIELD_CELLS": (20_000_000, "cells in a random field (its length is small for its window)"),
    "CELLS": (20_000, "cells in the grid"),
    "SCORES": (50_000_000, "scores (cells × methods × replications)"),
    "DEPTH": (40, "levels in an expression"),
    "ALIASES": (100, "YAML aliases once expanded"),
    "UNPACKED_BYTES": (1_000_000_000, "bytes unpacked from a file under a fiftieth of that size"),
    "LINE_BYTES": (50_000_000, "bytes in one line"),
    "ROWS": (500_000_000, "rows"),
    "LABELS": (10_000, "labels"),
    "PERIODS": (1_000_000, "periods"),
    "PATTERNS": (10_000_000, "patterns"),
    "THIN_PATTERNS": (50_000, "patterns that hold about one point or none"),
}
_PACKING = 50  # real tables shrink by less


class LimitError(InputError):
    """Input that is too large, and not otherwise at fault."""


def limit(name: str) -> float:
    """The default, which ``POINTPROC_MAX_<name>`` overrides."""
    variable = f"POINTPROC_MAX_{name}"
    try:
        return float(os.environ.get(variable, LIMITS[name][0]))
    except ValueError:
        raise InputError(f"{variable} is {os.environ[variable]!r}, but must be a number") from None


def check_limit(name: str, size: float, advice: str = "") -> None:
    """Refuse `size` if it is past the limit."""
    if size > limit(name):
        figure = f"{size:,.0f}" if size < 1e15 else f"{size:.3g}"
        raise LimitError(
            f"{figure} {LIMITS[name][1]} is past the limit of {limit(name):,.0f}; "
            f"{advice and f'{advice}, or '}set the environment variable POINTPROC_MAX_{name} to raise it"
        )


def check_unpacked(size: float, packed: int) -> None:
    """Refuse a small file that would fill the memory."""
    if size > _PACKING * packed:
        check_limit("UNPACKED_BYTES", size)
