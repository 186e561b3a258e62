"""Sizes past which a study is refused, and the variables that raise them."""

import os

from pointproc.errors import InputError

LIMITS = {
    "POINTS": (2_000_000, "points in a pattern"),
    "REPLICATION_POINTS": (20_000_000, "points and patterns in a replication"),
    "FIELD_CELLS": (20_000_000, "cells in a random field (its length is small for its window)"),
    "CELLS": (20_000, "cells in the grid"),
    "SCORES": (50_000_000, "scores (cells × methods × replications)"),
    "DEPTH": (40, "levels in an expression"),
    "ALIASES": (100, "YAML aliases once expanded"),
}


def check_limit(name: str, size: float) -> None:
    """Refuse `size` if it is past the limit, which ``POINTPROC_MAX_<name>`` overrides."""
    default, what = LIMITS[name]
    variable = f"POINTPROC_MAX_{name}"
    try:
        limit = float(os.environ.get(variable, default))
    except ValueError:
        raise InputError(f"{variable} is {os.environ[variable]!r}, but must be a number") from None
    if size > limit:
        figure = f"{size:,.0f}" if size < 1e15 else f"{size:.3g}"
        raise InputError(
            f"{figure} {what} is past the limit of {limit:,.0f}; "
            f"set the environment variable {variable} to raise it"
        )
