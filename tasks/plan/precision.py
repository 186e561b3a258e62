"""Giving each cell the replications that bring its standard errors down to the study's `target_se`."""

import logging

import numpy as np
import xarray as xr

from pointproc._support.limits import limit
from pointproc._support.types import Array
from pointproc.evaluation.intervals import interval_of
from pointproc.evaluation.uncertainty import Z95
from pointproc.storage.store.layout import Layout
from pointproc.study.cells import show_cell

logger = logging.getLogger("pointproc")
_GOVERNED = ("overall", "value", "power", "average", "rmse", "coverage")
_MOST_REPLICATIONS = 10_000
_MOST_GROWTH = 4  # in one round, since an error from few replications is itself rough
_MARGIN = 1.05  # so that a round seldom falls just short


def most_replications(layout: Layout, results: xr.Dataset) -> int:
    """For one cell: what the study allows, and what leaves the results within the limit on their size."""
    in_one = len(layout.cells) * len(layout.methods) * results.sizes.get("pattern", 1)
    return min(layout.study.max_replications or _MOST_REPLICATIONS, int(limit("SCORES") / in_one))


def _by_series(values: xr.DataArray, layout: Layout) -> Array:
    """The greatest over any classes and parameters; shape (cells, methods)."""
    ordered = values.fillna(0).transpose(*layout.study.axes, "method", ...).values
    return ordered.reshape(len(layout.cells), len(layout.methods), -1).max(axis=-1, initial=0)


def _errors(results: xr.Dataset, layout: Layout) -> tuple[Array, Array]:
    """Each series' greatest standard error; and the same, widened as its 95% interval is.

    That allows for Student's t. The error of a value that rests on too little to have one is infinite.
    """
    plain = []
    widened = []
    for name in (name for name in _GOVERNED if name in results.data_vars):
        low, high = interval_of(results, name)
        se = results[f"{name}_se"].fillna(np.inf).where(np.isfinite(results[name]))
        plain.append(_by_series(se, layout))
        widened.append(_by_series(np.maximum(se, ((high - low) / (2 * Z95)).fillna(0)), layout))
    return np.max(plain, axis=0), np.max(widened, axis=0)


def _enough(have: Array, se: Array, widened: Array, target: float) -> Array:
    """The replications that should meet the target. The widening fades about as 1 / their number."""
    with np.errstate(invalid="ignore", divide="ignore"):
        unwidened = np.maximum(have * (se / target) ** 2, have + 1)
        widening = 1 + np.nan_to_num(widened / se - 1) * have / unwidened
        wanted = np.ceil(_MARGIN * have * (widening * se / target) ** 2)
    return np.clip(wanted, have + 1, _MOST_GROWTH * have)


def towards_target(layout: Layout, results: xr.Dataset) -> Layout:
    """The layout for the next round; the same one if every cell is done. A cell's methods stay paired."""
    target = layout.study.target_se
    if target is None:
        return layout
    have = _by_series(results["completed"], layout)
    se, widened = _errors(results, layout)
    lacks_spread = (have < 2) & layout.study.task.classifies  # training's share of the error is unseen
    is_short = (widened > target) | lacks_spread
    most = most_replications(layout, results)
    wanted = np.where(is_short & (have < most), np.minimum(_enough(have, se, widened, target), most), 0)
    if is_short.any() and not wanted.any():
        worst = int(widened.max(axis=1).argmax())
        logger.warning(
            "%s of %s cells are short of target_se after %s replications, which is the most allowed; "
            "the standard error is up to %.3g%s",
            *(f"{count:,}" for count in (is_short.any(axis=1).sum(), len(have), most)),
            se.max(),
            f", at {show_cell(layout.cells[worst])}" if layout.cells[worst] else "",
        )
    counts: dict[tuple[str, str], int] = {}
    for scene, keys, count in zip(layout.scenes, layout.scores, wanted.max(axis=1), strict=True):
        counts |= {(scene, key): max(int(count), counts.get((scene, key), 0)) for key in keys}
    return layout.with_allotted(counts)
