"""The options that turn a table into patterns."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from pointproc._support.errors import InputError, unknown
from pointproc._support.types import Json
from pointproc.storage.tables.columns.header import with_parts
from pointproc.storage.tables.columns.table import Hints

Names = str | Sequence[Any]  # a list, or text with commas

SPACES = ("auto", "plane", "local", "sphere")
_CHOICES = {"space": SPACES, "date_order": (None, "dmy", "mdy", "ymd"), "decimal": (None, ".", ",")}
_LISTS = {
    "pattern": True,
    "coords": True,
    "classes": True,
    "marks": True,
    "where": False,
    "merge": False,
}  # split at commas?
_OF_ONE_FILE = ("roster", "start", "end", "sheet", "encoding", "decimal", "window", "habits")


@dataclass(frozen=True)
class Habits:
    """What a model knows of its training file, beyond the options that suit any such file.

    Attributes:
        encoding, decimal, sheet: Those that were given. They settle what a new file leaves in doubt.
        phase: Where a period began.
        inside: The share of the points that lay in the window.
    """

    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    phase: str | None = None
    inside: float | None = None


@dataclass(frozen=True)
class Options:
    """See `read_patterns`. Lists may be given as text."""

    label: str | None = None
    pattern: tuple[str, ...] = ()
    time: str | None = None
    every: str | None = None
    start: str | None = None
    end: str | None = None
    group: str | None = None
    roster: Any = None
    where: tuple[str, ...] = ()
    merge: tuple[str, ...] = ()
    classes: tuple[str, ...] = ()
    coords: tuple[str, ...] = ()
    window: Any = None
    space: str = "auto"
    centre: tuple[float, float] | None = None
    keep_outliers: bool = False
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    timezone: str | None = None
    sheet: str | None = None
    marks: tuple[str, ...] = ()
    own_windows: Any = None
    align: bool = False
    habits: Habits = Habits()

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Options":
        """Check keyword options."""
        known = [item.name for item in fields(cls) if item.name != "habits"]
        values = {name: value for name, value in given.items() if value is not None}
        for name, value in values.items():
            if name not in known:
                raise unknown("option", name, known)
            if name in _CHOICES and value not in _CHOICES[name]:
                raise unknown(name, value, filter(None, _CHOICES[name]))
            if name in _LISTS:
                items = value if not isinstance(value, str) else value.split(",") if _LISTS[name] else [value]
                values[name] = tuple(str(item).strip() for item in items)
            elif name == "centre":
                values[name] = tuple(value)
            elif name in ("every", "start", "end"):
                values[name] = str(value)
        if ("time" in values) != ("every" in values):
            raise InputError("--time and --every go together, as in --time Date --every 7D")
        if "time" not in values and ("start" in values or "end" in values):
            raise InputError("--start and --end bound the periods of --time; to filter rows use --where")
        if values.get("align") and "own_windows" not in values:
            raise InputError("--align moves each pattern's own window, so it needs --own-windows")
        return cls(**values)

    @property
    def ids(self) -> list[str]:
        """The columns that, with the label and the period, tell patterns apart."""
        return list(dict.fromkeys([*filter(None, [self.group]), *self.pattern]))

    def hints(self, wanted: Iterable[str]) -> Hints:
        """What helps to open a table that has the `wanted` columns."""
        parts = with_parts(wanted)
        return Hints(tuple(parts), self.encoding, self.sheet, self.habits.encoding, self.habits.sheet)

    def reusable(self) -> Json:
        """The options that suit another file of the same kind, as JSON-ready data."""
        kept = {item.name: getattr(self, item.name) for item in fields(self) if item.name not in _OF_ONE_FILE}
        return kept if self.infers_own_windows else kept | {"own_windows": None}

    @property
    def infers_own_windows(self) -> bool:
        """Whether each pattern's window comes from its points, and not from a table."""
        return isinstance(self.own_windows, str) and self.own_windows in ("box", "hull")


def reader_options(arguments: Mapping[str, Any]) -> Json:
    """Those of a function's arguments that are options of the reader, and were given."""
    given = {item.name: arguments.get(item.name) for item in fields(Options)}
    return {name: value for name, value in given.items() if value is not None}
