"""What every process offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np

from pointproc._support.errors import InputError, number, whole
from pointproc._support.types import Array, Seed
from pointproc.marks import Categories, Marks
from pointproc.patterns import Patterns
from pointproc.windows import Window

TYPE = "type"  # the mark that typed processes give

Ranges = Mapping[str, tuple[float, float]]

_RATE_FACTOR = 20  # how far a record's mean rate may be from that of its process
_ROUGH_PROBES = 64


def around(rate: float) -> tuple[float, float]:
    """The range of a process's mean rate, given the one that was seen."""
    return rate / _RATE_FACTOR, rate * _RATE_FACTOR


def mean_spacing(window: Window, count: float) -> float:
    """The side of the cube that holds one point on average."""
    return float((window.volume / count) ** (1 / window.dim))


class Process(ABC):
    """A point process. A subclass needs `draw`, and to be fitted `free_parameters`; the rest is optional.

    Attributes:
        formulas: For each option that a study may give as a formula, the formula's variables.
        revision: Raise it whenever `draw` would give other patterns from the same `rng`. A store then draws
            its patterns anew rather than mix the two.
        earlier: The class at each earlier revision, which regenerates what an old store did not keep.

    Example:
        >>> class Single(pp.Process):
        ...     def draw(self, window, n, rng):
        ...         return pp.Patterns.from_arrays([window.uniform(1, rng) for _ in range(n)], window)
        >>> Single().sample(pp.Disc(), 3, rng=1).counts.tolist()
        [1, 1, 1]
    """

    formulas: ClassVar[dict[str, tuple[str, ...]]] = {}
    revision: ClassVar[int] = 1
    earlier: ClassVar[dict[int, type["Process"]]] = {}

    @property
    def caveat(self) -> str:
        """How the sampler falls short of exact, if it does; a study's results repeat it."""
        return ""

    def sample(self, window: Window, n: int = 1, rng: Seed = None) -> Patterns:
        """Draw independent patterns.

        Args:
            window: Where they are observed.
            n: How many.
            rng: A seed or a NumPy generator. The same seed gives the same patterns.

        Returns:
            `n` patterns, each of shape (points, d).
        """
        if not isinstance(window, Window):
            raise InputError(f"window is {window!r}, but must be a window such as Box([0, 0], [1, 1])")
        self.check(window)
        return self.draw(window, whole("n", n), np.random.default_rng(rng))

    @abstractmethod
    def draw(self, window: Window, n: int, rng: np.random.Generator) -> Patterns:
        """Draw `n` patterns in a window that passed `check`, using `rng` alone."""

    def check(self, window: Window) -> None:  # noqa: B027
        """Raise InputError if the process cannot be drawn in `window`."""

    @classmethod
    def free_parameters(cls, window: Window, count: float) -> Ranges:
        """The arguments that `fit_process` estimates, each with a range for patterns of about `count` points.

        A range above 0 is searched on a log scale, and an estimate at either end of it is only a bound.
        Any other range is searched evenly, and its ends are taken for the limits of what is possible.
        """
        return {}

    @classmethod
    def from_parameters(cls, window: Window, **arguments: Any) -> Self:
        """The process of fitted arguments, with any choice that depends on them made."""
        return cls(**arguments)

    def approximate(self, window: Window) -> "Process":
        """A process that is quicker to draw and differs too little to bias a fit; by default itself."""
        return self

    def approximate_count(self, window: Window) -> float | None:
        """The mean count to within a few tens of per cent, if that is known without drawing."""
        points, weights = window.quadrature(_ROUGH_PROBES)
        try:
            return float(self.intensity_at(points) @ weights)
        except InputError:
            return None

    def count_dispersion(self, window: Window) -> float:
        """Roughly φ, where a count of mean m has the variance m + φm²; or a bound on it.

        The greater it is, the further from the count seen a fit by simulation looks for the mean. The default
        is that of geometric counts, which vary more than those of most processes.
        """
        return 1.0

    def count_range(self) -> tuple[int, int] | None:
        """The fewest and the most points of a pattern, if those are the same in every window."""
        return None

    def intensity_at(self, points: Array) -> Array:
        """The intensity that the Poisson Bayes rules assume at the (n, d) points."""
        raise InputError(f"{type(self).__name__} has no known intensity")

    def mean_count(self, window: Window) -> float:
        """The integral of `intensity_at` over the window."""
        points, weights = window.quadrature(2**18)
        return float(self.intensity_at(points) @ weights)

    def mean_counts(self, X: Patterns) -> Array:
        """`mean_count` in each pattern's window."""
        if not X.own_windows:
            return np.full(len(X), self.mean_count(X.window))
        return np.array([self._rough_mean_count(window) for window in X.windows])

    def _rough_mean_count(self, window: Window) -> float:
        """The same, where there are too many windows to take great pains over each."""
        return self.mean_count(window)

    @property
    def types(self) -> tuple[str, ...]:
        """The levels of its points' mark ``type``, if it gives them one."""
        return ()

    def intensity_by_type(self, points: Array) -> dict[str, Array]:
        """How `intensity_at` is shared among the `types`."""
        return {}

    @property
    def is_poisson(self) -> bool:
        """Whether it is a Poisson process of that intensity, type by type."""
        return False

    def likelihood_caveat(self, window: Window) -> str:
        """Why `log_likelihood` may be far from the truth in this window; empty if it is not."""
        return ""

    def check_likelihood(self, window: Window) -> None:
        """Raise InputError if `log_likelihood` is not known in the window."""
        if not self.is_poisson:
            raise InputError(f"{type(self).__name__} has no known likelihood")

    def log_likelihood(self, X: Patterns) -> Array:
        """Each pattern's log density, shape (patterns,). For a Poisson process it is Σ log λ(ξ) − Λ."""
        self.check_likelihood(X.frame)
        return X.sum_by_pattern(self.log_intensities(X, bool(self.types))) - self.mean_counts(X)

    def log_intensities(self, X: Patterns, by_type: bool) -> Array:
        """At each point; `by_type`, that of the point's own type, or of points without one."""
        values = self.intensity_at(X.points)
        if by_type:
            typed = self.intensity_by_type(X.points)
            untyped = values - sum(typed.values())
            table = np.array([*typed.values(), np.where(untyped > 1e-9 * values, untyped, 0), 0 * values])
            found = type_codes(X, list(typed))
            values = table[found, np.arange(len(found))]
        with np.errstate(divide="ignore"):
            return np.log(values)

    def typical_count(self, window: Window) -> float:
        """Roughly how many points drawing one pattern takes; it sizes the work."""
        try:
            return self.mean_count(window)
        except InputError:
            return float(self.sample(window, 1, rng=0).counts[0])


