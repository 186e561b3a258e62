"""A Poisson process whose intensity has parameters that are drawn anew for each pattern."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import special

from pointproc._support.errors import InputError, located, number, pick
from pointproc._support.expressions import normal_name, parse
from pointproc._support.limits import check_limit
from pointproc._support.types import Array
from pointproc.patterns import Patterns
from pointproc.processes.base import Process
from pointproc.processes.poisson import AXES
from pointproc.windows import Window

# Each law's quantile function, of a probability and the law's two numbers.
_LAWS: dict[str, Callable[[Array, float, float], Array]] = {
    "uniform": lambda p, low, high: low + (number("high", high, least=low) - low) * p,
    "normal": lambda p, mean, sd: mean + number("sd", sd, least=0) * special.ndtri(p),
    "lognormal": lambda p, mean, sd: np.exp(mean + number("sd", sd, least=0) * special.ndtri(p)),
    "gamma": lambda p, k, scale: (
        number("scale", scale, above=0) * special.gammaincinv(number("shape", k, above=0), p)
    ),
}
_PROBES = 2**12
_AT_ONCE = 2**20  # values of the formula
_TRIAL_PATTERNS = 16
_LEAST_EFFECTIVE = 4  # terms in the average: its logarithm is then right to about a half


@dataclass(frozen=True)
class RandomIntensity(Process):
    """A Poisson process with a random gain, phase or place, say: a Cox process.

    Args:
        intensity: A formula of ``x``, ``y``, ``z`` and the random parameters. Its peaks are sought on a grid
            of 4,096 points; one that proves higher is allowed for, but one that falls between may be missed.
        random: Each parameter's law: ``{uniform: [low, high]}``, ``{normal: [mean, sd]}``,
            ``{lognormal: [mean, sd]}`` of the logarithm, or ``{gamma: [shape, scale]}``.

    Example:
        >>> process = pp.RandomIntensity("30 * (1 + sin(50 * x + p))", {"p": {"uniform": [0, 2 * np.pi]}})
        >>> round(process.mean_count(pp.Box([0], [3])))
        90
    """

    intensity: str
    random: Mapping[Any, Mapping[Any, Sequence[float]]]

    formulas: ClassVar[dict[str, tuple[str, ...]]] = {"intensity": AXES}
    more_variables: ClassVar[str] = "random"

    def __post_init__(self) -> None:
        if not isinstance(self.random, Mapping) or not self.random:
            raise InputError("random must give each parameter's law, as in {g: {lognormal: [0, 0.3]}}")
        with located("intensity"):
            parse(str(self.intensity)).require(
                [*AXES, *self._parameters(np.full((1, len(self.random)), 0.5))]
            )

    def _parameters(self, quantiles: Array) -> dict[str, Array]:
        """Their values at those quantiles; `quantiles` has a column for each, in sorted order."""
        found = {}
        for name, column in zip(sorted(self.random), quantiles.T, strict=True):
            with located(f"random.{name}"):
                given = self.random[name]
                if name in AXES:
                    raise InputError("that is a coordinate; choose another name")
                if not isinstance(given, Mapping) or len(given) != 1 or np.shape(*given.values()) != (2,):
                    raise InputError("a law is a name and two numbers, as in {uniform: [0, 1]}")
                ((law, figures),) = given.items()
                numbers = [number(f"a number of {law}", figure) for figure in figures]
                found[normal_name(name)] = pick("law", law, _LAWS)(column, *numbers)
        return found

    def _values(self, points: Array, parameters: Mapping[str, Array]) -> Array:
        """The formula at points of shape (…, d), with parameters that broadcast against them."""
        formula = parse(str(self.intensity))
        if lacking := formula.names.intersection(AXES[points.shape[-1] :]):
            raise InputError(
                f"intensity uses {min(lacking)}, but the window has {points.shape[-1]} dimension(s)"
            )
        variables = {**dict(zip(AXES, np.moveaxis(points, -1, 0), strict=False)), **parameters}
        values = np.broadcast_to(formula(variables), np.broadcast_shapes(*map(np.shape, variables.values())))
        if values.size and not 0 <= values.min() <= values.max() < np.inf:
            raise InputError("intensity is negative or not finite for some values of its random parameters")
        return values

    def _over_draws(self, points: Array, quantiles: Array, reduce: Callable[[Array], Array]) -> Array:
        """Apply `reduce` to the formula's values, shape (some draws, points), and join the results."""
        parts = np.array_split(
            quantiles, max(1, min(len(quantiles), len(quantiles) * len(points) // _AT_ONCE))
        )
        draws = ({name: column[:, None] for name, column in self._parameters(part).items()} for part in parts)
        return np.concatenate([reduce(self._values(points, parameters)) for parameters in draws])

    @functools.cached_property
    def _nodes(self) -> Array:
        """Equally likely quantiles, over which means and the likelihood are taken."""
        from scipy.stats import qmc

        power = min(7 + 2 * len(self.random), 13)
        return qmc.Sobol(len(self.random), scramble=False).random_base2(power) + 2.0 ** -(power + 1)

    def _totals(self, window: Window, quantiles: Array) -> Array:
        probes, weights = window.quadrature(_PROBES)
        return self._over_draws(probes, quantiles, lambda values: values @ weights)

    def check(self, window: Window) -> None:
        check_limit("POINTS", self._totals(window, self._nodes[:32]).max())

    def intensity_at(self, points: Array) -> Array:
        """The mean over the parameters."""
        sums = self._over_draws(points, self._nodes, lambda values: values.sum(axis=0, keepdims=True))
        return sums.sum(axis=0) / len(self._nodes)

    def mean_count(self, window: Window) -> float:
        return float(self._totals(window, self._nodes).mean())

    def typical_count(self, window: Window) -> float:
        return float(self._totals(window, self._nodes[:32]).mean())

    def draw(self, window: Window, n: int, rng: np.random.Generator) -> Patterns:
        quantiles = rng.random((n, len(self.random))) + 2.0**-54
        parameters = self._parameters(quantiles)
        probes = window.quadrature(_PROBES)[0]
        bounds = 1.1 * self._over_draws(probes, quantiles, lambda values: values.max(axis=1))
        points = [np.empty((0, window.dim))]
        owners = [np.arange(0)]
        left = np.arange(n)
        while len(left):
            with located("thinning this intensity"):
                check_limit("POINTS", bounds.max() * window.volume)
            batch = left[: max(1, np.searchsorted(np.cumsum(bounds[left]) * window.volume, _AT_ONCE))]
            whose = np.repeat(batch, rng.poisson(bounds[batch] * window.volume))
            proposed = window.uniform(len(whose), rng)
            values = self._values(proposed, {name: column[whose] for name, column in parameters.items()})
            exceeding = values > bounds[whose]
            again = np.unique(whose[exceeding])  # these keep their parameters, and get a higher bound
            kept = (rng.random(len(whose)) * bounds[whose] < values) & ~np.isin(whose, again)
            np.maximum.at(bounds, whose[exceeding], 1.5 * values[exceeding])
            points.append(proposed[kept])
            owners.append(whose[kept])
            left = np.append(left[len(batch) :], again)
        return Patterns.from_owners(np.concatenate(points), np.concatenate(owners), n, window)

    def check_likelihood(self, window: Window) -> None:
        self.check(window)

    def _by_node(self, X: Patterns) -> Array:
        """The Poisson log-likelihood at each value of the parameters; shape (nodes, patterns)."""
        with np.errstate(divide="ignore"):
            logs = self._over_draws(
                X.points, self._nodes, lambda values: X.sum_by_pattern(np.log(values).T).T
            )
        return logs - self._totals(X.window, self._nodes)[:, None]

    def likelihood_caveat(self, window: Window) -> str:
        """The average is judged on some of its own patterns, by the effective number of its terms (Kish)."""
        with np.errstate(invalid="ignore"):
            weights = special.softmax(self._by_node(self.sample(window, _TRIAL_PATTERNS, rng=0)), axis=0)
        effective = np.nan_to_num(1 / (weights**2).sum(axis=0))
        if np.quantile(effective, 0.25) >= _LEAST_EFFECTIVE:
            return ""
        return (
            f"a random intensity is averaged over {len(self._nodes):,} values of its parameters, and too "
            "few of them suit a pattern"
        )

    def log_likelihood(self, X: Patterns) -> Array:
        """Averaged over 512 to 8,192 values of the parameters: too few if a pattern pins several down."""
        return special.logsumexp(self._by_node(X), axis=0) - np.log(len(self._nodes))
