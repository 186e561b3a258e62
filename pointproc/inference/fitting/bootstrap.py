"""Parametric-bootstrap intervals for the rate and the scale, and a joint region."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pointproc._support.errors import InputError
from pointproc._support.progress import counted
from pointproc._support.types import Array
from pointproc.inference.fitting.evidence import LEAST_POINTS, Estimate, Evidence, weigh
from pointproc.inference.fitting.layout import Layout
from pointproc.inference.fitting.observed import Observed, window_around
from pointproc.inference.fitting.pool import Pool
from pointproc.lattices.geometry import LatticeModel

LEAST_REPLICATES = 19
_ROUNDING = 1e-13  # added to each end's logarithm, since exp(log(x)) may miss x


@dataclass(frozen=True)
class JointRegion:
    """An ellipse in (log rate, log scale): the x with (x - centre) shape⁻¹ (x - centre) ≤ 1."""

    centre: Array
    shape: Array

    def contains(self, rate: float, scale: float) -> bool:
        """Whether the pair lies in the region."""
        offset = np.log([rate, scale]) - self.centre
        return bool(offset @ np.linalg.solve(self.shape, offset) <= 1)

    def outline(self) -> Array:
        """(rate, scale) pairs around the region's edge."""
        angles = np.linspace(0, 2 * np.pi, 121)
        circle = np.column_stack([np.cos(angles), np.sin(angles)])
        return np.exp(self.centre + circle @ np.linalg.cholesky(self.shape).T)


class Intervals(NamedTuple):
    """95% intervals; the region is None where the scale may be infinite."""

    rate: tuple[float, float]
    scale: tuple[float, float]
    region: JointRegion | None
    replicates: int


def run_bootstrap(
    estimate: Estimate, observed: Observed, method: str, size: int, rng: np.random.Generator
) -> Intervals:
    """Percentile intervals of the logarithms, moved by twice the median bias.

    Many short patterns have a bias as large as the noise, which a median of few replicates would miss. So
    theirs are basic intervals, whose replicates are reflected about the estimate.
    """
    model = estimate.model
    found = []
    for _ in counted("bootstrap", range(size)):
        if refit := _refit(estimate.layout, observed, method, rng):
            found.append((refit.rate, max(refit.scale, 1e-3 * min(model.scale, model.spacing))))
    if len(found) < size / 2:
        raise InputError(
            f"only {len(found)} of {size} patterns could be refitted; use method auto or bootstrap 0"
        )
    logs = np.log(found)
    if len(observed.patterns) > 1 and np.isfinite(logs + model.scale).all():
        logs = 2 * np.log([model.rate, model.scale]) - logs
    else:
        logs -= [2 * _bias(logs[:, 0], model.rate), 2 * _bias(logs[:, 1], model.scale)]
    rank = max(1, round(0.025 * (len(logs) + 1)))
    ends = np.sort(logs, axis=0)[[rank - 1, -rank]] + [[-_ROUNDING], [_ROUNDING]]
    rate, scale = np.exp(ends).T.tolist()
    if estimate.at_least is not None:
        scale = [estimate.at_least, np.inf]
    region = _region(logs) if scale[1] < np.inf else None
    return Intervals((rate[0], rate[1]), (scale[0], scale[1]), region, len(logs))


def _refit(layout: Layout, observed: Observed, method: str, rng: np.random.Generator) -> LatticeModel | None:
    """The estimate from new patterns; None if the method refuses them, or counts other lattices."""
    arrays = layout.draw(observed.pool.windows, rng)
    if sum(max(len(points) - 1, 0) for points in arrays) < LEAST_POINTS - 1:
        return None
    try:
        windows = [window_around(arrays[0])] if observed.inferred else observed.pool.windows
        evidence = Evidence(Pool.of(arrays, windows))
        refit = (weigh(evidence) if layout.interlaced else evidence).estimate(layout.model.law, method)
    except InputError:
        return None
    return refit.model if len(refit.layout.offsets) == len(layout.offsets) else None


def _bias(logs: Array, truth: float) -> float:
    """The median bias, shrunk to 0 where it is within two standard errors of that."""
    low, middle, high = np.quantile(logs, [0.25, 0.5, 0.75], method="lower")
    if np.inf in (high, truth):
        return 0.0
    bias = middle - np.log(truth)
    return float(np.sign(bias) * np.sqrt(max(bias**2 - (1.86 * (high - low)) ** 2 / len(logs), 0)))


def _region(logs: Array) -> JointRegion:
    """The ellipse that holds 95% of the replicates; the few wildest do not shape it."""
    ordered = np.sort(logs, axis=0)
    rank = max(1, len(logs) // 40)
    tamed = logs.clip(ordered[rank], ordered[-1 - rank])
    centre = np.median(tamed, axis=0)
    covariance = np.cov(tamed.T) + 1e-30 * np.eye(2)
    offsets = logs.clip(max=1e3) - centre
    distances = (offsets * np.linalg.solve(covariance, offsets.T).T).sum(axis=1)
    return JointRegion(centre, covariance * np.quantile(distances, 0.95, method="weibull"))
