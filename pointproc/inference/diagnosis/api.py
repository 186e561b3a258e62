"""Says whether one pattern looks Poisson, regular or clustered."""

from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from pointproc._support.errors import InputError, whole
from pointproc._support.types import Array, Seed
from pointproc.inference.diagnosis.graph import NeighbourGraph, elbow, neighbour_graph, poisson_mutual
from pointproc.inference.diagnosis.monte_carlo import (
    LEVEL,
    Envelope,
    Test,
    envelopes,
    is_clustered,
    run_tests,
    simulate_features,
)
from pointproc.inference.one_pattern import OnePattern, enclose, observe, plain, recorded_steps
from pointproc.inference.remarks import remarks_on
from pointproc.patterns import Patterns, as_points
from pointproc.preparation.unrounding import Unrounding
from pointproc.windows import SphereRegion

if TYPE_CHECKING:
    from pointproc.inference.diagnosis.against import ProcessDiagnosis

LEAST_POINTS = 8
LEAST_SIMULATIONS = 19
_LEAST_TESTED = 4
_MOST_TESTED = 10_000
_ENCLOSED = (
    "The window is what the outermost points span, in which the tests are exact. "
    "A fit infers a slightly larger one, as it needs the likely true size."
)
_VERDICTS = {
    "poisson": "Consistent with a Poisson process",
    "regular": "Regular: the points keep apart",
    "clustered": "Clustered: the points gather, by attraction or because the density varies",
}
_TITLES = {
    "envelope": "global envelope",
    "rayleigh": "Rayleigh test",
    "coordinates": "independent coordinates",
    "counts": "independent counts",
    "radiality": "radiality",
    "stationarity": "stationarity",
    "anisotropy": "anisotropy",
}


@dataclass(frozen=True)
class Diagnosis:
    """What `diagnose` found.

    Attributes:
        verdict: ``poisson``, ``regular`` or ``clustered``, by the envelope test at the 5% level.
        tests: By name, each with its `p_value`.
        envelopes: ``L`` for L(r) - r, and ``G`` for the nearest neighbour's distance.
        clusters: The number of clusters by the elbow rule; None unless the pattern is clustered.
        elbow: The k-means sum of squares for k = 1, 2, …, as a share of the first.
        tested: How many points the tests used.
        remarks: Sentences on repeated points, and on an outline that is plainly not convex.
    """

    verdict: str
    tests: dict[str, Test]
    envelopes: dict[str, Envelope] = field(repr=False)
    graph: NeighbourGraph = field(repr=False)
    clusters: int | None
    elbow: Array = field(repr=False)
    simulations: int
    tested: int
    observed: OnePattern = field(repr=False)
    remarks: tuple[str, ...] = ()

    @property
    def p_value(self) -> float:
        """The global envelope test's p-value."""
        return self.tests["envelope"].p_value

    def summary(self) -> str:
        """The diagnosis in plain words."""
        lines = [self.observed.describe(), f"{_VERDICTS[self.verdict]} (p = {self.p_value:.2g})."]
        for name, test in self.tests.items():
            finding = test.finding if test.p_value <= LEVEL else "nothing unusual"
            lines.append(f"  {_TITLES[name]:<24} p = {test.p_value:<6.2g} {finding}")
        graph = self.graph
        expected = poisson_mutual(self.observed.window.dim)
        lines += [
            f"{graph.mutual:.0%} of points are mutual nearest neighbours (Poisson: {expected:.0%}).",
            f"The neighbour graph has {len(graph.sizes):,} component(s), "
            f"of {graph.sizes.mean():.1f} points on average and {graph.sizes.max():,} at most.",
        ]
        if self.clusters is not None:
            found = f"{self.clusters} cluster(s)"
            if self.clusters >= len(self.elbow) - 1:
                found = f"no elbow below {len(self.elbow)} clusters; there may be many"
            lines.append(f"The elbow rule finds {found}.")
        if self.observed.inferred:
            lines.append(_ENCLOSED)
        if self.tested < len(self.observed.points):
            which = (
                ", chosen at random"
                if self.tested == _MOST_TESTED
                else ": those that span the window cannot count"
            )
            lines.append(f"The tests used {self.tested:,} of the points{which}.")
        lines.append(
            f"Each test compares with {self.simulations} Poisson patterns of as many points, "
            "and errs one time in 20 on its own."
        )
        return "\n".join([*lines, *self.remarks])

    def to_dict(self) -> dict[str, Any]:
        """The diagnosis as JSON can hold it."""
        sizes, counts = np.unique(self.graph.sizes, return_counts=True)
        tests = {
            name: {"p_value": t.p_value, "finding": t.finding if t.p_value <= LEVEL else None}
            for name, t in self.tests.items()
        }
        return plain(
            {
                **self.observed.to_dict(),
                **{name: getattr(self, name) for name in ("verdict", "p_value", "simulations", "tested")},
                "tests": tests,
                "remarks": self.remarks,
                "mutual_neighbours": self.graph.mutual,
                "component_sizes": dict(zip(sizes, counts, strict=True)),
                "clusters": self.clusters,
                "elbow": self.elbow,
                "envelopes": {name: asdict(envelope) for name, envelope in self.envelopes.items()},
            }
        )


