"""The perturbed lattice, which Granville calls the Poisson-binomial process."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from pointproc._support.errors import InputError, number, pick
from pointproc._support.types import Array
from pointproc.lattices.geometry import LatticeModel, turn
from pointproc.lattices.laws import get_law
from pointproc.lattices.sampling import draw_patterns, draw_shifts
from pointproc.patterns import Patterns, as_patterns
from pointproc.processes.base import Process
from pointproc.windows import Box, Disc, Window
from pointproc.windows.base import as_region, vector

_BASES = {"square": None, "triangular": [[1, 0], [0.5, np.sqrt(3) / 2]]}


def per_axis(name: str, value: object, dim: int) -> Array:
    """One number for each axis, from that many or from one."""
    values = vector(name, value)
    if len(values) not in (1, dim):
        raise InputError(f"{name} has {len(values)} numbers, but the window has {dim} dimension(s)")
    return np.broadcast_to(values, dim)


def check_shift(shift: object) -> None:
    """Refuse anything but numbers or ``"random"``."""
    if not isinstance(shift, str):
        vector("shift", shift)
    elif shift != "random":
        raise InputError(f"shift is {shift!r}, but must be 'random', a number or one for each axis")


@dataclass(frozen=True)
class Lattice(Process):
    """One point for each site of a lattice, displaced independently along each coordinate axis.

    The dimension is the window's. Points arrive from every site, however far, so there is no edge bias.

    Args:
        rate: λ, sites per unit length along each axis: site k is at k/λ, and the density is λ^d.
            One rate for each axis stretches the lattice.
        scale: s; a displacement is s times a draw from `law`. Infinity gives the Poisson process.
            At 0 a site on the window's upper edge counts and one on its lower edge does not, so that
            [0, T] holds λT points and adjacent windows share none.
        law: ``logistic``, ``gaussian``, ``laplace``, ``cauchy``, or ``uniform`` on [-1, 1].
        shift: Where site 0 lies; or ``"random"``, uniform in a cell and new for each pattern, which
            makes the process stationary.
        basis: ``square``, ``triangular``, or the lattice vectors as rows, before division by `rate`.
        rotation: Degrees by which the sites are turned anticlockwise about site 0.
        vacancy: The probability that a site has no point.

    Example:
        >>> process = pp.Lattice(rate=2, scale=0)
        >>> X = process.sample(pp.Box([0], [10]), 3, rng=1)
        >>> X.counts.tolist()
        [20, 20, 20]
    """

    rate: float | Sequence[float]
    scale: float
    law: str = "logistic"
    shift: float | Sequence[float] | str = 0.0
    basis: str | Sequence[Sequence[float]] = "square"
    rotation: float = 0.0
    vacancy: float = 0.0

    def __post_init__(self) -> None:
        for rate in vector("rate", self.rate) if np.ndim(self.rate) else [self.rate]:
            number("rate", rate, above=0)
        number("scale", self.scale, least=0, infinite=True)
        get_law(self.law)
        check_shift(self.shift)
        self._vectors()
        number("rotation", self.rotation)
        if number("vacancy", self.vacancy, least=0) >= 1:
            raise InputError(f"vacancy is {self.vacancy:g}, but must be below 1")
        for name in ("rate", "shift", "basis"):  # tuples, so that a lattice can be hashed
            if np.ndim(value := getattr(self, name)):
                rows = np.asarray(value, dtype=float).tolist()
                object.__setattr__(self, name, tuple(tuple(row) if np.ndim(row) else row for row in rows))

    def _vectors(self) -> Array | None:
        rows = pick("basis", self.basis, _BASES) if isinstance(self.basis, str) else self.basis
        if rows is None:
            return None
        try:
            vectors = np.array(rows, dtype=float)
            usable = vectors.ndim == 2 and np.isfinite(vectors).all()
            usable = usable and abs(np.linalg.det(vectors)) > 1e-9 * np.linalg.norm(vectors, axis=1).prod()
        except (TypeError, ValueError):
            usable = False
        if not usable:
            raise InputError(f"basis is {rows!r}, but needs d independent vectors, as in [[1, 0], [0.5, 1]]")
        return vectors

    def _model(self, dim: int) -> LatticeModel:
        vectors = self._vectors()
        if vectors is None:
            vectors = np.eye(dim)
        elif len(vectors) != dim:
            raise InputError(f"basis has {len(vectors)} dimension(s), but the window has {dim}")
        floating = isinstance(self.shift, str)
        return LatticeModel(
            basis=vectors / per_axis("rate", self.rate, dim) @ turn(self.rotation, dim),
            origin=per_axis("shift", 0 if floating else self.shift, dim),
            scale=float(self.scale),
            law=get_law(self.law),
            occupancy=1 - self.vacancy,
            floating=floating,
        )

    def check(self, window: Window) -> None:
        self._model(as_region(window, "a lattice").dim)

    def draw(self, window: Window, n: int, rng: np.random.Generator) -> Patterns:
        model = self._model(window.dim)
        return draw_patterns(model, as_region(window, "a lattice"), draw_shifts(model, n, rng), rng)

    def intensity_at(self, points: Array) -> Array:
        """The mean density, the same at every point."""
        return np.full(len(points), self._model(points.shape[1]).density)

    def mean_count(self, window: Window) -> float:
        """The mean density times the volume. `count_moments` has the exact mean."""
        return self._model(window.dim).density * window.volume

    def count_pmf(self, window: Window) -> Array:
        """The distribution of the number of points in a box or a plane disc: ``pmf[n] = P(N = n)``.

        It is exact but for the faraway sites, which are pooled into a Poisson count. A random shift
        is averaged over 1,021 positions.
        """
        from pointproc.lattices.counts import count_pmf

        if isinstance(window, Disc) and window.dim == 1:
            window = Box(window.low, window.high)
        if not isinstance(window, Box | Disc) or (isinstance(window, Disc) and window.dim > 2):
            raise InputError(f"the count distribution needs a box, or a disc in the plane, not {window}")
        return count_pmf(self._model(window.dim), window)

    def count_moments(self, window: Window) -> tuple[float, float, float]:
        """The mean and variance of the count in a box or a plane disc, and the probability of no point."""
        pmf = self.count_pmf(window)
        counts = np.arange(len(pmf))
        mean = float(pmf @ counts)
        return mean, float(pmf @ (counts - mean) ** 2), float(pmf[0])

    def gap_cdf(self, lengths: ArrayLike) -> Array:
        """P(T ≤ y) for each y in `lengths`, T being the gap from a point to the next on a line."""
        from pointproc.lattices.gaps import gap_survival

        values = vector("lengths", np.ravel(lengths))
        return 1 - gap_survival(self._model(1), values).reshape(np.shape(lengths))

    def gap_moment(self, order: float = 1) -> float:
        """E[T^order] on a line, by quadrature. The variance is ``gap_moment(2) - gap_moment(1)**2``."""
        from pointproc.lattices.gaps import gap_moment

        return gap_moment(self._model(1), number("order", order, above=0, most=10))

    @property
    def is_poisson(self) -> bool:
        return self.scale == np.inf

    def check_likelihood(self, window: Window) -> None:
        from pointproc.lattices.likelihood import likelihood_origins

        if not self.is_poisson:
            likelihood_origins(self._model(window.dim), as_box(window, "the lattice likelihood"))

    def log_likelihood(self, X: Patterns, exact: bool = False) -> Array:
        """Each pattern's log-likelihood in its box; at scale 0, its log probability.

        Args:
            exact: Sum over all assignments of points to sites, which takes at most 16 points a pattern.
                By default that sum has its Bethe approximation, whose cost is linear in the points.
        """
        from pointproc.lattices.likelihood import log_likelihood

        if self.is_poisson:
            return super().log_likelihood(as_patterns(X))
        box = as_box(as_patterns(X).window, "the lattice likelihood")
        return log_likelihood(self._model(box.dim), box, X, exact)

    def index_posterior(self, point: ArrayLike) -> tuple[Array, Array]:
        """Which site sent a point seen alone: (m, d) indices, likeliest first, and their probabilities.

        The probabilities fall short of 1 by the share of the sites too far away to be listed.
        """
        from pointproc.lattices.likelihood import index_posterior

        place = vector("point", point)
        return index_posterior(self._located(len(place)), place)

    def assign(self, points: ArrayLike, window: Window) -> Array:
        """The likeliest (n, d) indices of all the points seen in a box; no two share a site."""
        from pointproc.lattices.matching import likeliest_indices

        box = as_box(window, "the assignment")
        return likeliest_indices(self._located(box.dim), box, Patterns.from_arrays([points], box).points)

    def _located(self, dim: int) -> LatticeModel:
        """The model, provided that a point says something about its index."""
        model = self._model(dim)
        if model.floating or model.scale == np.inf:
            raise InputError("hidden indices need a fixed shift and a finite scale; fit_lattice finds both")
        return replace(model, scale=max(model.scale, 1e-7 * model.spacing))


def as_box(window: Window, user: str) -> Box:
    """Refuse a window that is not a box, on behalf of `user`."""
    if not isinstance(window, Box):
        raise InputError(f"{user} needs a box, such as Box([0], [10]), not {window}")
    return window
