"""Files and folders, wherever they are: on disk or at a URL."""

import contextlib
import os
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from pointproc._support.errors import InputError
from pointproc.storage.folders.disk import LocalFolder, replacing_on_disk
from pointproc.storage.folders.remote import RemoteFolder

Location = str | os.PathLike[str]
Folder = LocalFolder | RemoteFolder

_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")


def _text(location: Location) -> str:
    text = os.fspath(location).removeprefix("file://")
    if re.match(r"[a-z][a-z0-9]+:/[^/]", text):  # what `pathlib` makes of a URL
        raise InputError(f"{text} looks like a URL that has lost a slash; give a URL as a str, not a Path")
    return text


def is_url(location: Location) -> bool:
    return "://" in _text(location)


def open_folder(location: Location) -> Folder:
    """The folder at a path or a URL."""
    return RemoteFolder(_text(location)) if is_url(location) else LocalFolder(_text(location))


def _split(url: Location) -> tuple[RemoteFolder, str]:
    above, _, name = _text(url).rstrip("/").rpartition("/")
    if above.endswith(":/"):  # a bucket, or a file at the top of a service that has none
        return RemoteFolder(_text(url)), ""
    return RemoteFolder(above), name


@contextlib.contextmanager
def replacing(location: Location) -> Iterator[Path]:
    """Yield a scratch path, whose contents then take the place of the file in one step."""
    if not is_url(location):
        with replacing_on_disk(Path(_text(location)).expanduser()) as scratch:
            yield scratch
        return
    folder, name = _split(location)
    with tempfile.TemporaryDirectory() as scratch_folder:
        yield Path(scratch_folder, "file")
        folder.upload(os.path.join(scratch_folder, "file"), name)


def _download(url: Location, into: Path) -> Path:
    """Copy a file with any that belong to it, or a whole folder."""
    folder, name = _split(url)
    copy = into / (name.partition("?")[0] or "files")
    try:
        copy.write_bytes(folder.read(name))
    except OSError:
        inner = RemoteFolder(_text(url))
        if not (files := [file for file in inner.sizes() if file and ".." not in PurePosixPath(file).parts]):
            raise
        for file in files:
            (copy / file).parent.mkdir(parents=True, exist_ok=True)
            inner.download(file, str(copy / file))
    if copy.suffix.lower() == ".shp":
        parts = folder.read_all(copy.with_suffix(suffix).name for suffix in _SHAPEFILE_PARTS)
        for part, data in parts.items():
            (into / part).write_bytes(data)
    return copy


@contextlib.contextmanager
def on_disk(location: Location) -> Iterator[Path]:
    """A path to read a file or a folder at: its own, or that of a copy which is deleted afterwards."""
    if not is_url(location):
        yield Path(_text(location)).expanduser()
        return
    with tempfile.TemporaryDirectory() as scratch:
        yield _download(location, Path(scratch))
