"""The answers of `best` and `reach`, as text."""

import xarray as xr

from pointproc.flows.present.formats import render
from pointproc.flows.present.views import tidy

_OF_GRID = ("smallest", "greatest", "surely")
_FIGURES = 4  # of a crossing


def reach_text(found: xr.Dataset, style: str, digits: int | None = None) -> str:
    """People are spared the greatest value if every score improves, and the smallest if none does."""
    table = tidy(found, *_OF_GRID, "crossing", "low", "high")
    keys = [*map(str, found.coords)]
    if style in ("csv", "json"):
        order = [name for name in table if name != "greatest"]  # columns are only ever added at the end
        return render(table[[*order, "greatest"]], style, [*keys, *_OF_GRID], digits=digits)
    improves = tidy(found, "improves")["improves"]
    table = table.drop(columns=["greatest"] if improves.all() else [] if improves.any() else ["smallest"])
    for name in table.columns.intersection(_OF_GRID):
        table[name] = table[name].map("{:.10g}".format, na_action="ignore")
    for name in () if digits is not None else ("crossing", "low", "high"):
        table[name] = table[name].map(
            lambda value: f"{float(f'{value:.{_FIGURES}g}'):.10g}", na_action="ignore"
        )
    caption = f"The {found['crossing'].attrs['long_name']}, with a 95% interval."
    return render(table, style, keys, digits=digits, caption=caption)


def best_text(found: xr.Dataset, style: str, digits: int | None = None) -> str:
    score = next(name for name in ("accuracy", "rmse", "power") if name in found.data_vars)
    table = tidy(found, "best", score, "runner_up", "lead", "clear")
    caption = f"The {found['best'].attrs['long_name']}, and its lead over the next."
    return render(table, style, list(map(str, found.coords)), digits=digits, caption=caption)
