"""Point estimates of a lattice: finds what is visible, then takes the route that suits it."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.inference.fitting.bases import reduce_basis
from pointproc.inference.fitting.boxes import box_within
from pointproc.inference.fitting.counts import count_misfit
from pointproc.inference.fitting.crowding import crowding_misfit
from pointproc.inference.fitting.granville import MATCHINGS, match
from pointproc.inference.fitting.interlacing import find_interlacing, is_resolved
from pointproc.inference.fitting.layout import Layout
from pointproc.inference.fitting.peaks import Peaks, clear_surprisal, disagreement, find_peaks, peak_misfit
from pointproc.inference.fitting.periodogram import Maxima, find_maxima
from pointproc.inference.fitting.pool import Pool
from pointproc.inference.fitting.residuals import may_drift, occupied_share, residual_misfit, shape_misfit
from pointproc.inference.fitting.sharp import fit_sharp
from pointproc.inference.fitting.spectrum import Spectrum, fit_scale, pool_spectra
from pointproc.lattices.geometry import LatticeModel
from pointproc.lattices.laws import LAWS, Law

METHODS = ("auto", "likelihood", "spectral", *MATCHINGS)
LEAST_POINTS = 8
_SHARP = 0.5  # the Bragg amplitude above which the likelihood beats the spectrum
_CERTAIN = 40  # a height of the peaks that chance never reaches
_CLEAR = 20  # and one, for each peak, that a renewal process's broad peak seldom does
_PEAK_PRICE = 3  # the gain in log-likelihood that lower peaks must bring
_DIFFERENT = 1e-4  # a p-value below which a difference between patterns is named as the cause of a misfit
_COMPARED = {1: 20_000, 2: 20_000, 3: 4000}  # points on which the likelihoods of laws are compared
_POLISHED = {1: 2**20, 2: 2**17, 3: 2**15}


class Estimate(NamedTuple):
    """A fitted layout, whose shift floats where the lattice is not visible.

    Attributes:
        score: The log-likelihood, comparable between laws.
        at_least: The scale's lower bound, where it has no upper one.
    """

    layout: Layout
    method: str
    score: float = np.nan
    at_least: float | None = None

    @property
    def model(self) -> LatticeModel:
        return self.layout.model


def weigh(single: "Evidence") -> "Evidence":
    """The evidence for interlaced lattices if there is any, and otherwise that for one."""
    layout = find_interlacing(single.maxima, single.geometry)
    if layout is None:
        return single
    interlaced = InterlacedEvidence(layout, single)
    return interlaced if interlaced.is_sharp or interlaced.spectrum_agrees() else single


class Evidence:
    """What the patterns show of a single lattice, whatever the law, worked out once."""

    def __init__(self, pool: Pool) -> None:
        self.pool = pool

    @cached_property
    def maxima(self) -> Maxima:
        return find_maxima(self.pool)

    @cached_property
    def peaks(self) -> Peaks:
        return find_peaks(self.maxima)

    @cached_property
    def geometry(self) -> Layout | None:
        """The sites, if the peaks show them."""
        dim = self.pool.dim
        if len(self.peaks.waves) < dim:
            return None
        basis = np.linalg.inv(self.peaks.waves).T
        origins = np.angle(self.peaks.amplitudes) / (2 * np.pi) @ basis
        model = LatticeModel(reduce_basis(basis), np.zeros(dim), 0.0, LAWS["logistic"])
        return Layout(model, origins, np.zeros((1, dim))).near(self.pool.centres)

    @property
    def is_sharp(self) -> bool:
        return self.geometry is not None and bool(self.peaks.heights.min() > _SHARP)

    @property
    def is_certain(self) -> bool:
        """Whether the peaks are too high for chance."""
        return self.is_sharp or self._power > _CERTAIN

    def confirms(self, layout: Layout) -> bool:
        """Whether the points clearly keep to the layout's sites, which is more than not being at odds."""
        if layout.model.floating or not (self.is_certain or self._power > _CLEAR * self.pool.dim):
            return False
        mingled = layout.interlaced and not self.is_sharp
        return mingled or not layout.model.scale or not may_drift(layout, self.pool)

    @property
    def _power(self) -> float:
        return float(self.peaks.weight * (self.peaks.heights**2).sum())

    @cached_property
    def sites(self) -> Pool:
        assert self.geometry is not None
        return self.geometry.sites_within(self.pool.windows)

    @cached_property
    def spectrum(self) -> Spectrum:
        bragg = (self.pool.size / self.pool.volume) ** (1 / self.pool.dim)
        if len(self.peaks.waves):
            shortest = np.linalg.norm(self.peaks.waves, axis=1).min()
            bragg = min(bragg, shortest) if self.geometry is None else shortest
        return self._spectrum_below(bragg, self.peaks.heights.mean() if self.is_sharp else 0.0)

    def _spectrum_below(self, bragg: float, height: float) -> Spectrum:
        """The spectrum less the sites' own, whose first peak has that `height`."""
        boxes = {window: box_within(window) for window in set(self.pool.windows)}
        parts = [(points, np.ones(len(points)), boxes[window]) for points, window in self.pool]
        if height and self.sites.size:
            weight = height * min(self.pool.size / self.sites.size, 1)
            parts = [
                (np.vstack([points, sites]), np.append(ones, np.full(len(sites), -weight)), box)
                for (points, ones, box), sites in zip(parts, self.sites.arrays, strict=True)
            ]
        return pool_spectra(parts, bragg)

    def route(self, method: str) -> str:
        """The method that ``auto`` stands for here, or else `method`."""
        return method if method != "auto" else "likelihood" if self.is_sharp else "spectral"

    def estimate(self, law: Law, method: str, rough: bool = False) -> Estimate:
        """With `rough`, a large pattern's likelihood is taken on a sample of its points."""
        method = self.route(method)
        if method in MATCHINGS:
            return Estimate(self._floating(match(method, self.pool, law)), method)
        return self._by_likelihood(law, rough) if method == "likelihood" else self._by_spectrum(law)

    def _floating(self, model: LatticeModel) -> Layout:
        return Layout.single(model, len(self.pool.windows))

    def _by_likelihood(self, law: Law, rough: bool) -> Estimate:
        if self.geometry is None:
            raise InputError(
                "the method likelihood needs a visible lattice, but none shows; use auto or spectral"
            )
        pool = self.pool
        lattices = len(self.geometry.offsets)
        compared = _COMPARED[pool.dim] // lattices
        layout, score = fit_sharp(self.geometry.but(law=law, scale=0.0), pool.sample(compared))
        if rough:
            return Estimate(layout, "likelihood", score)
        if pool.size > compared:
            layout, _ = fit_sharp(layout, pool.sample(_POLISHED[pool.dim] // lattices))
        occupancy = occupied_share(layout, pool, layout.sites_within(pool.windows))
        return Estimate(layout.but(occupancy=occupancy), "likelihood", score)

    def _by_spectrum(self, law: Law) -> Estimate:
        """A faint peak counts only if the rest of the spectrum agrees with its height and its place."""
        if self.geometry is None:
            return self._without_peaks(law)
        found = self._with_peaks(law, self.geometry)
        if self.is_certain:
            return found
        model = found.model
        error = 0.15 * model.dim / self.pool.counts.max() ** (1 / model.dim)  # of a faint peak's frequency
        structure = self.spectrum.structure(law, model.scale, model.occupancy)
        found = found._replace(
            score=found.score - self.spectrum.density_cost(structure, model.density, error)
        )
        return max(found, self._without_peaks(law), key=lambda estimate: estimate.score)

    def _without_peaks(self, law: Law) -> Estimate:
        dim = self.pool.dim
        spectrum = self.spectrum
        scale, occupancy, score, at_least = fit_scale(spectrum, law, 1.0, np.zeros_like)
        density = spectrum.density * max(1 + spectrum.excess(spectrum.structure(law, scale, occupancy)), 0.5)
        basis = np.eye(dim) * (occupancy / density) ** (1 / dim)
        model = LatticeModel(basis, np.zeros(dim), scale, law, occupancy, floating=True)
        return Estimate(self._floating(model), "spectral", score, at_least)

    def _with_peaks(self, law: Law, sites: Layout) -> Estimate:
        waves = self.peaks.waves
        heights = self.peaks.heights

        def coherent(scales: Array) -> Array:
            return law.cf(2 * np.pi * np.minimum(scales, 1e100)[:, None, None] * waves).prod(axis=2)

        def penalty(scales: Array) -> Array:  # a peak's amplitude is |φ|, give or take 1 / √(2n)
            misses = (heights - np.abs(coherent(scales))) ** 2 - heights**2
            return self.peaks.weight * misses.sum(axis=1) + _PEAK_PRICE

        counted = self._counted_occupancy(law, sites)
        scale, occupancy, score, at_least = fit_scale(self.spectrum, law, counted, penalty)
        # A wide uniform law can put most points halfway between the sites.
        origins = sites.origins + (coherent(np.array([scale]))[0] < 0) / 2 @ np.linalg.inv(waves).T
        layout = replace(sites, origins=origins).but(scale=scale, law=law, occupancy=occupancy)
        return Estimate(layout, "spectral", score, at_least)

    def _counted_occupancy(self, law: Law, sites: Layout) -> float:
        """The count is judged against its noise at about the scale that the peaks' heights give."""
        scales = sites.model.spacing * np.geomspace(1e-3, 3, 60)
        amplitudes = law.cf(2 * np.pi * scales[:, None] * self.peaks.waves[0]).prod(axis=1)
        scale = scales[np.abs(amplitudes) >= self.peaks.heights[0]].max(initial=scales[0])
        return occupied_share(sites.but(scale=scale, law=law), self.pool, self.sites)

    def misfit(self, layout: Layout) -> tuple[float, str]:
        """A conservative p-value for the layout, and what is most at odds with it."""
        model = layout.model
        sharp = self.is_sharp and not model.floating and model.scale < np.inf
        if sharp:
            chance, finding = residual_misfit(layout, self.pool)
        else:
            structure = self.spectrum.structure(model.law, model.scale, model.occupancy)
            tests = [self.spectrum.misfit(structure), *self._further_misfits(layout)]
            chance, finding = min(tests)
            chance = min(1.0, len(tests) * chance)
        if len(self.pool.windows) == 1:
            return chance, finding
        alike, difference = disagreement(self.peaks, self.pool.counts)
        as_full, fullness = count_misfit(layout, self.pool, sharp)
        if alike > _DIFFERENT and 2 * as_full < alike:  # another spacing leaves sites vacant too
            alike, difference = 2 * as_full, fullness
        # Patterns that differ fail the other tests too, but this is the cause.
        return min(1.0, 2 * min(chance, alike)), difference if alike < max(chance, _DIFFERENT) else finding

    def _further_misfits(self, layout: Layout) -> list[tuple[float, str]]:
        """The tests that go with the spectrum's."""
        return [peak_misfit(layout.model, self.peaks, self.maxima), crowding_misfit(self.pool)]


class InterlacedEvidence(Evidence):
    """The same for interlaced lattices. Where they overlap, only the spectrum can tell their scale."""

    def __init__(self, layout: Layout, single: Evidence) -> None:
        super().__init__(single.pool)
        self.maxima = single.maxima
        self.peaks = single.peaks
        self.geometry = self._layout = layout

    @property
    def is_sharp(self) -> bool:
        return is_resolved(self._layout)

    @property
    def is_certain(self) -> bool:
        return True

    @cached_property
    def spectrum(self) -> Spectrum:
        model = self._layout.model
        wave = reduce_basis(model.inverse.T)[0]
        height = model.law.cf(2 * np.pi * model.scale * wave).prod()
        return self._spectrum_below(float(np.linalg.norm(wave)), height)

    def spectrum_agrees(self) -> bool:
        """Whether the sites still show at the spectrum's scale, as those of a periodic intensity do not."""
        law = self._layout.model.law
        found = fit_scale(self.spectrum, law, 1.0, np.zeros_like)
        if found.at_least is not None or found.occupancy < 1:
            return False
        sample = self._compared()
        score = fit_sharp(self._layout.but(scale=found.scale), sample, keep_scale=True)[1]
        return score > clear_surprisal(sample.size)

    def _compared(self) -> Pool:
        return self.pool.sample(_COMPARED[self.pool.dim] // len(self._layout.offsets))

    def _by_spectrum(self, law: Law) -> Estimate:
        counted = occupied_share(self._layout, self.pool, self.sites)
        scale, occupancy, score, at_least = fit_scale(self.spectrum, law, counted, np.zeros_like)
        start = self._layout.but(scale=min(scale, self._layout.model.spacing), law=law, occupancy=occupancy)
        layout, folded = fit_sharp(start, self._compared(), keep_scale=True)
        return Estimate(layout, "spectral", score + folded, at_least)

    def _further_misfits(self, layout: Layout) -> list[tuple[float, str]]:
        return [shape_misfit(layout, self.pool)]
