"""What the reader tells the user: what it left out, inferred or assumed."""

import logging
import re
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
    """It may be that it `suggests` an option and a value, or that it is `about` a column."""

    text: str
    topic: Topic = Topic.GENERAL
    suggests: tuple[str, str] | None = None
    about: str = ""


def _escaped(text: str) -> str:
    """A note may quote a user's labels, and a log may go to a terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def tell(notes: Iterable[Note]) -> None:
    """Pass notes on to the user."""
    for note in notes:
        logger.log(
            logging.WARNING if note.topic is Topic.WARNING else logging.INFO, "%s", _escaped(note.text)
        )
