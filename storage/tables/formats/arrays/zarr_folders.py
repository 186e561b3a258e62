"""AnnData in a Zarr folder, on its own or as a table of SpatialData."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pointproc._support.errors import InputError, shortened, unknown
from pointproc.storage.tables.columns.table import Hints, Table
from pointproc.storage.tables.formats.arrays.annotated import read_anndata
from pointproc.storage.tables.formats.failures import parsing
from pointproc.storage.tables.formats.memory import check_array
from pointproc.storage.tables.formats.recognising import not_read


def is_zarr(folder: Path) -> bool:
    return (folder / ".zgroup").is_file() or (folder / "zarr.json").is_file()


def _arrays(node: Any) -> Iterator[Any]:
    if hasattr(node, "shape"):
        yield node
    else:
        for _, member in node.members():
            yield from _arrays(member)


def _is_pickled(about: Any) -> bool:
    """Whether an array's metadata names the codec that runs code."""
    if isinstance(about, dict):
        names = (about.get("id"), about.get("name"))
        codecs = [value for key, value in about.items() if key != "attributes"]
        return any("pickle" in str(name).lower() for name in names) or _is_pickled(codecs)
    return isinstance(about, list | tuple) and any(map(_is_pickled, about))


class _ZarrStore:
    def __init__(self, group: Any, folder: Path) -> None:
        self.group = group
        self.folder = folder

    def member(self, path: str) -> Any:
        node = self.group.get(path)
        for array in () if node is None else _arrays(node):
            if _is_pickled(array.metadata.to_dict()):
                raise InputError(
                    f"{array.path} is pickled, and could run any code; write it again with AnnData"
                )
        return node

    def check_size(self, node: Any) -> None:
        for array in _arrays(node):
            stored = sum(file.stat().st_size for file in (self.folder / array.path).rglob("*"))
            for shape in (array.shape, array.chunks):
                check_array(array.path, shape, array.dtype.itemsize, stored)


def _table_of_spatialdata(root: Any, hints: Hints) -> Any:
    names = sorted(root["tables"].group_keys())
    if hints.sheet is not None and hints.sheet not in names:
        raise unknown("table", hints.sheet, names)
    chosen = [name for name in names if name == (hints.sheet or hints.usual_sheet)] or names
    if len(chosen) != 1:
        raise InputError(f"its tables are {shortened(names) or 'none'}; choose one with --sheet")
    return root["tables"][chosen[0]]


def read_zarr(folder: Path, hints: Hints) -> Table:
    import zarr

    with parsing("Zarr folder"):
        group = zarr.open_group(folder, mode="r", use_consolidated=False)
        if "nwb_version" in group.attrs:
            raise not_read("NWB in Zarr", "export it to HDF5 with hdmf-zarr")
        if "obs" not in group and "tables" in group:
            group = _table_of_spatialdata(group, hints)
        if "obs" not in group:
            raise not_read("a Zarr folder without AnnData", "export its points as CSV or Parquet")
        return read_anndata(_ZarrStore(group, folder), hints)
