"""The base of everything that a saved model holds."""

from dataclasses import dataclass
from typing import ClassVar


@dataclass(frozen=True)
class State:
    """A value that a model file can hold, known there by its class's name and `version`.

    Its fields hold arrays, numbers, text, tuples, mappings, windows, patterns, distances and other states.
    They include every constant that its methods use, so that tuning a learner cannot alter a saved model.
    To change what the fields mean, raise `version` and keep the old class in ``storage/models/earlier``.
    """

    version: ClassVar[int] = 1
