"""A learner on how points interact (after Pawlasová, Karafiátová and Dvořák 2024)."""

from dataclasses import dataclass

import numpy as np

from pointproc._types import Array
from pointproc.classifiers.base import Learner
from pointproc.classifiers.rules import Expert, Likelihood, Rule, Training
from pointproc.errors import InputError
from pointproc.intensity.bandwidth import deal_folds
from pointproc.patterns import Patterns
from pointproc.summaries.features import BANDS, QUANTILES, RADII, WAVES, interaction_features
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


@dataclass(frozen=True)
class Discriminant(Likelihood):
    """`scales` are the arguments of `interaction_features` after the patterns."""

    scales: tuple[float, Array, Array, int, Array]
    slopes: Array
    intercepts: Array

    def log_likelihood(self, X: Patterns) -> Array:
        return interaction_features(X, *self.scales) @ self.slopes + self.intercepts


def summaries_expert(training: Training) -> Expert:
    X, codes, classes = training.patterns, training.codes, len(training.classes)
    scales = float(X.counts.mean()), RADII, QUANTILES, WAVES, BANDS
    features, held_out = interaction_features(X, *scales), np.empty((len(X), classes))
    folds = deal_folds(X, codes)
    for fold in np.unique(folds):
        slopes, intercepts = _discriminant(features[folds != fold], codes[folds != fold], classes)
        held_out[folds == fold] = features[folds == fold] @ slopes + intercepts
    return Expert(Discriminant(scales, *_discriminant(features, codes, classes)), held_out)


class Summaries(Learner):
    """Shrunk linear discriminants on the count, K, pair correlation, neighbour distances and spectrum."""

    def check(self, window: Window) -> None:
        if not has_summaries(window):
            raise InputError(f"summaries needs a window of one to three dimensions, not {window}")

    def learn(self, training: Training) -> Rule:
        return summaries_expert(training).rule
