"""The files that arrive in a folder, and the predictions that are kept for them."""

import os
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from pointproc._support.errors import InputError
from pointproc.storage.folders.disk import LocalFolder
from pointproc.storage.folders.files import Folder, replacing
from pointproc.storage.folders.remote import RemoteFolder

_SUFFIX = ".predictions.csv"


@dataclass(frozen=True)
class Arrival:
    """A file, by its `name` within the inbox, and when it last `changed`, in nanoseconds."""

    name: str
    changed: int


def _matches(parts: list[str], pattern: list[str]) -> bool:
    """As `Path.glob` would."""
    if not parts or not pattern:
        return parts == pattern
    if pattern[0] == "**":
        return _matches(parts, pattern[1:]) or _matches(parts[1:], pattern)
    return fnmatchcase(parts[0], pattern[0]) and _matches(parts[1:], pattern[1:])


def _is_data(name: str) -> bool:
    return not name.rpartition("/")[2].startswith((".", "~$")) and not name.endswith(_SUFFIX)


def arrivals(inbox: Folder, glob: str) -> list[Arrival]:
    """The files that match, in order of name."""
    if isinstance(inbox, RemoteFolder):
        names = [
            name for name in inbox.sizes() if _is_data(name) and _matches(name.split("/"), glob.split("/"))
        ]
        return [Arrival(name, round(1e9 * inbox.changed(name))) for name in sorted(names)]
    if not inbox.path.is_dir():
        raise InputError(f"there is no folder at {inbox.url}")
    files = [path for path in sorted(inbox.path.glob(glob)) if path.is_file() and _is_data(path.name)]
    return [Arrival(path.relative_to(inbox.path).as_posix(), path.stat().st_mtime_ns) for path in files]


def _stamp(arrival: Arrival) -> str:
    """At a URL a file's time cannot be set, so a hidden file says which version was read."""
    folder, slash, name = arrival.name.rpartition("/")
    return f"{folder}{slash}.{name}.labelled"


def is_labelled(arrival: Arrival, outbox: Folder) -> bool:
    """Whether the outbox has predictions for this very version of the file."""
    if isinstance(outbox, LocalFolder):
        target = Path(outbox.url, arrival.name + _SUFFIX)
        return target.exists() and abs(target.stat().st_mtime_ns - arrival.changed) < 1000
    found = outbox.read_all([_stamp(arrival), arrival.name + _SUFFIX])
    return len(found) == 2 and found[_stamp(arrival)] == str(arrival.changed).encode()


def keep_predictions(arrival: Arrival, outbox: Folder, text: str) -> None:
    with replacing(f"{outbox.url}/{arrival.name}{_SUFFIX}") as scratch:
        scratch.write_text(text, encoding="utf-8")
        os.utime(scratch, ns=(arrival.changed, arrival.changed))
    if isinstance(outbox, RemoteFolder):
        outbox.write({_stamp(arrival): str(arrival.changed).encode()})
