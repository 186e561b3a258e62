"""The column options, each declared once: for the command's flags, `Options`, `read_patterns` and `evaluate`.

``pointproc --help`` loads this, so it may import nothing heavy.
"""

import functools
import inspect
import re
from collections.abc import Callable, Collection, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from enum import Enum, auto
from typing import Annotated, Any, ParamSpec, TypedDict, TypeVar, get_args

from pointproc._support.errors import InputError, unknown

P = ParamSpec("P")
T = TypeVar("T")
Names = str | Sequence[Any]  # a list, or text with commas
_KEYWORDS: ContextVar[tuple[str, ...]] = ContextVar("keywords", default=())  # of the function that was called
_QUOTES = "\"'"
_FLAG = re.compile(
    r"""(?<![\w/-])--(?P<flag>[a-z]+(-[a-z]+)*)( (?P<value>"[^"]*"|'[^']*'|[.,]|(?!--)\S*[^\s.,;:)]))?"""
)


class Section(Enum):
    """Flags that a command takes all of, or none."""

    PATTERNS = auto()
    LABELS = auto()
    SPACE = auto()
    FILE = auto()
    GROUP = auto()
    MARKS = auto()
    OWN_WINDOWS = auto()
    OUTCOME = auto()
    ADJUST = auto()


def _listed(value: Names) -> tuple[str, ...]:
    items = value.split(",") if isinstance(value, str) else value
    return tuple(str(item).strip() for item in items)


def _repeated(value: Names) -> tuple[str, ...]:
    """Each item may hold commas, so text is one item."""
    return _listed([value] if isinstance(value, str) else value)


@dataclass(frozen=True)
class Option:
    """What there is to know of an option, beyond its name and type.

    Attributes:
        section: Its flag's; None if it has no flag.
        metavar: What stands for its value in the command's help; None for a switch.
        help: What it means.
        in_python: The same for docstrings, if Python offers more.
        default: Its value in `Options` when it is not given.
        convert: Turns what is given into that value.
        choices: The only values that it may have, if they are few.
        of_one_file: Whether it describes one file, so that a model must not apply it to the next.
    """

    section: Section | None
    metavar: str | None
    help: str
    in_python: str | None = None
    default: Any = None
    convert: Callable[[Any], Any] | None = None
    choices: tuple[str, ...] = ()
    of_one_file: bool = False

    @property
    def is_repeatable(self) -> bool:
        """Whether its flag may be given several times."""
        return self.convert is _repeated


class ColumnOptions(TypedDict, total=False):
    """The keywords that say how a table becomes patterns. None is the same as leaving one out."""

    pattern: Annotated[
        Names | None,
        Option(
            Section.PATTERNS,
            "COL,…",
            "the id columns (default: one called pattern, if there is one)",
            default=(),
            convert=_listed,
        ),
    ]
    time: Annotated[
        str | None, Option(Section.PATTERNS, "COL", "a time column to cut into patterns, or DATE,TIME")
    ]
    every: Annotated[
        str | float | None,
        Option(
            Section.PATTERNS,
            "PERIOD",
            "its period: 30s, 5min, 6h, 1D, 7D, 1M, 1Y, or a number for a column of numbers",
            convert=str,
        ),
    ]
    start: Annotated[
        Any,
        Option(
            Section.PATTERNS,
            "WHEN",
            "where the first period starts (default: the first event's day)",
            convert=str,
            of_one_file=True,
        ),
    ]
    end: Annotated[
        Any,
        Option(
            Section.PATTERNS,
            "WHEN",
            "where the record ends (default: after the last event's day)",
            convert=str,
            of_one_file=True,
        ),
    ]
    onset: Annotated[
        str | None, Option(Section.PATTERNS, "COL", "count each trial's time from this event, such as a cue")
    ]
    coords: Annotated[
        Names | None,
        Option(
            Section.PATTERNS,
            "COL,…",
            "the coordinates (default: guessed from their names)",
            default=(),
            convert=_listed,
        ),
    ]
    where: Annotated[
        Names | None,
        Option(
            Section.PATTERNS,
            "COL=A,B",
            "keep only these rows; also !=, <, <=, >, >=",
            in_python="conditions on the rows, such as ``neuron=1``; also !=, <, <=, >, >=",
            default=(),
            convert=_repeated,
        ),
    ]
    roster: Annotated[
        Any,
        Option(
            Section.PATTERNS,
            "FILE",
            "a table of all patterns' labels and ids, for those without events",
            of_one_file=True,
        ),
    ]
    distinct: Annotated[
        bool | None,
        Option(Section.PATTERNS, None, "keep one of the rows that repeat within a pattern", default=False),
    ]
    outcome: Annotated[
        str | None,
        Option(
            Section.OUTCOME,
            "COL",
            "a number for each pattern, in place of a label; COL:angle or COL:angle:PERIOD for a direction",
        ),
    ]
    adjust: Annotated[
        Names | None,
        Option(
            Section.ADJUST,
            "COL,…",
            "covariates, with a value for each pattern; COL:category for numbered ones",
            default=(),
            convert=_listed,
        ),
    ]
    label: Annotated[
        str | None,
        Option(Section.LABELS, "COL", "the column of classes (default: one called label, if there is one)"),
    ]
    classes: Annotated[
        Names | None,
        Option(Section.LABELS, "A,B+C", "keep only these classes; + merges", default=(), convert=_listed),
    ]
    merge: Annotated[
        Names | None,
        Option(
            Section.LABELS,
            "NEW=A+B",
            "merge labels",
            in_python="labels to merge, as in ``NEW=A+B``",
            default=(),
            convert=_repeated,
        ),
    ]
    window: Annotated[
        Any,
        Option(
            Section.SPACE,
            "WINDOW",
            "LOW:HIGH for each axis, disc:X,Y,R, sphere, or a file of polygons (default: inferred)",
            in_python="a `Window`, polygon or GeoDataFrame, or text as for ``--window`` (default: inferred)",
            of_one_file=True,
        ),
    ]
    space: Annotated[
        str | None,
        Option(
            Section.SPACE,
            "KIND",
            "plane, local (degrees projected to km) or sphere (default: by names and extent)",
            in_python="``plane``, ``local`` (degrees projected to km) or ``sphere`` (default: guessed)",
            default="auto",
            choices=("auto", "plane", "local", "sphere"),
        ),
    ]
    centre: Annotated[
        Sequence[float] | None,
        Option(
            None,
            None,
            "the longitude and latitude about which to project; a `window` is then in km",
            convert=tuple,
        ),
    ]
    keep_outliers: Annotated[
        bool | None,
        Option(Section.SPACE, None, "keep points far from the rest when inferring the window", default=False),
    ]
    date_order: Annotated[
        str | None,
        Option(
            Section.FILE,
            "ORDER",
            "dmy, mdy or ymd, where the dates do not show it",
            in_python="``dmy``, ``mdy`` or ``ymd``, where the dates do not show it",
            choices=("dmy", "mdy", "ymd"),
        ),
    ]
    epoch: Annotated[
        Any,
        Option(
            Section.FILE,
            "DATE",
            "the day from which numbered dates count days: 1970-01-01, or 1899-12-30 for a spreadsheet's",
            convert=str,
        ),
    ]
    timezone: Annotated[
        str | None,
        Option(
            Section.FILE,
            "ZONE",
            "the zone whose days are meant, and of times without an offset (default: UTC)",
        ),
    ]
    decimal: Annotated[
        str | None,
        Option(
            Section.FILE,
            "MARK",
            "the decimal mark, . or , where the numbers do not show it",
            choices=(".", ","),
            of_one_file=True,
        ),
    ]
    encoding: Annotated[
        str | None,
        Option(
            Section.FILE,
            "NAME",
            "the text's encoding (default: UTF-8 or UTF-16, else cp1252)",
            of_one_file=True,
        ),
    ]
    sheet: Annotated[
        str | None,
        Option(
            Section.FILE,
            "NAME",
            "a sheet, a layer, a variable, or NWB's table of intervals",
            of_one_file=True,
        ),
    ]
    group: Annotated[str | None, Option(Section.GROUP, "COL", "a subject, whose patterns stay in one fold")]
    marks: Annotated[
        Names | None,
        Option(
            Section.MARKS,
            "COL,…",
            "what else is known of each point; COL:category for numbered types",
            default=(),
            convert=_listed,
        ),
    ]
    own_windows: Annotated[
        Any,
        Option(
            Section.OWN_WINDOWS,
            "box|hull|FILE",
            "a window for each pattern: inferred, or listed in a table or a file of polygons",
            in_python="a window for each pattern: ``box``, ``hull``, or a file or DataFrame that lists them",
        ),
    ]
    align: Annotated[
        bool | None,
        Option(Section.OWN_WINDOWS, None, "move each of those windows to the origin", default=False),
    ]


