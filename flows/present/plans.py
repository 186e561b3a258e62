"""What a plan says: its table, and what it can promise."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

from pointproc.evaluation.kind import grid_dims
from pointproc.evaluation.promises import disagreement
from pointproc.study.cells import show_value
from pointproc.study.piloted import Piloted
from pointproc.study.queries import study_of

_AGREEMENTS = {
    0: "The two agree.",
    1: "The simulation is too hopeful, so the model does not describe this pilot.",
    -1: "The simulation falls short, so the model misses something that tells the classes apart, and you may "
    "need less than it says.",
}


def pilot_of(results: xr.Dataset) -> Piloted:
    source = study_of(results).source
    assert isinstance(source, Piloted)
    return source


def _rows(results: xr.Dataset) -> pd.DataFrame:
    """For each size and method."""
    accuracy = 1 - results["error"]
    reaching = (accuracy >= pilot_of(results).target).sum("replication") / accuracy.count("replication")
    found = {
        "accuracy": results["overall"],
        "low": results["overall_low"],
        "high": results["overall_high"],
        "chance": reaching,
    }
    dims = [*grid_dims(results), "method"]
    table = xr.Dataset(found).to_dataframe(dims).reset_index()[[*dims, *found]]
    return table.sort_values(dims[:-1], kind="stable").reset_index(drop=True)


def plan_table(results: xr.Dataset) -> tuple[str, pd.DataFrame]:
    """A caption, and the table that a plan ends with."""
    return f"expected accuracy, its 95% range, and the chance of {pilot_of(results).target:g} or more", _rows(
        results
    )


def _size(row: Mapping[str, Any], pilot: Piloted) -> str:
    text = f"{row['train']:,} training patterns a class"
    if pilot.each_subject:
        text += f" (from {math.ceil(row['train'] / pilot.each_subject):,} subjects)"
    return text + (f" and records of length {show_value(row['T'])}" if "T" in row else "")


def _outlook(row: Mapping[str, Any]) -> str:
    return f"{row['accuracy']:.1%} (95% range {row['low']:.1%} to {row['high']:.1%})"


def _comparison(results: xr.Dataset, method: str, pilot: Piloted) -> tuple[int, str]:
    """Which way the simulation disagrees with the pilot's own score, and that in words."""
    cell = results.sel({**pilot.own_cell, "method": [method]})
    score, low, high = pilot.scores[method]
    side = disagreement(1 - cell["error"].values, (score, low, high))
    return side, (
        f"At the pilot's own size, the simulation gives {method} {_outlook(_rows(cell).iloc[0].to_dict())}; "
        f"on the pilot itself it scores {score:.1%} (95% interval {low:.1%} to {high:.1%}). "
        f"{_AGREEMENTS[side]}"
    )


def _no_promise(row: Mapping[str, Any], pilot: Piloted, target: str) -> str:
    text = (
        f"Nothing can be promised: at no size tried does the whole range reach {target}. The best hope is "
        f"{row['method']} with {_size(row, pilot)}, at {_outlook(row)}."
    )
    if not row["chance"]:
        return f"{text} --vary tries other sizes."
    return f"{text} Its chance of {target} is about {row['chance']:.0%}; a larger pilot would tell more."


def plan_finding(results: xr.Dataset) -> str:
    """The least data for which the whole range reaches the target, or else that there is none."""
    pilot = pilot_of(results)
    rows = _rows(results)
    if rows["low"].isna().any():
        return "The plan is not complete, so nothing can be promised yet."
    checks = {str(method): _comparison(results, str(method), pilot) for method in results["method"].values}
    rows["cost"] = rows["train"] * rows.get("T", 1)
    rows = rows.sort_values(["cost", "low"], ascending=[True, False], kind="stable")
    trusted = rows[[checks[method][0] <= 0 for method in rows["method"]]]
    target = f"{100 * pilot.target:.4g}%"
    if len(sure := trusted[trusted["low"] >= pilot.target]):
        row = sure.iloc[0].to_dict()
        text = f"For {target}, plan on {_size(row, pilot)}: {row['method']} should score {_outlook(row)}."
    elif len(trusted):
        row = trusted.sort_values(["chance", "accuracy"], ascending=False, kind="stable").iloc[0].to_dict()
        text = _no_promise(row, pilot, target)
    else:
        row = rows.iloc[0].to_dict()
        text = "Nothing can be promised, and the table is not to be relied on."
    if "T" in pilot.own_cell and not (pilot.model["stationary"] or pilot.own_windows):
        text += " The rates change along the records, so longer ones were not tried."
    return f"{text} {checks[row['method']][1]}"
