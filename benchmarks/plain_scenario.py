"""The smooth scenario of Cholaquidis et al. in plain NumPy and SciPy: the peer for `paper.py`.

It is vectorised, computes each distance once for all rules, k and σ, and uses the fastest SciPy route
to the Hausdorff distance at this size.
"""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates
from scipy.spatial.distance import cdist
from scipy.special import ndtr, softmax

SIGMAS = np.sqrt(2) * 2 ** (-0.5 * np.arange(12))
FOLDS, PIXELS = 5, 128
Patterns = list[np.ndarray]
Scorer = Callable[[Patterns, np.ndarray, Patterns, np.ndarray], np.ndarray]


def simulate(rng: np.random.Generator, c: float, d: float, n: int) -> Patterns:
    proposals = [rng.random((rng.poisson(c), 2)) for _ in range(n)]
    return [p[rng.random(len(p)) < np.exp(-d * ((p - 0.5) ** 2).sum(axis=1))] for p in proposals]


def knn_errors(train: Patterns, y: np.ndarray, test: Patterns, truth: np.ndarray) -> list[float]:
    every, n = train + test, len(train)
    hausdorff = np.zeros((len(every), n))
    for i, a in enumerate(every):
        for j in range(min(i, n)):
            squared = cdist(a, train[j], "sqeuclidean")
            hausdorff[i, j] = np.sqrt(max(squared.min(axis=0).max(), squared.min(axis=1).max()))
    hausdorff[:n] += hausdorff[:n].T + np.diag(np.full(n, np.inf))
    a = np.array([[len(p)] for p in every], dtype=float)
    b, ks, errors = a[:n].T, np.arange(1, 52, 2), []
    count, hellinger = (
        abs(a - b) / (1 + abs(a - b)),
        np.sqrt(1 - np.exp(-0.5 * (np.sqrt(a) - np.sqrt(b)) ** 2)),
    )
    for term in (0, count, hellinger, 1 - np.exp((b - a) * np.log(a / b))):
        guesses = y[(hausdorff / np.sqrt(2) + term).argsort(axis=1)].cumsum(axis=1)[:, ks - 1] > ks / 2
        best = -1 - (guesses[:n] != y[:, None]).mean(axis=0)[::-1].argmin()
        errors.append(float((guesses[n:, best] != truth).mean()))
    return errors


def _by_pattern(values: np.ndarray, patterns: Patterns) -> np.ndarray:
    return np.add.reduceat(values, np.cumsum([0] + [len(p) for p in patterns[:-1]]))


def by_formula(train: Patterns, y: np.ndarray, test: Patterns, sigmas: np.ndarray) -> np.ndarray:
    """Log-likelihoods (σ, pattern, class), up to the edge correction at the points, which classes share."""
    asked, ticks = np.concatenate(test), (np.arange(PIXELS) + 0.5) / PIXELS
    scores = np.empty((len(sigmas), len(test), 2))
    for label in (0, 1):
        known, n = (
            np.concatenate([p for p, c in zip(train, y, strict=True) if c == label]),
            (y == label).sum(),
        )
        squared = cdist(asked, known, "sqeuclidean")
        for s, sigma in enumerate(sigmas):
            along = np.sqrt(2 * np.pi) * sigma * (ndtr((1 - ticks) / sigma) - ndtr(-ticks / sigma))
            shares = (
                (np.exp(-0.5 * ((known[..., None] - ticks) / sigma) ** 2) / along).mean(axis=2).prod(axis=1)
            )
            sums = np.exp(squared * (-0.5 / sigma**2)).sum(axis=1) / n
            scores[s, :, label] = _by_pattern(np.log(sums + 1e-9), test) - shares.sum() / n
    return scores


def by_pixels(train: Patterns, y: np.ndarray, test: Patterns, sigmas: np.ndarray) -> np.ndarray:
    """The same, approximately, by blurring a histogram."""
    asked, scores = np.concatenate(test).T * PIXELS - 0.5, np.empty((len(sigmas), len(test), 2))
    groups = [np.concatenate([p for p, c in zip(train, y, strict=True) if c == label]) for label in (0, 1)]
    images = [
        np.histogram2d(*known.T, PIXELS, [[0, 1]] * 2)[0] / (y == c).sum() for c, known in enumerate(groups)
    ]
    for s, sigma in enumerate(sigmas):
        blur = {"sigma": sigma * PIXELS, "mode": "constant", "radius": int(min(4 * sigma, 1) * PIXELS)}
        along = gaussian_filter(np.ones(PIXELS), **blur)
        for label, image in enumerate(images):
            intensity = gaussian_filter(image, **blur) / np.outer(along, along)
            logs = np.log(map_coordinates(intensity, asked, order=1, mode="nearest") + 1e-12)
            scores[s, :, label] = _by_pattern(logs, test) - intensity.sum()
    return scores


def kernel_error(train: Patterns, y: np.ndarray, test: Patterns, truth: np.ndarray, scorer: Scorer) -> float:
    brier = np.zeros(len(SIGMAS))
    for fold in range(FOLDS):
        held = np.arange(len(train)) % FOLDS == fold
        kept, asked = ([p for p, h in zip(train, held, strict=True) if h == side] for side in (False, True))
        brier += ((softmax(scorer(kept, y[~held], asked, SIGMAS), axis=2)[..., 1] - y[held]) ** 2).sum(axis=1)
    return float((scorer(train, y, test, SIGMAS[[brier.argmin()]])[0].argmax(axis=1) != truth).mean())
