"""The Bayes rule with kernel estimates in place of the true intensities (Cholaquidis et al.)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pointproc._support.errors import InputError, number, pick
from pointproc._support.types import Array
from pointproc.features.types import Types
from pointproc.intensity.api import class_field, kernel_intensity
from pointproc.intensity.bandwidth import FLOOR, bandwidth_folds, log_likelihood, search_bandwidth
from pointproc.intensity.grid import GridLimits
from pointproc.intensity.gridded import GriddedFunction
from pointproc.intensity.kernels import KERNELS
from pointproc.methods.base import Learner
from pointproc.methods.costs import Costs
from pointproc.methods.labels import Priors, per_class
from pointproc.methods.learned.kernel_tiles import TiledIntensities, learn_on_tiles, show_sigma
from pointproc.methods.rules import Likelihood, Rule
from pointproc.methods.training import Training
from pointproc.patterns import Patterns
from pointproc.preparation.steps import Step
from pointproc.processes.base import Process
from pointproc.processes.mixtures import Typed
from pointproc.processes.poisson import Poisson
from pointproc.sharing import shared
from pointproc.windows import Region, Sphere, Window

_TILE_NODES = {1: 2049, 2: 257, 3: 49}  # along each axis of the grid that stands for the tiles


@shared
def _log_likelihoods(
    X: Patterns, training: Patterns, codes: Array, sigma: float, kernel: str, floor: float, limits: GridLimits
) -> Array:
    return log_likelihood(class_field(training, codes, sigma, kernel, limits), X, floor=floor)


@dataclass(frozen=True)
class KernelIntensities(Likelihood):
    """The training points, to be smoothed with each class's `sigma`."""

    revision = 2

    patterns: Patterns
    codes: Array
    kernel: str
    sigma: Array
    floor: float
    curve: Array | None = None
    limits: GridLimits = field(default_factory=GridLimits)

    def log_likelihood(self, X: Patterns) -> Array:
        scores = np.empty((len(X), len(self.sigma)))
        for sigma in np.unique(self.sigma):
            under_each = _log_likelihoods(
                X, self.patterns, self.codes, float(sigma), self.kernel, self.floor, self.limits
            )
            scores[:, self.sigma == sigma] = under_each[:, self.sigma == sigma]
        return scores

    def describe(self) -> str:
        return show_sigma(self.sigma)


def _cross_validated(training: Training, kernel: str) -> KernelIntensities:
    """The estimates whose σ has the best held-out Brier score."""
    X = training.patterns
    folds = bandwidth_folds(X, training.splitter)
    search = search_bandwidth(X, training.codes, folds, kernel, training.brier_score)
    sigma = np.full(len(training.classes), search.best)
    curve = np.column_stack([search.sigmas, search.losses])
    return KernelIntensities(
        Patterns(X.points, X.offsets, X.window), training.codes, kernel, sigma, FLOOR, curve
    )


def _tiled_process(rule: TiledIntensities, code: int, frame: Window) -> Process:
    """A class's intensity is that of the nearest tile."""
    from scipy.spatial import KDTree

    if rule.tiling is None or not isinstance(frame, Region | Sphere) or frame.dim not in _TILE_NODES:
        raise InputError("this model has no intensities that could be drawn from")
    grid = GriddedFunction.over(frame, (_TILE_NODES[frame.dim],) * frame.dim)
    centres = KDTree(frame.embed(rule.tiling.centres))
    tiles = grid.tabulate(lambda nodes: centres.query(frame.embed(nodes))[1]).values.astype(int)
    volumes = rule.tiling.volumes(frame)
    parts = [Poisson(grid.with_values((rates / volumes)[tiles])) for rates in rule.rates[code]]
    return parts[0] if rule.types is None else Typed(dict(zip(rule.types.levels, parts, strict=False)))


class KernelBayes(Learner):
    """log p − ∫λ̂ + Σ log λ̂(ξ), with λ̂ each class's mean edge-corrected kernel estimate.

    Args:
        sigma: One bandwidth, or one for each class. By default, the one for all classes with the best
            Brier score in cross-validation on the training patterns, whole subjects being held out.
        kernel: ``gaussian``, ``epanechnikov`` or ``quartic``.
        priors: By default the training shares.
        costs: Of misclassification.

    Attributes:
        sigma_: Each class's bandwidth.
        curve_: Rows of (σ, Brier score), if σ was cross-validated.
        processes_: Each class's Poisson process, from which patterns can be drawn.
    """

    revision = 2
    tags = Learner.tags.but(
        own_windows=True,
        by_class=("priors", "costs", "sigma"),
        preparation=Step.UNROUND | Step.CROP,
        maps_intensities=True,
        passes=5,
    )

    def __init__(
        self,
        sigma: float | Sequence[float] | Mapping[Any, float] | None = None,
        kernel: str = "gaussian",
        priors: Priors = None,
        costs: Costs = None,
    ) -> None:
        self.sigma = sigma
        self.kernel = kernel
        self.priors = priors
        self.costs = costs

    def check(self, window: Window) -> None:
        pick("kernel", self.kernel, KERNELS)
        if self.sigma is not None:
            given = list(self.sigma.values()) if isinstance(self.sigma, Mapping) else self.sigma
            for value in np.ravel(np.array(given, dtype=object)):
                number("sigma", value, above=0)

    def learn(self, training: Training) -> Rule:
        X = training.patterns
        sigma = self._given_sigmas(training.classes)
        if X.own_windows or Types.of(X):
            return learn_on_tiles(training.in_standard_order(), self.kernel, sigma)
        if sigma is None:
            return _cross_validated(training, self.kernel)
        return KernelIntensities(
            Patterns(X.points, X.offsets, X.window), training.codes, self.kernel, sigma, FLOOR
        )

    def _given_sigmas(self, classes: Array) -> Array | None:
        sigma: Any = self.sigma
        if isinstance(sigma, Mapping) or np.ndim(sigma):
            sigma = per_class("sigma", sigma, classes)
        return None if sigma is None else np.full(len(classes), sigma, dtype=float)

    @property
    def sigma_(self) -> Array:
        return self._learned("sigma")

    @property
    def curve_(self) -> Array:
        return self._learned("curve")

    @property
    def processes_(self) -> dict[Any, Process]:
        rule = self.rule_
        labels = self.classes_.tolist()
        if isinstance(rule, TiledIntensities):
            return {label: _tiled_process(rule, code, self.window_) for code, label in enumerate(labels)}
        if not isinstance(rule, KernelIntensities):
            raise AttributeError("processes_ is not known for a model that also uses covariates")
        return {
            label: Poisson(kernel_intensity(rule.patterns[rule.codes == code], sigma, rule.kernel))
            for code, (label, sigma) in enumerate(zip(labels, rule.sigma, strict=True))
        }
