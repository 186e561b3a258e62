"""The versions that a store or a model records."""

from importlib import metadata

import pointproc
from pointproc._support.errors import InputError

_PACKAGES = ("numpy", "scipy", "numba", "scikit-learn", "zarr", "xarray", "dask", "prefect")


def package_versions() -> dict[str, str]:
    """The versions of pointproc and of the libraries that bear on its results."""
    return {"pointproc": pointproc.__version__, **{name: metadata.version(name) for name in _PACKAGES}}


def require_readable(what: str, found: int, known: int) -> None:
    """Refuse a store or a model from a later release."""
    if found > known:
        raise InputError(
            f"{what} has format version {found}, but pointproc {pointproc.__version__} reads "
            f"only up to version {known}; upgrade pointproc"
        )
