"""The methods of `fit_lattice` as estimators that a study can sweep."""

import numpy as np

from pointproc._support.errors import InputError
from pointproc.inference.fitting.api import check_choices, fit_lattice
from pointproc.inference.fitting.evidence import LEAST_POINTS
from pointproc.inference.swept.answers import Estimate
from pointproc.inference.swept.base import NoAnswerError, Swept
from pointproc.patterns import Patterns
from pointproc.processes.base import Process
from pointproc.processes.lattice import Lattice
from pointproc.windows import Window

_LEAST_SCALE = 1e-9  # of the true one, so that an estimate of 0 has a logarithm


class LatticeEstimator(Swept):
    """The default method. A scale estimated beyond the window's diameter counts as that diameter.

    A pattern that the method refuses, for too few points or no visible lattice, has no answer.

    Args:
        bootstrap: Patterns simulated for each interval; at 0, coverage is NaN.
        law: The law assumed, or ``auto``; by default the true one.
    """

    revision = 2
    method = "auto"
    dimensions: tuple[int, ...] = (1, 2)

    def __init__(self, bootstrap: int = 0, law: str | None = None) -> None:
        check_choices(law or "auto", self.method, bootstrap)
        self.bootstrap = bootstrap
        self.law = law

    def check(self, process: Process, window: Window, patterns: int) -> None:
        _lattice(process)
        if window.dim not in self.dimensions:
            allowed = " or ".join(map(str, self.dimensions))
            raise InputError(f"{self.method} needs a window of {allowed} dimension(s), not {window.dim}")
        if (count := process.mean_count(window)) < 2 * LEAST_POINTS:
            raise InputError(
                f"a pattern has about {count:.3g} points, but needs {2 * LEAST_POINTS}; widen the window"
            )

    def truth(self, process: Process, window: Window) -> dict[str, float]:
        model = _lattice(process)._model(window.dim)
        return {"log rate": float(np.log(model.rate)), "log scale": float(np.log(model.scale))}

    def __call__(self, pattern: Patterns, process: Process, rng: np.random.Generator) -> dict[str, Estimate]:
        lattice = _lattice(process)
        window = pattern.window
        model = lattice._model(window.dim)
        try:
            fit = fit_lattice(pattern[0], window, self.law or lattice.law, self.method, self.bootstrap, rng)
        except InputError as error:
            raise NoAnswerError(str(error)) from None
        # Where no sites show, the fit's rate is that of a square lattice with the same density.
        rate_factor = 1.0 if fit.visible else model.rate * model.spacing
        scale = np.clip(fit.scale, _LEAST_SCALE * model.scale, window.diameter)
        rates = rate_factor * np.array([fit.rate, *(fit.rate_interval or ())])
        with np.errstate(divide="ignore"):
            return {
                "log rate": Estimate(*np.log(rates)),
                "log scale": Estimate(*np.log([scale, *(fit.scale_interval or ())])),
            }


def _lattice(process: Process) -> Lattice:
    if not isinstance(process, Lattice) or not 0 < process.scale < np.inf:
        raise InputError(
            "the error of log s needs a process of type lattice, with a scale above 0 and finite"
        )
    return process


class ByLikelihood(LatticeEstimator):
    """The likelihood of a visible lattice."""

    method = "likelihood"


class BySpectrum(LatticeEstimator):
    """Whittle's likelihood, with the height of any Bragg peak."""

    method = "spectral"


class ByGaps(LatticeEstimator):
    """The variance of the gaps."""

    method = "gaps"
    dimensions = (1,)


class ByNeighbours(LatticeEstimator):
    """The mean distance to the nearest neighbour."""

    method = "neighbours"


class ByCounts(LatticeEstimator):
    """The variance of the count in a cell."""

    method = "counts"
