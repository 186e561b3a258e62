"""A folder on disk, with durable writes."""

import contextlib
import errno
import os
import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path

from pointproc.storage.folders.contents import Contents, joined, pieces_of
from pointproc.storage.folders.retries import retried

PARTIAL = ".partial"
_MOST_OPEN = 64  # files
_CANNOT_FLUSH_FOLDERS = (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS, errno.EBADF, errno.EACCES)


def _flush_folder(path: str) -> None:
    """Windows cannot, and nor can some network and FUSE file systems."""
    if os.name != "posix":
        return
    try:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno not in _CANNOT_FLUSH_FOLDERS:
            raise


@contextlib.contextmanager
def _naming(path: object) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        error.filename = str(path)
        raise


@contextlib.contextmanager
def replacing_on_disk(target: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `target` once it is written and flushed."""
    if target.is_dir():
        raise IsADirectoryError(errno.EISDIR, "Is a folder", str(target))
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".{uuid.uuid4().hex[:12]}{PARTIAL}")
    try:
        with _naming(target):
            scratch.touch()  # so that a bad path fails here, plainly, and not inside a library
            yield scratch
            with scratch.open("rb+") as stream:
                os.fsync(stream.fileno())
            # Windows refuses for as long as a reader has the target open.
            retried(lambda: scratch.replace(target), lambda error: isinstance(error, PermissionError))
    finally:
        scratch.unlink(missing_ok=True)


def _uncache(descriptor: int) -> None:
    """On Linux, start writing a file out, and free the cache of what is written. Few units are read again."""
    if hasattr(os, "posix_fadvise"):
        with contextlib.suppress(OSError):
            os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_DONTNEED)


def _write_together(files: Mapping[str, Contents]) -> None:
    """Write files and only then wait for them, so that the disk works meanwhile and on several at once."""
    paths = list(files)
    for start in range(0, len(paths), _MOST_OPEN):
        with contextlib.ExitStack() as stack:
            descriptors = []
            for path in paths[start : start + _MOST_OPEN]:
                stream = stack.enter_context(open(path, "wb"))
                stream.writelines(pieces_of(files[path]))
                stream.flush()
                _uncache(stream.fileno())
                descriptors.append(stream.fileno())
            for descriptor in descriptors:
                os.fsync(descriptor)
                _uncache(descriptor)


def _folders_of(names: Iterable[str]) -> list[str]:
    """Every folder that leads to one of the files, outermost first."""
    paths = [name.split("/") for name in names]
    return sorted({"/".join(parts[:depth]) for parts in paths for depth in range(len(parts))})


class LocalFolder:
    """A folder on disk. Names are relative and use ``/``.

    Attributes:
        guard: Called before each change, to raise if the right to write has been lost.
    """

    def __init__(self, path: str) -> None:
        self.url = os.path.abspath(os.path.expanduser(path))
        self.path = Path(self.url)
        self.guard: Callable[[], None] = lambda: None

    def read(self, name: str) -> bytes:
        def get() -> bytes:
            with open(f"{self.url}/{name}", "rb", buffering=0) as stream:
                return stream.read()

        return retried(get)

    def read_all(self, names: Iterable[str]) -> dict[str, bytes]:
        """Those of the files that are there."""
        found = {}
        for name in names:
            with contextlib.suppress(FileNotFoundError):
                found[name] = self.read(name)
        return found

    def write(self, files: Mapping[str, Contents]) -> None:
        """Put each file in place whole, and return once all are on disk."""

        def put() -> None:
            for name, data in files.items():
                with replacing_on_disk(self.path / name) as scratch:
                    scratch.write_bytes(joined(data))
            for folder in _folders_of(files):
                _flush_folder(f"{self.url}/{folder}")

        self.guard()
        retried(put)

    def write_new(self, files: Mapping[str, Contents]) -> None:
        """The same, but cheaper, for files that nobody reads before this returns."""
        folders = [f"{self.url}/{folder}" for folder in _folders_of(files)]

        def put() -> None:
            for folder in folders:
                with contextlib.suppress(FileExistsError):
                    os.mkdir(folder)
            with _naming(self.url):
                _write_together({f"{self.url}/{name}": data for name, data in files.items()})
            for folder in folders:
                _flush_folder(folder)

        self.guard()
        retried(put)

    def version(self, name: str) -> str | None:
        """None: a disk cannot make a change depend on a file's version."""
        return None

    def create(self, name: str, data: bytes) -> None:
        """Write a file only if there is none. Neither this nor the next two are guarded or retried."""
        with open(self.path / name, "xb") as stream:
            stream.write(data)

    def swap(self, name: str, data: bytes, version: str | None) -> None:
        with replacing_on_disk(self.path / name) as scratch:
            scratch.write_bytes(data)

    def delete(self, name: str, version: str | None) -> None:
        (self.path / name).unlink(missing_ok=True)

    def names(self, under: str) -> list[str]:
        """The files in a subfolder that has no folders of its own."""
        try:
            return [f"{under}/{name}" for name in os.listdir(self.path / under)]
        except FileNotFoundError:
            return []

    def sizes(self, under: str = "") -> dict[str, int]:
        """The size of every file below a subfolder."""
        found = {}
        for folder, _, names in os.walk(self.path / under):
            prefix = folder[len(self.url) + 1 :].replace(os.sep, "/")
            for name in names:
                with contextlib.suppress(FileNotFoundError):
                    found[f"{prefix}/{name}".removeprefix("/")] = os.stat(f"{folder}/{name}").st_size
        return found

    def children(self) -> list[str]:
        """The names at the top; a file in the folder's place counts as one."""
        if self.path.is_dir():
            return os.listdir(self.path)
        return [self.path.name] if self.path.exists() else []

    def remove(self, *names: str) -> None:
        """Delete files or subfolders, if they are there."""
        if names:
            self.guard()
        for path in (self.path / name for name in names):
            if path.is_dir():
                shutil.rmtree(path, ignore_errors=True)
            else:
                path.unlink(missing_ok=True)