OPTIONS: dict[str, Option] = {name: get_args(hint)[1] for name, hint in ColumnOptions.__annotations__.items()}


def _documented(docstring: str) -> str:
    """With a line for each option, in place of the line for ``**columns``."""
    lines = [rf"\g<indent>{name}: {_sentence(o.in_python or o.help)}" for name, o in OPTIONS.items()]
    return re.sub(r"(?m)^(?P<indent> *)\*\*columns:.*$", "\n".join(lines), docstring)


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}.".replace("\\", r"\\")


def worded(message: str, columns: Collection[str] = ()) -> str:
    """A message as it suits the caller: from Python, ``--date-order dmy`` is ``date_order="dmy"``.

    A plain word after a flag is its value only if it is one of its choices, or of the table's `columns`.
    """

    def as_argument(found: re.Match[str]) -> str:
        name = found["flag"].replace("-", "_")
        if name not in _KEYWORDS.get():
            return found[0]
        option = OPTIONS.get(name)
        value = found["value"] or ""
        rest = found[0].removeprefix(f"--{found['flag']}")
        if option and option.metavar is None:
            return f"{name}=True{rest}"
        if value.isdigit() and option is None:
            return f"{name}={value}"
        is_prose = re.fullmatch("[a-z]*", value) and value not in [
            *columns,
            *(option.choices if option else ()),
        ]
        return f"{name}=…{rest}" if is_prose else f'{name}="{value.strip(_QUOTES)}"'

    return _FLAG.sub(as_argument, message)


def takes_column_options(function: Callable[P, T]) -> Callable[P, T]:
    """For a function that ends in ``**columns: Unpack[ColumnOptions]``, which only type checkers read.

    This shows each keyword in its signature and docstring, and refuses any other with a suggestion.
    While it runs, messages name its arguments and not the command's flags.
    """
    signature = inspect.signature(function)
    *own, _ = signature.parameters.values()
    keywords = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=get_args(hint)[0])
        for name, hint in ColumnOptions.__annotations__.items()
    ]
    signature = signature.replace(parameters=[*own, *keywords])

    @functools.wraps(function)
    def checked(*arguments: P.args, **given: P.kwargs) -> T:
        for name in given:
            if name not in signature.parameters:
                raise unknown("keyword", name, signature.parameters)
        token = _KEYWORDS.set(tuple(signature.parameters))
        try:
            return function(*arguments, **given)
        except InputError as error:
            error.args = (worded(str(error)),)
            raise
        finally:
            _KEYWORDS.reset(token)

    checked.__signature__ = signature  # type: ignore[attr-defined]
    checked.__doc__ = _documented(function.__doc__ or "")
    return checked
