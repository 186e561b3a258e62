"""The table and the closing sentences of an evaluation whose outcome is a number."""

import pandas as pd
import xarray as xr

from pointproc.evaluation.kind import written_study
from pointproc.evaluation.uncertainty import LEVEL
from pointproc.methods.tags import Baseline
from pointproc.study.queries import baselines

_SMALL = 0.01  # an error below this would lose its digits in a table


def numeric_leaderboard(results: xr.Dataset) -> pd.DataFrame:
    """For results without a grid: each method, best first."""
    ends = zip(results["r2_low"].values, results["r2_high"].values, strict=True)
    table = {
        "method": results["method"].values,
        "R²": results["r2"].values,
        "95% interval": [f"{low:.3f} to {high:.3f}" if low == low else "–" for low, high in ends],
        "mean error": results["mae"].values,
        "median error": results["median_error"].values,
        "90% intervals cover": results["coverage"].values,
    }
    if results["mae"].min() < _SMALL:
        for heading, name in (("mean error", "mae"), ("median error", "median_error")):
            table[heading] = [f"{error:.3g}" for error in results[name].values]
    if "p_value" in results:
        table["p"] = results["p_value"].values
    table["usually chose"] = [max(sorted(row), key=list(row).count) for row in results["chosen"].values]
    return pd.DataFrame(table).sort_values("R²", ascending=False, kind="stable")


def fit_in_words(one: xr.Dataset, name: str) -> str:
    """Of one method in one cell, with its interval."""
    r2, low, high, mae = (one[variable].item() for variable in ("r2", "r2_low", "r2_high", "mae"))
    interval = f" (95% interval {low:.2f} to {high:.2f})" if low == low else ""
    outcome = written_study(one)["data"]["outcome"]
    return f"{name} predicts {outcome} with R² = {r2:.2f}{interval}, and a mean error of {mae:.3g}"


def counts_alone(results: xr.Dataset, name: str) -> list[str]:
    counting = [m for m in baselines(results, Baseline.COUNTS) if m != name and m in results["method"]]
    r2 = results["r2"].sel({"method": counting})
    return [f"The numbers of points alone give R² = {r2.max().item():.2f}."] if r2.count() else []


def windows_alone(baseline: xr.Dataset) -> str:
    """What the baseline that sees only the windows gives, if that is beyond chance; else nothing."""
    p_values = baseline["chance_p"]
    return f"R² = {baseline['r2'].max().item():.2f}" if (p_values * p_values.size <= LEVEL).any() else ""
