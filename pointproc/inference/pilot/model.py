"""A fitted pilot, and the patterns of the truths that are drawn from it."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from pointproc._support.frozen import thaw
from pointproc._support.types import Array, Json
from pointproc.inference.pilot.bins import SHAPE, Bins, Contrasts
from pointproc.inference.pilot.clustering import draw_points
from pointproc.inference.pilot.posterior import Anova, Truth, draw_truth
from pointproc.inference.pilot.regularity import draw_trains
from pointproc.patterns import Patterns
from pointproc.processes.base import typed_marks
from pointproc.windows import Box, Region, build_window
from pointproc.windows.base import as_region

LEAST_SHARE = 0.02  # of its baseline, below which no mean count falls
_SLOW_OCTAVES = 3  # of shape, whose variation stands for that from one stretch of a record to the next
# Real gaps and clusters are not just those drawn here, so the same measured difference may be easier or
# harder to see in them. This is the standard deviation of the logarithm of a factor on that difference.
_TEXTURE_DOUBT = 0.3
_DIGITS = 6  # that are stored
_ROUNDING = 1e-6  # of a record's length


@dataclass(frozen=True)
class PilotModel:
    """The classes' counts by type and bin, and their texture: their regularity or clustering.

    The contrasts are those of the counts, and then those of the texture.

    Attributes:
        types: Their names; none if the points have no types.
        baseline: All the classes' mean count, by type and bin.
        stationary: Whether the patterns are records of one window of time, with no trend in any class.
        usual_texture: On a line, each type's local variation; in space, what is added to the rings' excess.
        texture_axes: Turns the texture's contrasts into its measures.
        noise: Each class's variance of each contrast from the scatter of the points alone.
    """

    bins: Bins
    types: tuple[str, ...]
    baseline: Array
    stationary: bool
    usual_texture: Array
    texture_axes: Array
    anova: Anova
    noise: Array

    def to_json(self) -> Json:
        arrays = {
            name: getattr(self, name) for name in ("baseline", "usual_texture", "texture_axes", "noise")
        }
        return {
            "window": self.bins.window.spec(),
            "bins": list(self.bins.shape),
            "types": list(self.types),
            "stationary": self.stationary,
            "arrays": _rounded(arrays),
            "anova": _rounded({item.name: getattr(self.anova, item.name) for item in fields(Anova)}),
        }

    @classmethod
    def from_json(cls, written: Mapping[str, Any]) -> PilotModel:
        window = as_region(build_window(thaw(written["window"])), "a pilot")
        return cls(
            bins=Bins(window, tuple(written["bins"])),
            types=tuple(written["types"]),
            stationary=written["stationary"],
            anova=Anova(**{name: np.array(values) for name, values in written["anova"].items()}),
            **{name: np.array(values, dtype=float) for name, values in written["arrays"].items()},
        )

    @functools.cached_property
    def contrasts(self) -> Contrasts:
        return Contrasts(self.bins, self.baseline)

    @property
    def spacing(self) -> float:
        return spacing_of(self.bins.window, self.baseline)

    @functools.cached_property
    def blocks(self) -> Array:
        of_counts = self.contrasts.blocks
        return np.append(of_counts, [max(of_counts.max(), SHAPE) + 1] * len(self.texture_axes))

    @functools.cached_property
    def is_shape(self) -> Array:
        """For each contrast."""
        return np.append(self.contrasts.blocks >= SHAPE, [False] * len(self.texture_axes))

    def window_of(self, length: float | None) -> Region:
        """The pilot's, or on a line one of that length."""
        window = self.bins.window
        return window if length is None else Box(window.low, window.low + length)

    def draw_truth(self, rng: np.random.Generator) -> Truth:
        """The shape that the classes share is the baseline's, which is smoother than their mean."""
        may_differ = ~(self.is_shape & self.stationary)
        aspects = np.where(may_differ, np.where(self.is_shape, SHAPE, self.blocks), -1)
        truth = draw_truth(self.anova, self.noise, self.blocks, aspects, rng)
        centre = truth.means.mean(axis=0)
        effects = truth.means - centre
        effects[:, self.baseline.size :] *= rng.lognormal(0, _TEXTURE_DOUBT)
        return truth._replace(
            means=effects + centre * ~self.is_shape, of_subjects=truth.of_subjects * may_differ
        )


def spacing_of(window: Region, baseline: Array) -> float:
    return float((window.volume / baseline.sum()) ** (1 / window.dim))


