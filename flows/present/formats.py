"""Writing a table as text. In every format a user's text stays text."""

import csv
import io
import itertools
import json
import math
import re
import textwrap
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pointproc._support.types import Json
from pointproc.flows.present.escaping import (
    latex_text,
    markdown_text,
    printable,
    printable_json,
    spreadsheet_text,
)
from pointproc.study.cells import show_value

DIGITS = 3
_LARGE = 1e5  # from here on a number is written with an exponent
_MISSING = "–"
_FIGURE = re.compile(r"-?[\d.]+(e[-+]\d+)?( \(.*\))?|-?inf|" + _MISSING)

Headers = Sequence[tuple[str, ...]]  # for each column, its groups and then its own name


class Span(NamedTuple):
    """A heading over some columns."""

    text: str
    columns: list[int]


def show_number(value: float, digits: int = DIGITS) -> str:
    """With so many digits after the point."""
    if math.isnan(value):
        return _MISSING
    return f"{value:z.{digits}f}" if abs(value) < _LARGE else f"{value:.{max(digits, 1)}g}"


def as_cells(frame: pd.DataFrame, keys: Collection[str] = (), digits: int = DIGITS) -> list[list[str]]:
    """The header and the rows for people to read. The `keys` columns are written in full, others rounded."""

    def cell(value: Any, exact: bool) -> str:
        if pd.isna(value):
            return "(none)" if exact else _MISSING
        if isinstance(value, float) and not exact:
            return show_number(value, digits)
        return _one_line(show_value(value))

    exact = [name in keys for name in frame.columns]
    return [[cell(str(name), True) for name in frame.columns]] + [
        list(map(cell, row, exact)) for row in frame.itertuples(index=False)
    ]


def _one_line(text: str) -> str:
    return printable(" ".join(text.split()))


def _groups(headers: Headers) -> list[list[Span]]:
    """The lines over the columns' own names, the outermost first."""
    depth = max(map(len, headers))
    padded = [("",) * (depth - len(header)) + header for header in headers]
    lines = []
    for level in range(1, depth):
        runs = itertools.groupby(range(len(padded)), key=[header[:level] for header in padded].__getitem__)
        lines.append([Span(_one_line(above[-1]), list(columns)) for above, columns in runs])
    return lines


def _table(cells: list[list[str]], left: list[bool], groups: list[list[Span]]) -> str:
    head, *body = cells
    widths = [max(len(row[i]) for row in body) if body else 0 for i in range(len(head))]
    wrap = sum(max(width, len(name)) + 2 for width, name in zip(widths, head, strict=True)) > 100
    heads = [
        textwrap.wrap(name, max(width, 8), break_long_words=False) or [""] if wrap else [name]
        for name, width in zip(head, widths, strict=True)
    ]
    depth = max(map(len, heads))
    lines = [
        list(line) for line in zip(*([""] * (depth - len(parts)) + parts for parts in heads), strict=True)
    ]
    widths = [max(width, *map(len, parts)) for width, parts in zip(widths, heads, strict=True)]
    for text, columns in (span for line in reversed(groups) for span in line):
        widths[columns[0]] += max(len(text) - _width(columns, widths), 0)
    over = [
        "  ".join(
            (f" {text} " if text and len(text) + 2 <= _width(columns, widths) else text).center(
                _width(columns, widths), "-" if text else " "
            )
            for text, columns in line
        )
        for line in groups
    ]
    rows = [*lines, ["-" * width for width in widths], *body]
    padded = (
        [c.ljust(w) if flush else c.rjust(w) for c, w, flush in zip(row, widths, left, strict=True)]
        for row in rows
    )
    return "".join(line.rstrip() + "\n" for line in [*over, *map("  ".join, padded)])


def _width(columns: list[int], widths: list[int]) -> int:
    return sum(widths[column] + 2 for column in columns) - 2


def _markdown(cells: list[list[str]], left: list[bool]) -> str:
    head, *body = (list(map(markdown_text, row)) for row in cells)
    return "".join(
        f"| {' | '.join(row)} |\n" for row in [head, ["---" if flush else "--:" for flush in left], *body]
    )


