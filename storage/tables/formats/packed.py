"""A file's bytes, unpacked if they are gzip, xz or bzip2, and held to the limits on size and line length."""

import bz2
import gzip
import io
import lzma
from pathlib import Path
from typing import IO, Any

from pointproc._support.limits import check_limit, check_unpacked

_TRIAL_BYTES = 2**25  # after so many, the whole size is foreseen
_TAIL_BYTES = 2**16


def _unpacking(file: IO[bytes]) -> Any:
    start = file.read(10)
    file.seek(0)
    if start.startswith(b"\x1f\x8b"):
        return gzip.open(file)
    if start.startswith(b"\xfd7zXZ\0"):
        return lzma.open(file)
    return bz2.open(file) if start.startswith(b"BZh") and start[4:] == b"1AY&SY" else file


class MeteredStream(io.RawIOBase):
    """Reads a file, whatever its name, noting its `newlines` and its `tail`."""

    def __init__(self, path: Path, by_lines: bool) -> None:
        self.total = 0
        self.newlines = 0
        self.tail = b""
        self._size = path.stat().st_size
        self._by_lines = by_lines
        self._line = 0
        self._file = path.open("rb")
        self._stream = _unpacking(self._file)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._stream.read(len(buffer))
        buffer[: len(data)] = data
        self.total += len(data)
        self.newlines += data.count(b"\n")
        self.tail = (self.tail + data[-_TAIL_BYTES:])[-_TAIL_BYTES:]
        if self.total > _TRIAL_BYTES:
            check_unpacked(self.total * self._size / self._file.tell(), self._size)
        if self._by_lines:
            end = data.rfind(b"\n") + 1 or data.rfind(b"\r") + 1
            self._line = len(data) - end if end else self._line + len(data)
            check_limit("LINE_BYTES", self._line)
        return len(data)

    def close(self) -> None:
        if hasattr(self, "_file"):
            self._file.close()
        super().close()


def open_bytes(path: Path, by_lines: bool = False) -> Any:
    """A buffered stream, whose `raw` is a `MeteredStream`."""
    return io.BufferedReader(MeteredStream(path, by_lines), 2**16)


def is_packed(path: Path) -> bool:
    with path.open("rb") as file:
        return _unpacking(file) is not file


def read_bytes(path: Path) -> bytes:
    """All of them, in steps, so that the limits hold."""
    with open_bytes(path) as stream:
        return b"".join(iter(lambda: stream.read(2**22), b""))


def first_bytes(path: Path, size: int = 4096) -> bytes:
    with open_bytes(path) as stream:
        return stream.read(size)
