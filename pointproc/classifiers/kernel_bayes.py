"""The Bayes rule with kernel estimates in place of the true intensities (Cholaquidis et al.)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import softmax

from pointproc._types import Array
from pointproc.classifiers.base import Learner
from pointproc.classifiers.labels import Priors, per_class
from pointproc.classifiers.rules import Expert, Likelihood, Rule, Training
from pointproc.errors import number, pick
from pointproc.intensity.api import class_field
from pointproc.intensity.bandwidth import FLOOR, log_likelihood, search_bandwidth
from pointproc.intensity.kernels import KERNELS
from pointproc.patterns import Patterns
from pointproc.windows import Window


@dataclass(frozen=True)
class KernelIntensities(Likelihood):
    """The training points, to be smoothed with each class's `sigma`."""

    patterns: Patterns
    codes: Array
    kernel: str
    sigma: Array
    floor: float
    curve: Array | None = None

    def log_likelihood(self, X: Patterns) -> Array:
        scores = np.empty((len(X), len(self.sigma)))
        for sigma in np.unique(self.sigma):
            field = class_field(self.patterns, self.codes, float(sigma), self.kernel)
            scores[:, self.sigma == sigma] = log_likelihood(field, X, floor=self.floor)[
                :, self.sigma == sigma
            ]
        return scores

    def describe(self) -> str:
        return f"σ = {float(f'{self.sigma[0]:.3g}'):g}"


def kernel_expert(training: Training, kernel: str = "gaussian") -> Expert:
    """The estimates whose σ has the best held-out Brier score."""
    X, codes = training.patterns, training.codes
    truth = np.eye(len(training.classes))[codes]

    def brier(held_out: Array) -> float:
        return float(((softmax(held_out + training.log_priors, axis=1) - truth) ** 2).sum(axis=1).mean())

    search = search_bandwidth(X, codes, kernel, brier)
    sigma, curve = (
        np.full(len(training.classes), search.best),
        np.column_stack([search.sigmas, search.losses]),
    )
    return Expert(KernelIntensities(X, codes, kernel, sigma, FLOOR, curve), search.held_out)


class KernelBayes(Learner):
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

    def learn(self, training: Training) -> Rule:
        sigma: Any = self.sigma
        if sigma is None:
            return kernel_expert(training, self.kernel).rule
        if isinstance(sigma, Mapping) or np.ndim(sigma):
            sigma = per_class("sigma", sigma, training.classes)
        sigmas = np.full(len(training.classes), sigma, dtype=float)
        return KernelIntensities(training.patterns, training.codes, self.kernel, sigmas, FLOOR)

    @property
    def sigma_(self) -> Array:
        return self._learned("sigma")

    @property
    def curve_(self) -> Array:
        return self._learned("curve")
