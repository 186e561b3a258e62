"""Monte Carlo tests against a Poisson process with the observed number of points.

Every statistic treats the observed pattern and the simulated ones alike, so each test has its stated level.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.stats import rankdata

from pointproc._support.progress import counted
from pointproc._support.types import Array
from pointproc.inference.diagnosis.features import CENTRAL_SHARES, HARMONICS, PatternSummaries, Summariser
from pointproc.windows import Region

LEVEL = 0.05


@dataclass(frozen=True)
class Test:
    """A test's p-value, and in words what a small one means here."""

    p_value: float
    finding: str


@dataclass(frozen=True)
class Envelope:
    """A curve, and the band that a Poisson pattern's whole curves stay within 95% of the time."""

    radii: Array
    observed: Array
    expected: Array
    low: Array
    high: Array


def simulate_features(
    points: Array, window: Region, size: int, rng: np.random.Generator
) -> tuple[Summariser, PatternSummaries]:
    """The features of the pattern, and below them those of `size` uniform patterns."""
    summariser = Summariser(window, len(points))
    # Shuffling breaks ties in rank and in distance at random.
    rows = [summariser.measure(rng.permutation(points))]
    rows += [
        summariser.measure(window.uniform(len(points), rng)) for _ in counted("simulations", range(size))
    ]
    return summariser, PatternSummaries(*(np.array(column) for column in zip(*rows, strict=True)))


def _p_value(values: Array) -> float:
    """The share of patterns at least as extreme as the first."""
    return float((values >= values[0]).mean())


def _standard(values: Array) -> Array:
    return (values - values.mean(axis=0)) / np.maximum(
        values.std(axis=0), 1e-12 * np.abs(values).max() + 1e-300
    )


def _extremeness(found: PatternSummaries) -> Array:
    """The extreme rank length order (Myllymäki et al. 2017) of the pair and neighbour curves together."""
    ranks = rankdata(np.hstack([found.pairs, found.nearest]), axis=0)
    depths = np.sort(np.minimum(ranks, len(ranks) + 1 - ranks), axis=1)
    return -np.unique(depths, axis=0, return_inverse=True)[1].ravel()


def envelopes(summariser: Summariser, found: PatternSummaries) -> dict[str, Envelope]:
    """Global envelopes of L(r) - r, with L scaled by the mean pair count, and of G(r)."""
    order = _extremeness(found)
    usual = rankdata(-order, method="max") / len(order) > LEVEL
    mean = found.pairs[1:].mean(axis=0)
    seen = mean >= min(0.5, mean[-1])  # at smaller radii one pair would swamp the picture
    ratios = found.pairs[:, seen] / np.maximum(mean[seen], 1e-3)
    curves = summariser.radii[seen] * (ratios ** (1 / summariser.window.dim) - 1)
    return {
        name: Envelope(
            radii, rows[0], rows[1:].mean(axis=0), rows[usual].min(axis=0), rows[usual].max(axis=0)
        )
        for name, radii, rows in (
            ("L", summariser.radii[seen], curves),
            ("G", summariser.neighbour_radii, found.nearest),
        )
    }


def is_clustered(found: PatternSummaries) -> bool:
    """Whether the strongest departure from the simulations is an excess of close points."""
    curves = np.hstack([found.pairs, found.nearest * 100])
    scores = (curves[0] - curves[1:].mean(axis=0)) / (curves[1:].std(axis=0) + 1)
    return bool(scores[np.abs(scores).argmax()] > 0)


def _envelope(found: PatternSummaries, dim: int) -> Test:
    return Test(
        _p_value(_extremeness(found)),
        f"{'more' if is_clustered(found) else 'fewer'} close pairs than chance gives",
    )


def _rayleigh(found: PatternSummaries, dim: int) -> Test:
    """Cramér-von Mises, against the Rayleigh law (Weibull off the plane) as the window's edge alters it."""
    expected = found.nearest.mean(axis=0)
    ratio = found.mean_nearest[0] / found.mean_nearest[1:].mean()
    distance = (found.nearest - expected) ** 2 @ np.diff(expected, prepend=0)
    return Test(_p_value(distance), f"nearest neighbours are {ratio:.2f} times as far as chance puts them")


def _radiality(found: PatternSummaries, dim: int) -> Test:
    share = len(CENTRAL_SHARES) // 2
    ratio = (found.central[1:, share].mean() / max(found.central[0, share], 1e-30)) ** dim
    finding = (
        f"the central {CENTRAL_SHARES[share]:.0%} of points are {ratio:.3g} times as dense as chance gives"
    )
    return Test(_p_value((_standard(found.central) ** 2).sum(axis=1)), finding)


def _stationarity(found: PatternSummaries, dim: int) -> Test:
    expected = found.coarse.mean(axis=0)
    chi2 = ((found.coarse - expected) ** 2 / np.maximum(expected, 1)).sum(axis=1)
    return Test(_p_value(chi2), "the density is uneven: a trend, or large clusters")


def _anisotropy(found: PatternSummaries, dim: int) -> Test:
    strengths = np.abs(_standard(found.directions))
    harmonic, plane = np.unravel_index(strengths[0].argmax(), strengths[0].shape)
    order = HARMONICS[harmonic]
    angle = round(np.angle(found.directions[0, harmonic, plane], deg=True) / order) % (360 // order)
    place = (
        ""
        if dim == 2
        else " in the plane of axes {} and {}".format(*np.transpose(np.triu_indices(dim, 1))[plane])
    )
    finding = f"neighbours favour {order} directions, one of them at {angle}°{place}"
    return Test(_p_value(strengths.max(axis=(1, 2))), finding)


def _coordinates(found: PatternSummaries, dim: int) -> Test:
    distance = ((found.copula - found.copula.mean(axis=0)) ** 2).sum(axis=1)
    return Test(_p_value(distance), "the coordinates depend on each other, beyond the window's shape")


def _counts(found: PatternSummaries, dim: int) -> Test:
    scores = _standard(found.adjacent)
    finding = f"counts in adjacent cells are correlated ({found.adjacent[0]:+.2f})"
    return Test(_p_value(np.abs(scores)), finding)


# Each test, and the least dimension in which it applies.
TESTS: dict[str, tuple[Callable[[PatternSummaries, int], Test], int]] = {
    "envelope": (_envelope, 1),
    "rayleigh": (_rayleigh, 1),
    "radiality": (_radiality, 1),
    "stationarity": (_stationarity, 1),
    "anisotropy": (_anisotropy, 2),
    "coordinates": (_coordinates, 2),
    "counts": (_counts, 1),
}


def run_tests(found: PatternSummaries, dim: int) -> dict[str, Test]:
    """Every test that applies in this dimension."""
    return {name: test(found, dim) for name, (test, least) in TESTS.items() if dim >= least}