def type_codes(X: Patterns, types: Sequence[str]) -> Array:
    """Each point's position among the types; then one for a point without a type, and one
    for any other type.
    """
    if TYPE not in X.named_marks:
        return np.full(len(X.points), len(types))
    given = X.named_marks.categories(TYPE)
    codes = given.under(types).codes
    return codes + ((codes == len(types)) & (given.codes < len(given.levels)))


def typed_marks(codes: Array, types: Sequence[str]) -> Marks:
    """The mark ``type``, from positions among sorted types."""
    return Marks({TYPE: Categories(codes.astype(np.int32), tuple(types))})


def by_type(name: str, value: object) -> dict[str, float]:
    """A mapping from types to numbers that are not negative, in sorted order."""
    if not isinstance(value, Mapping) or not value or "" in value:
        raise InputError(f"{name} is {value!r}, but must give a number for each type, as in {{a: 3, b: 5}}")
    return {str(key): number(f"{name}.{key}", value[key], least=0) for key in sorted(value, key=str)}


def require_process(name: str, value: object) -> None:
    """Refuse anything but a process."""
    if not isinstance(value, Process):
        raise InputError(f"{name} is {value!r}, but must be a process, as in {{type: poisson, intensity: 9}}")


def first_likelihood_caveat(processes: Iterable[Process], window: Window) -> str:
    return next(filter(None, (process.likelihood_caveat(window) for process in processes)), "")


def joint_caveat(processes: Iterable[Process]) -> str:
    """The caveats of several processes, once each."""
    return "; ".join(dict.fromkeys(process.caveat for process in processes if process.caveat))


def weighted_by_type(
    processes: Sequence[Process], weights: Iterable[float], points: Array
) -> dict[str, Array]:
    """A weighted sum of their `intensity_by_type`."""
    total: dict[str, Array] = {}
    for process, weight in zip(processes, weights, strict=True):
        for name, values in process.intensity_by_type(points).items():
            total[name] = total.get(name, 0) + weight * values
    return total
