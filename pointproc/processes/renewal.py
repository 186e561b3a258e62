"""Stationary renewal processes, whose gaps may also have a dead time and depend on each other."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from pointproc._support.errors import InputError, number, unknown
from pointproc._support.limits import check_limit
from pointproc._support.types import Array
from pointproc.patterns import Patterns
from pointproc.processes.base import Process, Ranges, around
from pointproc.processes.gap_laws import GammaGaps, LogNormalGaps
from pointproc.windows import Window
from pointproc.windows.box import as_interval

_AT_ONCE = 2**22  # gaps drawn in one step
_MOST_SCORE = 38.0  # beyond it a normal tail is below the least float
_SHAPES = (0.02, 1e6)  # that a fit considers


@dataclass(frozen=True)
class Renewal(Process):
    """Events on a line, each gap being a dead time plus a random wait. The record starts at a random moment.

    Args:
        rate: Events per unit time.
        law: The wait's law: ``gamma`` or ``lognormal``.
        shape: For ``gamma``: 1 (the default) is exponential, more is regular, and less is bursty.
        sigma: For ``lognormal``: the standard deviation of the wait's logarithm, by default 1.
        dead_time: The least gap, which must be below 1 / rate.
        correlation: That of successive waits' normal scores, which are an AR(1) series.

    Example:
        >>> X = pp.Renewal(rate=20, shape=4, dead_time=0.01).sample(pp.Box([0], [3]), 5, rng=1)
        >>> bool(np.diff(X[0][:, 0]).min() > 0.01)
        True
    """

    rate: float
    law: str = "gamma"
    shape: float | None = None
    sigma: float | None = None
    dead_time: float = 0.0
    correlation: float = 0.0

    def __post_init__(self) -> None:
        if number("rate", self.rate, above=0) * number("dead_time", self.dead_time, least=0) >= 1:
            raise InputError(
                f"dead_time is {self.dead_time:g}, but must be below the mean gap, {1 / self.rate:g}"
            )
        number("correlation", self.correlation, least=-0.999, most=0.999)
        self._waits()

    @classmethod
    def free_parameters(cls, window: Window, count: float) -> Ranges:
        return {"rate": around(count / window.volume), "shape": _SHAPES}

    def _waits(self) -> GammaGaps | LogNormalGaps:
        if self.law not in ("gamma", "lognormal"):
            raise unknown("law", self.law, ("gamma", "lognormal"))
        own, other = ("shape", "sigma") if self.law == "gamma" else ("sigma", "shape")
        if getattr(self, other) is not None:
            raise InputError(f"{other} has no use when law is {self.law}; give {own}")
        if self.law == "gamma":
            return GammaGaps(number("shape", 1 if self.shape is None else self.shape, least=0.01))
        return LogNormalGaps(number("sigma", 1 if self.sigma is None else self.sigma, above=0, most=5))

    @property
    def _mean_wait(self) -> float:
        return 1 / self.rate - self.dead_time

    def check(self, window: Window) -> None:
        check_limit("POINTS", self.rate * as_interval(window, "a renewal process")[1])

    def intensity_at(self, points: Array) -> Array:
        return np.full(len(points), float(self.rate))

    def mean_count(self, window: Window) -> float:
        return self.rate * window.volume

    def draw(self, window: Window, n: int, rng: np.random.Generator) -> Patterns:
        start, length = as_interval(window, "a renewal process")
        waits = self._waits()
        # The start falls in a gap with a chance in proportion to its length, and evenly within it.
        in_dead_time = rng.random(n) < self.rate * self.dead_time
        last_wait = np.where(in_dead_time, waits.draw((n,), rng), waits.draw_length_biased(n, rng))
        latest = rng.random(n) * (self.dead_time + self._mean_wait * last_wait)
        times = [latest.copy()]
        owners = [np.arange(n)]
        active = np.flatnonzero(latest <= length)
        while len(active):
            expected = self.rate * (length - latest[active].min())
            steps = int(min(expected + 3 * np.sqrt(expected) + 4, max(_AT_ONCE // len(active), 1)))
            following = self._following(last_wait[active], steps, rng)
            drawn = latest[active, None] + np.cumsum(self.dead_time + self._mean_wait * following, axis=1)
            times.append(drawn.ravel())
            owners.append(active.repeat(steps))
            latest[active], last_wait[active] = drawn[:, -1], following[:, -1]
            active = active[latest[active] <= length]
        return Patterns.from_owners(start + np.concatenate(times), np.concatenate(owners), n, window)

    def _following(self, last: Array, steps: int, rng: np.random.Generator) -> Array:
        """The next waits after each of the `last`; shape (patterns, steps)."""
        if not self.correlation:
            return self._waits().draw((len(last), steps), rng)
        from scipy.signal import lfilter

        rho = self.correlation
        before = self._scores(last)[:, None]
        shocks = np.sqrt(1 - rho**2) * rng.standard_normal((len(last), steps))
        return self._waits().from_normal(lfilter([1], [1, -rho], shocks, axis=1, zi=rho * before)[0])

    def _scores(self, waits: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.clip(self._waits().to_normal(np.maximum(waits, 0)), -_MOST_SCORE, _MOST_SCORE)

    def gap_scores(self, gaps: Array) -> Array:
        """The standard normal scores at the same quantiles as these gaps."""
        return self._scores((gaps - self.dead_time) / self._mean_wait)

    def check_likelihood(self, window: Window) -> None:
        self.check(window)

    def log_likelihood(self, X: Patterns) -> Array:
        """Exact, the two gaps that the record's ends cut short included."""
        start, length = as_interval(X.window, "a renewal process")
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.array([self._log_density(np.sort(points[:, 0]) - start, length) for points in X])

    def _log_density(self, times: Array, length: float) -> float:
        law = self._waits()
        rho = self.correlation
        waits = (np.diff(times, prepend=0, append=length) - self.dead_time) / self._mean_wait
        if not len(times):
            excess = law.mean_excess(waits)[0] if waits[0] > 0 else 1 - waits[0]
            return float(np.log(self.rate * self._mean_wait * max(excess, 0)))
        scores = self._scores(waits)
        spread = np.sqrt(1 - rho**2)
        first = scores[0]
        whole = scores[1:-1]
        last = scores[-1]
        if not len(
            whole
        ):  # the chance that two successive gaps are both that long, by quadrature over the first
            tail = special.log_ndtr(-first)
            nodes = -special.ndtri_exp(tail + np.log((np.arange(512) + 0.5) / 512))
            both = (
                tail + special.logsumexp(special.log_ndtr((rho * nodes - last) / spread)) - np.log(len(nodes))
            )
            return float(np.log(self.rate) + both)
        if (waits[1:-1] < 0).any():
            return -np.inf
        # Two events that rounding has made one are a float's step apart.
        gaps = law.log_density(np.maximum(waits[1:-1], np.spacing(length) / self._mean_wait)) - np.log(
            self._mean_wait
        )
        dependence = 0.5 * (whole[1:] ** 2 - ((whole[1:] - rho * whole[:-1]) / spread) ** 2) - np.log(spread)
        ends = special.log_ndtr((rho * whole[[0, -1]] - [first, last]) / spread)
        return float(np.log(self.rate) + gaps.sum() + dependence.sum() + ends.sum())
