"""Keeping xarray from loading Dask's arrays, which takes a twentieth of a small job's time.

It loads them only to ask whether a value is one, and until something else has loaded them none can be.
"""

import sys
from typing import Any

from xarray.namedarray import pycompat


class _DaskUntilLoaded:
    """Stands in for what xarray knows of Dask."""

    def __getattr__(self, name: str) -> Any:
        if name == "type" and "dask.array" not in sys.modules:
            return ()
        known = _known_modules()["dask"] = pycompat.DuckArrayModule("dask")
        return getattr(known, name)


def _known_modules() -> dict[str, Any]:
    """This is private to xarray. If it goes, only the saving is lost."""
    return getattr(pycompat, "_cached_duck_array_modules", {})


def defer_dask_arrays() -> None:
    _known_modules().setdefault("dask", _DaskUntilLoaded())
