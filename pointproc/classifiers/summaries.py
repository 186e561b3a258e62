"""A learner on how points interact (after Pawlasová, Karafiátová and Dvořák 2024)."""

import numpy as np

from pointproc._types import Array
from pointproc.classifiers.base import Priors
from pointproc.classifiers.expert import Expert
from pointproc.errors import InputError
from pointproc.intensity.bandwidth import deal_folds
from pointproc.patterns import Patterns
from pointproc.summaries.features import interaction_features
from pointproc.windows import Region, Sphere, Window


def has_summaries(window: Window) -> bool:
    """Whether interaction features are defined in the window."""
    return isinstance(window, Region | Sphere) and window.dim <= 3


def _discriminant(features: Array, codes: Array, classes: int) -> tuple[Array, Array]:
    """Slopes and intercepts of linear discriminant analysis with a Ledoit–Wolf covariance."""
    from sklearn.covariance import ledoit_wolf

    centre = features.mean(axis=0)
    members = np.eye(classes)[codes]
    means = members.T @ (features - centre) / np.maximum(members.sum(axis=0), 1)[:, None]
    residuals = features - centre - means[codes]
    scale = np.sqrt(residuals.var(axis=0) + 1e-3 * features.var(axis=0) + 1e-12)
    covariance = ledoit_wolf(residuals / scale, assume_centered=True)[0] if len(features) > 1 else 0
    ridge = np.eye(len(scale)) * len(scale) / (10 * len(features))
    slopes = np.linalg.solve(covariance + ridge, (means / scale).T) / scale[:, None]
    return slopes, -np.einsum("cf,fc->c", centre + means / 2, slopes)


class Summaries(Expert):
    """Shrunk linear discriminants on the count, K, pair correlation, neighbour distances and spectrum."""

    def __init__(self, priors: Priors = None) -> None:
        self.priors = priors

    def check(self, window: Window) -> None:
        if not has_summaries(window):
            raise InputError(f"summaries needs a window of one to three dimensions, not {window}")

    def _features(self, X: Patterns) -> Array:
        assert isinstance(X.window, Region | Sphere)
        return interaction_features(X, X.window, self.usual_count_)

    def _fit(self, X: Patterns, codes: Array) -> None:
        self.usual_count_ = float(X.counts.mean())
        features, classes = self._features(X), len(self.classes_)
        self.slopes_, self.intercepts_ = _discriminant(features, codes, classes)
        self.held_out_ = np.empty((len(X), classes))
        folds = deal_folds(X, codes)
        for fold in np.unique(folds):
            slopes, intercepts = _discriminant(features[folds != fold], codes[folds != fold], classes)
            self.held_out_[folds == fold] = features[folds == fold] @ slopes + intercepts

    def log_likelihood(self, X: Patterns) -> Array:
        return self._features(X) @ self.slopes_ + self.intercepts_
