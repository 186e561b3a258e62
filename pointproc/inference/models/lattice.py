"""The perturbed lattice, as one family among the others."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pointproc._support.errors import InputError
from pointproc.inference.fitting.api import fit_lattice
from pointproc.inference.fitting.result import LatticeFit
from pointproc.inference.models.estimate import Estimate, Family, Key, Values
from pointproc.inference.models.observed import Observed
from pointproc.inference.models.space import Interval
from pointproc.processes.base import Process
from pointproc.processes.combinators import Superposition
from pointproc.processes.lattice import Lattice

NO_SITES = "its sites are faint or absent, so nothing shows that this is a lattice"
_RATE = ("rate",)
_SCALE = ("scale",)
_BOOTSTRAP = 99
_UNSEEN_PARAMETERS = 3  # rate, scale and law, where no sites are located
_NORMAL_WIDTH = 2 * 1.96  # of a 95% interval, in standard deviations


def _build(process: Process, values: Values) -> Process:
    if isinstance(process, Superposition):
        return Superposition([_build(part, values) for part in process.processes])
    assert isinstance(process, Lattice)
    return replace(process, rate=values[_RATE], scale=values[_SCALE])


def _draw(
    process: Process, values: Values, intervals: dict[Key, Interval], rng: np.random.Generator
) -> Process:
    """Each parameter is log-normal, with its interval's width. One with an open interval stays as it is."""
    drawn = dict(values)
    for key, (low, high) in intervals.items():
        if 0 < low <= high < np.inf:
            drawn[key] *= float(np.exp(np.log(high / low) / _NORMAL_WIDTH * rng.standard_normal()))
    return _build(process, drawn)


def _settings(fit: LatticeFit) -> dict[Key, Any]:
    interlaced = fit.lattices if fit.lattices != 1 else None
    found = {"law": fit.law, "shape": fit.shape, "lattices": interlaced, "vacancy": fit.vacancy}
    return {(name,): value for name, value in found.items() if value}


def _notes(fit: LatticeFit) -> tuple[str, ...]:
    notes = []
    if fit._faint:
        notes.append("The sites are not clearly seen, so the other figures may be due to chance.")
    elif fit.visible:
        notes.append(
            f"The sites were located, {1 / fit.rate:.4g} apart; `fit` without a model describes them."
        )
    if fit.scale_at_most is not None:
        notes.append("The rounding hides the displacements, so their scale has only an upper bound.")
    return tuple(notes)


def fit_as_lattice(family: Family, observed: Observed, rng: np.random.Generator, intervals: bool) -> Estimate:
    """Without `intervals`, which need a bootstrap, it is only fit to be compared with other families."""
    for name in sorted(set(family.fixed) - {"law"}):
        raise InputError(f"only the law of a lattice can be fixed, not its {name}")
    X = observed.recorded
    points, window = (X, None) if len(X) > 1 else (X[0], None if observed.inferred else X.window)
    law = family.fixed.get("law", "auto")
    bootstrap = _BOOTSTRAP if intervals else 0
    try:
        fit = fit_lattice(points, window, law, bootstrap=bootstrap, rng=rng, resolution=observed.steps)
    except np.linalg.LinAlgError:
        raise InputError("the spectrum's peaks span no lattice") from None
    values: Values = {_RATE: fit.rate, _SCALE: fit.scale}
    ends: dict[Key, Interval] = {
        _RATE: fit.rate_interval or (fit.rate, fit.rate),
        _SCALE: fit.scale_interval or (fit.scale, fit.scale),
    }
    if fit.scale_at_least is not None:
        ends[_SCALE] = (fit.scale_at_least, np.inf)
    if fit.scale_at_most is not None:
        ends[_SCALE] = (0.0, fit.scale_at_most)
    unidentified: list[Key] = []
    if intervals and fit._faint:
        ends[_RATE] = (0.0, np.inf)
        unidentified.append(_RATE)
    # In a comparison, an unidentified lattice is one that is no likelier than a Poisson process.
    if fit.scale_at_least is not None or (intervals and fit.scale_at_most is not None):
        unidentified.append(_SCALE)
    dim = X.frame.dim
    process = fit.process
    return Estimate(
        model="lattice",
        method="likelihood" if fit.method == "likelihood" else "its spectrum",
        values=values,
        intervals=ends,
        unidentified=tuple(unidentified),
        build=partial(_build, process),
        draw=partial(_draw, process, values, ends),
        complexity=2 + dim if fit.visible else _UNSEEN_PARAMETERS,
        settings=_settings(fit),
        notes=_notes(fit),
        objection=(fit.fit_p_value, fit._finding) if fit.fits is False else None,
        doubt=NO_SITES if fit.fits is None else "",
    )
