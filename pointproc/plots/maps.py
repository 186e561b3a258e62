"""Figures of patterns and intensities. Each draws on `ax`, or on new axes, and returns them."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.patterns import Patterns, as_patterns
from pointproc.plots.style import COLOURS, axes, label, look
from pointproc.windows import Box, Disc, Polygon, Region, Sphere, Window
from pointproc.windows.own import frame_of

_MOST_DRAWN = 20_000
_TICKS = 4  # intervals on a map's axis, at most


def plot_patterns(X: Patterns, ax: Axes | None = None, colour: str = COLOURS[0]) -> Axes:
    """On a line, a row of ticks for each pattern; otherwise the first two coordinates of all their points.

    The first categorical mark sets the colours, for ``ax.legend()`` to name, and the first numeric one the
    sizes.

    Args:
        X: The patterns.
        colour: That of points without types.
        ax: Where to draw; by default a new figure.

    Returns:
        The axes.

    Example:
        >>> ax = pp.plot_patterns(pp.Poisson(100).sample(pp.Box([0, 0], [1, 1]), rng=1))
    """
    ax = axes(ax)
    frame = as_patterns(X).frame
    shown = np.arange(0, len(X.points), 1 + len(X.points) // _MOST_DRAWN)
    if frame.dim == 1:
        _rasters(ax, X, _by_type(X, shown, colour))
        return ax
    size = float(np.clip(1500 / max(len(shown), 1), 2 if X.named_marks else 1, 14))
    sizes = size * _relative_sizes(X)
    across = (X.points[:, 0] + 180) % 360 - 180 if isinstance(frame, Sphere) else X.points[:, 0]
    for rows, style in _by_type(X, shown, colour):
        ax.scatter(across[rows], X.points[rows, 1], sizes[rows], linewidths=0, **style)
    _frame(ax, frame_of(X.windows) if X.own_windows and len(X) else frame)
    for window in X.windows if X.own_windows else [frame]:
        _outline(ax, window)
    return ax


def _by_type(X: Patterns, shown: Array, colour: str) -> list[tuple[Array, dict[str, Any]]]:
    """The rows of each of the commonest types and of all the rest, each with its colour and label."""
    if not X.named_marks.categorical:
        return [(shown, {"color": colour})]
    types = X.named_marks.categories(X.named_marks.categorical[0])
    levels = types.levels if len(types.levels) < len(COLOURS) else types.commonest(len(COLOURS) - 1)
    codes = types.under(levels).codes[shown]
    styles = [{"color": COLOURS[i], "label": f" {label(level)}"} for i, level in enumerate(levels)]
    styles.append({"color": "#BBBBBB", "label": " all others"})
    return [(shown[codes == code], style) for code, style in enumerate(styles) if (codes == code).any()]


def _relative_sizes(X: Patterns) -> Array:
    """A marker's area rises with the rank of the first numeric mark."""
    if not X.named_marks.numeric:
        return np.ones(len(X.points))
    values = X.named_marks.quantities(X.named_marks.numeric[0])
    ranks = np.searchsorted(np.sort(values), values) / max(np.isfinite(values).sum(), 1)
    return np.where(np.isfinite(values), 0.3 + 3 * ranks**2, 1)


def _rasters(ax: Axes, X: Patterns, groups: list[tuple[Array, dict[str, Any]]]) -> None:
    """A row for each pattern, which its types share from top to bottom. A band marks an own window."""
    width = 0.9 if len(X.points) < 60 * len(X) else 0.4
    height = 0.8 / max(len(groups), 1)
    for position, (rows, style) in enumerate(groups):
        tops = X.owners[rows] + 0.6 + position * height
        ax.vlines(X.points[rows, 0], tops, tops + height, linewidth=width, **style)
    for row, window in enumerate(X.windows if X.own_windows else (), 1):
        assert isinstance(window, Region)
        ax.barh(row, window.volume, 0.9, window.low[0], color="#EEEEEE", zorder=0)
    ax.set(ylim=(len(X) + 0.7, 0.3), yticks=[], ylabel="patterns")
    if isinstance(X.frame, Region):
        ax.set_xlim(X.frame.low[0], X.frame.high[0])


def _frame(ax: Axes, window: Window) -> None:
    if isinstance(window, Sphere):
        ax.set(xlim=(-180, 180), ylim=(-90, 90), aspect="equal")
    if not isinstance(window, Region):
        return
    sides = (window.high - window.low)[:2]
    ax.locator_params(nbins=_TICKS)
    ax.set(xlim=(window.low[0], window.high[0]), ylim=(window.low[1], window.high[1]))
    ax.set_aspect("equal" if sides.max() < 5 * sides.min() else "auto")


def _outline(ax: Axes, window: Window) -> None:
    if isinstance(window, Box):
        ax.add_patch(
            Rectangle(tuple(window.low[:2]), *(window.high - window.low)[:2], fill=False, linewidth=0.7)
        )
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
    ax.locator_params(nbins=_TICKS)
    bar = ax.inset_axes((1.04, 0, 0.05, 1))
    ax.figure.colorbar(image, cax=bar, label=title, ticks=MaxNLocator(_TICKS, steps=[1, 2, 5, 10]))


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
    ax = axes(ax)
    axis = intensities.dims[0]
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
