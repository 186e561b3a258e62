"""Figures of patterns and intensities. Each draws on `ax`, or on new axes, and returns them."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm

from pointproc.errors import InputError
from pointproc.patterns import Patterns, as_patterns
from pointproc.plots.style import COLOURS, axes, label, look
from pointproc.windows import Disc, Polygon, Region, Sphere, Window

_MOST_DRAWN = 20_000


def plot_patterns(X: Patterns, ax: Axes | None = None, colour: str = COLOURS[0]) -> Axes:
    """On a line, a row of ticks for each pattern; otherwise the first two coordinates of all their points.

    Args:
        X: The patterns.
        colour: The points' colour.
        ax: Where to draw; by default a new figure.

    Returns:
        The axes.

    Example:
        >>> ax = pp.plot_patterns(pp.Poisson(100).sample(pp.Box([0, 0], [1, 1]), rng=1))
    """
    ax, window = axes(ax), as_patterns(X).window
    shown = slice(None, None, 1 + len(X.points) // _MOST_DRAWN)
    points = X.points[shown]
    if window.dim == 1:
        rows = X.owners[shown] + 1
        ax.vlines(
            points[:, 0], rows - 0.4, rows + 0.4, colour, linewidth=0.9 if len(points) < 60 * len(X) else 0.4
        )
        ax.set(ylim=(len(X) + 0.7, 0.3), yticks=[], ylabel="patterns")
        if isinstance(window, Region):
            ax.set_xlim(window.low[0], window.high[0])
        return ax
    across = (points[:, 0] + 180) % 360 - 180 if isinstance(window, Sphere) else points[:, 0]
    ax.scatter(across, points[:, 1], float(np.clip(1500 / max(len(points), 1), 1, 14)), colour, linewidths=0)
    _frame(ax, window)
    return ax


def _frame(ax: Axes, window: Window) -> None:
    if isinstance(window, Sphere):
        ax.set(xlim=(-180, 180), ylim=(-90, 90), aspect="equal")
    if not isinstance(window, Region):
        return
    sides = (window.high - window.low)[:2]
    ax.set(xlim=(window.low[0], window.high[0]), ylim=(window.low[1], window.high[1]))
    ax.set_aspect("equal" if sides.max() < 5 * sides.min() else "auto")
    if isinstance(window, Disc):
        turn = np.linspace(0, 2 * np.pi, 200)
        ax.plot(
            *(window.centre[:2, None] + window.radius * np.array([np.cos(turn), np.sin(turn)])),
            "k",
            linewidth=0.7,
        )
    if isinstance(window, Polygon):
        import shapely

        for ring in shapely.get_parts(window.geometry.boundary):
            ax.plot(*ring.xy, "k", linewidth=0.7)


def _map(ax: Axes, values: Any, title: str, **colours: Any) -> None:
    values = values.mean("z") if "z" in values.dims else values
    if values.dims != ("x", "y"):
        raise InputError(f"select one class first, as in intensities.isel({values.dims[0]}=0)")
    image = ax.pcolormesh(values["x"], values["y"], values.values.T, rasterized=True, **colours)
    sides = [np.ptp(values[axis].values) for axis in "xy"]
    ax.set_aspect("equal" if max(sides) < 5 * min(sides) else "auto")
    ax.figure.colorbar(image, cax=ax.inset_axes((1.04, 0, 0.05, 1)), label=title)


def _lines(ax: Axes, values: Any, title: str) -> None:
    values = values if values.ndim > 1 else values.expand_dims("label")
    for i, name in enumerate(values[values.dims[0]].values.tolist()):
        ax.plot(values["x"], values.values[i], color=look(i)["color"], label=f" {label(name)}")
    ax.set(xlabel="position", ylabel=title)
    ax.grid(alpha=0.25)


def plot_intensity(intensities: Any, ax: Axes | None = None, top: float | None = None) -> Axes:
    """Draw what `open_intensities` returns: on a line every class, otherwise one.

    A map's colours run from 0 to `top` on a square-root scale, so that hot spots do not hide the rest.

    Args:
        intensities: As from `open_intensities`: shape (class, x), or (class, x, y[, z]). For a map, select
            one class first.
        top: The intensity of the brightest colour.
        ax: Where to draw; by default a new figure.

    Returns:
        The axes.

    Example:
        >>> ax = pp.plot_intensity(open_intensities("demo.zarr", T=5))
    """
    ax = axes(ax)
    if "y" in intensities.dims:
        _map(ax, intensities, "intensity", cmap="viridis", norm=PowerNorm(0.5, 0, top))
    else:
        _lines(ax, intensities, "intensity")
        ax.set_ylim(0, 1.08 * intensities.max().item() or 1)
    return ax


def plot_contrast(intensities: Any, which: Any = None, ax: Axes | None = None) -> Axes:
    """Where the class `which` differs from the mean of all classes, as log₂ of their intensities' ratio.

    On a line all classes are drawn. The ratio is damped where there are hardly any points.

    Args:
        intensities: As from `open_intensities`: shape (class, x), or (class, x, y[, z]).
        which: The class to map; by default the first.
        ax: Where to draw; by default a new figure.

    Returns:
        The axes.

    Example:
        >>> ax = pp.plot_contrast(open_intensities("demo.zarr", T=5))
    """
    ax, axis = axes(ax), intensities.dims[0]
    damping = 0.05 * intensities.mean().item() + 1e-300
    contrast = np.log2((intensities + damping) / (intensities.mean(axis) + damping))
    title = "log₂ (class / mean)"
    if "y" not in intensities.dims:
        _lines(ax, contrast, title)
        return ax
    most = max(abs(contrast).quantile(0.995).item(), 1e-6)
    _map(
        ax,
        contrast[0] if which is None else contrast.sel({axis: which}),
        title,
        cmap="PuOr_r",
        vmin=-most,
        vmax=most,
    )
    return ax
