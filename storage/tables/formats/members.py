"""Which files of a folder or an archive are the table."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

from pointproc._support.errors import InputError, located, shortened
from pointproc.storage.tables.columns.axis_names import line_choices, spatial_choices
from pointproc.storage.tables.columns.header import fold
from pointproc.storage.tables.columns.table import Hints, Table
from pointproc.storage.tables.formats.arrays.phy import is_phy
from pointproc.storage.tables.formats.arrays.zarr_folders import is_zarr
from pointproc.storage.tables.formats.features import FeatureCollection
from pointproc.storage.tables.formats.points import POINT_NAME
from pointproc.storage.tables.formats.several import is_empty, without_packing
from pointproc.storage.tables.notes import Note, Topic

Opened = Table | FeatureCollection
_TABLES = (
    *(".csv", ".tsv", ".txt", ".dat", ".tab", ".xlsx", ".xls", ".ods", ".parquet"),
    *(".geojson", ".json", ".gpkg", ".shp", ".h5ad", ".nwb"),
)
_ARRAYS = (".npy", ".npz", ".mat", ".rds", ".rda", ".rdata", ".h5", ".hdf5", ".xyz", ".jsonl", ".ndjson")
_SELDOM_TABLES = (
    ".txt",
    ".json",
)  # as often a licence or some settings, so it is no fault if they do not open
_PROSE = re.compile(r"read.?me|licen[cs]e|citation|rights|notes|about|changelog", re.IGNORECASE)
_FOLDER = "/"  # the kind of a folder that is one table


def is_one_table(folder: Path) -> bool:
    return is_zarr(folder) or is_phy(folder)


def _files(folder: Path) -> Iterator[Path]:
    def is_hidden(name: str) -> bool:
        return name.startswith((".", "~$", "__MACOSX"))

    for above, folders, files in os.walk(folder):
        whole = [name for name in folders if is_one_table(Path(above, name))]
        folders[:] = [name for name in folders if name not in whole and not is_hidden(name)]
        paths = (Path(above, name) for name in [*whole, *files] if not is_hidden(name))
        yield from (path for path in paths if path.is_file() or path.is_dir())


def _kind(path: Path) -> str:
    return _FOLDER if path.is_dir() else without_packing(path).suffix.lower()


def _by_kind(paths: list[Path]) -> list[list[Path]]:
    """Whole folders first, then tables, then arrays; among those, the kind that takes up most room."""
    sizes = Counter[str]()
    for path in paths:
        if _kind(path) in (_FOLDER, *_TABLES, *_ARRAYS):
            sizes[_kind(path)] += path.stat().st_size
    kinds = sorted(sizes, key=lambda kind: (kind != _FOLDER, kind in _ARRAYS, -sizes[kind]))
    if not kinds and len(paths) != 1:
        raise InputError("it holds no file that is named as a table, such as .csv")
    return [[path for path in paths if _kind(path) == kind] for kind in kinds] or [paths]


def _columns(found: Opened | None) -> set[str]:
    table = found.properties if isinstance(found, FeatureCollection) else found
    return set(map(fold, table.names if table else ())) - {""}


def _suits(found: Opened | None, hints: Hints) -> int:
    """2 for the coordinates that are asked for, or for places; 1 for times; 0 for neither."""
    if not isinstance(found, Table):
        return 0 if found is None else 2
    if hints.coords:
        return 2 * (all(map(found.has, hints.coords)) or bool(found.axes))
    if found.axes or spatial_choices(found.names) or any(POINT_NAME.search(name) for name in _columns(found)):
        return 2 if found.axes or spatial_choices(found.names) else 1
    return int(bool(line_choices(found.names)))


def _tried(path: Path, open_file: Callable[[Path], Opened]) -> Opened | None:
    try:
        with located(path.name):
            return open_file(path)
    except InputError:
        if _kind(path) not in _SELDOM_TABLES:
            raise
        return None


def _suited(
    paths: list[Path], open_file: Callable[[Path], Opened], hints: Hints
) -> tuple[list[Path], bool] | None:
    """Of files of one kind: all but prose, or the only one that suits; and whether another is like it."""
    opened = {path: _tried(path, open_file) for path in paths if not is_empty(path)}
    ranks = {path: _suits(found, hints) for path, found in opened.items()}
    best = [path for path, rank in ranks.items() if rank == max(ranks.values()) > 0]
    if len(best) != 1 or len(opened) == 1:
        are_tables = [path for path in paths if ranks.get(path, 1) or not _PROSE.match(path.name)]
        return (are_tables, False) if best else None
    own = _columns(opened.pop(best[0]))
    return best, any(own & _columns(found) for found in opened.values())


def _is_like(path: Path, columns: set[str], open_file: Callable[[Path], Opened]) -> bool:
    """Whether a file of another kind has all the columns of those that are read."""
    try:
        return bool(columns) and columns <= _columns(open_file(path))
    except InputError:
        return False


def choose_members(
    folder: Path, open_file: Callable[[Path], Opened], hints: Hints
) -> tuple[list[Path], list[Note]]:
    """Those of the likeliest kind that has coordinates, at any depth; and a note of any other tables."""
    groups = _by_kind(sorted(_files(folder)))
    tables = [path for group in groups for path in group]
    chosen = groups[0]
    is_doubtful = False
    if len(tables) > 1:
        suited = (found for group in groups if (found := _suited(group, open_file, hints)))
        chosen, is_doubtful = next(suited, (chosen, False))
    others = sorted(path.name for path in set(tables).difference(chosen))
    if not others:
        return chosen, []
    unread = [path for path in tables if _kind(path) != _kind(chosen[0]) and _kind(path) in _TABLES]
    if unread and not is_empty(chosen[0]):
        columns = _columns(_tried(chosen[0], open_file))
        stems = {path.stem for path in chosen}  # a copy in another format adds nothing
        is_doubtful |= any(_is_like(path, columns, open_file) for path in unread if path.stem not in stems)
    text = (
        f"{len(others):,} file(s) of other kinds, or without coordinates, were not read: {shortened(others)}"
    )
    return chosen, [Note(text, Topic.WARNING if is_doubtful else Topic.GENERAL)]


def named_member(folder: Path, name: str | None) -> Path | None:
    """The file that has this name, or this path within the folder."""
    found = [path for path in _files(folder) if name in (path.name, path.relative_to(folder).as_posix())]
    return found[0] if len(found) == 1 else None
