"""The ``results`` group: derived from the scores, and rebuilt whenever they change."""

import base64
import functools
import io
import logging
import zlib
from collections.abc import Callable, Iterator
from importlib import import_module
from typing import Any

import xarray as xr

from pointproc._support.errors import InputError, whole
from pointproc._support.frozen import fingerprint
from pointproc.storage.folders.files import Folder, Location
from pointproc.storage.results.tally import Tally
from pointproc.storage.store.layout import Kind, Layout
from pointproc.storage.store.ledger import Ledger, marker_names
from pointproc.storage.store.manifest import open_store
from pointproc.storage.store.units import (
    DamagedError,
    Files,
    Unit,
    commit,
    fetch,
    marker_path,
    parse_marker,
)
from pointproc.study.queries import with_classifier

logger = logging.getLogger("pointproc")
REPORT = "report.html"  # made from the results, so deleted when they change
_MOST_COPIED = 2**20  # bytes


def _sources(layout: Layout) -> list[Kind]:
    """The kinds of work that the results are made from."""
    return (
        [Kind.SCORES, Kind.PATTERNS, Kind.PERMUTATIONS, Kind.CLUES]
        if layout.study.observed
        else [Kind.SCORES]
    )


def _name(layout: Layout, names_of: Callable[[Kind], list[str]]) -> str:
    """The unit's name, which changes with whatever the results depend on."""
    return f"results/{fingerprint(*_inputs(layout, names_of), layout.allotted)}"


def _inputs(layout: Layout, names_of: Callable[[Kind], list[str]]) -> list[Any]:
    scores = [name for kind in _sources(layout) for name in names_of(kind)]
    return [layout.study.to_json(), scores, layout.revisions.to_json()]


def _earlier_names(layout: Layout, names_of: Callable[[Kind], list[str]]) -> Iterator[str]:
    """Those of formats 2 and 1. Such results open as they are, and the next run derives them anew."""
    yield f"results/{fingerprint(*_inputs(layout, names_of))}"
    if not layout.superseded:
        yield f"results/{fingerprint(layout.study.to_json(), names_of(Kind.SCORES))}"


def _memory_store(files: Files) -> tuple[Any, dict[str, Any]]:
    """A Zarr store in memory that starts with `files`, and the buffers behind it.

    Zarr works there so that the bytes can be checksummed and flushed, which its own stores do not do.
    """
    from zarr.buffer import default_buffer_prototype
    from zarr.storage import MemoryStore

    buffers = {name: default_buffer_prototype().buffer.from_bytes(data) for name, data in files.items()}
    return MemoryStore(buffers), buffers


def _copy_of(files: Files) -> str:
    if sum(map(len, files.values())) > _MOST_COPIED:
        return ""
    return base64.b64encode(zlib.compress(b"".join(files.values()))).decode()


def _from_copy(unit: Unit) -> Files:
    joined = io.BytesIO(zlib.decompress(base64.b64decode(unit.copy)))
    return {name: joined.read(size) for name, (size, _) in unit.files.items()}


def _stored(folder: Folder, name: str) -> xr.Dataset | None:
    """The results group, if it is whole and has that name."""
    try:
        unit = parse_marker(name, folder.read(marker_path(name)))
        files = _from_copy(unit) if unit.copy else fetch(folder, unit)
    except (FileNotFoundError, DamagedError):
        return None
    results = xr.open_zarr(_memory_store(files)[0], consolidated=False, chunks=None).load().drop_encoding()
    texts = {name: v.astype(object) for name, v in results.variables.items() if v.dtype.kind in "TU"}
    return results.assign(texts).set_coords(list(results.coords))[sorted(map(str, results.data_vars))]


@functools.cache
def load_writer() -> None:
    """Load what `write_results` needs. That takes half a second, best spent while the workers are busy."""
    import_module("pointproc.storage.results.aggregate")
    xr.Dataset({"one": ("x", [1])}).to_zarr(_memory_store({})[0], consolidated=False, zarr_format=3)


def write_results(tally: Tally) -> xr.Dataset:
    """Bring the results group up to date. The caller holds the store's lock."""
    from pointproc.storage.results.aggregate import aggregate

    tally.adopt_strays()
    ledger = tally.scores.ledger
    folder = ledger.folder
    name = _name(tally.scores.layout, ledger.names)
    if (results := _stored(folder, name)) is not None:
        return with_classifier(results)
    results = with_classifier(aggregate(tally))
    store, buffers = _memory_store({})
    results.to_zarr(store, consolidated=False, zarr_format=3, write_empty_chunks=True)
    files = {file: buffer.to_bytes() for file, buffer in buffers.items()}
    folder.remove(REPORT, *map(marker_path, marker_names(folder, "results")))
    folder.remove(*set(folder.sizes("results")).difference(f"results/{file}" for file in files))
    commit(folder, [(Unit(name, "results", copy=_copy_of(files)), files)], in_place=True)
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
    names_of = functools.cache(functools.partial(marker_names, folder))
    for name in (_name(layout, names_of), *_earlier_names(layout, names_of)):
        if (results := _stored(folder, name)) is not None:
            return with_classifier(results)
    return with_classifier(_from_scores(folder, layout))


def _from_scores(folder: Folder, layout: Layout) -> xr.Dataset:
    from pointproc.storage.results.aggregate import aggregate

    ledger = Ledger.read(folder, _sources(layout))
    while True:
        try:
            return aggregate(Tally(layout, ledger))
        except DamagedError as error:
            logger.warning("%s", error)
            ledger = ledger.without([error.args[0]])
