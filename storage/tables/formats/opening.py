"""Opening a source by what it holds, whatever its name."""

import contextlib
import os
import tempfile
import weakref
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pointproc._support.errors import InputError
from pointproc._support.limits import check_unpacked
from pointproc.storage.folders.files import on_disk
from pointproc.storage.tables.columns.table import Hints, Table
from pointproc.storage.tables.formats import geojson, gis, h5ad, nwb
from pointproc.storage.tables.formats.delimited import Delimited, first_lines
from pointproc.storage.tables.formats.features import FeatureCollection
from pointproc.storage.tables.formats.frame import Frame
from pointproc.storage.tables.formats.packed import first_bytes
from pointproc.storage.tables.formats.points import with_points
from pointproc.storage.tables.formats.several import Several, files_in
from pointproc.storage.tables.formats.trial_lines import has_trial_lines, read_trial_lines
from pointproc.storage.tables.formats.workbook import read_workbook

_GIS_STARTS = (b"SQLite format 3", b"\x00\x00\x27\x0a")


def _open_hdf5(path: Path) -> Table:
    import h5py

    with h5py.File(path) as file:
        if "nwb_version" in file.attrs:
            return nwb.read_nwb(file)
        if "obs" in file:
            return h5ad.read_h5ad(file)
    raise InputError("this HDF5 file is neither AnnData nor NWB")


def _open_zip(path: Path, hints: Hints, kind: str) -> Table | FeatureCollection:
    with zipfile.ZipFile(path) as archive:
        check_unpacked(sum(member.file_size for member in archive.infolist()), path.stat().st_size)
        names = set(archive.namelist())
        if names & {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}:
            return read_workbook(path, hints, xlsx="xl/workbook.xml" in names)
        scratch = tempfile.TemporaryDirectory()
        try:
            archive.extractall(scratch.name)
        except (RuntimeError, NotImplementedError) as error:
            raise InputError(f"cannot be unpacked: {error}") from None
    files, notes = files_in(Path(scratch.name))
    found = _open_file(files[0], hints, kind) if len(files) == 1 else _open_files(files, hints)
    table = found.properties if isinstance(found, FeatureCollection) else found
    table.notes += notes
    weakref.finalize(table, scratch.cleanup)
    return found


def _open_file(path: Path, hints: Hints, kind: str) -> Table | FeatureCollection:
    if not path.is_file():
        raise InputError("this is not a regular file" if path.exists() else "there is no such file")
    head = first_bytes(path)
    if head.startswith(b"PAR1"):
        from pointproc.storage.tables.formats.parquet import read_parquet

        return read_parquet(path)
    if head.startswith(b"PK\x03\x04"):
        return _open_zip(path, hints, kind)
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        return read_workbook(path, hints, xlsx=False)
    if head.startswith(b"\x89HDF"):
        return _open_hdf5(path)
    if head.startswith(_GIS_STARTS):
        return gis.read_layer(path, hints.sheet, kind)
    if geojson.is_json(head, hints.encoding):
        return geojson.read_geojson(path, hints.encoding)
    lines, encoding = first_lines(path, hints)
    return (
        read_trial_lines(path, encoding)
        if has_trial_lines(lines)
        else Delimited(path, lines, encoding, hints)
    )


def _as_table(found: Table | FeatureCollection, hints: Hints) -> Table:
    return with_points(found, hints.wanted) if isinstance(found, FeatureCollection) else found


def _open_files(paths: Sequence[Path], hints: Hints) -> Table:
    return Several(paths, lambda path: _as_table(_open_file(path, hints, "Point"), hints))


def open_source(source: Any, hints: Hints, kind: str) -> Table | FeatureCollection:
    """A table, or geometries; of several layers, the one of that `kind`: Point or Polygon."""
    if gis.is_geopandas(source):
        return gis.from_geopandas(source)
    if hasattr(source, "iloc"):
        return Frame(source)
    if h5ad.is_anndata(source):
        return h5ad.from_anndata(source.obs, source.obsm)
    listed = source if isinstance(source, list | tuple) else [source]
    if not listed or not all(isinstance(item, str | os.PathLike) for item in listed):
        raise InputError(
            f"expected a file's path, a list of them or a DataFrame, not {type(source).__name__}"
        )
    with contextlib.ExitStack() as copies:
        found = _open_paths([copies.enter_context(on_disk(item)) for item in listed], hints, kind)
        weakref.finalize(
            found.properties if isinstance(found, FeatureCollection) else found, copies.pop_all().close
        )
    return found


def _open_paths(paths: Sequence[Path], hints: Hints, kind: str) -> Table | FeatureCollection:
    if len(paths) == 1 and not paths[0].is_dir():
        return _open_file(paths[0], hints, kind)
    held = [files_in(path) if path.is_dir() else ([path], []) for path in paths]
    table = _open_files([file for files, _ in held for file in files], hints)
    table.notes += [note for _, notes in held for note in notes]
    return table


def open_table(source: Any, hints: Hints) -> Table:
    """A table of events."""
    return _as_table(open_source(source, hints, "Point"), hints)
