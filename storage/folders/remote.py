"""A folder at an fsspec URL, such as ``s3://bucket/study.zarr``."""

import contextlib
import errno
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from pointproc._support.errors import InputError
from pointproc.storage.folders.contents import Contents, joined
from pointproc.storage.folders.retries import retried

T = TypeVar("T")

_AT_ONCE = 16  # requests
_S3 = ("s3", "s3a")


def _file_system(url: str) -> tuple[Any, str]:
    import fsspec

    scheme = url.partition("://")[0]
    # With more than one stream for a file, s3fs asks for its size before each read.
    options = {"max_concurrency": 1} if scheme in _S3 else {}
    try:
        return fsspec.core.url_to_fs(url, use_listings_cache=False, **options)
    except ImportError as error:
        remedy = "S3 needs pip install 'pointproc[s3]'" if scheme in _S3 else error
        raise InputError(f"cannot open {url}: {remedy}") from None
    except (ValueError, TypeError) as error:
        raise InputError(f"cannot open {url}: {error}") from None


class RemoteFolder:
    """Has the methods of `LocalFolder`. A put is atomic and durable already.

    An empty object counts as absent: it is a folder's marker, or stands for a file that could not be deleted.
    """

    def __init__(self, url: str) -> None:
        self.url = url.rstrip("/")
        self.system, root = _file_system(self.url)
        self.root = root.rstrip("/")
        self.guard: Callable[[], None] = lambda: None

    def _once(self, name: str, action: Callable[[str], T]) -> T:
        """Act on a file's full path. An error gets its URL, and the service's own words."""
        place = f"{self.url}/{name}".rstrip("/")
        try:
            return action(f"{self.root}/{name}".rstrip("/"))
        except FileNotFoundError:
            raise FileNotFoundError(errno.ENOENT, "No such file or bucket", place) from None
        except (PermissionError, FileExistsError) as error:
            raise type(error)(errno.EACCES, str(error.__cause__ or error), place) from error
        except Exception as error:  # each service's client has its own kinds of error
            raise OSError(errno.EIO, str(error.__cause__ or error), place) from error

    def _call(self, name: str, action: Callable[[str], T]) -> T:
        return retried(lambda: self._once(name, action))

    @staticmethod
    def _each(action: Callable[[str], T], names: Iterable[str]) -> list[T]:
        pool = ThreadPoolExecutor(_AT_ONCE)
        try:
            return list(pool.map(action, names))
        finally:
            pool.shutdown(cancel_futures=True)

    def read(self, name: str) -> bytes:
        return self._call(name, self.system.cat_file)

    def read_all(self, names: Iterable[str]) -> dict[str, bytes]:
        def attempt(name: str) -> tuple[str, bytes | None]:
            try:
                return name, self.read(name)
            except FileNotFoundError:
                return name, None

        return {name: data for name, data in self._each(attempt, names) if data is not None}

    def _put(self, name: str, data: bytes) -> None:
        self._call(name, lambda path: self.system.pipe_file(path, data))

    def write(self, files: Mapping[str, Contents]) -> None:
        self.guard()
        self._each(lambda name: self._put(name, joined(files[name])), files)

    write_new = write

    def download(self, name: str, target: str) -> None:
        self._call(name, lambda path: self.system.get_file(path, target))

    def upload(self, source: str, name: str) -> None:
        self._call(name, lambda path: self.system.put_file(source, path))

    def changed(self, name: str) -> float:
        """When a file was last written, in seconds since 1970."""
        return float(self._call(name, self.system.modified).timestamp())

    def version(self, name: str) -> str | None:
        """The ETag on which a change can be made to depend, where the service is S3."""
        if self.url.partition("://")[0] not in _S3:
            return None
        return self._call(name, lambda path: self.system.info(path, refresh=True)).get("ETag")

    def create(self, name: str, data: bytes) -> None:
        self._once(name, lambda path: self.system.pipe_file(path, data, mode="create"))

    def swap(self, name: str, data: bytes, version: str | None) -> None:
        """Write a file, if it still has that version."""
        condition = {"IfMatch": version} if version else {}
        self._once(name, lambda path: self.system.pipe_file(path, data, **condition))

    def delete(self, name: str, version: str | None) -> None:
        """Delete a file, if it still has that version."""

        def conditionally(path: str) -> None:
            bucket, _, key = path.partition("/")
            self.system.call_s3("delete_object", Bucket=bucket, Key=key, IfMatch=version)

        self._once(name, conditionally if version else self.system.rm_file)

    def names(self, under: str) -> list[str]:
        return list(self.sizes(under))

    def sizes(self, under: str = "") -> dict[str, int]:
        found = self._call(under, lambda path: self.system.find(path, detail=True))
        return {
            path.removeprefix(f"{self.root}/"): facts["size"]
            for path, facts in found.items()
            if facts["size"] and not path.endswith("/")
        }

    def children(self) -> list[str]:
        try:
            listed = self._call("", lambda path: self.system.ls(path, detail=True))
        except FileNotFoundError:
            return []
        present = (item["name"] for item in listed if item["size"] or item["type"] == "directory")
        return [path.rstrip("/").rpartition("/")[2] for path in present if path.rstrip("/") != self.root] or [
            item["name"]
            for item in listed
            if item["size"]  # a file in the folder's place
        ]

    def remove(self, *names: str) -> None:
        """Without the right to delete, the files are emptied."""

        def remove_file(name: str) -> None:
            with contextlib.suppress(FileNotFoundError):
                try:
                    self._call(name, self.system.rm_file)  # `rm` would take [1] or * for a pattern
                except PermissionError:
                    self._put(name, b"")

        if files := [file for below in self._each(self.sizes, names) for file in below]:
            self.guard()
            self._each(remove_file, files)
