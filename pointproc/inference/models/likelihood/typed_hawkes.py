"""The Hawkes process of several types: who excites whom.

Type k has the intensity μ_k + Σ_j b_jk · trace_j. At a given decay that is linear in μ and b, so the
likelihood is concave and each type is fitted apart. The decay maximises the profile likelihood.
"""

import itertools
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.inference.models.estimate import Estimate, Family, Key, Values, central, draw_row, flattened
from pointproc.inference.models.likelihood.fitting import simulated_like
from pointproc.inference.models.likelihood.hawkes_kernels import traces
from pointproc.inference.models.likelihood.records import Records
from pointproc.inference.models.observed import Observed
from pointproc.inference.models.posterior import DRAWS
from pointproc.inference.models.space import Space
from pointproc.patterns import Patterns
from pointproc.processes.base import Process

_MOST_TYPES = 20
_DECAYS = 20  # tried over the whole range, and then as many again near the best
_NEGLIGIBLE = 8.0  # log-likelihood below the highest
_MOST_GROWTH = 0.99
_LEVEL = 0.05
_DECAY_TRIES = 12  # about as many decays as differ in what they show: two in each power of ten
_MOST_NAMED = 12  # pairs in the note
_COARSE = 0.05  # a step, in mean delays, from which rounding puts children before their parents too often
_CORRECTIONS = (1, 1, 2, 2, 4, 8)  # replicates of the data in each round of correcting that


class _AtDecay(NamedTuple):
    """A row for each child type: its baseline, and then each parent's branching. With their covariances."""

    coefficients: Array
    covariances: Array
    log_likelihood: float


def _fit_child(design: Array, exposures: Array, used: Array) -> tuple[Array, float]:
    """The coefficients of the `used` columns, which are not negative, and their log-likelihood."""
    shares = design[:, used] / exposures[used]  # a coefficient is then the number of events that it explains
    count = len(design)

    def loss(explained: Array) -> tuple[float, Array]:
        intensities = shares @ explained
        return explained.sum() - np.log(intensities).sum(), 1 - (1 / intensities) @ shares

    size = int(used.sum())
    start = np.r_[0.7 * count, np.full(size - 1, 0.3 * count / size)]
    bounds = [(1e-6, None)] + [(0, None)] * (size - 1)
    found = optimize.minimize(
        loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-12}
    )
    coefficients = np.zeros(len(used))
    coefficients[used] = found.x / exposures[used]
    return coefficients, -float(found.fun)


def _lagged(records: Records, before: Array, rates: Array, decay: float, lag: float) -> Array:
    """The traces as they stood `lag` before each event; before a record's start, their means."""
    after = before + decay * np.eye(len(rates))[records.codes]
    found = np.empty_like(before)
    for start, end in itertools.pairwise(records.offsets):
        times = records.times[start:end]
        last = times.searchsorted(times - lag) - 1
        ages = np.maximum(times - lag - np.where(last < 0, 0, times[last]), 0)
        levels = np.where(last[:, None] < 0, rates, after[start:end][last])
        found[start:end] = levels * np.exp(-decay * ages)[:, None]
    return found


def _designs(records: Records, types: int, decay: float, lag: float = 0.0) -> tuple[list[Array], Array]:
    """For each child type, 1 and the traces at its events, or `lag` before; and those columns' integrals."""
    length = records.lengths.sum()
    rates = np.bincount(records.codes, minlength=types) / length
    before, _, totals = traces(*records, rates, float(decay))
    if lag:
        before = _lagged(records, before, rates, decay, lag)
        totals = totals + lag * rates * len(records.lengths)
    design = np.column_stack([np.ones(len(before)), before])
    return [design[records.codes == child] for child in range(types)], np.append(length, totals)


def _fit_at(records: Records, types: int, decay: float) -> _AtDecay:
    designs, exposures = _designs(records, types, decay)
    fits = [_fit_child(design, exposures, np.ones(types + 1, dtype=bool)) for design in designs]
    covariances = []
    for design, (coefficients, _) in zip(designs, fits, strict=True):
        gradients = design / (design @ coefficients)[:, None] / exposures
        # However little the events say, a source cannot explain more than all of them.
        information = gradients.T @ gradients + np.eye(types + 1) / len(design) ** 2
        covariances.append(np.linalg.inv(information) / np.outer(exposures, exposures))
    return _AtDecay(np.array([fit[0] for fit in fits]), np.array(covariances), sum(fit[1] for fit in fits))


