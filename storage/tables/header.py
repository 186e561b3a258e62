"""Column names: matching them loosely, finding the header row, and guessing the coordinates."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from pointproc.errors import InputError, unknown

_UNIT = (
    r"( ?\(.*\)| ?\[.*\]| (m|km|cm|mm|um|μm|nm|ft|px|s|ms|sec|seconds|min|deg|dd|utc|coord|coordinate|pos))?"
)
LONGITUDE = re.compile(rf"(decimal ?)?(longitude|lon|lng|long){_UNIT}")
LATITUDE = re.compile(rf"(decimal ?)?(latitude|lat){_UNIT}")
_X, _Y, _Z = (re.compile(rf"(pos )?({names}){_UNIT}") for names in ("x|easting", "y|northing", "z"))
_TIME = re.compile(rf"(t|(\w+ )?(time|times|timestamp|date|datetime)){_UNIT}")


def fold(name: object) -> str:
    """A name without its case, stray spaces, underscores or invisible characters."""
    text = "".join(c for c in unicodedata.normalize("NFKC", str(name)) if unicodedata.category(c) != "Cf")
    return " ".join(text.replace("_", " ").casefold().split())


def find_column(wanted: str, names: Sequence[str]) -> int:
    """The position of a column; an exact match beats a loose one."""
    for same in (lambda name: name.strip() == wanted.strip(), lambda name: fold(name) == fold(wanted)):
        found = [position for position, name in enumerate(names) if same(name)]
        if len(found) > 1:
            raise InputError(f"{len(found)} columns are called {wanted!r}; rename all but one")
        if found:
            return found[0]
    raise unknown("column", wanted, (name.strip() for name in names if name.strip()))


def header_merit(
    rows: Sequence[Sequence[str]], position: int, wanted: Iterable[str]
) -> tuple[int, bool, int]:
    """How much a row looks like the header rather than a title or data; greater is better."""
    cells = {fold(cell) for cell in rows[position]} - {""}
    below = [row for row in rows[position + 1 : position + 12] if any(cell.strip() for cell in row)]
    filled = sorted(sum(bool(cell.strip()) for cell in row) for row in below)
    worded = not any(re.fullmatch(r"[-+\d.,:/ et]*\d[-+\d.,:/ etz]*", cell) for cell in cells)
    spans = len(cells) >= (filled[len(filled) // 2] if filled else 0) - 1 and len(rows[position]) >= min(
        filled, default=0
    )
    usual = sum(any(p.fullmatch(cell) for p in (LONGITUDE, LATITUDE, _X, _Y, _TIME)) for cell in cells)
    named = len(cells.intersection(map(fold, wanted)))
    return (named + usual if spans or len(cells) > 1 else 0), worded and spans and bool(cells), len(cells)


def guess_coordinates(names: Sequence[str], taken: Iterable[str]) -> list[str]:
    """The columns that usual names mark as coordinates; empty if there are none."""
    free = [name.strip() for name in names if fold(name) not in set(map(fold, taken))]

    def like(pattern: re.Pattern[str]) -> list[str]:
        return [name for name in free if pattern.fullmatch(fold(name))]

    choices = [[a, b] for a in like(LONGITUDE) for b in like(LATITUDE)]
    choices += [[a, b, *like(_Z)[:1]] for a in like(_X) for b in like(_Y)]
    choices = choices or [[name] for name in like(_X) + like(_TIME)]
    if len(choices) > 1:
        offers = " or ".join(f'--coords "{",".join(choice)}"' for choice in choices[:4])
        raise InputError(f"more than one set of columns could be the coordinates; choose with {offers}")
    return choices[0] if choices else []
