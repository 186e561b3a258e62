"""HDF5: reaching only what is stored in the file itself, and finding the tables of a plain one."""

from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.storage.tables.formats.memory import check_array

_MOST_LINKS = 16  # in a chain, as in the HDF5 library
_MOST_DEPTH = 8  # of groups that are searched


def _elsewhere(name: str) -> InputError:
    return InputError(f"{name} is kept in another file, which is not opened; copy it into this one")


def member(group: Any, path: str, links: int = 0) -> Any:
    """A group's member, or None. A link is followed only if it stays within the file."""
    node = group.file["/"] if path.startswith("/") else group
    for name in (part for part in path.split("/") if part not in ("", ".")):
        link = node.get(name, getlink=True) if isinstance(node, h5py.Group) else None
        if link is None or links > _MOST_LINKS:
            return None
        if not isinstance(link, h5py.HardLink | h5py.SoftLink):
            raise _elsewhere(f"{node.name.rstrip('/')}/{name}")
        node = member(node, link.path, links + 1) if isinstance(link, h5py.SoftLink) else node[name]
    return node if node is None else stored_here(node)


def stored_here(node: Any) -> Any:
    """The node, unless it is a dataset whose values lie in other files."""
    if isinstance(node, h5py.Dataset) and (node.external or node.is_virtual):
        raise _elsewhere(node.name)
    return node


def check_size(dataset: Any) -> None:
    """Refuse a dataset that declares more than can be held."""
    check_array(dataset.name, dataset.shape or (), dataset.dtype.itemsize, dataset.file.id.get_filesize())


def read(dataset: Any) -> Array:
    """Its values, with text as `str`."""
    check_size(stored_here(dataset))
    is_text = h5py.check_string_dtype(dataset.dtype) is not None
    return np.asarray((dataset.asstr("utf-8", "replace") if is_text else dataset)[()])


def attribute(node: Any, name: str) -> Any:
    """With bytes as text; None if there is none."""
    value = node.attrs.get(name)
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def datasets(node: Any, depth: int = 0) -> Iterator[Any]:
    """All at or below a node, each checked to lie in the file."""
    if isinstance(node, h5py.Dataset):
        yield node
    elif isinstance(node, h5py.Group):
        if depth > _MOST_DEPTH:
            raise InputError(f"the groups at {node.name} are nested too deeply")
        for name in node:
            yield from datasets(member(node, name), depth + 1)


class Stored:
    """A dataset that is read when it is first made an array."""

    def __init__(self, dataset: Any) -> None:
        self._dataset = dataset
        self.shape = dataset.shape or ()
        self.dtype = dataset.dtype

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return read(self._dataset)


def variables_of(group: Any, seen: set[Any] | None = None) -> dict[str, Any]:
    """Groups as mappings, and datasets still unread. Links are passed over."""
    seen = set() if seen is None else seen
    seen.add(group.id)
    if "pandas_type" in group.attrs:
        raise InputError(
            "this is a pandas HDFStore, which holds pickles; export it with to_parquet or to_csv"
        )
    found: dict[str, Any] = {}
    for name in group:
        if not isinstance(group.get(name, getlink=True), h5py.HardLink):
            continue
        node = group[name]
        if isinstance(node, h5py.Dataset):
            found[name] = Stored(stored_here(node))
        elif isinstance(node, h5py.Group) and node.id not in seen and node.name.count("/") < _MOST_DEPTH:
            found[name] = variables_of(node, seen)
    return found
