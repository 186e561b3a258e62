"""Fits a process to patterns, and checks it."""

from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np

from pointproc._support.errors import InputError
from pointproc._support.types import Seed
from pointproc.inference.models.choosing import checked, choose
from pointproc.inference.models.estimate import Family, Progress, Runner
from pointproc.inference.models.families import AUTO, Fitter, family_of
from pointproc.inference.models.observed import Observed, prepare
from pointproc.inference.models.result import ProcessFit
from pointproc.inference.models.rivals import with_rivals
from pointproc.processes.base import Process


def fit_process(
    X: Any,
    model: str | type[Process] = "auto",
    rng: Seed = None,
    *,
    window: Any = None,
    trend: bool | None = None,
    fixed: Mapping[str, Any] | None = None,
    resolution: Any = None,
    check: bool = True,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> ProcessFit:
    """Estimate the process that made some patterns, with intervals, and test whether it could have.

    Args:
        X: `Patterns`, one or many. Many are pooled, as draws from one process, each in its own window.
            Their categorical marks are their types. Or one pattern's points, shape (n,) or (n, d); or dates.
        model: ``poisson``, ``renewal``, ``hawkes``, ``thomas``, ``matern``, ``log-gaussian-cox``, ``strauss``
            or ``lattice``; a `Process` class that has `free_parameters`, or its import path; or ``auto``,
            which ranks the families that suit the data.
        rng: Seeds the check, the intervals, and any thinning of a large pattern.
        window: Where an array of points was observed; by default it is inferred from them.
        trend: Whether to fit a smooth trend under the process. By default ``poisson`` and ``auto`` take one
            if the data clearly show it, and the others take none.
        fixed: Arguments of the process to hold at given values, as in ``{"correlation": "exponential"}``.
        resolution: The step to which coordinates were rounded, or one for each axis; 0 for none. By default
            it is found from the points.
        check: Whether to test the fit. ``auto`` always does.
        executor: Runs the simulations, as a Dask client's ``get_executor()`` does. It changes no result.
        progress: Is called with a stage's name, its tasks done and its tasks in all.

    Returns:
        A fit with the `model`, its `parameters`, their 95% `intervals`, the fitted `process`, the check's
        `p_value`, whether it `fits`, the `ranking`, and `summary()` and `to_dict()`.
        docs/fitting.md lists the rest.

    Example:
        >>> X = pp.Hawkes(rate=5, branching=0.6, decay=20).sample(pp.Box([0], [200]), rng=1)
        >>> fit = pp.fit_process(X, rng=1)
        >>> fit.model, fit.fits, round(fit.parameters["branching"], 1)
        ('hawkes', True, 0.6)
    """
    family = requested_family(model, fixed)
    if trend not in (None, True, False):
        raise InputError(f"trend is {trend!r}, but must be True, False or None")
    observed = prepare(X, window, resolution, "fit_process")
    fitter = Fitter(Runner(executor, progress), np.random.default_rng(rng), trend)
    return fit_observed(observed, family, fitter, check)


def requested_family(model: Any, fixed: Mapping[str, Any] | None) -> Family | None:
    """None stands for ``auto``."""
    if not isinstance(model, str) or model != AUTO:
        return family_of(model, fixed)
    if fixed:
        raise InputError("arguments can be fixed only for a named model, not for auto")
    return None


def fit_observed(observed: Observed, family: Family | None, fitter: Fitter, check: bool = True) -> ProcessFit:
    """`fit_process` on prepared patterns."""
    if family is None:
        choice = choose(fitter, observed)
        return ProcessFit(choice.best.estimate, observed, choice.best.check, choice.ranking, choice.notes)
    estimate = fitter.fit(family, observed)
    if not check:
        return ProcessFit(estimate, observed)
    tested = checked(estimate, observed, fitter.rng).check
    return ProcessFit(with_rivals(estimate, fitter, observed), observed, tested)
