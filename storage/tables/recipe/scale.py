"""What a table's coordinates were measured in, and from where, so that another table can be read alike."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from pointproc.storage.tables.columns.header import fold
from pointproc.storage.tables.formats.features import read_crs
from pointproc.storage.tables.recipe.definition import Recipe
from pointproc.storage.tables.space.degrees import projected
from pointproc.storage.tables.space.systems import radius_of
from pointproc.storage.tables.time.periods import is_numeric
from pointproc.windows import Sphere


@dataclass(frozen=True)
class Scale:
    """The unit and the origin of coordinates. Both are empty for plain numbers.

    Attributes:
        unit: As ``km`` or ``days``.
        origin: In words that follow the unit, as ``since 1970-01-01``.
        centre: The longitude and latitude about which degrees were projected.
        on_globe: Whether degrees were kept as they are.
        every, phase: The length of the periods into which the time was cut, and where one began.
        timezone: That in which dates were read.
    """

    unit: str = ""
    origin: str = ""
    centre: tuple[float, float] | None = None
    on_globe: bool = False
    every: str | None = None
    phase: str | None = None
    timezone: str | None = None

    @classmethod
    def of(cls, read_with: Mapping[str, Any] | None, dated: bool) -> Self:
        """From the `read_with` of some patterns, and whether their one coordinate is a date."""
        options = read_with or {}
        defaults = options.get("habits", {})
        scale = cls(timezone=options.get("timezone"))
        if options.get("space") == "sphere":
            scale = cls("km", "on the globe", on_globe=True)
        elif centre := options.get("centre"):
            origin = "east and north of longitude {:.6f}, latitude {:.6f}".format(*centre)
            scale = cls("km", origin, (centre[0], centre[1]))
        elif (crs := read_crs(defaults.get("crs"))) and crs.is_projected:
            scale = cls(crs.axis_info[0].unit_name, f"in {crs.name}")
        elif options.get("time") and fold(options["time"]) in map(fold, options["coords"]):
            every = options["every"]
            phase = defaults["phase"]
            unit = "" if is_numeric(phase.lstrip("-")) else "days"
            origin = f"since the start of each period of {every}"
            scale = replace(scale, unit=unit, origin=origin, every=every, phase=phase)
        elif dated:
            scale = replace(scale, unit="days", origin="since 1970-01-01")
        elif options.get("onset"):
            scale = replace(scale, origin="since each pattern's onset")
        if options.get("align"):
            return cls(scale.unit, "from the start of each pattern's window")
        return scale

    @classmethod
    def from_json(cls, written: Mapping[str, Any]) -> Self:
        scale = cls(**written)
        if scale.centre is None:
            return scale
        longitude, latitude = scale.centre
        return replace(scale, centre=(float(longitude), float(latitude)))

    def __str__(self) -> str:
        if not self.origin:
            return "plain numbers"
        return f"{self.unit} {self.origin}" if self.unit else f"measured {self.origin}"

    def imposed_on(self, recipe: Recipe) -> Recipe:
        """The recipe with this projection or these periods, wherever its own options leave them open."""
        options = recipe.options
        if self.every and self.every == options.every and options.start is None:
            defaults = replace(options.file_defaults, phase=self.phase)
            return replace(recipe, options=replace(options, file_defaults=defaults))
        if not recipe.degrees or options.space == "sphere" or isinstance(recipe.window, Sphere):
            return recipe
        if self.on_globe and options.space == "auto":
            return replace(recipe, options=options.changed(space="sphere"))
        if self.centre is None:
            return recipe
        window = recipe.window
        if window is not None:
            window = projected(window, self.centre, radius_of(recipe.crs, options))
        return replace(recipe, options=options.changed(space="local", centre=self.centre), window=window)
