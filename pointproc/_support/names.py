"""Names for columns."""

import itertools
from collections.abc import Sequence


def made_unique(names: Sequence[str]) -> list[str]:
    """A name that has been used already gets a number, as in ``age (2)``."""
    taken = set(names)
    unique: dict[str, None] = {}
    for name in names:
        if name in unique:
            name = next(new for number in itertools.count(2) if (new := f"{name} ({number})") not in taken)
            taken.add(name)
        unique[name] = None
    return list(unique)
