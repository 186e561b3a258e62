"""The learned rules against the true Bayes rule, over 40 replications."""

from pathlib import Path

import numpy as np
import xarray as xr
from timing import Row, scratch

import pointproc as pp
from pointproc.flows import evaluate, run_study

CHICAGO = Path(__file__).parents[2] / "shared" / "data" / "chicago_2014_2015.csv.gz"
PAIRS = ("NARCOTICS,CRIMINAL DAMAGE", "CRIMINAL DAMAGE,ASSAULT+ROBBERY", "ASSAULT+ROBBERY,NARCOTICS")
METHODS = ["bayes", "auto", "intensity-ratio", "kernel-bayes", "knn-hausdorff-hellinger"]
SCENARIOS = [
    *(("smooth", f"c={c} d={d}") for c, d in ((700, 20), (550, 20), (600, 25))),
    *(("wiggly", "c=80"), ("wiggly", "c=100"), ("shifted", "")),
]


def listed(results: xr.Dataset) -> str:
    errors = 1 - results["overall"].squeeze()
    return ", ".join(f"`{name}` {error:.3f}" for name, error in errors.to_series().items())


def run() -> list[Row]:
    rows, excess, quiet = [], [], {"tracked": False, "report": False}
    with scratch() as folder:
        for number, (study, cell) in enumerate(SCENARIOS):
            settings = [*cell.split(), "replications=40", f"methods={','.join(METHODS)}"]
            results = run_study(study, folder / str(number), settings=settings, **quiet)
            rows.append((f"Error on `{study}` {cell}", listed(results), ""))
            excess.append(pp.bayes_gap(results)["gap"].sel({"method": "auto"}).item())
        rows.append(
            ("`auto` above Bayes: mean, worst", f"{np.mean(excess):.3f}, {max(excess):.3f}", "≤ 0.012, 0.07")
        )
        rows.append(
            (
                "Error on `equal-density`",
                listed(run_study("equal-density", folder / "equal", settings=["replications=40"], **quiet)),
                "`auto` ≤ 0.07",
            )
        )
        for number, classes in enumerate([None, *PAIRS] if CHICAGO.exists() else []):
            weeks = {
                "label": "Primary Type",
                "time": "Date",
                "every": "7D",
                "train_first": 84,
                "classes": classes,
            }
            results = evaluate(
                CHICAGO,
                folder / f"chicago{number}",
                methods=["auto", "kernel-bayes", "knn-hausdorff"],
                **weeks,
                **quiet,
            )
            name = classes.lower().replace(",", " against ") if classes else "four classes"
            rows.append(
                (
                    f"Error on Chicago, {name}",
                    listed(results),
                    "best ≤ 0.025" if classes else "first two ≤ 0.03",
                )
            )
    return rows
