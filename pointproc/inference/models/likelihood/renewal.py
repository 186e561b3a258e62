"""The renewal process. Another law, a dead time or a correlation is taken on only if the data call for it."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from pointproc._support.errors import InputError
from pointproc._support.frozen import freeze
from pointproc._support.types import Array
from pointproc.inference.models.estimate import Estimate, Family
from pointproc.inference.models.likelihood.fitting import fit_by_likelihood, is_coarse, total
from pointproc.inference.models.likelihood.records import Records
from pointproc.inference.models.observed import Observed
from pointproc.inference.models.posterior import maximise
from pointproc.inference.models.space import Space
from pointproc.patterns import Patterns
from pointproc.processes.gap_laws import GammaGaps, LogNormalGaps

_DECISIVE = np.log(200)  # the gain in log-likelihood for which a law or a further parameter is taken on
_CORRELATED = 3.0  # the standard score of successive gaps' rank correlation from which it is tried
_SIGMAS = (1e-4, 5.0)
_MOST_CORRELATION = 0.99
_MOST_SCORE = 38.0
_LEAST_GAPS = 5


class RenewalLikelihood:
    """`Renewal.log_likelihood` for many records at once. A lone event's two gaps are taken as independent."""

    def __init__(self, X: Patterns) -> None:
        records = Records.of(X)
        gaps, self.owners = records.gaps()
        self.gaps = np.maximum(gaps, np.spacing(records.lengths.max()))
        self.lengths = records.lengths
        self.filled = records.counts > 0
        firsts = records.times[records.offsets[:-1][self.filled]]
        lasts = records.lengths[self.filled] - records.times[records.offsets[1:][self.filled] - 1]
        self.ends = np.array([firsts, lasts])
        self.successive = self.owners[1:] == self.owners[:-1]
        self.several = records.counts[self.filled] > 1
        gapped = np.flatnonzero(records.counts > 1)
        self.beside_ends = np.array(
            [self.owners.searchsorted(gapped), self.owners.searchsorted(gapped, "right") - 1]
        )

    def __call__(
        self,
        rate: float,
        law: str = "gamma",
        shape: float = 1.0,
        sigma: float = 1.0,
        dead_time: float = 0.0,
        correlation: float = 0.0,
    ) -> Array:
        waits = GammaGaps(shape) if law == "gamma" else LogNormalGaps(sigma)
        mean = 1 / rate - dead_time
        size = len(self.lengths)
        if mean <= 0:
            return np.full(size, -np.inf)
        whole = (self.gaps - dead_time) / mean
        densities = np.where(whole > 0, waits.log_density(np.abs(whole)), -np.inf) - np.log(mean)
        ends = np.clip(
            waits.to_normal(np.maximum(self.ends - dead_time, 0) / mean), -_MOST_SCORE, _MOST_SCORE
        )
        if correlation:
            scores = np.clip(waits.to_normal(np.abs(whole)), -_MOST_SCORE, _MOST_SCORE)
            spread = np.sqrt(1 - correlation**2)
            shocks = (scores[1:] - correlation * scores[:-1]) / spread
            densities[1:] += self.successive * (0.5 * (scores[1:] ** 2 - shocks**2) - np.log(spread))
            ends[:, self.several] = (ends[:, self.several] - correlation * scores[self.beside_ends]) / spread
        found = np.bincount(self.owners, densities, size).astype(float)
        found[self.filled] += np.log(rate) + special.log_ndtr(-ends).sum(axis=0)
        if not self.filled.all():
            empty = (self.lengths[~self.filled] - dead_time) / mean
            excess = np.where(empty > 0, waits.mean_excess(np.abs(empty)), 1 - empty)
            found[~self.filled] = np.log(rate * mean * np.maximum(excess, 0))
        return found


class _Candidate(NamedTuple):
    family: Family
    space: Space
    mode: Array
    score: float


def _candidate(
    family: Family, observed: Observed, gaps: Array, law: str, extras: dict[str, Any]
) -> _Candidate:
    """One law, with the `extras` free: for each, its range and a value to start from."""
    window = observed.largest_window
    ranges = dict(family.cls.free_parameters(window, observed.density * window.volume))
    variation = max(gaps.var() / gaps.mean() ** 2, 1e-12)
    start = {"rate": observed.density, "shape": 1 / variation, "sigma": np.sqrt(np.log1p(variation))}
    if law != "gamma":
        ranges = {"rate": ranges["rate"], "sigma": _SIGMAS}
    for name, (ends, value) in extras.items():
        ranges[name] = ends
        start[name] = value
    family = replace(family, fixed=freeze({**family.fixed, "law": law}))
    family.cls(**{**{name: ends[0] for name, ends in ranges.items()}, **family.fixed})
    free = {name: ends for name, ends in ranges.items() if name not in family.fixed}
    if not free:
        raise InputError("every parameter is fixed, so there is nothing to fit; `diagnose` tests a process")
    space = Space.of(free)
    first = space.coordinates(np.array([start[name] for name in space.names]))
    by_gaps = space.coordinates(np.array([{**start, "rate": 1 / gaps.mean()}[name] for name in space.names]))
    function = total(RenewalLikelihood, family, space, observed.patterns)
    mode, highest = maximise(function, space, np.array([first, by_gaps]))
    return _Candidate(family, space, mode, highest - _DECISIVE * (len(extras) + (law != "gamma")))


def _rank_correlation(likelihood: RenewalLikelihood) -> tuple[float, float]:
    """That of successive gaps' normal scores, and its standard score."""
    scores = special.ndtri(stats.rankdata(likelihood.gaps) / (len(likelihood.gaps) + 1))
    products = (scores[1:] * scores[:-1])[likelihood.successive]
    correlation = float(products.sum() / max((scores**2).sum(), 1))
    return correlation, correlation * np.sqrt(len(products))


def fit_renewal(family: Family, observed: Observed, rng: np.random.Generator) -> Estimate:
    likelihood = RenewalLikelihood(observed.patterns)
    gaps = likelihood.gaps
    if len(gaps) < _LEAST_GAPS:
        raise InputError(
            f"a renewal process needs {_LEAST_GAPS} gaps between events, but there are {len(gaps)}"
        )
    fixed = family.fixed
    implied = "lognormal" if "sigma" in fixed else "gamma" if "shape" in fixed else None
    laws = [law] if (law := fixed.get("law", implied)) else ["gamma", "lognormal"]
    extras: dict[str, Any] = {}
    correlation, score = _rank_correlation(likelihood)
    if abs(score) > _CORRELATED and "correlation" not in fixed:
        extras["correlation"] = ((-_MOST_CORRELATION, _MOST_CORRELATION), correlation)
    choices = [{}, extras] if extras else [{}]
    if "dead_time" not in fixed and gaps.min() * len(gaps) > gaps.mean() * _DECISIVE:
        # Stopping short of the least gap keeps the likelihood bounded.
        dead_time = {
            "dead_time": ((0, gaps.min() - 1e-3 * min(gaps.std() / len(gaps), gaps.min())), 0.7 * gaps.min())
        }
        choices += [choice | dead_time for choice in choices]
    candidates = [_candidate(family, observed, gaps, law, choice) for law in laws for choice in choices]
    best = max(candidates, key=lambda candidate: candidate.score)
    biased = is_coarse(observed) and "dead_time" not in best.space.names
    return fit_by_likelihood(
        best.family, observed, rng, RenewalLikelihood, best.space, best.mode[None], biased
    )
