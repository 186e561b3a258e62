"""What the reader tells the user: what it left out, inferred or assumed."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto

logger = logging.getLogger("pointproc")


class Topic(Enum):
    """What a note is about, for callers that treat some differently."""

    GENERAL = auto()
    INFERRED_WINDOW = auto()
    WARNING = auto()  # something that may make the results mislead


@dataclass(frozen=True)
class Note:
    """It may be that it `suggests` an option and a value."""

    text: str
    topic: Topic = Topic.GENERAL
    suggests: tuple[str, str] | None = None


def tell(notes: Iterable[Note]) -> None:
    """Pass notes on to the user."""
    for note in notes:
        logger.log(logging.WARNING if note.topic is Topic.WARNING else logging.INFO, "%s", note.text)
