"""Fitting a `PilotModel` to labelled patterns."""

from dataclasses import replace

import numpy as np
from scipy.special import chdtrc, fdtrc

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.inference.models.observed import prepare
from pointproc.inference.pilot.bins import SHAPE, Bins, Contrasts
from pointproc.inference.pilot.clustering import excess_neighbours
from pointproc.inference.pilot.model import LEAST_SHARE, PilotModel, Population, spacing_of
from pointproc.inference.pilot.posterior import Anova, Truth
from pointproc.inference.pilot.regularity import excess_variations, usual_variations
from pointproc.marks import Categories
from pointproc.patterns import Patterns
from pointproc.processes.base import TYPE
from pointproc.windows import Box, Region
from pointproc.windows.base import as_region

_POINTS_A_BIN = 6  # of one type, over the whole pilot
_MOST_BINS = {1: 64, 2: 256, 3: 216}
_MOST_CONTRASTS = 2048
_LEAST_UNITS = 3  # of a class
_LEAST_POINTS = 20
_TREND_LEVEL = 0.01
_REPLICATES = 300  # simulated patterns, which show the noise
_MOST_SIMULATED = 1_000_000  # points
_MOST_GAIN = 2
_TINY = 1e-12


def _types(X: Patterns) -> Categories:
    """Without any, there is one with an empty name."""
    if TYPE in X.named_marks:
        return X.named_marks.categories(TYPE)
    return Categories(np.zeros(len(X.points), dtype=np.int32), ("",))


