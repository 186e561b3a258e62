"""The picture of a fit of either kind."""

from typing import TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pointproc._support.errors import InputError
from pointproc.inference.fitting.result import LatticeFit
from pointproc.plots import lattice

if TYPE_CHECKING:
    from pointproc.inference.models.result import ProcessFit


def plot_fit(fit: "LatticeFit | ProcessFit", ax: Axes | None = None) -> Figure:
    """Draw a fit and return its figure.

    One from `fit_process` shows the data beside simulations, and the check's envelopes. One from
    `fit_lattice` shows the points against their sites where the lattice is plain to see, and elsewhere the
    spectrum against the fitted one; without `ax`, a second panel shows the bootstrap's joint region.

    Args:
        fit: As from `fit_process` or `fit_lattice`.
        ax: Where to draw a lattice's; by default a new figure.

    Returns:
        The figure.

    Example:
        >>> points = pp.Lattice(rate=1, scale=0.05).sample(pp.Box([0], [100]), rng=1)[0]
        >>> figure = pp.plot_fit(pp.fit_lattice(points))
        >>> figure = pp.plot_fit(pp.fit_process(points, "renewal", rng=1))
    """
    if isinstance(fit, LatticeFit):
        return lattice.plot_fit(fit, ax)
    from pointproc.plots.check import plot_check

    if ax is not None:
        raise InputError("a fit from fit_process fills a figure of its own, so it takes no ax")
    verdict = fit.verdict()
    return plot_check(
        fit.require_check(), verdict if fit.title in verdict else f"{fit.title}: {verdict}", fit.dated
    )
