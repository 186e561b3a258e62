"""Lets ``xr.open_dataset(store, engine="pointproc")`` open a store's results."""

from collections.abc import Iterable
from typing import Any

import xarray as xr


class ResultsEngine(xr.backends.BackendEntrypoint):
    """Gives what `open_results` gives."""

    description = "Open the results of a pointproc store"
    open_dataset_parameters = ("filename_or_obj", "drop_variables", "superseded")

    def open_dataset(
        self, filename_or_obj: Any, *, drop_variables: str | Iterable[str] | None = None, superseded: int = 0
    ) -> xr.Dataset:
        from pointproc.storage.results.group import open_results

        return open_results(filename_or_obj, superseded).drop_vars(drop_variables or [], errors="ignore")
