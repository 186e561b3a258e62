"""The self-exciting process with an exponential kernel, drawn by its clusters (Hawkes and Oakes 1974)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import logsumexp

from pointproc._support.errors import InputError, number, unknown
from pointproc._support.jit import jit
from pointproc._support.limits import check_limit
from pointproc._support.types import Array
from pointproc.patterns import Patterns
from pointproc.processes.base import Process, Ranges, around, by_type, type_codes, typed_marks
from pointproc.windows import Window
from pointproc.windows.box import as_interval

_FORGOTTEN = 25  # e-foldings of the past's influence, after which it is left out
_PASTS = 256  # unseen pasts that the likelihood averages over
_MOST_BRANCHING = 0.99  # that a fit considers
_QUICKEST = 1e4  # the greatest decay that it considers, in mean rates
_LONG_PAST = 10  # times the events of a record, from which a fit's simulations do not draw the past
_SOME_EVENTS = 100  # that a record is taken to hold at least, in that

_Events = tuple[Array, Array, Array]  # their times, types and patterns


def _owners_and_codes(counts: Array) -> tuple[Array, Array]:
    """The row and the column of each event that a table counts."""
    return np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), counts.shape[1])


@jit
def _excitation(times: Array, codes: Array, jumps: Array, decay: float) -> Array:
    """At each of the sorted events, what the earlier ones add to the intensity of its type."""
    found = np.zeros(len(times))
    state = np.zeros(len(jumps))
    for i in range(1, len(times)):
        state = (state + jumps[codes[i - 1]]) * np.exp(-decay * (times[i] - times[i - 1]))
        found[i] = state[codes[i]]
    return found


@dataclass(frozen=True)
class Hawkes(Process):
    """Events on a line that trigger others. It is stationary: events before the record excite it too.

    Args:
        rate: The mean rate, triggered events included. A mapping gives one for each type.
        branching: How many events each one triggers on average, below 1. With types, a number means that
            each excites only itself; otherwise give ``{parent: {child: number}}``.
        decay: A triggered event follows after an exponential delay of this rate.

    Example:
        >>> process = pp.Hawkes(rate={"a": 10, "b": 8}, branching={"a": {"b": 0.5}}, decay=50)
        >>> process.log_likelihood(process.sample(pp.Box([0], [3]), 4, rng=1)).shape
        (4,)
    """

    rate: float | Mapping[Any, float]
    branching: float | Mapping[Any, Mapping[Any, float]]
    decay: float

    def __post_init__(self) -> None:
        number("decay", self.decay, above=0)
        if self._growth >= 1:
            raise InputError(
                f"branching makes each generation {self._growth:.4g} times the last, but must be below 1"
            )
        if (self._baselines < 0).any():
            name = self.types[self._baselines.argmin()]
            raise InputError(f"branching alone triggers more of {name} than rate.{name}; raise that rate")

    @classmethod
    def free_parameters(cls, window: Window, count: float) -> Ranges:
        rate = count / window.volume
        return {
            "rate": around(rate),
            "branching": (0, _MOST_BRANCHING),
            "decay": (1 / window.volume, _QUICKEST * rate),
        }

    @property
    def types(self) -> tuple[str, ...]:
        return tuple(by_type("rate", self.rate)) if isinstance(self.rate, Mapping) else ()

    @property
    def _rates(self) -> Array:
        if self.types:
            return np.array(list(by_type("rate", self.rate).values()))
        return np.array([number("rate", self.rate, least=0)])

    @property
    def _offspring(self) -> Array:
        """Shape (parent's type, child's type)."""
        if not isinstance(self.branching, Mapping):
            return number("branching", self.branching, least=0) * np.eye(len(self._rates))
        matrix = np.zeros((len(self.types), len(self.types)))
        for parent, children in self.branching.items():
            for child, mean in by_type(f"branching.{parent}", children).items():
                matrix[self._code(str(parent)), self._code(child)] = mean
        return matrix

    def _code(self, name: str) -> int:
        if name not in self.types:
            raise unknown("type in branching", name, self.types)
        return self.types.index(name)

    @property
    def _growth(self) -> float:
        return float(np.abs(np.linalg.eigvals(self._offspring)).max(initial=0))

    @property
    def _baselines(self) -> Array:
        found = self._rates - self._rates @ self._offspring
        return np.where(np.abs(found) < 1e-12 * self._rates, 0, found)

    @property
    def _memory(self) -> float:
        """How far back events still matter. A chain through the types lengthens that."""
        return (_FORGOTTEN + 2 * len(self._rates)) / (self.decay * (1 - self._growth))

    def as_arrays(self) -> tuple[Array, Array, Array]:
        """The types' mean rates, their rates of untriggered events, and the branching by parent and child."""
        return self._rates, self._baselines, self._offspring

    def check(self, window: Window) -> None:
        as_interval(window, "a Hawkes process")
        check_limit("POINTS", self.typical_count(window))

    def intensity_at(self, points: Array) -> Array:
        return np.full(len(points), self._rates.sum())

    def intensity_by_type(self, points: Array) -> dict[str, Array]:
        return {name: np.full(len(points), rate) for name, rate in zip(self.types, self._rates, strict=False)}

    def mean_count(self, window: Window) -> float:
        return float(self._rates.sum() * window.volume)

    def typical_count(self, window: Window) -> float:
        return float(self._rates.sum() * (window.volume + self._memory))

    def approximate(self, window: Window) -> Process:
        past = self._rates.sum() * self._memory
        if past < _LONG_PAST * max(self.mean_count(window), _SOME_EVENTS):
            return self
        return _WithoutPast(self.rate, self.branching, self.decay)

    def _founders(self, length: float, n: int, rng: np.random.Generator) -> _Events:
        """The events from which all the others descend."""
        owners, codes = _owners_and_codes(
            rng.poisson(self._baselines * (length + self._memory), (n, len(self._rates)))
        )
        return rng.uniform(-self._memory, length, len(codes)), codes, owners

    def _events(self, length: float, n: int, rng: np.random.Generator) -> _Events:
        """The events up to `length`, from long before 0."""
        offspring = self._offspring
        generations = [self._founders(length, n, rng)]
        while len(generations[-1][0]):
            times, codes, owners = generations[-1]
            parents, codes = _owners_and_codes(rng.poisson(offspring[codes]))
            times = times[parents] + rng.exponential(1 / self.decay, len(parents))
            kept = times <= length
            generations.append((times[kept], codes[kept], owners[parents[kept]]))
        times, codes, owners = (np.concatenate(column) for column in zip(*generations, strict=True))
        return times, codes, owners

    def draw(self, window: Window, n: int, rng: np.random.Generator) -> Patterns:
        start, length = as_interval(window, "a Hawkes process")
        times, codes, owners = self._events(length, n, rng)
        order = times.argsort()
        marks = typed_marks(codes[order], self.types) if self.types else None
        return Patterns.from_owners(start + times[order], owners[order], n, window, marks)

    def check_likelihood(self, window: Window) -> None:
        self.check(window)

    def likelihood_caveat(self, window: Window) -> str:
        return "a Hawkes process's long past is averaged over few draws" if self._pasts < _PASTS else ""

    @property
    def _pasts(self) -> int:
        """How many are drawn: fewer if each holds many events."""
        return int(np.clip(5e6 / max(self._rates.sum() * self._memory, 1), 8, _PASTS))

    def _inherited(self) -> Array:
        """Draws of what the events before the record add to each type's intensity at its start."""
        rng = np.random.default_rng(0)
        jumps = self.decay * self._offspring
        pasts = self._pasts
        times, codes, owners = self._events(0, pasts, rng)
        found = np.zeros((pasts, len(jumps)))
        np.add.at(found, owners, jumps[codes] * np.exp(self.decay * times)[:, None])
        return found

    def log_likelihood(self, X: Patterns) -> Array:
        """The excitation left by the unseen past is averaged over fixed draws; the rest is exact."""
        start, length = as_interval(X.window, "a Hawkes process")
        baselines = self._baselines
        offspring = self._offspring
        inherited = self._inherited()
        all_codes = type_codes(X, self.types) if self.types else np.zeros(len(X.points), dtype=np.int32)
        inherited_mass = -inherited.sum(axis=1) * np.expm1(-self.decay * length) / self.decay
        found = np.full(len(X), -np.inf)
        for i, points in enumerate(X):
            order = points[:, 0].argsort()
            times = points[order, 0] - start
            codes = all_codes[X.offsets[i] + order]
            if (codes >= len(baselines)).any():
                continue
            own = baselines[codes] + _excitation(times, codes, self.decay * offspring, float(self.decay))
            mass = baselines.sum() * length - offspring.sum(axis=1)[codes] @ np.expm1(
                self.decay * (times - length)
            )
            early = self.decay * times < 2 * _FORGOTTEN
            with np.errstate(divide="ignore"):
                by_past = np.log(own[early] + inherited[:, codes[early]] * np.exp(-self.decay * times[early]))
                mixed = logsumexp(by_past.sum(axis=1) - inherited_mass) - np.log(len(inherited))
                found[i] = mixed + np.log(own[~early]).sum() - mass
        return found


class _WithoutPast(Hawkes):
    """Starts from an excitation of the gamma law, which is the stationary one as the branching nears 1.

    With one type its mean and variance are exact at any branching.
    """

    def _founders(self, length: float, n: int, rng: np.random.Generator) -> _Events:
        shape = 2 * self._rates.sum() * (1 - self._growth) / self.decay
        pending = rng.gamma(shape, 1 / shape, (n, 1)) * (self._rates @ self._offspring) / self.decay
        heirs, heir_codes = _owners_and_codes(rng.poisson(pending))
        delays = rng.exponential(1 / self.decay, len(heirs))
        seen = delays <= length
        owners, codes = _owners_and_codes(rng.poisson(self._baselines * length, pending.shape))
        return (
            np.append(rng.uniform(0, length, len(codes)), delays[seen]),
            np.append(codes, heir_codes[seen]),
            np.append(owners, heirs[seen]),
        )