def _latex_cell(text: str) -> str:
    """A figure's minus is set as one."""
    return latex_text(text.replace("-", "−", 1) if text.startswith("-") and _FIGURE.fullmatch(text) else text)


def _latex(cells: list[list[str]], left: list[bool], groups: list[list[Span]], caption: str | None) -> str:
    """With a caption, it is a floating table that needs the package booktabs."""
    head, *body = (" & ".join(map(_latex_cell, row)) + r" \\" for row in cells)
    plain = caption is None
    top, middle, bottom = [r"\hline"] * 3 if plain else [r"\toprule", r"\midrule", r"\bottomrule"]
    partial_rule = r"\cline" if plain else r"\cmidrule(lr)"
    over = []
    for line in groups:
        spans = (rf"\multicolumn{{{len(columns)}}}{{c}}{{{latex_text(text)}}}" for text, columns in line)
        rules = (f"{partial_rule}{{{columns[0] + 1}-{columns[-1] + 1}}}" for text, columns in line if text)
        over += [" & ".join(spans) + r" \\", " ".join(rules)]
    alignment = "".join("l" if flush else "r" for flush in left)
    lines = [rf"\begin{{tabular}}{{{alignment}}}", top, *over, head, middle, *body, bottom, r"\end{tabular}"]
    if caption is not None:
        title = [rf"\caption{{{latex_text(_one_line(caption))}}}"] if caption else []
        lines = [r"\begin{table}", r"\centering", *title, *lines, r"\end{table}"]
    return "".join(f"{line}\n" for line in lines)


def records(frame: pd.DataFrame) -> list[Json]:
    """Rows as strict JSON has them: null for what is missing, and infinity as text."""

    def plain(value: Any) -> Any:
        value = value.item() if isinstance(value, np.generic) else value
        if pd.isna(value):
            return None
        return str(value) if isinstance(value, float) and math.isinf(value) else value

    return [
        dict(zip(map(str, frame.columns), map(plain, row), strict=True))
        for row in frame.itertuples(index=False)
    ]


def render(
    frame: pd.DataFrame,
    style: str,
    keys: Collection[str] = (),
    *,
    digits: int | None = None,
    headers: Headers | None = None,
    caption: str = "",
) -> str:
    """A table as ``table``, ``markdown``, ``latex`` or ``booktabs`` (rounded), or ``csv`` or ``json``.

    The last two are in full unless `digits` are given. Only ``booktabs`` has the `caption`.
    """
    if style in ("csv", "json") and digits is not None:
        rounded = frame.astype(object).map(
            lambda value: round(value, digits) if isinstance(value, float) else value
        )
        frame = rounded.mask(np.broadcast_to(frame.columns.isin(list(keys)), frame.shape), frame)
    if style == "json":
        return printable_json(json.dumps(records(frame), ensure_ascii=False, indent=1)) + "\n"
    if style == "csv":
        text = io.StringIO()
        rows = (["" if pd.isna(value) else value for value in row] for row in frame.itertuples(index=False))
        csv.writer(text, lineterminator="\n").writerows(
            map(spreadsheet_text, row) for row in [frame.columns, *rows]
        )
        return text.getvalue()
    cells = as_cells(frame, keys, DIGITS if digits is None else digits)
    is_numeric = [pd.api.types.is_numeric_dtype(kind) for kind in frame.dtypes]
    left = [
        not (numeric or (name not in keys and all(_FIGURE.fullmatch(row[i]) for row in cells[1:])))
        for i, (name, numeric) in enumerate(zip(frame.columns, is_numeric, strict=True))
    ]
    if style == "markdown":
        return _markdown(cells, left)
    groups = _groups(headers) if headers else []
    if headers:
        cells[0] = [_one_line(header[-1]) for header in headers]
    if style == "table":
        return _table(cells, left, groups)
    return _latex(cells, left, groups, caption if style == "booktabs" else None)
