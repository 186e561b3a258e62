"""What every kind of source offers."""

from abc import ABC, abstractmethod

import pyarrow as pa


class Table(ABC):
    """Named columns, loaded on demand.

    Attributes:
        names: The header.
        notes: What had to be assumed.
        delimiter: For a text file, what parts the fields.
    """

    names: list[str]
    notes: list[str]
    delimiter = ""

    @abstractmethod
    def load(self, positions: list[int]) -> list[pa.ChunkedArray]:
        """Some columns: as text, or with the types that the source gives them."""

    def place(self, row: int) -> str:
        """Where the user finds a row, counted from 0."""
        return f"row {row + 1}"
