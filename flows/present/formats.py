"""Writing a table as text. In every format a user's text stays text."""

import csv
import io
import json
import math
import textwrap
from collections.abc import Collection
from typing import Any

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


def as_cells(frame: pd.DataFrame, keys: Collection[str] = ()) -> list[list[str]]:
    """The header and the rows for people to read. The `keys` columns are written in full, others rounded."""

    def cell(value: Any, exact: bool) -> str:
        if pd.isna(value):
            return "(none)" if exact else "–"
        if isinstance(value, float) and not exact:
            return f"{value:.3f}" if abs(value) < 1e5 else f"{value:.3g}"
        return printable(" ".join(show_value(value).split()))

    exact = [name in keys for name in frame.columns]
    return [[cell(str(name), True) for name in frame.columns]] + [
        list(map(cell, row, exact)) for row in frame.itertuples(index=False)
    ]


def _table(cells: list[list[str]], left: list[bool]) -> str:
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
    rows = [*lines, ["-" * width for width in widths], *body]
    padded = (
        [c.ljust(w) if flush else c.rjust(w) for c, w, flush in zip(row, widths, left, strict=True)]
        for row in rows
    )
    return "".join("  ".join(row).rstrip() + "\n" for row in padded)


def _markdown(cells: list[list[str]], left: list[bool]) -> str:
    head, *body = (list(map(markdown_text, row)) for row in cells)
    return "".join(
        f"| {' | '.join(row)} |\n" for row in [head, ["---" if flush else "--:" for flush in left], *body]
    )


def _latex(cells: list[list[str]], left: list[bool]) -> str:
    head, *body = (" & ".join(map(latex_text, row)) + r" \\" for row in cells)
    columns = "".join("l" if flush else "r" for flush in left)
    return "\n".join(
        [
            rf"\begin{{tabular}}{{{columns}}}",
            r"\hline",
            head,
            r"\hline",
            *body,
            r"\hline",
            r"\end{tabular}",
            "",
        ]
    )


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


def render(frame: pd.DataFrame, style: str, keys: Collection[str] = ()) -> str:
    """A table as ``table``, ``markdown`` or ``latex`` (rounded), or ``csv`` or ``json`` (in full)."""
    if style == "json":
        return printable_json(json.dumps(records(frame), ensure_ascii=False, indent=1)) + "\n"
    if style == "csv":
        text = io.StringIO()
        rows = (["" if pd.isna(value) else value for value in row] for row in frame.itertuples(index=False))
        csv.writer(text, lineterminator="\n").writerows(
            map(spreadsheet_text, row) for row in [frame.columns, *rows]
        )
        return text.getvalue()
    left = [not pd.api.types.is_numeric_dtype(kind) for kind in frame.dtypes]
    return {"table": _table, "markdown": _markdown, "latex": _latex}[style](as_cells(frame, keys), left)
