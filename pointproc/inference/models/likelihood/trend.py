"""A smooth trend that patterns share: a log-linear P-spline (Eilers and Marx 1996) on counts in small cells.

Its smoothness maximises the marginal likelihood, in Laplace's approximation. Where patterns differ from each
other by more than Poisson counts do, the likelihood is divided by that dispersion.
"""

import functools
from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.interpolate import BSpline

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.inference.models.observed import Observed, by_window
from pointproc.intensity.gridded import GriddedFunction
from pointproc.patterns import Patterns

# For each dimension: the nodes of the grid; and the splines of a coarse trend and of a fine one.
_NODES = {1: 513, 2: 45**2, 3: 14**3}
_COARSE = {1: 6, 2: 4**2, 3: 4**3}
_FINE = {1: 96, 2: 13**2, 3: 6**3}
_LEAST_SPLINES = 4  # along an axis: one cubic
_PENALTIES = 10.0 ** np.arange(7, -4.1, -0.5)
_GIVE_UP = 6.0  # log marginal likelihood below the best, at which rougher trends are no longer tried
_MOST_STEPS = 40
_PROBES_A_NODE = 16
_DISPERSION_CELLS = 16
_DECISIVE = np.log(100)  # the Bayes factor from which a trend is taken on unasked
_LEAST_OVERLAP = 0.25  # of the frame that the largest window must fill, for places to be comparable
LEAST_REPLICATES = 4  # patterns, from which a trend can be told from clusters at any scale


@dataclass(frozen=True)
class Trend:
    """An intensity over its mean, with its uncertainty.

    Attributes:
        shape: The trend, whose mean over the observed windows is 1.
        freedom: Its effective number of parameters, the constant apart.
        evidence: The log Bayes factor against an even Poisson process.
    """

    shape: GriddedFunction
    freedom: float
    evidence: float
    _basis: Array
    _coefficients: Array
    _root: Array
    _exposures: Array

    @property
    def is_clear(self) -> bool:
        return self.evidence > _DECISIVE

    @property
    def extremes(self) -> tuple[float, float]:
        """Its least and greatest values where patterns were observed."""
        seen = self.shape.values.ravel()[self._exposures > 0]
        return float(seen.min()), float(seen.max())

    def draw(self, rng: np.random.Generator) -> GriddedFunction:
        """A shape from the posterior."""
        shocks = linalg.solve_triangular(self._root, rng.standard_normal(len(self._root)))
        return _shape(self.shape, self._basis @ (self._coefficients + shocks), self._exposures)


def _shape(grid: GriddedFunction, logs: Array, exposures: Array) -> GriddedFunction:
    """Where nothing was observed a spline may soar, so it is held to the highest value that was seen."""
    values = np.exp(np.minimum(logs - logs[exposures > 0].max(), 0))
    return grid.with_values(values * exposures.sum() / (values @ exposures))


def shares_places(observed: Observed) -> bool:
    """Whether the windows overlap enough for a trend to be one that the patterns share."""
    frame = observed.patterns.frame
    return frame.dim in _NODES and observed.largest_window.volume >= _LEAST_OVERLAP * frame.volume


