"""Opening a source by what it holds, whatever its name."""

import contextlib
import functools
import os
import shutil
import tempfile
import weakref
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pointproc._support.errors import InputError, located
from pointproc._support.limits import check_unpacked
from pointproc.storage.folders.files import on_disk
from pointproc.storage.tables.columns.table import Hints, Table
from pointproc.storage.tables.formats import geojson, gis
from pointproc.storage.tables.formats.arrays import annotated, matlab, numpy_files, phy, r_files, zarr_folders
from pointproc.storage.tables.formats.arrays.variables import table_among
from pointproc.storage.tables.formats.delimited import Delimited, first_lines
from pointproc.storage.tables.formats.features import FeatureCollection
from pointproc.storage.tables.formats.frame import Frame
from pointproc.storage.tables.formats.layouts import label_tracks, trial_lines, xyz
from pointproc.storage.tables.formats.layouts.unfolding import unfolded
from pointproc.storage.tables.formats.members import Opened, choose_members, is_one_table, named_member
from pointproc.storage.tables.formats.packed import first_bytes, is_packed, open_bytes
from pointproc.storage.tables.formats.points import with_points
from pointproc.storage.tables.formats.recognising import not_read, refuse_recognised
from pointproc.storage.tables.formats.records import as_variable
from pointproc.storage.tables.formats.several import Several, without_packing
from pointproc.storage.tables.formats.workbook import read_workbook

POINTS = "Point"
_PARQUET = b"PAR1"
_ZIP = b"PK\x03\x04"
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_HDF5 = b"\x89HDF"
# Their libraries seek within a file, so a packed one is first unpacked.
_SEEKING = (_PARQUET, _ZIP, _OLD_WORKBOOK, _HDF5, gis.SQLITE_START, numpy_files.START, matlab.START)


def _table_of(found: Opened) -> Table:
    return found.properties if isinstance(found, FeatureCollection) else found


def _in_scratch(fill_and_open: Callable[[Path], Opened]) -> Opened:
    """With a folder that lasts as long as the table."""
    with contextlib.ExitStack() as cleanup:
        found = fill_and_open(Path(cleanup.enter_context(tempfile.TemporaryDirectory())))
        weakref.finalize(_table_of(found), cleanup.pop_all().close)
    return found


def _open_unpacked(path: Path, hints: Hints, kind: str, scratch: Path) -> Opened:
    copy = scratch / without_packing(path).name
    with open_bytes(path) as packed, copy.open("wb") as unpacked:
        shutil.copyfileobj(packed, unpacked)
    return _open_file(copy, hints, kind)


def _open_archive(path: Path, hints: Hints, kind: str, scratch: Path) -> Opened:
    with zipfile.ZipFile(path) as archive:
        try:
            archive.extractall(scratch)
        except (RuntimeError, NotImplementedError) as error:
            raise InputError(f"cannot be unpacked: {error}") from None
    return _open_paths([scratch], hints, kind, may_be_one=True)


def _open_zip(path: Path, hints: Hints, kind: str) -> Opened:
    with zipfile.ZipFile(path) as archive:
        check_unpacked(sum(member.file_size for member in archive.infolist()), path.stat().st_size)
        names = set(archive.namelist())
    if names & {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}:
        return read_workbook(path, hints, names)
    if names & {"word/document.xml", "ppt/presentation.xml", "Index/Document.iwa"}:
        raise not_read("a document of Word, PowerPoint or Numbers", "save its table as xlsx or CSV")
    if all(name.endswith(".npy") and "/" not in name for name in names):
        return table_among(numpy_files.read_npz(path), hints)
    return _in_scratch(functools.partial(_open_archive, path, hints, kind))


def _open_text(path: Path, head: bytes, hints: Hints) -> Opened:
    if geojson.is_json(head, hints.encoding):
        content = geojson.read_json(path, hints.encoding)
        if geojson.is_geojson(content):
            return geojson.features_of(content)
        return table_among({"": as_variable(content)}, hints)
    lines, encoding = first_lines(path, hints)
    if xyz.is_xyz(lines):
        return xyz.read_xyz(path, encoding)
    if label_tracks.is_label_track(lines):
        return label_tracks.read_label_track(path, encoding)
    if trial_lines.has_trial_lines(lines):
        return trial_lines.read_trial_lines(path, encoding)
    return Delimited(path, lines, encoding, hints)


