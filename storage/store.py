"""A store's identity: its format version, study and layout, kept in the root group's attributes."""

import json
from dataclasses import fields
from importlib import metadata

import pointproc
from pointproc._types import Spec
from pointproc.errors import InputError
from pointproc.storage.files import PARTIAL, Folder, Location, open_folder
from pointproc.storage.layout import KINDS, Layout
from pointproc.storage.lock import LOCK

FORMAT_VERSION = 1
MANIFESTS = ("manifest.json", "zarr.json")  # twins, so that one damaged file does not orphan the store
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


def read_manifests(folder: Folder) -> dict[str, Spec]:
    """The attributes in each copy of the manifest that is whole."""
    found = {}
    for name in MANIFESTS:
        try:
            attributes = json.loads(folder.read(name))["attributes"]
            if attributes["format"] != "pointproc":
                continue
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError, KeyError, TypeError):
            continue
        require_readable(folder.url, attributes["format_version"], FORMAT_VERSION)
        found[name] = attributes
    return found


def read_layout(folder: Folder) -> Layout | None:
    """The store's layout, or None where a store could be made. Any other folder is refused."""
    for attributes in read_manifests(folder).values():
        return Layout(attributes["study"], **attributes["layout"])
    if any(name != LOCK and not name.endswith(PARTIAL) for name in folder.children()):
        raise InputError(f"{folder.url} exists, but is not a pointproc store; name another path")
    return None


def open_store(location: Location) -> tuple[Folder, Layout]:
    """An existing store."""
    folder = open_folder(location)
    layout = read_layout(folder)
    if layout is None:
        raise InputError(
            f"there is no store at {folder.url}; `pointproc run` and `pointproc evaluate` make one"
        )
    return folder, layout


def write_layout(folder: Folder, layout: Layout) -> None:
    """Create the store, or record that its study has grown."""
    history: list[Spec] = next((attributes["versions"] for attributes in read_manifests(folder).values()), [])
    versions = package_versions()
    attributes = {
        "format": "pointproc",
        "format_version": FORMAT_VERSION,
        "seed": layout.study["seed"],
        "versions": history if versions in history else [*history, versions],
        "study": layout.study,
        "layout": {item.name: getattr(layout, item.name) for item in fields(layout) if item.name != "study"},
    }
    group = {"zarr_format": 3, "node_type": "group"}
    folder.write(dict.fromkeys(MANIFESTS, json.dumps({**group, "attributes": attributes}).encode()))
    folder.write({f"{kind}/zarr.json": json.dumps(group).encode() for kind in KINDS})
