"""Other explanations of records on a line, which a check's curves miss but a likelihood can weigh."""

from dataclasses import replace

import numpy as np
from scipy import special

from pointproc._support.errors import InputError
from pointproc.inference.models.checking.check import LEVEL, check_process
from pointproc.inference.models.estimate import Estimate
from pointproc.inference.models.families import LEAST_POINTS, Fitter, family_of
from pointproc.inference.models.likelihood import cycles
from pointproc.inference.models.likelihood.fitting import is_coarse
from pointproc.inference.models.likelihood.trend import shares_places
from pointproc.inference.models.observed import Observed

CLOSE = np.log(20)  # what is less likely by a smaller factor cannot be told from the best
_DECISIVE = np.log(200)  # the advantage from which a rival rejects a fit
_RELATIVES = {"renewal": "hawkes", "hawkes": "renewal"}
_TREND_PARAMETERS = 1.0  # for its smoothness; its likelihood has paid for the rest, and the curves ignore it
_LEAST_PRICE = 2.5  # of a parameter: one that is not needed gains as much 1 time in 40
_RATE_SHAPES = np.geomspace(0.05, 1e4, 120)  # of the gamma law of patterns' rates


def size_of(estimate: Estimate) -> float:
    """Its number of parameters."""
    return estimate.complexity + _TREND_PARAMETERS * estimate.has_trend


def parameter_price(points: int) -> float:
    """Half the logarithm of the number of points, as in Schwarz's criterion."""
    return max(float(np.log(points)) / 2, _LEAST_PRICE)


def _rejected(estimate: Estimate, advantage: float, rival: str) -> Estimate:
    return replace(estimate, objection=(float(np.exp(-advantage)), f"{rival} is far likelier"))


def _against_varying_rate(estimate: Estimate, advantage: float, rival: str) -> Estimate:
    """A rate that varies of itself passes for excitation, so a near tie is worth saying."""
    if advantage >= _DECISIVE:
        return _rejected(estimate, advantage, rival)
    if advantage < -CLOSE:
        return estimate
    note = f"These data do not show that events trigger others: {rival} is about as likely."
    return replace(estimate, notes=(*estimate.notes, note))


def _may_be_a_varying_rate(estimate: Estimate) -> bool:
    return estimate.model == "hawkes" and not estimate.has_trend and not estimate.objection


def fine_trend(fitter: Fitter, observed: Observed) -> Estimate | None:
    """A Poisson process on a line whose rate may rise and fall often, if it clearly beats an even one."""
    if fitter.trend is False or not observed.on_line or not shares_places(observed):
        return None
    if any(observed.of_type(name).count < LEAST_POINTS for name in observed.types):
        return None
    varying, even = (replace(fitter, trend=on).fit(family_of("poisson"), observed) for on in (True, False))
    assert varying.log_likelihood is not None and even.log_likelihood is not None
    return varying if varying.log_likelihood - even.log_likelihood > _DECISIVE else None


def _unlike_rates(observed: Observed) -> float:
    """The log-likelihood of even Poisson patterns, each with a rate of its own from a gamma law."""
    X = observed.patterns
    counts = X.counts[:, None]
    means = observed.density * X.volumes[:, None]
    shapes = _RATE_SHAPES
    each = (
        special.gammaln(counts + shapes)
        - special.gammaln(shapes)
        + shapes * np.log(shapes)
        - (counts + shapes) * np.log(shapes + means)
    )
    return float(each.sum(axis=0).max() + observed.count * np.log(observed.density))


def _against_unlike_rates(estimate: Estimate, observed: Observed, parts: list[Observed]) -> Estimate:
    if len(observed.patterns) < 2:
        return estimate
    advantage = _advantage(sum(map(_unlike_rates, parts)), 2 * len(parts), estimate, observed)
    return _against_varying_rate(estimate, advantage, "a Poisson process with a rate for each pattern")


def _against_cycles(estimate: Estimate, observed: Observed, parts: list[Observed]) -> Estimate:
    if observed.patterns.own_windows:
        return estimate
    found = [cycles.fit_cycle(part.patterns) for part in parts]
    log_likelihood = sum(cycle.log_likelihood for cycle in found)
    advantage = _advantage(log_likelihood, cycles.PARAMETERS * len(parts), estimate, observed)
    period = found[int(np.argmax([part.count for part in parts]))].period
    return _against_varying_rate(estimate, advantage, f"a Poisson process with a cycle of {period:.3g}")


def with_varying_rates(estimate: Estimate, observed: Observed) -> Estimate:
    """A Hawkes fit, weighed against a rate that differs between patterns, and one that goes round a cycle."""
    for against in (_against_unlike_rates, _against_cycles):
        if _may_be_a_varying_rate(estimate):
            parts = [observed.of_type(name) for name in observed.types] or [observed]
            estimate = against(estimate, observed, parts)
    return estimate


def with_passing_trend(estimate: Estimate) -> Estimate:
    """A likelihood favours the few parameters of excitation even where a trend is the truth."""
    if not _may_be_a_varying_rate(estimate):
        return estimate
    note = (
        "A Poisson process with a trend passes the check too, so the rate may vary of itself, with no event "
        "triggering another."
    )
    return replace(estimate, notes=(*estimate.notes, note))


def _advantage(log_likelihood: float | None, size: float, estimate: Estimate, observed: Observed) -> float:
    """That of a rival over the estimate. A rival pays for more parameters, and gains nothing by fewer."""
    assert log_likelihood is not None and estimate.log_likelihood is not None
    more = max(size - size_of(estimate), 0)
    return log_likelihood - estimate.log_likelihood - parameter_price(observed.count) * more


def _with_relative(estimate: Estimate, fitter: Fitter, observed: Observed) -> Estimate:
    """Bursty renewal and Hawkes processes have much the same curves."""
    if estimate.model not in _RELATIVES or is_coarse(observed):
        return estimate
    name = _RELATIVES[estimate.model]
    try:
        relative = replace(fitter, comparing=True).fit(family_of(name), observed)
    except InputError:
        return estimate
    advantage = _advantage(relative.log_likelihood, size_of(relative), estimate, observed)
    return _rejected(estimate, advantage, f"a {name} process") if advantage >= _DECISIVE else estimate


def with_rivals(estimate: Estimate, fitter: Fitter, observed: Observed) -> Estimate:
    """The fit of a named family, objected to if another explanation is far likelier."""
    estimate = with_varying_rates(estimate, observed)
    if _may_be_a_varying_rate(estimate) and (varying := fine_trend(fitter, observed)):
        advantage = _advantage(varying.log_likelihood, size_of(varying), estimate, observed)
        if advantage >= _DECISIVE:
            return _rejected(estimate, advantage, "a Poisson process with a trend")
        if check_process(varying.process, observed, fitter.rng, varying.statistics).p_value > LEVEL:
            estimate = with_passing_trend(estimate)
    return estimate if estimate.objection else _with_relative(estimate, fitter, observed)