def _row(coefficients: Array, decay: float) -> Array:
    """The types' rates, the branching by parent and child, and the decay, of a stationary process."""
    baselines = np.maximum(coefficients[:, 0], 1e-6 * np.abs(coefficients[:, 0]).max())
    branching = np.maximum(coefficients[:, 1:].T, 0)
    growth = np.abs(np.linalg.eigvals(branching)).max()
    branching *= min(1, _MOST_GROWTH / max(growth, 1e-9))
    rates = np.linalg.solve(np.eye(len(baselines)) - branching.T, baselines)
    return np.r_[rates, branching.ravel(), decay]


def _gains(records: Records, decay: float, branching: Array, lag: float) -> Array:
    """By parent and child, the log-likelihood that is lost without each branching that is above 0."""
    designs, exposures = _designs(records, len(branching), decay, lag)
    columns = np.arange(len(branching) + 1)
    gains = np.zeros(branching.shape)
    for child, design in enumerate(designs):
        full = _fit_child(design, exposures, columns >= 0)[1]
        for parent in np.flatnonzero(branching[:, child] > 0):
            gains[parent, child] = full - _fit_child(design, exposures, columns != parent + 1)[1]
    return gains


def _excitations(
    records: Records, types: tuple[str, ...], decay: float, branching: Array, searched: bool, lag: float
) -> str:
    """The pairs whose branching is above 0 by a likelihood-ratio test, with Bonferroni's correction.

    Where the decay was `searched` for, that counts as several tries of each. Rounding reverses some pairs, so
    the test must also hold on events at least `lag` apart; by itself that one would mistake chains for links.
    """
    gains = np.min([_gains(records, decay, branching, own) for own in {0.0, lag}], axis=0)
    least_gain = special.ndtri(_LEVEL / len(types) ** 2 / (_DECAY_TRIES if searched else 1)) ** 2 / 2
    found = [
        (branching[parent, child], f"{types[parent]} excites {'itself' if parent == child else types[child]}")
        for parent, child in np.argwhere(gains > least_gain)
    ]
    if not found:
        return "No type clearly excites itself or another."
    named = [f"{text} ({size:.2g})" for size, text in sorted(found, reverse=True)[:_MOST_NAMED]]
    more = f"; and {len(found) - len(named)} weaker pair(s)" if len(found) > len(named) else ""
    return (
        f"Beyond chance, with the events that each one triggers: {'; '.join(named)}{more}. "
        "A cause that two types share would look the same."
    )


def _type_counts(types: tuple[str, ...], X: Patterns) -> Array:
    records = Records.of(X, types)
    return np.bincount(records.owners * len(types) + records.codes, minlength=len(X) * len(types)).reshape(
        len(X), -1
    )


def _profile(records: Records, types: int, space: Space) -> tuple[Array, list[_AtDecay]]:
    """Evenly spaced logarithms of the decay, wherever it is not most unlikely; and the fit at each."""
    logs = np.linspace(space.low[0], space.high[0], _DECAYS)
    while True:
        fits = [_fit_at(records, types, np.exp(log)) for log in logs]
        values = np.array([fit.log_likelihood for fit in fits])
        likely = np.flatnonzero(values > values.max() - _NEGLIGIBLE)
        if np.ptp(likely) >= len(logs) // 3:
            return logs, fits
        logs = np.linspace(logs[max(likely[0] - 1, 0)], logs[min(likely[-1] + 1, len(logs) - 1)], _DECAYS)


def _as_coordinates(coefficients: Array, log_decay: float) -> Array:
    return np.append(coefficients.ravel(), log_decay)


def _as_row(coordinates: Array, types: int) -> Array:
    return _row(coordinates[:-1].reshape(types, types + 1), np.exp(coordinates[-1]))


def _mode(records: Records, types: int, log_decay: float, searched: bool) -> Array:
    """The likeliest coordinates, with a decay near the given one."""
    if searched:
        log_decay = optimize.minimize_scalar(
            lambda log: -_fit_at(records, types, np.exp(log)).log_likelihood,
            bounds=(log_decay - 1.5, log_decay + 1.5),
            options={"xatol": 0.02},
        ).x
    return _as_coordinates(_fit_at(records, types, np.exp(log_decay)).coefficients, log_decay)


