"""What a fit says against itself, which a later test against it must repeat."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self


@dataclass(frozen=True)
class Reservations:
    """The limits of a fit, apart from anything that is only about its points.

    Attributes:
        doubt: Why passing a test would not show that the family is right, if it would not.
        caveats: Sentences on the estimates.
    """

    doubt: str = ""
    caveats: tuple[str, ...] = ()

    @classmethod
    def from_json(cls, written: Mapping[str, Any]) -> Self:
        return cls(str(written.get("doubt", "")), tuple(map(str, written.get("caveats", ()))))
