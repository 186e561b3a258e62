"""Fits a perturbed lattice to one pattern, or to several."""

from typing import Any

import numpy as np

from pointproc._support.errors import InputError, unknown, whole
from pointproc._support.types import Array, Seed
from pointproc.inference.fitting import rounding
from pointproc.inference.fitting.bootstrap import LEAST_REPLICATES, run_bootstrap
from pointproc.inference.fitting.evidence import METHODS, Evidence, weigh
from pointproc.inference.fitting.observed import Observed
from pointproc.inference.fitting.result import LatticeFit
from pointproc.lattices.laws import LAWS

_DECISIVE = np.log(100)  # laws whose likelihoods differ by less cannot be told apart


def fit_lattice(
    points: Any,
    window: Any = None,
    law: str = "auto",
    method: str = "auto",
    bootstrap: int = 0,
    rng: Seed = None,
    *,
    resolution: Any = None,
) -> LatticeFit:
    """Estimate the rate and scale of a perturbed lattice, and its sites where they can be seen.

    If the sites are those of several interlaced lattices, as a honeycomb's are, it counts and locates them.

    Args:
        points: One pattern of 8 points or more: shape (n,), or (n, d) with d up to 3; or dates, counted in
            days. Or `Patterns`, which then share one lattice, each with a shift of its own.
        window: Where the points were observed; for dates, the first and last will do. By default it is
            inferred from the points, less any stragglers.
        law: The displacement's law. ``auto`` takes the likeliest, but keeps ``logistic`` unless
            another is 100 times as likely.
        method: ``auto`` is ``likelihood`` where the lattice is plain to see and ``spectral`` elsewhere.
            Granville's are ``gaps``, ``neighbours`` and ``counts``.
        bootstrap: How many patterns to simulate and refit for 95% intervals: 0, or at least 19.
        rng: Seeds the bootstrap. The estimates themselves are not random.
        resolution: The step to which coordinates were rounded, or one for each axis; 0 for none. By default
            it is found from the points. That grid is then never taken for the lattice, and the scale is that
            before rounding.

    Returns:
        A fit with the numbers `rate` and `scale`, the `law`, whether the model `fits` (None if no
        sites are found), and `summary()` and `to_dict()`. docs/lattices.md lists the rest.

    Example:
        >>> window = pp.Box([0], [1000])
        >>> fit = pp.fit_lattice(pp.Lattice(rate=2, scale=0.05).sample(window, rng=1)[0], window)
        >>> round(fit.rate, 3), round(fit.scale, 2)
        (2.0, 0.05)
    """
    check_choices(law, method, bootstrap)
    observed = Observed.of(points, window)
    evidence = Evidence(observed.pool)
    steps = observed.steps(resolution)
    pooled = len(observed.patterns) > 1  # their own shifts would settle on the ties that rounding makes
    recorded = observed.pool
    rounded = steps.any() and not observed.fills_grid(steps)
    if rounded and (pooled or _shows_only_rounding(evidence, steps)):
        observed = observed.unrounded(steps)
        evidence = Evidence(observed.pool)
    evidence = weigh(evidence)
    if rounded and observed.pool is recorded and evidence.is_sharp:
        layout = evidence.estimate(LAWS["logistic"], "likelihood", rough=True).layout
        rounded = layout.model.scale > 0 or resolution is not None  # exact sites make a grid of their own
        if rounded and rounding.matters(layout, steps):  # ties would distort the fit and its tests
            spread = observed.unrounded(steps)
            blurred = Evidence(spread.pool)
            if layout.interlaced:  # otherwise errors of rounding that repeat could pass for interlacing
                blurred = weigh(blurred)
            if blurred.is_sharp:
                observed, evidence = spread, blurred
    # Granville's methods have no likelihood, so the default one judges the law and the fit for them.
    judge = method if method in ("likelihood", "spectral") else "auto"
    tried = {name: evidence.estimate(LAWS[name], judge, rough=True) for name in LAWS if law in ("auto", name)}
    scores, plausible, chosen = _choose_law({name: estimate.score for name, estimate in tried.items()})
    judged = tried[chosen] if evidence.route(judge) == "spectral" else evidence.estimate(LAWS[chosen], judge)
    estimate = judged
    if method != judge:
        estimate = evidence.estimate(LAWS[chosen], method)._replace(at_least=judged.at_least)

    intervals = None
    if bootstrap and estimate.model.scale > 0:
        intervals = run_bootstrap(estimate, observed, method, int(bootstrap), np.random.default_rng(rng))

    unrounded = None
    if rounded and estimate.at_least is None and rounding.matters(estimate.layout, steps):
        if estimate.method == "likelihood":
            laws = [LAWS[name] for name in tried]
            fits = rounding.by_likelihood(estimate.layout, observed.pool, recorded, steps, laws)
            scores, plausible, chosen = _choose_law({fit.law.name: fit.score for fit in fits})
            unrounded = fits[list(tried).index(chosen)]
        else:
            uniform_errors = 1 if observed.pool is recorded else 2  # spreading adds as much again
            added = uniform_errors * float(np.mean(steps**2)) / 12
            unrounded = rounding.by_variance(estimate.layout, added, intervals.scale if intervals else None)
    return LatticeFit(estimate, judged, evidence, observed, scores, plausible, intervals, unrounded)


def _choose_law(likelihoods: dict[str, float]) -> tuple[dict[str, float], list[str], str]:
    """Each law's log-likelihood less the highest, the laws that are about as likely, and the one to take."""
    best = max(likelihoods, key=lambda name: likelihoods[name])
    scores = {name: float(score - likelihoods[best]) for name, score in likelihoods.items()}
    plausible = [name for name in scores if scores[name] > -_DECISIVE]
    return scores, plausible, "logistic" if "logistic" in plausible else best


def _shows_only_rounding(evidence: Evidence, steps: Array) -> bool:
    """Whether no lattice is to be seen but the grid of recording."""
    cycles = evidence.peaks.waves * steps
    of_grid = (np.abs(cycles - np.rint(cycles)) < 0.01).all(axis=1) & np.rint(cycles).any(axis=1)
    return evidence.geometry is None or bool(of_grid.all() if steps.all() else of_grid.any())


def check_choices(law: str, method: str, bootstrap: int) -> None:
    """Refuse a law, a method or a number of bootstrap patterns that `fit_lattice` does not take."""
    for what, name, valid in (("law", law, ["auto", *LAWS]), ("method", method, METHODS)):
        if name not in valid:
            raise unknown(what, name, valid)
    if 0 < whole("bootstrap", bootstrap) < LEAST_REPLICATES:
        raise InputError(f"bootstrap is {bootstrap}, but must be 0 or at least {LEAST_REPLICATES}; try 200")