def _exposures(grid: GriddedFunction, X: Patterns) -> Array:
    """The volume observed around each node, over all the patterns."""
    size = grid.values.size
    groups = by_window(X)
    found = np.zeros(size)
    for window, group in groups.items():
        per_node = round(_PROBES_A_NODE ** (1 / window.dim) / 2) * 2  # even, so that no probe is on a border
        cells = np.prod((np.array(grid.values.shape) - 1) * per_node)
        points, weights = window.quadrature(int(max(cells // len(groups), size)))
        found += len(group) * np.bincount(grid.nearest_nodes(points), weights, size)
    return found


@functools.lru_cache(maxsize=8)
def _splines(nodes: tuple[int, ...], splines: tuple[int, ...]) -> tuple[Array, Array]:
    """The basis at the nodes; and the penalty, on second differences and slightly on first ones."""
    bases = []
    penalty = np.zeros((int(np.prod(splines)),) * 2)
    for axis, (length, size) in enumerate(zip(nodes, splines, strict=True)):
        knots = np.arange(-3, size + 1) / (size - 3)
        bases.append(BSpline.design_matrix(np.linspace(0, 1, length), knots, 3).toarray())
        first, second = (np.diff(np.eye(size), order, axis=0) for order in (1, 2))
        factors: list[Array] = [np.eye(other) for other in splines]
        factors[axis] = second.T @ second + first.T @ first * (np.pi / max(splines)) ** 2
        penalty += functools.reduce(np.kron, factors)
    return functools.reduce(np.kron, bases), penalty


def _dispersion(X: Patterns) -> float:
    """Pearson's statistic of patterns by large cells, over its degrees of freedom; at least 1."""
    coarse = GriddedFunction.of_size(X.frame, _DISPERSION_CELLS)
    statistic = freedom = 0.0
    for group in by_window(X).values():
        table = np.zeros((len(group), coarse.values.size))
        np.add.at(table, (group.owners, coarse.nearest_nodes(group.points)), 1)
        table = table[table.any(axis=1)][:, table.any(axis=0)]
        if table.size:
            expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
            statistic += ((table - expected) ** 2 / expected).sum()
            freedom += (table.shape[0] - 1) * (table.shape[1] - 1)
    return max(statistic / freedom, 1.0) if freedom else 1.0


def _newton(
    basis: Array, penalty: Array, counts: Array, exposures: Array, start: Array
) -> tuple[Array, Array, float]:
    """The penalised Poisson regression's coefficients, information and greatest value."""

    def objective(coefficients: Array) -> float:
        logs = basis @ coefficients
        return (
            counts @ logs
            - exposures @ np.exp(np.minimum(logs, 50))
            - coefficients @ penalty @ coefficients / 2
        )

    coefficients = start
    value = objective(start)
    information = penalty
    for _ in range(_MOST_STEPS):
        means = exposures * np.exp(basis @ coefficients)
        information = (basis.T * means) @ basis + penalty
        gradient = basis.T @ (counts - means) - penalty @ coefficients
        step = np.linalg.solve(information, gradient)
        if gradient @ step < 1e-3:
            break
        while (tried := objective(coefficients + step)) < value - 1e-9:
            step /= 2
        coefficients = coefficients + step
        value = tried
    return coefficients, information, value


def fit_trend(observed: Observed, fine: bool) -> Trend:
    """A coarse trend is about a cubic along each axis."""
    X = observed.patterns
    dim = X.frame.dim
    if dim not in _NODES:
        raise InputError(f"a trend is fitted in up to 3 dimensions, not {dim}")
    splines = GriddedFunction.of_size(X.frame, (_FINE if fine else _COARSE)[dim], _LEAST_SPLINES).values.shape
    grid = GriddedFunction.of_size(X.frame, _NODES[dim], _LEAST_SPLINES + 1)
    everywhere, roughness = _splines(grid.values.shape, splines)
    counts = np.bincount(grid.nearest_nodes(X.points), minlength=grid.values.size)
    exposures = _exposures(grid, X)
    exposures[(exposures == 0) & (counts > 0)] = exposures[exposures > 0].min()  # slivers at a window's edge
    seen = exposures > 0
    basis = everywhere[seen]
    dispersion = _dispersion(X)
    effective = counts[seen] / dispersion
    even = exposures[seen] * effective.sum() / exposures.sum()

    size = basis.shape[1]
    log_determinant = np.log(np.linalg.eigvalsh(roughness)[1:]).sum()
    even_value = -effective.sum() - 0.5 * np.log(effective.sum() / size)
    coefficients = np.zeros(size)
    fits = []
    for strength in _PENALTIES:
        coefficients, information, value = _newton(basis, strength * roughness, effective, even, coefficients)
        prior = (size - 1) * np.log(strength) + log_determinant
        evidence = value + 0.5 * (prior - np.linalg.slogdet(information)[1]) - even_value
        fits.append((evidence, strength, coefficients, information))
        if evidence < max(fit[0] for fit in fits) - _GIVE_UP:
            break
    evidence, strength, coefficients, information = max(fits, key=lambda fit: fit[0])
    freedom = size - 1 - strength * np.trace(np.linalg.solve(information, roughness))
    shape = _shape(grid, everywhere @ coefficients, exposures)
    root = linalg.cholesky(information)
    return Trend(shape, float(freedom), float(evidence), everywhere, coefficients, root, exposures)