def _open_file(path: Path, hints: Hints, kind: str) -> Opened:
    if path.is_dir():
        return phy.read_phy(path) if phy.is_phy(path) else zarr_folders.read_zarr(path, hints)
    if not path.is_file():
        raise InputError("this is not a regular file" if path.exists() else "there is no such file")
    head = first_bytes(path)
    if head.startswith(_SEEKING) and is_packed(path):
        return _in_scratch(functools.partial(_open_unpacked, path, hints, kind))
    if head.startswith(_PARQUET):
        from pointproc.storage.tables.formats.parquet import read_parquet

        return read_parquet(path)
    if head.startswith(_ZIP):
        return _open_zip(path, hints, kind)
    if head.startswith(_OLD_WORKBOOK):
        return read_workbook(path, hints, ())
    if head.startswith((_HDF5, matlab.HDF5_START)):
        from pointproc.storage.tables.formats.hdf5_files import read_hdf5

        return read_hdf5(path, hints, is_matlab=head.startswith(matlab.HDF5_START))
    if head.startswith((gis.SQLITE_START, gis.SHAPEFILE_START)):
        return gis.read_layer(path, head, hints.sheet, kind)
    if head.startswith(numpy_files.START):
        return table_among({"": numpy_files.read_npy(path)}, hints)
    if matlab.is_mat(head):
        return table_among(matlab.read_mat(path), hints)
    if r_files.is_r_file(head):
        return table_among(r_files.read_r_file(path), hints)
    refuse_recognised(head)
    return _open_text(path, head, hints)


def _with_events(found: Opened, hints: Hints) -> Table:
    return with_points(found, hints) if isinstance(found, FeatureCollection) else found


def _open_one(path: Path, hints: Hints, kind: str) -> Opened:
    found = _open_file(path, hints, kind)
    if isinstance(found, Table):
        found = unfolded(found, hints)
        found.origins = found.origins or (without_packing(path).stem,)
    return found


def _open_paths(paths: Sequence[Path], hints: Hints, kind: str, may_be_one: bool = False) -> Opened:
    """A folder gives the columns of several files even if it holds one, unless it `may_be_one`."""
    folders = [path for path in paths if path.is_dir() and not is_one_table(path)]
    if len(paths) == 1 and not folders:
        return _open_one(paths[0], hints, kind)
    sheet = hints.sheet or hints.usual_sheet
    if len(paths) == 1 and sheet and (named := named_member(paths[0], sheet)):
        return _open_one(named, replace(hints, sheet=None), kind)
    open_one = functools.cache(lambda path: _open_one(path, hints, kind))
    held = [choose_members(path, open_one, hints) if path in folders else ([path], []) for path in paths]
    files = [file for own, _ in held for file in own]
    if may_be_one and len(files) == 1:
        with located(files[0].name) if held[0][1] else contextlib.nullcontext():
            found = open_one(files[0])
    else:
        found = Several(files, lambda path: _with_events(open_one(path), hints))
    _table_of(found).notes += [note for _, notes in held for note in notes]
    return found


def open_source(source: Any, hints: Hints, kind: str) -> Opened:
    """A table, or geometries; of several layers, the one of that `kind`: Point or Polygon."""
    if gis.is_geopandas(source):
        return gis.from_geopandas(source)
    if hasattr(source, "iloc"):
        return unfolded(Frame(source), hints)
    if annotated.is_anndata(source):
        return annotated.from_anndata(source, hints)
    listed = source if isinstance(source, list | tuple) else [source]
    if not listed or not all(isinstance(item, str | os.PathLike) for item in listed):
        raise InputError(
            f"expected a file's path, a list of them or a DataFrame, not {type(source).__name__}"
        )
    with contextlib.ExitStack() as copies:
        found = _open_paths([copies.enter_context(on_disk(item)) for item in listed], hints, kind)
        weakref.finalize(_table_of(found), copies.pop_all().close)
    return found


def open_table(source: Any, hints: Hints) -> Table:
    """A table with a row for each event, or a roster."""
    return _with_events(open_source(source, hints, POINTS), hints)
