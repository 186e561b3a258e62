"""Rules that see rounded coordinates spread back over their cells, so that resolution is no evidence."""

from dataclasses import dataclass

from pointproc._support.types import Array
from pointproc.methods.rules import Wrapped
from pointproc.patterns import Patterns
from pointproc.preparation.rounding import unrounded


@dataclass(frozen=True)
class Unrounding(Wrapped):
    def log_posterior(self, X: Patterns, log_priors: Array) -> Array:
        return self.rule.log_posterior(unrounded(X), log_priors)
