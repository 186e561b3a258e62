"""The picture of a lattice fit."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pointproc.inference.fitting.bootstrap import JointRegion
from pointproc.inference.fitting.residuals import sites_within
from pointproc.inference.fitting.result import LatticeFit
from pointproc.inference.fitting.sharp import nearest_sites
from pointproc.inference.one_pattern import as_dates
from pointproc.plots.style import COLOURS

DATA, MODEL, BAND = *COLOURS[:2], "#BBBBBB"
MOST_DRAWN = 5000


def marker_size(n: int) -> float:
    """A marker area that leaves n points apart."""
    return float(np.clip(2500 / n, 1, 18))


def plot_fit(fit: LatticeFit, ax: Axes | None = None) -> Figure:
    """Draw a fit and return its figure.

    Where the lattice is plain to see it shows the points against their sites, and elsewhere the
    spectrum against the fitted one. Without `ax`, a second panel shows the bootstrap's joint region.

    Args:
        fit: As from `fit_lattice`.
        ax: Where to draw; by default a new figure.

    Returns:
        The figure.

    Example:
        >>> points = pp.Lattice(rate=1, scale=0.05).sample(pp.Box([0], [100]), rng=1)[0]
        >>> figure = pp.plot_fit(pp.fit_lattice(points))
    """
    if ax is None:
        figure = Figure(figsize=(10.5 if fit.region else 7, 4.8), layout="constrained")
        if fit.region:
            ax, second = figure.subplots(1, 2, width_ratios=[2, 1])
            _draw_region(fit, fit.region, second)
        else:
            ax = figure.subplots()
    if not fit._evidence.is_sharp or not fit.visible:
        _draw_spectrum(fit, ax)
    elif fit.window.dim == 1:
        _draw_displacements(fit, ax)
    else:
        _draw_sites(fit, ax)
    scale = f"s = {fit.scale:.3g}" if fit.scale_at_least is None else f"s ≥ {fit.scale_at_least:.3g}"
    ax.set_title(f"Spacing {1 / fit.rate:.5g}, {scale}, {fit.law}" + ("" if fit.fits else ": does not fit"))
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=3, frameon=False)
    return ax.figure.figure


def _draw_displacements(fit: LatticeFit, ax: Axes) -> None:
    model = fit._model
    dated = fit._observed.dated
    points = fit._observed.points[:: len(fit._observed.points) // MOST_DRAWN + 1]
    half = min(model.scale * model.law.reach(0.05), model.spacing / 2)
    ax.axhspan(-half, half, color=BAND, alpha=0.4, linewidth=0, label="95% of the fitted law")
    ax.axhline(0, color=MODEL, label="sites")
    places = as_dates(points[:, 0]) if dated else points[:, 0]
    ax.scatter(places, nearest_sites(model, points)[1][:, 0], marker_size(len(points)), DATA, label="points")
    ax.set_xlabel("date" if dated else "position")
    ax.set_ylabel("displacement from the nearest site" + (" (days)" if dated else ""))


def _draw_sites(fit: LatticeFit, ax: Axes) -> None:
    points = fit._observed.points
    sites = sites_within(fit._model, fit.window)
    if len(points) > MOST_DRAWN // 2:
        middle = np.median(points, axis=0)
        half = np.sort(np.abs(points - middle).max(axis=1))[MOST_DRAWN // 2]
        points, sites = (rows[np.abs(rows - middle).max(axis=1) < half] for rows in (points, sites))
    size = marker_size(len(points))
    ax.scatter(sites[:, 0], sites[:, 1], 3 * size, MODEL, marker="+", linewidths=0.8, label="fitted sites")
    ax.scatter(points[:, 0], points[:, 1], size, DATA, label="points")
    ax.set(xlabel="x", ylabel="y", aspect="equal")
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.locator_params(nbins=5)


def _draw_spectrum(fit: LatticeFit, ax: Axes) -> None:
    spectrum = fit._evidence.spectrum
    model = fit._model
    structure = spectrum.structure(model.law, model.scale, model.occupancy)
    waves, sizes, ratios = spectrum.bands(structure, 1.3)
    fitted = spectrum.band_means(structure, 1.3)
    cycles = waves / (2 * np.pi)
    spread = np.exp(2 * np.sqrt(2 / sizes))
    ax.fill_between(cycles, fitted / spread, fitted * spread, color=BAND, alpha=0.4, linewidth=0)
    ax.axhline(1, color="black", linestyle=":", label="Poisson")
    ax.plot(cycles, fitted, color=MODEL, label="fitted, with a 95% band")
    ax.plot(cycles, fitted * ratios, "o", color=DATA, markersize=4, label="observed")
    unit = "a day" if fit._observed.dated else "per unit length"
    ax.set(xscale="log", yscale="log", xlabel=f"frequency (cycles {unit})", ylabel="structure factor")


def _draw_region(fit: LatticeFit, region: JointRegion, ax: Axes) -> None:
    rates, scales = region.outline().T
    ax.fill(100 * (rates / fit.rate - 1), scales, facecolor=(BAND, 0.4), edgecolor=MODEL)
    ax.plot(0, fit.scale, "o", color=DATA)
    ax.set(title="95% joint region", xlabel=f"rate λ, % from {fit.rate:.6g}", ylabel="scale s")
    ax.locator_params(axis="x", nbins=4)
