"""The perturbed lattice, as one family among the others."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pointproc._support.errors import InputError
from pointproc.inference.fitting.api import fit_lattice
from pointproc.inference.models.estimate import Estimate, Family, Key, Values
from pointproc.inference.models.observed import Observed
from pointproc.inference.models.space import Interval
from pointproc.processes.base import Process

_BOOTSTRAP = 99
_NORMAL_WIDTH = 2 * 1.96  # of a 95% interval, in standard deviations
NO_SITES = "no sites can be found"


def _build(process: Any, values: Values) -> Process:
    return replace(process, **{key[0]: value for key, value in values.items()})


def _draw(
    process: Process, values: Values, intervals: dict[Key, Interval], rng: np.random.Generator
) -> Process:
    """Each parameter is log-normal, with its interval's width. One without such an interval stays as it is."""
    drawn = dict(values)
    for key, (low, high) in intervals.items():
        if 0 < low <= high < np.inf:
            drawn[key] = values[key] * float(
                np.exp(np.log(high / low) / _NORMAL_WIDTH * rng.standard_normal())
            )
    return _build(process, drawn)


def fit_as_lattice(
    family: Family, observed: Observed, rng: np.random.Generator, intervals: bool = True
) -> Estimate:
    """Without `intervals`, which need a bootstrap, it is only fit to be compared with other families."""
    for name in sorted(set(family.fixed) - {"law"}):
        raise InputError(f"only the law of a lattice can be fixed, not its {name}")
    X = observed.recorded
    given: tuple[Any, Any] = (X, None) if len(X) > 1 else (X[0], None if observed.inferred else X.window)
    fit = fit_lattice(
        *given, law=family.fixed.get("law", "auto"), bootstrap=_BOOTSTRAP if intervals else 0, rng=rng
    )
    values = {("rate",): fit.rate, ("scale",): fit.scale}
    ends: dict[Key, Interval] = {
        ("rate",): fit.rate_interval or (fit.rate, fit.rate),
        ("scale",): fit.scale_interval or (fit.scale, fit.scale),
    }
    objection = None if fit.fits else (fit.fit_p_value, fit._finding)
    if fit.scale_at_least is not None:
        ends["scale",] = (fit.scale_at_least, np.inf)
    if not fit.visible:
        objection = (objection[0] if objection else 1.0, NO_SITES)
    dim = X.frame.dim
    process = fit.process
    settings: dict[Key, Any] = {("law",): fit.law}
    if fit.shape:
        settings["shape",] = fit.shape
    if fit.vacancy:
        settings["vacancy",] = fit.vacancy
    return Estimate(
        model="lattice",
        method=fit.method,
        values=values,
        intervals=ends,
        unidentified=(("scale",),) if fit.scale_at_least is not None else (),
        build=partial(_build, process),
        draw=partial(_draw, process, values, ends),
        complexity=1 + dim + dim**2 if fit.visible else 2,
        settings=settings,
        objection=objection,
    )
