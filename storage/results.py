"""The ``results`` group: derived from the scores, and rebuilt whenever they change."""

import logging

import xarray as xr

from pointproc.specs import fingerprint
from pointproc.storage.files import Folder, Location
from pointproc.storage.layout import Layout
from pointproc.storage.ledger import Ledger, marker_names
from pointproc.storage.store import open_store
from pointproc.storage.units import DamagedError, Unit, commit, fetch, marker_path, memory_store, read_marker

logger = logging.getLogger("pointproc")
REPORT = "report.html"  # made from the results, so deleted when they change


def _name(folder: Folder, layout: Layout) -> str:
    return f"results/{fingerprint(layout.study, marker_names(folder, 'scores'))}"


def stored_results(folder: Folder, layout: Layout) -> xr.Dataset | None:
    """The results group, if it is whole and up to date."""
    try:
        files = fetch(folder, read_marker(folder, _name(folder, layout)))
    except DamagedError:
        return None
    results = xr.open_zarr(memory_store(files)[0], consolidated=False, chunks=None).load().drop_encoding()
    texts = {name: v.astype(object) for name, v in results.variables.items() if v.dtype.kind in "TU"}
    return results.assign(texts).set_coords(list(results.coords))[sorted(map(str, results.data_vars))]


def write_results(layout: Layout, ledger: Ledger) -> xr.Dataset:
    """Bring the results group up to date. The caller holds the store's lock."""
    from pointproc.storage.aggregate import aggregate

    folder = ledger.folder
    if (results := stored_results(folder, layout)) is not None:
        return results
    results = aggregate(layout, ledger)
    store, buffers = memory_store({})
    results.to_zarr(store, consolidated=False, zarr_format=3, write_empty_chunks=True)
    folder.remove(REPORT)
    for name in marker_names(folder, "results"):
        folder.remove(marker_path(name))
    for path in set(folder.sizes("results")).difference(f"results/{name}" for name in buffers):
        folder.remove(path)
    commit(folder, Unit(_name(folder, layout), "results", {}), {k: v.to_bytes() for k, v in buffers.items()})
    return results


def open_results(store: Location) -> xr.Dataset:
    """A store's results, in memory.

    For a store that is running, interrupted or damaged, they are those of the work that is done and whole.
    """
    folder, layout = open_store(store)
    if (results := stored_results(folder, layout)) is not None:
        return results
    from pointproc.storage.aggregate import aggregate

    ledger = Ledger.read(folder, ["scores", "patterns"] if "data" in layout.study else ["scores"])
    while True:
        try:
            return aggregate(layout, ledger)
        except DamagedError as error:
            logger.warning("%s", error)
            ledger = ledger.without([error.args[0]])
