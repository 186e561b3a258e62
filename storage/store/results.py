"""The ``results`` group: derived from the scores, and rebuilt whenever they change."""

import logging

import xarray as xr

from pointproc.errors import InputError, whole
from pointproc.frozen import fingerprint
from pointproc.storage.files import Folder, Location
from pointproc.storage.store.layout import Kind, Layout
from pointproc.storage.store.ledger import Ledger, marker_names
from pointproc.storage.store.manifest import open_store
from pointproc.storage.store.units import (
    DamagedError,
    Unit,
    commit,
    fetch,
    marker_path,
    memory_store,
    read_marker,
)
from pointproc.study.queries import with_classifier

logger = logging.getLogger("pointproc")
REPORT = "report.html"  # made from the results, so deleted when they change


def _sources(layout: Layout) -> list[Kind]:
    """The kinds of work that the results are made from."""
    return (
        [Kind.SCORES, Kind.PATTERNS, Kind.PERMUTATIONS, Kind.CLUES]
        if layout.study.observed
        else [Kind.SCORES]
    )


def _name(folder: Folder, layout: Layout) -> str:
    """The unit's name, which changes with whatever the results depend on."""
    scores = [name for kind in _sources(layout) for name in marker_names(folder, kind)]
    return f"results/{fingerprint(layout.study.to_json(), scores, layout.revisions.to_json())}"


def _name_in_format_1(folder: Folder, layout: Layout) -> str:
    return f"results/{fingerprint(layout.study.to_json(), marker_names(folder, Kind.SCORES))}"


def _stored(folder: Folder, name: str) -> xr.Dataset | None:
    """The results group, if it is whole and has that name."""
    try:
        files = fetch(folder, read_marker(folder, name))
    except DamagedError:
        return None
    results = xr.open_zarr(memory_store(files)[0], consolidated=False, chunks=None).load().drop_encoding()
    texts = {name: v.astype(object) for name, v in results.variables.items() if v.dtype.kind in "TU"}
    return results.assign(texts).set_coords(list(results.coords))[sorted(map(str, results.data_vars))]


def write_results(layout: Layout, ledger: Ledger) -> xr.Dataset:
    """Bring the results group up to date. The caller holds the store's lock."""
    from pointproc.storage.store.aggregate import aggregate

    folder = ledger.folder
    if (results := _stored(folder, _name(folder, layout))) is not None:
        return with_classifier(results)
    results = with_classifier(aggregate(layout, ledger))
    store, buffers = memory_store({})
    results.to_zarr(store, consolidated=False, zarr_format=3, write_empty_chunks=True)
    folder.remove(REPORT)
    for name in marker_names(folder, "results"):
        folder.remove(marker_path(name))
    for path in set(folder.sizes("results")).difference(f"results/{name}" for name in buffers):
        folder.remove(path)
    commit(folder, Unit(_name(folder, layout), "results"), {k: v.to_bytes() for k, v in buffers.items()})
    return results


def open_results(store: Location, superseded: int = 0) -> xr.Dataset:
    """Open a store's results, in memory. Nothing is recomputed.

    For a store that is running, interrupted or damaged, they are those of the work that is done and whole.

    Args:
        store: Its path or URL.
        superseded: 1 for the results as they were before the latest change of revisions, 2 for those
            before that, and so on.

    Returns:
        The variables of docs/querying.md, such as `overall` with the dimensions (grid…, method).

    Example:
        >>> open_results("demo.zarr").overall.sel(classifier="bayes").dims
        ('T',)
    """
    folder, layout = open_store(store)
    if whole("superseded", superseded) > len(layout.superseded):
        raise InputError(
            f"superseded is {superseded}, but the store has {len(layout.superseded)} such results"
        )
    if superseded:
        return with_classifier(_from_scores(folder, layout.superseded[superseded - 1]))
    results = _stored(folder, _name(folder, layout))
    if results is None and not layout.superseded:
        results = _stored(folder, _name_in_format_1(folder, layout))
    return with_classifier(_from_scores(folder, layout) if results is None else results)


def _from_scores(folder: Folder, layout: Layout) -> xr.Dataset:
    from pointproc.storage.store.aggregate import aggregate

    ledger = Ledger.read(folder, _sources(layout))
    while True:
        try:
            return aggregate(layout, ledger)
        except DamagedError as error:
            logger.warning("%s", error)
            ledger = ledger.without([error.args[0]])
