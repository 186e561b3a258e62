"""The base of everything that a saved model holds."""

from dataclasses import dataclass
from typing import ClassVar


@dataclass(frozen=True)
class State:
    """A value that a model file can hold, known there by its stored name and its `revision`.

    Its fields hold arrays, numbers, text, tuples, mappings, windows, patterns, distances and other states.
    They include every constant that its methods use, so that tuning a default cannot alter a saved model.
    To add a field, or change what is computed from them, raise `revision` and go on reading the old one in
    ``storage/models/earlier``.
    """

    revision: ClassVar[int] = 1