def _bins(X: Patterns, kinds: int) -> Bins:
    """Patterns in their own windows share no places, so they get one bin: a window of the median size."""
    window: Region = as_region(X.windows[int(np.argsort(X.volumes)[len(X) // 2])], "a plan")
    if window.dim not in _MOST_BINS:
        raise InputError(f"a plan takes up to three dimensions, not {window.dim}")
    if kinds > _MOST_CONTRASTS:
        raise InputError(f"a plan takes up to {_MOST_CONTRASTS:,} types, not {kinds:,}; use fewer --marks")
    window = Box(window.low, window.high) if window.dim == 1 else window
    wanted = min(len(X.points) / kinds / _POINTS_A_BIN, _MOST_BINS[window.dim], _MOST_CONTRASTS / kinds)
    return Bins.about(window, 1 if X.own_windows else 2 ** int(np.log2(max(wanted, 2))))


def _counts(X: Patterns, types: Array, kinds: int, bins: Bins) -> Array:
    """By pattern, type and bin, in a window of the bins' size."""
    counts = np.zeros((len(X), kinds, len(bins.volumes)))
    np.add.at(counts, (X.owners, types, bins.of(X.points)), 1)
    return counts * (bins.window.volume / X.volumes)[:, None, None]


def _has_trend(anova: Anova, blocks: Array) -> bool:
    """Whether any class's shape is uneven: an F test for each class and octave, joined by Fisher's method."""
    octaves = np.unique(blocks[blocks >= SHAPE])
    for octave in octaves:
        own = blocks == octave
        explained = anova.units * (anova.means[:, own] ** 2).sum(axis=1)
        ratios = explained / np.maximum(anova.between[:, own].sum(axis=1), _TINY)
        has_points = anova.between[:, own].any(axis=1)
        p_values = fdtrc(own.sum(), own.sum() * (anova.units - 1), ratios)[has_points]
        surprise = -2 * np.log(np.maximum(p_values, _TINY)).sum()
        if len(p_values) and chdtrc(2 * len(p_values), surprise) < _TREND_LEVEL / len(octaves):
            return True
    return False


def _smoothed(even: Contrasts, anova: Anova) -> Array:
    """The mean of the classes, with each type's octaves shrunk by the share of them that is noise."""
    mean = anova.means.mean(axis=0)
    noise = (anova.between / anova.units[:, None]).mean(axis=0) / len(anova.units)
    kinds, waves = even.baseline.shape
    groups = np.arange(kinds).repeat(waves) * (even.blocks.max() + 1) + even.blocks
    power = np.maximum(np.bincount(groups, mean**2), np.finfo(float).tiny)
    kept = np.maximum(power - np.bincount(groups, noise), 0) / power
    shape = even.baseline * np.maximum(
        1 + even.relative_change(mean * kept[groups] * (even.blocks >= SHAPE)), LEAST_SHARE
    )
    return shape * (even.baseline.sum(axis=1) / shape.sum(axis=1))[:, None]


def _texture(
    X: Patterns, types: Array, codes: Array, usual: Array, spacing: float, rng: np.random.Generator
) -> Array:
    if X.frame.dim == 1:
        return excess_variations(X, types, codes, usual)
    return excess_neighbours(X, codes, spacing, rng)


def _replicates(model: PilotModel, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Patterns of the fitted means, with no variation between them: their contrasts, texture and class."""
    classes = len(model.anova.units)
    none = np.zeros_like(model.anova.means)
    population = Population(model, Truth(model.anova.means * ~model.is_shape, none, none))
    in_all = np.clip(_MOST_SIMULATED / model.baseline.sum(), _REPLICATES / 10, _REPLICATES)
    each = int(in_all / classes) + _LEAST_UNITS
    X = Patterns.concatenate([population.draw(code, np.arange(each), rng) for code in range(classes)])
    codes = np.arange(classes).repeat(each)
    types = _types(X).codes
    of_counts = model.contrasts.of(_counts(X, types, len(model.baseline), model.bins))
    return of_counts, _texture(X, types, codes, model.usual_texture, model.spacing, rng), codes


def _gain(asked: Array, drawn: Array, noise: Array) -> float:
    """By how much to ask for more, if the classes' textures come out less different than was asked."""
    asked = (asked - asked.mean(axis=0)) / np.maximum(noise, _TINY)
    drawn = (drawn - drawn.mean(axis=0)) / np.maximum(noise, _TINY)
    delivered = (asked * drawn).sum() / max((asked**2).sum(), _TINY)
    return float(1 / np.clip(delivered, 1 / _MOST_GAIN, 1))


def fit_pilot(X: Patterns, codes: Array, subjects: Array | None, rng: np.random.Generator) -> PilotModel:
    """From patterns, and each one's class and subject as numbers. Numeric marks play no part."""
    units = np.arange(len(X))
    if subjects is not None:
        units = np.unique(subjects * (codes.max() + 1) + codes, return_inverse=True)[1]
    if min(len(np.unique(units[codes == code])) for code in range(codes.max() + 1)) < _LEAST_UNITS:
        what = "patterns" if subjects is None else "subjects"
        raise InputError(f"a plan needs {_LEAST_UNITS} {what} or more of every class, to see how they vary")
    if len(X.points) < _LEAST_POINTS:
        raise InputError(f"a plan needs {_LEAST_POINTS} points or more in all, but there are {len(X.points)}")
    X = prepare(
        X, None, None, "a plan"
    ).patterns  # rounded points are spread out, and the one mark is the type
    types = _types(X)
    kinds = len(types.levels)
    bins = _bins(X, kinds)
    counts = _counts(X, types.codes, kinds, bins)
    totals = np.mean([counts[codes == code].sum(axis=2).mean(axis=0) for code in np.unique(codes)], axis=0)
    even = Contrasts(bins, np.outer(totals, bins.volumes / bins.volumes.sum()))
    about_even = Anova.of(even.of(counts), codes, units)
    on_line = bins.window.dim == 1
    stationary = on_line and not X.own_windows and not _has_trend(about_even, even.blocks)
    baseline = even.baseline if stationary else _smoothed(even, about_even)

    usual = usual_variations(X, types.codes, kinds) if on_line else np.zeros(1)
    texture = _texture(X, types.codes, codes, usual, spacing_of(bins.window, baseline), rng)
    of_counts = Contrasts(bins, baseline).of(counts)
    anova = Anova.of(np.hstack([of_counts, texture]), codes, units)
    names = types.levels if X.named_marks else ()
    first = PilotModel(
        bins, names, baseline, stationary, usual, np.eye(texture.shape[1]), anova, anova.between
    )

    # Simulation shows the noise, the axes along which the texture's is uncorrelated, and how far the texture
    # that is drawn falls from the one that is asked for.
    drawn_counts, drawn_texture, drawn_codes = _replicates(first, rng)
    alone = np.arange(len(drawn_codes))
    drawn_means = Anova.of(drawn_texture, drawn_codes, alone).means
    residuals = drawn_texture - drawn_means[drawn_codes]
    axes = np.linalg.eigh(residuals.T @ residuals)[1]
    asked = anova.means[:, baseline.size :]
    gain = _gain(asked @ axes, drawn_means @ axes, (residuals @ axes).std(axis=0))
    return replace(
        first,
        usual_texture=usual + asked.mean(axis=0) - gain * drawn_means.mean(axis=0),
        texture_axes=gain * axes,
        anova=Anova.of(np.hstack([of_counts, texture @ axes]), codes, units),
        noise=Anova.of(np.hstack([drawn_counts, drawn_texture @ axes]), drawn_codes, alone).between,
    )
