"""Turning whatever goes wrong while reading a file into an error that names it."""

import contextlib
import lzma
import os
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from pointproc._support.errors import InputError, located
from pointproc.storage.tables.formats.memory import REMEDY

_OF_BYTES = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, pa.ArrowException)


@contextlib.contextmanager
def reading(source: Any) -> Iterator[None]:
    """Name the source in any error, a library's included."""
    if isinstance(source, str | os.PathLike):
        name = os.fspath(source)
    else:
        name = "the files" if isinstance(source, list | tuple) else "the table"
    with located(name):
        try:
            yield
        except MemoryError:
            raise InputError(f"it does not fit in this machine's memory; {REMEDY}") from None
        except RecursionError:
            raise InputError("cannot be read: it is nested too deeply") from None
        except _OF_BYTES as error:
            raise InputError(f"cannot be read: {error}") from None


@contextlib.contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Around a library that may fail in any way on a damaged file of some `kind`."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        detail = f"{type(error).__name__}: {str(error)[:200]}"
        raise InputError(f"this {kind} is damaged, or holds what cannot be read ({detail})") from None
