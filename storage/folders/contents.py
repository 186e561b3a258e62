"""What is to be written to a file: bytes, or views of the arrays that already hold them.

Joining large arrays in memory takes as long as writing them, so on a disk they are written one after another.
"""

from collections.abc import Sequence
from typing import TypeAlias

Contents: TypeAlias = bytes | list[memoryview]


def pieces_of(contents: Contents) -> Sequence[bytes | memoryview]:
    """The length of each piece is its number of bytes."""
    return contents if isinstance(contents, list) else [contents]


def joined(contents: Contents) -> bytes:
    return b"".join(contents) if isinstance(contents, list) else contents
