"""Parametric-bootstrap intervals for the rate and the scale, and a joint region."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.inference.fitting.evidence import LEAST_POINTS, Estimate, Evidence
from pointproc.inference.one_pattern import OnePattern, infer_window
from pointproc.lattices.sampling import draw_patterns, draw_shifts

LEAST_REPLICATES = 19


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
    estimate: Estimate, observed: OnePattern, method: str, size: int, rng: np.random.Generator
) -> Intervals:
    """Percentile intervals of the logarithms, moved by twice the median bias."""
    model = estimate.model
    found = []
    for _ in range(size):
        points = draw_patterns(model, observed.window, draw_shifts(model, 1, rng), rng)[0]
        if len(points) >= LEAST_POINTS:
            try:
                window = infer_window(points) if observed.inferred else observed.window
                refit = Evidence(points, window).estimate(model.law, method)
            except InputError:  # the method does not apply to this pattern
                continue
            found.append((refit.model.rate, max(refit.model.scale, 1e-3 * min(model.scale, model.spacing))))
    if len(found) < size / 2:
        raise InputError(
            f"only {len(found)} of {size} patterns could be refitted; use method auto or bootstrap 0"
        )
    logs = np.log(found)
    logs -= [2 * _bias(logs[:, 0], model.rate), 2 * _bias(logs[:, 1], model.scale)]
    rank = max(1, round(0.025 * (len(logs) + 1)))
    rate, scale = np.exp(np.sort(logs, axis=0)[[rank - 1, -rank]]).T.tolist()
    if estimate.at_least is not None:
        scale = [estimate.at_least, np.inf]
    region = _region(logs) if scale[1] < np.inf else None
    return Intervals((rate[0], rate[1]), (scale[0], scale[1]), region, len(logs))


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
