"""The picture of a lattice fit."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pointproc.inference.fitting.bootstrap import JointRegion
from pointproc.inference.fitting.pool import Pool
from pointproc.inference.fitting.result import LatticeFit
from pointproc.inference.one_pattern import as_dates
from pointproc.plots.style import COLOURS

DATA, MODEL, BAND = *COLOURS[:2], "#BBBBBB"
MOST_DRAWN = 5000
_VERDICTS = {True: "", False: ": does not fit", None: ": no clear sites"}


def marker_size(n: int) -> float:
    """A marker area that leaves n points apart."""
    return float(np.clip(2500 / n, 1, 18))


def plot_fit(fit: LatticeFit, ax: Axes | None = None) -> Figure:
    """Draw a fit and return its figure.

    Where the lattice is plain to see it shows the points against their sites, and elsewhere the
    spectrum against the fitted one. Points in space, or of several plane patterns, are folded into one
    cell and seen along z. Without `ax`, a second panel shows the bootstrap's joint region.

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
    elif fit.window.dim == 2 and len(fit._observed.patterns) == 1:
        _draw_sites(fit, ax)
    else:
        _draw_cell(fit, ax)
    scale = f"s = {fit.scale:.3g}" if fit.scale_at_least is None else f"s ≥ {fit.scale_at_least:.3g}"
    if fit.scale_at_most is not None:
        scale = f"s ≤ {fit.scale_at_most:.3g}"
    spacing = f"{fit.lattices} lattices of spacing" if fit._layout.interlaced else "Spacing"
    ax.set_title(f"{spacing} {1 / fit.rate:.5g}, {scale}, {fit.law}{_VERDICTS[fit.fits]}")
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=3, frameon=False)
    return ax.figure.figure


def _drawn_points(fit: LatticeFit) -> Pool:
    pool = fit._observed.pool
    return pool.select(np.arange(0, pool.size, pool.size // MOST_DRAWN + 1))


def _draw_displacements(fit: LatticeFit, ax: Axes) -> None:
    model = fit._model
    dated = fit._observed.dated
    pool = _drawn_points(fit)
    nearest = fit._layout.nearest(pool)
    offsets = fit._layout.offsets[:, 0]
    half = min(model.scale * model.law.reach(0.05), model.spacing / 2)
    for lattice, offset in enumerate(offsets):
        band, line = ("95% of the fitted law", "sites") if lattice == 0 else (None, None)
        ax.axhspan(offset - half, offset + half, color=BAND, alpha=0.4, linewidth=0, label=band)
        ax.axhline(offset, color=MODEL, label=line)
    places = as_dates(pool.points[:, 0]) if dated else pool.points[:, 0]
    heights = offsets[nearest.lattices] + nearest.displacements[:, 0]
    ax.scatter(places, heights, marker_size(pool.size), DATA, label="points")
    ax.set_xlabel("date" if dated else "position")
    what = "place within the period" if fit._layout.interlaced else "displacement from the nearest site"
    ax.set_ylabel(what + (" (days)" if dated else ""))


def _draw_sites(fit: LatticeFit, ax: Axes) -> None:
    points = fit._observed.pool.points
    sites = fit._layout.sites_within([fit.window]).points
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


def _draw_cell(fit: LatticeFit, ax: Axes) -> None:
    layout = fit._layout
    nearest = layout.nearest(_drawn_points(fit))
    folded = layout.offsets[nearest.lattices] + nearest.displacements
    ax.scatter(folded[:, 0], folded[:, 1], marker_size(len(folded)), DATA, label="points, folded into a cell")
    ax.scatter(layout.offsets[:, 0], layout.offsets[:, 1], 120, MODEL, marker="+", label="fitted sites")
    low = layout.offsets.min(axis=0) - layout.closest_sites() / 2
    high = layout.offsets.max(axis=0) + layout.closest_sites() / 2
    ax.update_datalim([low[:2], high[:2]])
    ax.set(xlabel="x from a site", ylabel="y from a site", aspect="equal")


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
    if cycles.max() > 10 * cycles.min():  # or the labels between the powers of ten collide
        ax.tick_params(axis="x", which="minor", labelbottom=False)


def _draw_region(fit: LatticeFit, region: JointRegion, ax: Axes) -> None:
    rates, scales = region.outline().T
    ax.fill(100 * (rates / fit.rate - 1), scales, facecolor=(BAND, 0.4), edgecolor=MODEL)
    ax.plot(0, fit.scale, "o", color=DATA)
    ax.set(title="95% joint region", xlabel=f"rate λ, % from {fit.rate:.6g}", ylabel="scale s")
    ax.locator_params(axis="x", nbins=4)
