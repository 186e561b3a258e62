"""Ranks the families that suit some patterns.

Two fits are compared by their likelihoods, or else by their simulations. Each parameter has a price, so the
simpler is preferred.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pointproc._support.errors import InputError
from pointproc.inference.models.checking.check import LEVEL, Check, check_process
from pointproc.inference.models.checking.comparing import log_likelihood_ratio
from pointproc.inference.models.estimate import Estimate
from pointproc.inference.models.families import LEAST_POINTS, Fitter, family_of
from pointproc.inference.models.likelihood.trend import LEAST_REPLICATES
from pointproc.inference.models.observed import Observed
from pointproc.inference.models.rivals import (
    CLOSE,
    fine_trend,
    parameter_price,
    size_of,
    with_passing_trend,
    with_varying_rates,
)
from pointproc.windows import Sphere

FAR = 20.0  # in log-likelihood: how much further a family falls short is not measured well
_ON_LINE = ("renewal", "hawkes", "lattice")
_ALSO_ON_LINE = ("thomas", "log-gaussian-cox")  # tried for clustered records that none of those fits
_IN_SPACE = ("thomas", "matern", "log-gaussian-cox", "strauss", "lattice")
_ON_SPHERE = ("strauss",)


@dataclass(frozen=True)
class Rank:
    """One family's place in a ranking.

    Attributes:
        trend: Whether it was fitted with a trend.
        p_value: That of its check.
        support: The logarithm of how much likelier it is than the first, less the price of its parameters.
            It stops at −20.
        close: Whether the data cannot tell it from the first.
    """

    model: str
    trend: bool
    p_value: float
    fits: bool
    support: float
    close: bool

    @property
    def title(self) -> str:
        return f"{self.model} with a trend" if self.trend else self.model


class Checked(NamedTuple):
    """A fit and its check."""

    estimate: Estimate
    check: Check

    @property
    def p_value(self) -> float:
        objection = self.estimate.objection
        return min(self.check.p_value, objection[0] if objection else 1)

    @property
    def fits(self) -> bool:
        return self.p_value > LEVEL and not self.estimate.objection

    @property
    def finding(self) -> str:
        objection = self.estimate.objection
        return objection[1] if objection else self.check.finding

    def rank(self, support: float = 0.0) -> Rank:
        estimate = self.estimate
        return Rank(estimate.model, estimate.has_trend, self.p_value, self.fits, support, support > -CLOSE)


def checked(estimate: Estimate, observed: Observed, rng: np.random.Generator) -> Checked:
    return Checked(estimate, check_process(estimate.process, observed, rng, estimate.statistics))


class Choice(NamedTuple):
    """The best fit, the ranking that it heads, and why any family was left out."""

    best: Checked
    ranking: tuple[Rank, ...]
    notes: tuple[str, ...]


def _advantage(first: Checked, second: Checked, points: int) -> float:
    """The first fit's log-likelihood less the second's, after the price of their parameters."""
    price = parameter_price(points)
    one, other = first.estimate, second.estimate
    more = size_of(one) - size_of(other)
    if one.log_likelihood is not None and other.log_likelihood is not None:
        return one.log_likelihood - other.log_likelihood - price * more
    return log_likelihood_ratio(first.check.profiles, second.check.profiles) - price * more


def _ranked(fits: list[Checked], points: int) -> list[tuple[Checked, float]]:
    """The fits, best first, each with its advantage over the best.

    The best is the one whose worst comparison is least bad. If it fails its check, one that passes, is as
    simple and cannot be told from it takes its place.
    """
    advantages = np.zeros((len(fits), len(fits)))
    for i, j in zip(*np.triu_indices(len(fits), 1), strict=True):
        advantages[i, j] = _advantage(fits[i], fits[j], points)
    advantages -= advantages.T.copy()
    passing = np.array([fit.fits for fit in fits])
    best = int(advantages.min(axis=1).argmax())
    sizes = np.array([size_of(fit.estimate) for fit in fits])
    rivals = passing & (advantages[:, best] > -CLOSE) & (sizes <= sizes[best])
    if not passing[best] and rivals.any():
        best = int(np.where(rivals, advantages[:, best], -np.inf).argmax())
    # Far from the best, a likelihood and a comparison of simulations are not on one scale, so wins count.
    wins = (advantages > 0).sum(axis=1)
    support = np.maximum(advantages[:, best], -FAR)
    order = sorted(range(len(fits)), key=lambda i: (i != best, -support[i], -wins[i]))
    return [(fits[i], float(support[i])) for i in order]


def _is_clustered(check: Check) -> bool:
    """Whether the data have more pairs than the envelope allows, at some distance."""
    band = check.bands["K"]
    return bool((band.observed > band.high).any() and band.observed[-1] > band.expected[-1])


def _keep_likelier_trend(fits: list[Checked], fine: Checked) -> None:
    """A Poisson process with a fine trend joins the fits, of which the first may have a coarse one."""
    first = fits[0].estimate
    if not first.has_trend:
        fits.append(fine)
    elif (fine.estimate.log_likelihood or 0) > (first.log_likelihood or 0):
        fits[0] = fine


def choose(fitter: Fitter, observed: Observed) -> Choice:
    fits: list[Checked] = []
    notes: list[str] = []

    def attempt(names: tuple[str, ...], trend: bool | None) -> None:
        for name in names:
            if name == "lattice" and trend:
                continue
            try:
                estimate = replace(fitter, trend=trend, comparing=True).fit(family_of(name), observed)
                if name == "lattice" and estimate.unidentified:
                    notes.append("lattice was left out: it is no likelier than a Poisson process.")
                else:
                    fits.append(checked(with_varying_rates(estimate, observed), observed, fitter.rng))
            except InputError as error:
                notes.append(f"{name} was left out: {error}.")

    poisson = fitter.fit(family_of("poisson"), observed)
    fits.append(checked(poisson, observed, fitter.rng))
    if observed.count < LEAST_POINTS:
        return Choice(
            fits[0], (fits[0].rank(),), (f"{observed.count} point(s) are too few to try any other family.",)
        )
    on_sphere = isinstance(observed.patterns.frame, Sphere)
    names = _ON_SPHERE if on_sphere else _ON_LINE if observed.on_line else _IN_SPACE
    if on_sphere:
        notes.append(
            "Cluster processes are fitted only in the plane; give a region as the window to try them."
        )
    # A trend that several patterns share is no cluster's doing, so every family needs it.
    shared_trend = poisson.has_trend and len(observed.patterns) >= LEAST_REPLICATES
    trend = bool(fitter.trend or shared_trend)
    attempt(names, trend)
    if poisson.has_trend and not trend and (observed.on_line or not any(fit.fits for fit in fits)):
        attempt(names, True)
    if not fitter.trend and not shared_trend and (varying := fine_trend(fitter, observed)):
        _keep_likelier_trend(fits, checked(varying, observed, fitter.rng))
    # A Hawkes fit's objection names a varying rate that explains the record.
    explained = any(fit.fits or (fit.estimate.model == "hawkes" and fit.estimate.objection) for fit in fits)
    if observed.on_line and not explained and _is_clustered(fits[0].check):
        attempt(_ALSO_ON_LINE, trend)

    ranked = _ranked(fits, observed.count)
    best = ranked[0][0]
    if any(fit.fits and fit.estimate.model == "poisson" and fit.estimate.has_trend for fit in fits):
        best = best._replace(estimate=with_passing_trend(best.estimate))
    if best.estimate.model == "lattice":
        best = best._replace(estimate=replace(fitter, trend=False).fit(family_of("lattice"), observed))
    best = best._replace(
        estimate=fitter.with_confounding(family_of(best.estimate.model), best.estimate, observed)
    )
    return Choice(best, tuple(fit.rank(support) for fit, support in ranked), tuple(dict.fromkeys(notes)))
