"""Everything that was decided about a table."""

from dataclasses import asdict, dataclass, field
from typing import Any

from pointproc._support.frozen import Frozen, freeze
from pointproc.storage.tables.keywords import OPTIONS
from pointproc.storage.tables.options import Options
from pointproc.windows import Window


@dataclass(frozen=True)
class Recipe:
    """How a table becomes patterns. Printing it gives a line for each decision.

    Attributes:
        options: With every column named, and each mark's kind stated.
        degrees: Whether the coordinates are longitude and latitude; None if nothing says.
        dated: Whether the one coordinate is a date.
        window: The one that was given; None if it is to be measured from the points.
        crs: The points' coordinate system, as pyproj's, if it is known.
    """

    options: Options
    degrees: bool | None
    dated: bool
    window: Window | None
    crs: Any = field(default=None, repr=False)

    def saved(self) -> Frozen:
        """What a model keeps of it, beside its window."""
        return freeze(self.options.reusable() | {"habits": asdict(self.options.file_defaults)})

    def __str__(self) -> str:
        lines = {}
        for name, option in OPTIONS.items():
            value = getattr(self.options, name)
            if isinstance(value, tuple):
                lines[name] = ", ".join(map(str, value))
            elif value is not option.default:
                lines[name] = "a table" if hasattr(value, "iloc") else str(value)
        lines["window"] = str(self.window or "measured from the points")
        lines["coordinate system"] = self.crs.name if self.crs else ""
        lines["unit"] = "days since 1970" if self.dated else ""
        return "\n".join(f"{name}: {text}" for name, text in lines.items() if text)
