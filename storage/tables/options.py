"""The options that turn a table into patterns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, make_dataclass, replace
from typing import Any, Unpack

from pointproc._support.errors import InputError, pick, unknown
from pointproc._support.types import Json
from pointproc.storage.tables.columns.header import fold, with_parts
from pointproc.storage.tables.columns.table import Hints
from pointproc.storage.tables.covariates import split_outcome
from pointproc.storage.tables.keywords import OPTIONS, ColumnOptions

CATEGORY = "category"
NUMBER = "number"


def split_mark(written: str) -> tuple[str, str | None]:
    """The column and any stated kind, from ``COL``, ``COL:category`` or ``COL:number``."""
    name, _, kind = written.rpartition(":")
    return (name.strip(), kind.strip()) if name and kind.strip() in (CATEGORY, NUMBER) else (written, None)


@dataclass(frozen=True)
class FileDefaults:
    """What a model knows of its training file, beyond the options that suit any such file.

    Attributes:
        encoding, decimal, sheet: Those that were given. They settle what a new file leaves in doubt.
        phase: Where a period began.
        inside: The share of the points that lay in the window.
        crs: The points' coordinate system, as WKT.
        declared_axes: Whether the coordinates were the format's own, and not columns of the same names.
        units_by_file: Whether units were named with their files.
        is_of_old_model: Whether the model is of format 1 or 2, and so reads as those always have.
    """

    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    phase: str | None = None
    inside: float | None = None
    crs: str | None = None
    declared_axes: bool = False
    units_by_file: bool = False
    is_of_old_model: bool = False


_Declared: Any = make_dataclass(
    "_Declared", [(name, Any, field(default=option.default)) for name, option in OPTIONS.items()], frozen=True
)


@dataclass(frozen=True)
class Options(_Declared):
    """An attribute for each of the `ColumnOptions`, checked and converted: lists are tuples of text."""

    file_defaults: FileDefaults = FileDefaults()

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Options":
        """Check keyword options."""
        values = {}
        for name, value in without_none(given).items():
            option = pick("option", name, OPTIONS)
            if option.choices and value not in option.choices:
                raise unknown(name, value, option.choices)
            values[name] = option.convert(value) if option.convert else value
        if ("time" in values) != ("every" in values):
            raise InputError("--time and --every go together, as in --time Date --every 7D")
        if "time" not in values and ("start" in values or "end" in values):
            raise InputError("--start and --end bound the periods of --time; to filter rows use --where")
        if values.get("align") and "own_windows" not in values:
            raise InputError("--align moves each pattern's own window, so it needs --own-windows")
        if "onset" in values and "time" in values:
            raise InputError("--onset counts within each pattern of --pattern, so it cannot go with --time")
        if "outcome" in values and "label" in values:
            raise InputError("--outcome takes the place of --label; give only one of them")
        options = cls(**values)
        named = list(map(fold, options.pattern_columns))
        if len(set(named)) < len(named):
            raise InputError("--outcome and --adjust name a column twice between them")
        if options.label and fold(options.label) in named:
            raise InputError(f"{options.label} is the label, so it cannot be a covariate too")
        return options

    def changed(self, **changes: Unpack[ColumnOptions]) -> "Options":
        """A copy with other values, which are not checked or converted."""
        values: Json = dict(changes)
        return replace(self, **values)

    @property
    def ids(self) -> list[str]:
        """The columns that, with the label and the period, tell patterns apart."""
        return list(dict.fromkeys([*filter(None, [self.group]), *self.pattern]))

    @property
    def mark_columns(self) -> list[str]:
        """The marks' columns, without their kinds."""
        return [split_mark(mark)[0] for mark in self.marks]

    @property
    def pattern_columns(self) -> list[str]:
        """The outcome's column and the covariates', without their kinds."""
        outcome = [split_outcome(self.outcome).name] if self.outcome else []
        return [*outcome, *(split_mark(covariate)[0] for covariate in self.adjust)]

    def hints(self, wanted: Iterable[str]) -> Hints:
        """What helps to open a table that has the `wanted` columns."""
        usual = self.file_defaults
        return Hints(
            wanted=tuple(with_parts(wanted)),
            coords=tuple(with_parts([*self.coords, *filter(None, [self.time])])),
            decimal=self.decimal,
            usual_decimal=usual.decimal,
            encoding=self.encoding,
            sheet=self.sheet,
            usual_encoding=usual.encoding,
            usual_sheet=usual.sheet,
            crs=usual.crs,
            declared_axes=usual.declared_axes or usual.is_of_old_model,
            is_for_old_model=usual.is_of_old_model,
        )

    def reusable(self) -> Json:
        """The options that suit another file of the same kind, as JSON-ready data."""
        kept = {name: getattr(self, name) for name, option in OPTIONS.items() if not option.of_one_file}
        return kept if self.infers_own_windows else kept | {"own_windows": None}

    @property
    def infers_own_windows(self) -> bool:
        """Whether each pattern's window comes from its points, and not from a table."""
        return isinstance(self.own_windows, str) and self.own_windows in ("box", "hull")


def without_none(given: Mapping[str, Any]) -> Json:
    """The options that were given, since None is the same as leaving one out."""
    return {name: value for name, value in given.items() if value is not None}
