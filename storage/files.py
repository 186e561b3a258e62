"""A folder of files, on disk or at a URL, with durable writes and retries."""

import contextlib
import errno
import os
import shutil
import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TypeVar

from pointproc.errors import InputError

T = TypeVar("T")
Location = str | os.PathLike[str]

PARTIAL = ".partial"
_PAUSES = (0.1, 0.5, 2.0, 5.0)
_LASTING = (FileNotFoundError, FileExistsError, PermissionError, NotADirectoryError, IsADirectoryError)
_LASTING_CODES = (errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EFBIG, errno.ENAMETOOLONG)


def retried(action: Callable[[], T]) -> T:
    """Run `action`, again after a pause if it meets an I/O error that may pass."""
    for pause in _PAUSES:
        try:
            return action()
        except OSError as error:
            if isinstance(error, _LASTING) or error.errno in _LASTING_CODES:
                raise
        time.sleep(pause)
    return action()


def _flush_folder(path: Path) -> None:
    if os.name == "posix":
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextlib.contextmanager
def replacing(path: Location) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` once it is written and flushed."""
    target = Path(path).expanduser()
    if target.is_dir():
        raise IsADirectoryError(errno.EISDIR, "Is a folder", str(target))
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".{uuid.uuid4().hex[:12]}{PARTIAL}")
    try:
        scratch.touch()  # so that a bad path fails here, plainly, and not inside a library
        yield scratch
        with scratch.open("rb+") as stream:
            os.fsync(stream.fileno())
        scratch.replace(target)
    except OSError as error:
        error.filename = str(target)
        raise
    finally:
        scratch.unlink(missing_ok=True)


class LocalFolder:
    """A folder on disk. Names are relative and use ``/``."""

    def __init__(self, path: Location) -> None:
        self.path = Path(os.path.abspath(Path(path).expanduser()))
        self.url = str(self.path)

    def read(self, name: str) -> bytes:
        return retried((self.path / name).read_bytes)

    def write(self, files: Mapping[str, bytes]) -> None:
        """Put each file in place whole, and return once all are on disk."""

        def put() -> None:
            for name, data in files.items():
                with replacing(self.path / name) as scratch:
                    scratch.write_bytes(data)
            for folder in {parent for name in files for parent in Path(name).parents}:
                _flush_folder(self.path / folder)

        retried(put)

    def sizes(self, under: str = "") -> dict[str, int]:
        """The size of every file below a subfolder."""
        found = {}
        for folder, _, names in os.walk(self.path / under):
            prefix = Path(folder).relative_to(self.path).as_posix()
            for name in names:
                with contextlib.suppress(FileNotFoundError):
                    found[f"{prefix}/{name}".removeprefix("./")] = os.stat(os.path.join(folder, name)).st_size
        return found

    def children(self) -> list[str]:
        """The names at the top; a file in the folder's place counts as one."""
        if self.path.is_dir():
            return os.listdir(self.path)
        return [self.path.name] if self.path.exists() else []

    def remove(self, name: str) -> None:
        """Delete a file or a subfolder, if it is there."""
        if (self.path / name).is_dir():
            shutil.rmtree(self.path / name, ignore_errors=True)
        else:
            (self.path / name).unlink(missing_ok=True)


class RemoteFolder:
    """The same at an fsspec URL such as ``s3://bucket/study.zarr``, where a put is atomic already."""

    def __init__(self, url: str) -> None:
        import fsspec

        self.url = url.rstrip("/")
        try:
            self.system, self.root = fsspec.core.url_to_fs(self.url, use_listings_cache=False)
        except (ImportError, ValueError) as error:
            raise InputError(f"cannot open {url}: {error}. S3 needs pointproc's `s3` extra") from None

    def _call(self, action: Callable[[], T]) -> T:
        def translated() -> T:
            try:
                return action()
            except OSError:
                raise
            except Exception as error:  # each service's client has its own kinds of error
                raise OSError(errno.EIO, str(error), self.url) from error

        return retried(translated)

    def read(self, name: str) -> bytes:
        return self._call(lambda: self.system.cat_file(f"{self.root}/{name}"))

    def write(self, files: Mapping[str, bytes]) -> None:
        self._call(lambda: self.system.pipe({f"{self.root}/{name}": data for name, data in files.items()}))

    def create(self, name: str, data: bytes) -> None:
        """Write a file only if there is none; otherwise raise FileExistsError."""
        self._call(lambda: self.system.pipe_file(f"{self.root}/{name}", data, mode="create"))

    def sizes(self, under: str = "") -> dict[str, int]:
        found = self._call(lambda: self.system.find(f"{self.root}/{under}".rstrip("/"), detail=True))
        return {path.removeprefix(f"{self.root}/"): facts["size"] for path, facts in found.items()}

    def children(self) -> list[str]:
        try:
            return [
                path.rpartition("/")[2]
                for path in self._call(lambda: self.system.ls(self.root, detail=False))
            ]
        except FileNotFoundError:
            return []

    def remove(self, name: str) -> None:
        with contextlib.suppress(FileNotFoundError):
            self._call(lambda: self.system.rm(f"{self.root}/{name}", recursive=True))


Folder = LocalFolder | RemoteFolder


def open_folder(location: Location) -> Folder:
    """The folder at a path or a URL."""
    text = os.fspath(location).removeprefix("file://")
    return RemoteFolder(text) if "://" in text else LocalFolder(text)
