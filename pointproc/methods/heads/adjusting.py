"""Adding covariates to a method that knows nothing of them: its rule becomes one head beside theirs."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pointproc._support.types import Array
from pointproc.features import covariates
from pointproc.features.feature_set import FeatureSet, FeatureValues
from pointproc.features.standardising import covariate_terms, shrunk_slopes
from pointproc.methods.heads.groups import covariate_candidates
from pointproc.methods.heads.stack import Candidate, Head
from pointproc.methods.heads.weights import weigh
from pointproc.methods.rules import Rule
from pointproc.methods.training import Training
from pointproc.patterns import Patterns

_FOLDS = 5
_MOST_ODDS = 30.0  # in logarithms: a rule that is surer than that says no more
_PRIOR = 20.0  # the user chose this method, so it is about as likely as not to be of use


def _scores(rule: Rule, X: Patterns, log_priors: Array, most_odds: float) -> Array:
    found = np.maximum(rule.log_posterior(X, log_priors) - log_priors, -1e300)
    return np.maximum(found - found.max(axis=1, keepdims=True), -most_odds)


@dataclass(frozen=True)
class RuleHead(Head):
    """A rule's log-likelihoods, less the part that the covariates explain by these `slopes`."""

    rule: Rule
    log_priors: Array
    most_odds: float
    slopes: Array

    @property
    def families(self) -> tuple[str, ...]:
        return (covariates.FAMILY,)

    def scores(self, values: FeatureValues) -> Array:
        own = _scores(self.rule, values.patterns, self.log_priors, self.most_odds)
        return own - covariate_terms(values) @ self.slopes


def with_covariates(learn: Callable[[Training], Rule], training: Training) -> Rule:
    """The rule is learned in each of a few folds too, to find what it adds."""
    training = training.in_standard_order()
    X = training.patterns
    values = FeatureValues(FeatureSet(), X)
    candidates = covariate_candidates(values, training)
    held_out = np.zeros(training.indicators.shape)
    assigned = training.splitter.inner_folds(_FOLDS)
    for fold in np.unique(assigned):
        rest = training.take(np.flatnonzero(assigned != fold))
        if len(np.unique(rest.codes)) == len(training.classes):
            tested = assigned == fold
            held_out[tested] = _scores(learn(rest), X[tested], training.log_priors, _MOST_ODDS)
    terms = covariate_terms(values)
    slopes = shrunk_slopes(terms, held_out)
    head = RuleHead(learn(training), training.log_priors, _MOST_ODDS, slopes)
    candidates["patterns"] = Candidate(head, held_out - terms @ slopes, "the patterns", prior=_PRIOR)
    return weigh(values.feature_set, candidates, training)
