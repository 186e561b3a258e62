"""A store's identity: its format version, study and layout, kept in the root group's attributes."""

import json

from pointproc._types import Json
from pointproc.errors import InputError
from pointproc.storage.files import PARTIAL, Folder, Location, open_folder
from pointproc.storage.store.layout import Kind, Layout
from pointproc.storage.store.lock import LOCK
from pointproc.storage.versions import package_versions, require_readable

FORMAT_VERSION = 2
MANIFESTS = ("manifest.json", "zarr.json")  # twins, so that one damaged file does not orphan the store


def read_manifests(folder: Folder) -> dict[str, Json]:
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
        return Layout.from_json(attributes)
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
    history: list[Json] = next((attributes["versions"] for attributes in read_manifests(folder).values()), [])
    versions = package_versions()
    attributes = {
        "format": "pointproc",
        "format_version": FORMAT_VERSION,
        "seed": layout.study.seed,
        "versions": history if versions in history else [*history, versions],
        **layout.to_json(),
    }
    group = {"zarr_format": 3, "node_type": "group"}
    folder.write(dict.fromkeys(MANIFESTS, json.dumps({**group, "attributes": attributes}).encode()))
    kinds = [kind for kind in Kind if layout.study.observed or kind not in (Kind.PERMUTATIONS, Kind.CLUES)]
    folder.write({f"{kind}/zarr.json": json.dumps(group).encode() for kind in kinds})
