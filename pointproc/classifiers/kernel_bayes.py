"""The Bayes rule with kernel estimates in place of the true intensities (Cholaquidis et al.)."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import softmax

from pointproc._types import Array
from pointproc.classifiers.base import Priors, per_class
from pointproc.classifiers.expert import Expert
from pointproc.errors import number, pick
from pointproc.intensity.bandwidth import log_likelihood, search_bandwidth
from pointproc.intensity.estimate import class_field
from pointproc.intensity.kernels import KERNELS
from pointproc.patterns import Patterns
from pointproc.windows import Window


class KernelBayes(Expert):
    """log p − ∫λ̂ + Σ log λ̂(ξ), with λ̂ each class's mean edge-corrected kernel estimate.

    Args:
        sigma: One bandwidth, or one for each class. By default, the one for all classes with the best
            Brier score in five-fold cross-validation on the training patterns.
        kernel: ``gaussian``, ``epanechnikov`` or ``quartic``.
        priors: By default the training shares.

    Attributes:
        sigma_: Each class's bandwidth.
        curve_: Rows of (σ, Brier score), if σ was cross-validated.
    """

    def __init__(
        self,
        sigma: float | Sequence[float] | Mapping[Any, float] | None = None,
        kernel: str = "gaussian",
        priors: Priors = None,
    ) -> None:
        self.sigma = sigma
        self.kernel = kernel
        self.priors = priors

    def check(self, window: Window) -> None:
        pick("kernel", self.kernel, KERNELS)
        if self.sigma is not None:
            given = list(self.sigma.values()) if isinstance(self.sigma, Mapping) else self.sigma
            for value in np.ravel(np.array(given, dtype=object)):
                number("sigma", value, above=0)

    def _fit(self, X: Patterns, codes: Array) -> None:
        self.patterns_, self.codes_ = X, codes
        sigma: Any = self.sigma
        if sigma is None:
            truth = np.eye(len(self.classes_))[codes]

            def brier(held_out: Array) -> float:
                return float(((softmax(held_out + self.log_priors_, axis=1) - truth) ** 2).sum(axis=1).mean())

            search = search_bandwidth(X, codes, self.kernel, brier)
            sigma, self.held_out_ = search.best, search.held_out
            self.curve_ = np.column_stack([search.sigmas, search.losses])
        if isinstance(sigma, Mapping) or np.ndim(sigma):
            sigma = per_class("sigma", sigma, self.classes_)
        self.sigma_ = np.full(len(self.classes_), sigma, dtype=float)

    def log_likelihood(self, X: Patterns) -> Array:
        scores = np.empty((len(X), len(self.classes_)))
        for sigma in np.unique(self.sigma_):
            field = class_field(self.patterns_, self.codes_, float(sigma), self.kernel)
            scores[:, self.sigma_ == sigma] = log_likelihood(field, X)[:, self.sigma_ == sigma]
        return scores
