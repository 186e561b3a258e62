"""Diouf's rules for classes that differ only in a constant rate."""

import numpy as np
from scipy.special import xlogy

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.methods.cells import cell_counts
from pointproc.methods.oracles.bayes import PoissonOracle
from pointproc.patterns import Patterns
from pointproc.windows import Box, Window
from pointproc.windows.base import as_region

_VOTES = 100


class _RateRule(PoissonOracle):
    _in_time = True

    def check(self, window: Window) -> None:
        if self._in_time and not (isinstance(window, Box) and window.dim == 1):
            raise InputError(f"this rule needs an interval of time, not {window}")
        values = self._log_intensities(window.quadrature(61)[0])
        if (values != values[0]).any():
            raise InputError(
                "this rule needs a constant rate in each class; use bayes for an intensity that varies"
            )

    def _rates(self, window: Window) -> Array:
        # Rounded, so that a rate times a length over that length is the rate again.
        return np.array([float(f"{rate:.12g}") for rate in self._means(window) / window.volume])

    def _scores(self, window: Window, counts: Array, exposures: Array) -> Array:
        rates = self._rates(window)
        return self._log_priors + xlogy(counts[..., None], rates) - exposures[..., None] * rates

    def _nearest(self, window: Window, estimates: Array) -> Array:
        """Certainty for the class of nearest rate; halfway goes to the first class."""
        rates = self._rates(window)
        nearest = np.abs(estimates[:, None] - rates).argmin(axis=1)
        return np.where(nearest[:, None] == np.arange(len(rates)), 0.0, -np.inf)


class BayesLastArrival(_RateRule):
    """The Bayes rule with exposure ending at the last event; an empty pattern has no exposure."""

    def _log_posterior(self, X: Patterns) -> Array:
        exposures = np.zeros(len(X))
        np.maximum.at(exposures, X.owners, X.points[:, 0] - as_region(X.window, "this rule").low[0])
        return self._scores(X.window, X.counts, exposures)


class _PlainRule(_RateRule):
    """One that names a class, but has no probabilities."""

    tags = PoissonOracle.tags.but(weighs_costs=False)


class _Vote(_PlainRule):
    def _tally(self, X: Patterns) -> Array:
        """How often the Bayes rule on N(t) picks each class, over 100 even times."""
        times = np.arange(1, _VOTES + 1) * X.window.volume / _VOTES
        counts = cell_counts(X, _VOTES).cumsum(axis=1)
        votes = self._scores(X.window, counts, times).argmax(axis=2)
        return (votes[..., None] == np.arange(len(self.classes_))).sum(axis=1)


class VoteMean(_Vote):
    """The rate nearest the mean of the rates that the Bayes rule picks at 100 even times."""

    def _log_posterior(self, X: Patterns) -> Array:
        return self._nearest(X.window, self._tally(X) @ self._rates(X.window) / _VOTES)


class VoteMode(_Vote):
    """The class that the Bayes rule picks most often at 100 even times."""

    def _log_posterior(self, X: Patterns) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(self._tally(X))


class MleClip(_PlainRule):
    """The class whose rate is nearest to N / T."""

    _in_time = False

    def _log_posterior(self, X: Patterns) -> Array:
        return self._nearest(X.window, X.counts / X.window.volume)


class MleRound(_PlainRule):
    """N / T rounded, halves to even. Where no class has that rate, the label is NaN or None."""

    _in_time = False
    tags = _PlainRule.tags.but(abstains=True)

    def check(self, window: Window) -> None:
        super().check(window)
        if (self._rates(window) % 1).any():
            raise InputError("this rule rounds to whole rates, which these classes do not have; use mle-clip")

    def _log_posterior(self, X: Patterns) -> Array:
        return np.where(np.rint(X.counts / X.window.volume)[:, None] == self._rates(X.window), 0.0, -np.inf)

    def predict(self, X: Patterns) -> Array:
        scores = self._log_posterior(self._checked(X))
        classes = self.classes_
        nothing = np.array(np.nan if classes.dtype.kind in "iuf" else None)
        return np.where(scores.max(axis=1) == 0, classes[scores.argmax(axis=1)], nothing)
