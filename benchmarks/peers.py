"""Short scikit-learn scripts, each suited to one kind of data: what a user might write instead."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage, signal
from scipy.spatial import cKDTree
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import pointproc as pp


@dataclass(frozen=True)
class One:
    """A pattern with its one mark: a quantity, or a type numbered below `kinds`."""

    points: np.ndarray
    mark: np.ndarray
    kinds: int
    window: Any


@dataclass(frozen=True)
class Peer:
    """Features of one pattern, and the model for a number of classes. Every class weighs the same."""

    features: Callable[[One], np.ndarray]
    model: Callable[[int], Any]

    def table(self, X: pp.Patterns) -> np.ndarray:
        """A row of features for each pattern."""
        name = next(iter(X.named_marks), None)
        mark, kinds = X.named_marks[name] if name else np.zeros(len(X.points)), 0
        if name in X.named_marks.categorical:
            levels, mark = np.unique(mark.astype(str), return_inverse=True)
            kinds = len(levels)
        parts = zip(X, np.split(mark, X.offsets[1:-1]), X.windows, strict=True)
        return np.array([self.features(One(points, own, kinds, window)) for points, own, window in parts])


def _lda(classes: int) -> Any:
    return LinearDiscriminantAnalysis("lsqr", "auto", np.full(classes, 1 / classes))


def _forest(_: int) -> Any:
    return RandomForestClassifier(300, min_samples_leaf=2, class_weight="balanced", random_state=0)


def _logistic(_: int) -> Any:
    return make_pipeline(StandardScaler(), LogisticRegression(C=0.1, class_weight="balanced", max_iter=2000))


def binned_counts(bins: int) -> Peer:
    """Shrunk linear discriminants on each neuron's counts in some bins."""

    def features(x: One) -> np.ndarray:
        spans = [(0, x.kinds), (x.window.low[0], x.window.high[0])]
        return np.sqrt(np.histogram2d(x.mark, x.points[:, 0], (x.kinds, bins), spans)[0].ravel())

    return Peer(features, _lda)


def _shares(x: One) -> np.ndarray:
    return np.append(np.bincount(x.mark, minlength=x.kinds) / len(x.mark), len(x.mark) / x.window.volume)


def _neighbours(x: One) -> np.ndarray:
    nearest = cKDTree(x.points).query(x.points, min(6, len(x.points)))[1][:, 1:]
    pairs = np.bincount((x.mark[:, None] * x.kinds + x.mark[nearest]).ravel(), minlength=x.kinds**2)
    shares = _shares(x)[:-1]
    return np.append(shares, np.log((pairs + 1) / (nearest.size * np.outer(shares, shares).ravel() + 1)))


def _blurred_map(x: One) -> np.ndarray:
    counts = np.histogramdd(x.points, 32, list(zip(x.window.low, x.window.high, strict=True)))[0]
    return np.sqrt(ndimage.gaussian_filter(counts / max(len(x.points), 1), 1)).ravel()


def _stand(x: One) -> np.ndarray:
    density, radii = len(x.points) / x.window.volume, np.arange(1.0, 7)
    tree = cKDTree(x.points)
    k = (tree.count_neighbors(tree, radii) - len(x.points)) / (len(x.points) * density)
    return np.concatenate(
        [[np.log(density)], np.sqrt(k / np.pi), np.nanquantile(x.mark, np.arange(1, 10, 2) / 10)]
    )


def _beats(x: One) -> np.ndarray:
    gaps = np.diff(np.sort(x.points[:, 0]))
    steps, power = np.abs(np.diff(gaps)), signal.periodogram(gaps, nfft=512)[1]
    bands = np.add.reduceat(power, [1, 4, 8, 16, 32, 64, 128])
    return np.concatenate([[gaps.mean(), gaps.std(), np.sqrt(np.mean(steps**2)), np.median(steps)], bands])


SHARES = Peer(_shares, _forest)
NEIGHBOURS = Peer(_neighbours, _forest)
BLURRED_MAP = Peer(_blurred_map, _logistic)
STAND = Peer(_stand, _logistic)
BEATS = Peer(_beats, _forest)