def _in_thin_ends(cells: Array) -> Array:
    """A mask of the points in the first or the last cell, if that holds clearly fewer than those between."""
    ends = np.array([cells == 0, cells == cells.max()])
    usual = np.count_nonzero(~ends.any(axis=0)) / max(cells.max() - 1, 1)
    return ends[ends.sum(axis=1) < usual - np.sqrt(usual)].sum(axis=0) > 0


def _unrounded(observed: OnePattern, steps: Array, rng: np.random.Generator) -> tuple[OnePattern, Array]:
    """The pattern spread over its cells, and those of its points that can be tested.

    Without a window, an axis's first and last cells may have been seen only in part.
    """
    given = observed.points
    if not steps.any():
        return observed, given
    points = Unrounding().spread(given, steps, None if observed.inferred else observed.window, rng)
    whole_cells = np.ones(len(given), dtype=bool)
    for column, step in zip(given.T, steps, strict=True):
        if observed.inferred and step:
            whole_cells &= ~_in_thin_ends(np.rint((column - column.min()) / step))
    return observed._replace(points=points, steps=steps), points[whole_cells]


@overload
def diagnose(
    points: Any,
    window: Any = None,
    simulations: int = 199,
    rng: Seed = None,
    *,
    resolution: Any = None,
    against: None = None,
) -> Diagnosis: ...


@overload
def diagnose(
    points: Any,
    window: Any = None,
    simulations: int = 199,
    rng: Seed = None,
    *,
    resolution: Any = None,
    against: object,
) -> "ProcessDiagnosis": ...


def diagnose(
    points: Any,
    window: Any = None,
    simulations: int = 199,
    rng: Seed = None,
    *,
    resolution: Any = None,
    against: object = None,
) -> "Diagnosis | ProcessDiagnosis":
    """Test one pattern against the Poisson process, or another, and describe how it differs.

    Args:
        points: 8 points or more: shape (n,) or (n, d); or dates, counted in days. Of more than
            10,000, the tests use a random 10,000.
        window: Where the points were observed; by default their convex hull,
            and the points that span it are then left out of the tests.
        simulations: Patterns to compare with, at least 19. No p-value is below
            1 / (simulations + 1).
        rng: Seeds the simulations.
        resolution: The step to which coordinates were rounded, or one for each axis; 0 for none. By default
            it is found from the points, which are then spread at random within it.
        against: A process, a fit, or the name of a family to fit first. The test is then `fit_process`'s
            check, and the verdict ``consistent`` or ``rejected``.

    Returns:
        A diagnosis with a `verdict` (``poisson``, ``regular`` or ``clustered``), its `p_value`, the other
        `tests` by name, and `summary()` and `to_dict()`.

    Example:
        >>> window = pp.Box([0, 0], [10, 10])
        >>> pp.diagnose(pp.Lattice(rate=1, scale=0.1).sample(window, rng=1)[0], window, rng=1).verdict
        'regular'
    """
    simulations = whole("simulations", simulations, least=LEAST_SIMULATIONS)
    if against is not None:
        from pointproc.inference.diagnosis.against import diagnose_against
        from pointproc.inference.models.checking.places import require_same_projection
        from pointproc.inference.models.observed import prepare

        prepared = prepare(points, window, resolution, "diagnose")
        require_same_projection(against, prepared)
        return diagnose_against(prepared, against, simulations, np.random.default_rng(rng))
    if isinstance(window, SphereRegion):  # a Poisson process stays one on an equal-area map
        points = window.flatten(as_points(points, 2))
        points = points[window.flat.contains(points)]
        window = window.flat
    observed = observe(points, window, LEAST_POINTS, "diagnose")
    generator = np.random.default_rng(rng)
    steps = recorded_steps(observed, resolution)
    remarks = remarks_on(
        Patterns(observed.points, [0, len(observed.points)], observed.window), steps, observed.inferred
    )
    observed, tested = _unrounded(observed, steps, generator)
    if observed.inferred:
        hull, corners = enclose(tested)
        observed = observed._replace(window=hull)
        tested = np.delete(tested, corners, axis=0)
        if len(tested) < _LEAST_TESTED:
            raise InputError(
                f"only {len(tested)} points lie within the others, too few to test; give a window"
            )
    if len(tested) > _MOST_TESTED:
        tested = generator.choice(tested, _MOST_TESTED, replace=False)
    summariser, found = simulate_features(tested, observed.window, simulations, generator)
    tests = run_tests(found, observed.window.dim)
    verdict = (
        "poisson" if tests["envelope"].p_value > LEVEL else "clustered" if is_clustered(found) else "regular"
    )
    clusters, shares = elbow(tested, generator)
    return Diagnosis(
        verdict=verdict,
        tests=tests,
        envelopes=envelopes(summariser, found),
        graph=neighbour_graph(observed.points),
        clusters=clusters if verdict == "clustered" else None,
        elbow=shares,
        simulations=simulations,
        tested=len(tested),
        observed=observed,
        remarks=tuple(remarks),
    )