def _rounding_bias(
    observed: Observed,
    found: Array,
    build: Callable[[Array], Process],
    searched: bool,
    rng: np.random.Generator,
) -> Array:
    """The move after which simulations, rounded as the data were, give the data's mode (Kuk 1995)."""
    types = observed.types
    centre = found
    for wanted in _CORRECTIONS:
        drawn, _ = simulated_like(observed, build(centre), wanted, rng)
        records = Records.of(Patterns.concatenate(drawn), types)
        if len(np.unique(records.codes)) < len(types):
            continue  # a rare type was not drawn
        centre = centre + found - _mode(records, len(types), found[-1], searched)
        centre[:-1] = np.maximum(centre[:-1], 0)
    return centre - found


def fit_typed_hawkes(family: Family, observed: Observed, rng: np.random.Generator) -> Estimate:
    types = observed.types
    if len(types) > _MOST_TYPES:
        raise InputError(
            f"a Hawkes process is fitted to at most {_MOST_TYPES} types, not {len(types)}; merge some"
        )
    for name in sorted(set(family.fixed) - {"decay"}):
        raise InputError(f"with types only the decay of a Hawkes process can be fixed, not its {name}")
    window = observed.largest_window
    records = Records.of(observed.patterns, types)
    space = Space.of({"decay": family.cls.free_parameters(window, observed.density * window.volume)["decay"]})
    searched = "decay" not in family.fixed
    if searched:
        logs, fits = _profile(records, len(types), space)
    else:
        logs = np.log([family.cls(1, 0, **family.fixed).decay])  # type: ignore[call-arg, attr-defined]
        fits = [_fit_at(records, len(types), np.exp(logs[0]))]
    values = np.array([fit.log_likelihood for fit in fits])
    best = int(values.argmax())

    chosen = rng.choice(len(fits), DRAWS, p=special.softmax(values))
    drawn_logs = logs[chosen] + (logs[1] - logs[0] if searched else 0) * rng.uniform(-0.5, 0.5, DRAWS)
    roots = np.linalg.cholesky([fit.covariances for fit in fits])
    shocks = rng.standard_normal((DRAWS, len(types), len(types) + 1, 1))
    draws = np.array(
        [
            _as_coordinates(fits[index].coefficients + (roots[index] @ shock)[..., 0], log)
            for index, shock, log in zip(chosen, shocks, drawn_logs, strict=True)
        ]
    )
    centre = _as_coordinates(fits[best].coefficients, logs[best])

    keys: tuple[Key, ...] = (
        *(("rate", name) for name in types),
        *(("branching", parent, child) for parent in types for child in types),
        *([("decay",)] if searched else []),
    )
    build = partial(family.build, window)

    def values_at(coordinates: Array) -> Values:
        return dict(zip(keys, _as_row(coordinates, len(types)).tolist(), strict=False))

    decay = float(np.exp(logs[best]))
    step = float(observed.steps[0])
    lag = step if step * decay >= _COARSE else 0.0
    if lag:
        move = _rounding_bias(observed, centre, lambda point: build(values_at(point)), searched, rng)
        widening = np.sqrt(1 + 1 / _CORRECTIONS[-1])
        draws = centre + move + widening * (draws - centre) + 0.5 * move * rng.standard_normal((DRAWS, 1))
        centre = centre + move

    rows = np.array([_as_row(draw, len(types)) for draw in draws])
    intervals = {key: central(column) for key, column in zip(keys, rows.T, strict=False)}
    vague: tuple[str, ...] = ()
    if searched:
        decay_interval, vague = space.intervals(space.clip(draws[:, -1:]))
        intervals["decay",] = decay_interval["decay"]
    branching = _as_row(centre, len(types))[len(types) : -1].reshape(len(types), -1)
    notes = [_excitations(records, types, decay, branching, searched, lag)]
    if lag:
        notes.append(
            "The order of events within a step is unknown, so only those a step or more apart show who "
            "excites whom; and a branching may belong to the opposite direction unless it is named here."
        )
    return Estimate(
        model=family.name,
        method="likelihood",
        values=values_at(centre),
        intervals=intervals,
        unidentified=tuple((name,) for name in vague),
        build=build,
        draw=partial(draw_row, build, keys, rows[:, : len(keys)]),
        complexity=len(types) + searched + max(int(np.count_nonzero(fits[best].coefficients[:, 1:])), 1),
        statistics=partial(_type_counts, types),
        log_likelihood=float(values[best]),
        settings=flattened(family.fixed),
        notes=tuple(notes),
    )
