"""A store's identity: its format version, study and layout, kept in the root group's attributes."""

import json
from collections.abc import Iterable

from pointproc._support.errors import InputError
from pointproc._support.types import Json
from pointproc.storage.folders.disk import PARTIAL
from pointproc.storage.folders.files import Folder, Location, open_folder
from pointproc.storage.folders.lease import LOCK
from pointproc.storage.store.arrays import group_file
from pointproc.storage.store.layout import Kind, Layout
from pointproc.storage.versions import package_versions, require_readable

FORMAT_VERSION = 3
MANIFESTS = ("manifest.json", "zarr.json")  # twins, so that one damaged file does not orphan the store


def _attributes(folder: Folder, name: str) -> Json | None:
    try:
        attributes = json.loads(folder.read(name))["attributes"]
        if attributes["format"] != "pointproc":
            return None
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError, KeyError, TypeError):
        return None
    require_readable(folder.url, attributes["format_version"], FORMAT_VERSION)
    return dict(attributes)


def read_manifests(folder: Folder) -> dict[str, Json]:
    """The attributes in each copy of the manifest that is whole."""
    return {name: attributes for name in MANIFESTS if (attributes := _attributes(folder, name))}


def recorded_versions(folder: Folder) -> list[Json]:
    """Each set of package versions that has worked on the store."""
    return next(iter(read_manifests(folder).values()))["versions"]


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


def write_layout(folder: Folder, layout: Layout, also_by: Iterable[Json] = ()) -> None:
    """Create the store, or record that its study has grown. `also_by` are further package versions."""
    present = read_manifests(folder)
    history: list[Json] = next((list(attributes["versions"]) for attributes in present.values()), [])
    for versions in (*also_by, package_versions()):
        history += [] if versions in history else [versions]
    attributes = {
        "format": "pointproc",
        "format_version": FORMAT_VERSION,
        "seed": layout.study.seed,
        "versions": history,
        **layout.to_json(),
    }
    if list(present.values()) != [json.loads(json.dumps(attributes))] * len(MANIFESTS):
        folder.write(dict.fromkeys(MANIFESTS, group_file(attributes)))
    kinds = [kind for kind in Kind if layout.study.observed or kind not in (Kind.PERMUTATIONS, Kind.CLUES)]
    folder.write({f"{kind}/zarr.json": group_file({}) for kind in kinds})
