"""Point estimates of a lattice: finds what is visible, then takes the route that suits it."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.inference.fitting.crowding import crowding_misfit
from pointproc.inference.fitting.granville import MATCHINGS, match
from pointproc.inference.fitting.peaks import Peaks, find_peaks, peak_misfit, reduce_basis
from pointproc.inference.fitting.residuals import occupied_share, residual_misfit, sites_within
from pointproc.inference.fitting.sharp import fit_sharp
from pointproc.inference.fitting.spectrum import Spectrum, fit_scale, make_spectrum
from pointproc.inference.one_pattern import inner_box
from pointproc.lattices.geometry import LatticeModel
from pointproc.lattices.laws import LAWS, Law
from pointproc.windows import Region

METHODS = ("auto", "likelihood", "spectral", *MATCHINGS)
LEAST_POINTS = 8
_SHARP = 0.5  # the Bragg amplitude above which the likelihood beats the spectrum
_CERTAIN = 40  # a height of the peaks that chance never reaches
_PEAK_PRICE = 3  # the gain in log-likelihood that lower peaks must bring
_COMPARED = 20_000  # points on which the likelihoods of laws are compared
_POLISHED = {1: 2**20, 2: 2**17}


class Estimate(NamedTuple):
    """A fitted model, whose shift floats where the lattice is not visible.

    Attributes:
        score: The log-likelihood, comparable between laws.
        at_least: The scale's lower bound, where it has no upper one.
    """

    model: LatticeModel
    method: str
    score: float = np.nan
    at_least: float | None = None


class Evidence:
    """What one pattern shows whatever the law, worked out once."""

    def __init__(self, points: Array, window: Region) -> None:
        self.points = points
        self.window = window

    @cached_property
    def peaks(self) -> Peaks:
        return find_peaks(self.points, self.window)

    @cached_property
    def geometry(self) -> LatticeModel | None:
        """The sites, if the peaks show them."""
        waves, amplitudes = self.peaks
        if len(waves) < self.window.dim:
            return None
        basis = np.linalg.inv(waves).T
        origin = np.angle(amplitudes) / (2 * np.pi) @ basis
        model = LatticeModel(reduce_basis(basis) if len(basis) == 2 else basis, origin, 0.0, LAWS["logistic"])
        return replace(model, origin=model.sites(model.cell_of(self.points.mean(axis=0))))

    @property
    def is_sharp(self) -> bool:
        return self.geometry is not None and bool(np.abs(self.peaks.amplitudes).min() > _SHARP)

    @cached_property
    def sites(self) -> Array:
        return self.points[:0] if self.geometry is None else sites_within(self.geometry, self.window)

    @cached_property
    def spectrum(self) -> Spectrum:
        points = self.points
        weights = np.ones(len(self.points))
        bragg = (len(points) / self.window.volume) ** (1 / self.window.dim)
        if len(self.peaks.waves):
            shortest = np.linalg.norm(self.peaks.waves, axis=1).min()
            bragg = min(bragg, shortest) if self.geometry is None else shortest
        if self.is_sharp and len(self.sites):
            weight = np.abs(self.peaks.amplitudes).mean() * min(len(points) / len(self.sites), 1)
            points = np.vstack([points, self.sites])
            weights = np.append(weights, np.full(len(self.sites), -weight))
        return make_spectrum(points, weights, inner_box(self.window), bragg)

    def route(self, method: str) -> str:
        """The method that ``auto`` stands for here, or else `method`."""
        return method if method != "auto" else "likelihood" if self.is_sharp else "spectral"

    def estimate(self, law: Law, method: str, rough: bool = False) -> Estimate:
        """With `rough`, a large pattern's likelihood is taken on a sample of its points."""
        method = self.route(method)
        if method in MATCHINGS:
            return Estimate(match(method, self.points, self.window, law), method)
        return self._by_likelihood(law, rough) if method == "likelihood" else self._by_spectrum(law)

    def _by_likelihood(self, law: Law, rough: bool) -> Estimate:
        if self.geometry is None:
            raise InputError(
                "the method likelihood needs a visible lattice, but none shows; use auto or spectral"
            )
        model, score = fit_sharp(replace(self.geometry, law=law), self._sample(_COMPARED))
        if rough:
            return Estimate(model, "likelihood", score)
        if len(self.points) > _COMPARED:
            model, _ = fit_sharp(model, self._sample(_POLISHED[model.dim]))
        occupancy = occupied_share(model, self.points, self.window, sites_within(model, self.window))
        return Estimate(replace(model, occupancy=occupancy), "likelihood", score)

    def _sample(self, size: int) -> Array:
        if len(self.points) <= size:
            return self.points
        return self.points[np.random.default_rng(0).choice(len(self.points), size, replace=False)]

    def _by_spectrum(self, law: Law) -> Estimate:
        """A faint peak counts only if the rest of the spectrum agrees with its height and its place."""
        if self.geometry is None:
            return self._without_peaks(law)
        found = self._with_peaks(law, self.geometry)
        if len(self.points) * (np.abs(self.peaks.amplitudes) ** 2).sum() > _CERTAIN or self.is_sharp:
            return found
        model = found.model
        error = 0.15 * model.dim / len(self.points) ** (1 / model.dim)  # of a faint peak's frequency
        structure = self.spectrum.structure(law, model.scale, model.occupancy)
        found = found._replace(
            score=found.score - self.spectrum.density_cost(structure, model.density, error)
        )
        return max(found, self._without_peaks(law), key=lambda estimate: estimate.score)

    def _without_peaks(self, law: Law) -> Estimate:
        dim = self.window.dim
        spectrum = self.spectrum
        scale, occupancy, score, at_least = fit_scale(spectrum, law, 1.0, np.zeros_like)
        density = spectrum.density * max(1 + spectrum.excess(spectrum.structure(law, scale, occupancy)), 0.5)
        basis = np.eye(dim) * (occupancy / density) ** (1 / dim)
        return Estimate(
            LatticeModel(basis, np.zeros(dim), scale, law, occupancy, True), "spectral", score, at_least
        )

    def _with_peaks(self, law: Law, sites: LatticeModel) -> Estimate:
        waves = self.peaks.waves
        heights = np.abs(self.peaks.amplitudes)

        def coherent(scales: Array) -> Array:
            return law.cf(2 * np.pi * np.minimum(scales, 1e100)[:, None, None] * waves).prod(axis=2)

        def penalty(scales: Array) -> Array:  # a peak's amplitude is |φ|, give or take 1 / √(2n)
            misses = (heights - np.abs(coherent(scales))) ** 2 - heights**2
            return len(self.points) * misses.sum(axis=1) + _PEAK_PRICE

        counted = self._counted_occupancy(law, sites)
        scale, occupancy, score, at_least = fit_scale(self.spectrum, law, counted, penalty)
        # A wide uniform law can put most points halfway between the sites.
        origin = sites.origin + (coherent(np.array([scale]))[0] < 0) / 2 @ np.linalg.inv(waves).T
        return Estimate(LatticeModel(sites.basis, origin, scale, law, occupancy), "spectral", score, at_least)

    def _counted_occupancy(self, law: Law, sites: LatticeModel) -> float:
        """The count is judged against its noise at about the scale that the peaks' heights give."""
        scales = sites.spacing * np.geomspace(1e-3, 3, 60)
        amplitudes = law.cf(2 * np.pi * scales[:, None] * self.peaks.waves[0]).prod(axis=1)
        scale = scales[np.abs(amplitudes) >= abs(self.peaks.amplitudes[0])].max(initial=scales[0])
        return occupied_share(replace(sites, scale=scale, law=law), self.points, self.window, self.sites)

    def misfit(self, model: LatticeModel) -> tuple[float, str]:
        """A conservative p-value for the model, and what is most at odds with it."""
        if self.is_sharp and not model.floating and model.scale < np.inf:
            return residual_misfit(model, self.points)
        structure = self.spectrum.structure(model.law, model.scale, model.occupancy)
        chance, finding = min(
            self.spectrum.misfit(structure),
            peak_misfit(model, self.peaks, len(self.points)),
            crowding_misfit(self.points, self.window),
        )
        return min(1.0, 3 * chance), finding