def _rounded(arrays: Mapping[str, Array]) -> Json:
    shorten = np.vectorize(lambda value: float(f"{value:.{_DIGITS}g}"), otypes=[float])
    return {
        name: (values if values.dtype.kind == "i" else shorten(values)).tolist()
        for name, values in arrays.items()
    }


class _Effects:
    """Random effects of given variances: log-normal factors on the counts, and shifts of the texture."""

    def __init__(self, model: PilotModel, variances: Array) -> None:
        self._contrasts = model.contrasts
        self._counted = model.baseline.size
        self._deviations = np.sqrt(variances)
        relative = self._contrasts.relative_variance(variances[: self._counted])
        self._log_variance = np.log1p(relative)
        self._stretch = np.sqrt(
            np.divide(self._log_variance, relative, out=np.ones_like(relative), where=relative > 0)
        )

    def draw(self, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
        drawn = self._deviations * rng.standard_normal((n, len(self._deviations)))
        logs = self._stretch * self._contrasts.relative_change(drawn[:, : self._counted])
        return np.exp(logs - self._log_variance / 2), drawn[:, self._counted :]


class Population:
    """The patterns of one truth, in the pilot's window or in a record of another `length`.

    A longer record is made of stretches as long as the pilot's. Variation between patterns lasts through it,
    except for a share of so much as the slow variation within the pilot's records could account for.
    """

    def __init__(self, model: PilotModel, truth: Truth, length: float | None = None) -> None:
        self.model = model
        self.truth = truth
        self.window = model.window_of(length)
        self._stretches = max(math.ceil(self.window.volume / model.bins.window.volume - _ROUNDING), 1)

    def _effects(self, code: int, level: float) -> list[_Effects]:
        """Those of a class's subjects, patterns and stretches. `level` is its count over the baseline's."""
        model = self.model
        of_patterns = self.truth.of_patterns[code]
        passing = of_patterns * model.is_shape
        is_slow = model.is_shape & (model.blocks < SHAPE + _SLOW_OCTAVES)
        if is_slow.any():
            is_level = model.blocks < SHAPE
            passing[is_level] = self.truth.passing * np.minimum(
                of_patterns[is_level], of_patterns[is_slow].mean()
            )
        scales = np.where(np.arange(len(passing)) < model.baseline.size, level**2, 1)
        parts = self.truth.of_subjects[code], of_patterns - passing, passing
        return [_Effects(model, variances / scales) for variances in parts]

    def _mean_counts(self, code: int) -> Array:
        baseline = self.model.baseline
        unbounded = baseline * (
            1 + self.model.contrasts.relative_change(self.truth.means[code, : baseline.size])
        )
        bounded = np.maximum(unbounded, LEAST_SHARE * baseline)
        totals = np.maximum(unbounded.sum(axis=1), LEAST_SHARE * baseline.sum(axis=1))
        return bounded * (totals / bounded.sum(axis=1))[:, None]

    def _points(
        self, expected: Array, textures: Array, rng: np.random.Generator
    ) -> tuple[Array, Array, Array]:
        """The points of several patterns, with each one's pattern and type."""
        model = self.model
        if self.window.dim == 1:
            times, trains = draw_trains(
                model.bins, expected.reshape(-1, expected.shape[2]), textures.ravel(), rng
            )
            order = times[:, 0].argsort()
            owners, types = np.divmod(trains[order], expected.shape[1])
            return times[order], owners, types
        drawn = [
            draw_points(model.bins, *own, model.spacing, rng) for own in zip(expected, textures, strict=True)
        ]
        points, types = (np.concatenate(parts) for parts in zip(*drawn, strict=True))
        return points, np.arange(len(drawn)).repeat([len(own) for _, own in drawn]), types

    def draw(self, code: int, subjects: Array, rng: np.random.Generator) -> Patterns:
        """A pattern of one class for each of `subjects`, which are numbered from 0."""
        model = self.model
        size = len(subjects)
        means = self._mean_counts(code)
        of_subject, of_pattern, of_stretch = self._effects(code, means.sum() / model.baseline.sum())
        subject_factors, subject_shifts = of_subject.draw(subjects.max() + 1, rng)
        factors, shifts = of_pattern.draw(size, rng)
        counts = means * subject_factors[subjects] * factors
        stretches = [counts * of_stretch.draw(size, rng)[0] for _ in range(self._stretches)]
        contrasts = self.truth.means[code, model.baseline.size :] + subject_shifts[subjects] + shifts
        textures = model.usual_texture + contrasts @ model.texture_axes.T
        points, owners, types = self._points(np.concatenate(stretches, axis=2), textures, rng)
        marks = typed_marks(types, model.types) if model.types else None
        return Patterns.from_owners(points, owners, size, self.window, marks)
