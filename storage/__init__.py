"""Bytes in and out: Zarr stores, saved models and users' tables."""

from pointproc._lazy import lazy_exports

__all__, __getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "results": ["open_results"],
        "contents": ["open_distances", "open_intensities", "open_labels", "open_patterns"],
        "models": ["load_model", "save_model"],
        "tables.events": ["read_patterns"],
    },
)
