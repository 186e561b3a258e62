"""The methods of `fit_lattice` as estimators that a study can sweep."""

import numpy as np

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.inference.fitting.api import check_choices, fit_lattice
from pointproc.inference.fitting.evidence import LEAST_POINTS
from pointproc.inference.swept.base import Estimator
from pointproc.patterns import Patterns
from pointproc.processes.base import Process
from pointproc.processes.lattice import Lattice
from pointproc.windows import Window


class LatticeEstimator(Estimator):
    """The default method. A scale estimated beyond the window's diameter counts as that diameter.

    A pattern that the method refuses, for too few points or no visible lattice, is left out.

    Args:
        bootstrap: Patterns simulated for each interval; at 0, coverage is NaN.
        law: The law assumed, or ``auto``; by default the true one.
    """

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

    def assess(self, X: Patterns, process: Process, rng: np.random.Generator) -> Array:
        lattice = _lattice(process)
        model = lattice._model(X.window.dim)
        rows = []
        for points in X:
            try:
                fit = fit_lattice(points, X.window, self.law or lattice.law, self.method, self.bootstrap, rng)
            except InputError:
                continue
            truth = np.array([model.rate if fit.visible else 1 / model.spacing, model.scale])
            scale = np.clip(fit.scale, 1e-9 * model.scale, X.window.diameter)
            error = np.log([fit.rate, scale] / truth)
            intervals = zip((fit.rate_interval, fit.scale_interval), truth, strict=True)
            rows.append(
                [error, error**2, [ends[0] <= x <= ends[1] if ends else np.nan for ends, x in intervals]]
            )
        return np.mean(rows, axis=0) if rows else np.full((3, 2), np.nan)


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
