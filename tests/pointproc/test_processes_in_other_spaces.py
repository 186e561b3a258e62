import itertools

import numpy as np
import pytest
import shapely
from scipy import special, stats

import pointproc as pp
from pointproc.windows.sphere_region import SphereRegion

GLOBE = pp.Sphere(1)
CAP = SphereRegion(shapely.box(150, 20, 220, 85))
PLACES = pp.MetricSpace("chebyshev", [[0, 0], [1, 0], [1, 2], [3, 3]], weights=[0.5, 1, 0.3, 0.7])


def within(values, expected, expected_se=0.0):
    return abs(np.mean(values) - expected) < 4 * np.hypot(stats.sem(values), expected_se)


def distances(points, window):
    return window.pairwise(points, points)[np.triu_indices(len(points), 1)]


@pytest.mark.parametrize(
    ("process", "window", "potential"),
    [
        (pp.Strauss(0.4, 0.4, 1.6), GLOBE, lambda r: -np.log(0.4) * (r < 1.6)),
        (pp.Strauss(0.3, 0.7, 9), GLOBE, lambda r: -np.log(0.7) + 0 * r),
        (pp.Strauss(1e-7, 0.2, 2000), CAP, lambda r: -np.log(0.2) * (r < 2000)),
        (pp.Gibbs(0.4, "1 - r / 2.5", 2.5), GLOBE, lambda r: np.maximum(1 - r / 2.5, 0)),
    ],
)
def test_interactions_on_the_sphere_match_importance_sampling(process, window, potential):
    def energies(X):
        return np.array([potential(distances(points, window)).sum() for points in X])

    free = pp.Poisson(process.beta).sample(window, 6000, rng=1)
    weights = np.exp(-energies(free))
    X = process.sample(window, 800, rng=2)
    assert window.contains(X.points).all()
    for drawn, reference in [(X.counts, free.counts), (energies(X), -np.log(weights))]:
        mean = np.average(reference, weights=weights)
        assert within(drawn, mean, np.linalg.norm(weights * (reference - mean)) / weights.sum())


@pytest.mark.parametrize(
    ("process", "potential"),
    [
        (pp.Strauss(2, 0.4, 2), lambda r: -np.log(0.4) * (r < 2)),
        (pp.Strauss(2, 0, 2.5), lambda r: 99.0 * (r < 2.5)),
        (pp.Gibbs(2, "1 - r / 3", 3), lambda r: 1 - r / 3),
    ],
)
def test_interactions_in_a_metric_space_match_enumeration(process, potential):
    occupancies = np.array(list(itertools.product(range(8), repeat=4)))
    table = potential(PLACES.pairwise(PLACES.points, PLACES.points))
    energies = (((occupancies @ table) * occupancies).sum(axis=1) - occupancies @ table.diagonal()) / 2
    weights = stats.poisson.pmf(occupancies, 2 * PLACES.weights).prod(axis=1) * np.exp(-energies)
    X = process.sample(PLACES, 2000, rng=1)
    for place, expected in zip(PLACES.points, np.average(occupancies, axis=0, weights=weights), strict=True):
        assert within(X.sum_by_pattern((X.points == place).all(axis=1)), expected)


def test_a_hard_core_holds_over_the_poles_and_the_date_line():
    X = pp.Strauss(30, 0, 0.1).sample(GLOBE, 20, rng=1)
    assert 0.1 <= min(distances(points, GLOBE).min() for points in X) < 0.101


def test_the_binomial_process_has_binomial_counts_in_every_part():
    X = pp.Binomial(12, 0.5).sample(pp.Box([0, 0], [4, 1]), 5000, rng=1)
    left = X.sum_by_pattern(X.points[:, 0] < 1)
    assert within(left, 1.5)
    assert within((left - 1.5) ** 2, stats.binom.var(12, 0.125))
    assert within((X.counts - 6) ** 2, 3)
    assert pp.Binomial(7).sample(GLOBE, 2, rng=1).counts.tolist() == [7, 7]
    with pytest.raises(pp.InputError, match="count"):
        pp.Binomial(2.5)


def test_the_binomial_likelihood_is_a_density_against_poissons():
    window = pp.Box([0], [3])
    X = pp.Poisson(2).sample(window, 20_000, rng=1)
    ratios = np.exp(pp.Binomial(10, 0.5).log_likelihood(X) - pp.Poisson(2).log_likelihood(X))
    assert within(ratios, 1)
    assert within(ratios * X.counts, 5)
    three = pp.Binomial(3).sample(window, 1, rng=1)
    assert pp.Binomial(3).log_likelihood(three) == pytest.approx(np.log(special.factorial(3) / 27))
