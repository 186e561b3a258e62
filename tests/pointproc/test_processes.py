import numpy as np
import pytest
import shapely
from scipy import integrate, special, stats
from scipy.spatial.distance import pdist

import pointproc as pp

SQUARE = pp.Box([0, 0], [1, 1])
TEN = pp.Box([0, 0], [10, 10])


def within(values, expected, expected_se=0.0):
    return abs(np.mean(values) - expected) < 4 * np.hypot(stats.sem(values), expected_se)


def close_pairs(X, radius):
    return [(pdist(points) < radius).sum() for points in X]


@pytest.mark.parametrize(
    "process",
    [
        pp.Poisson(5),
        pp.Poisson("9 * x"),
        pp.Strauss(9, 0.5, 0.1),
        pp.Strauss(9, 0, 0.1, "mcmc"),
        pp.Thomas(3, 2, 0.1),
        pp.Matern(3, 2, 0.1),
    ],
)
@pytest.mark.parametrize(
    "window",
    [pp.Box([0], [2]), pp.Disc([2, 2], 1), pp.Polygon([[0, 0], [2, 0], [0, 1]]), pp.Box([0] * 3, [1] * 3)],
)
def test_a_seed_repeats_and_points_stay_inside(process, window):
    X, again, other = (process.sample(window, 6, rng=seed) for seed in (1, 1, 2))
    assert np.array_equal(X.points, again.points)
    assert not np.array_equal(X.points, other.points)
    assert window.contains(X.points).all()
    assert len(process.sample(window, 0, rng=1)) == 0


@pytest.mark.parametrize("intensity", ["60 * x**2", lambda x, y: 60 * x**2])
@pytest.mark.parametrize("bound", [None, 5])
def test_thinning_has_the_right_law_even_from_too_low_a_bound(intensity, bound):
    X = pp.Poisson(intensity, bound).sample(SQUARE, 4000, rng=1)
    assert within(X.counts, 20)
    assert within((X.counts - 20) ** 2, 20)
    assert stats.kstest(X.points[:, 0], lambda x: x**3).pvalue > 1e-3


def test_poisson_in_a_window_with_a_hole_and_on_the_sphere():
    ring = pp.Polygon(shapely.box(0, 0, 3, 3).difference(shapely.box(1, 1, 2, 2)))
    assert within(pp.Poisson("x").sample(ring, 3000, rng=1).counts, 12)
    latitudes = pp.Poisson(100).sample(pp.Sphere(1), 5, rng=1).points[:, 1]
    assert stats.kstest(np.sin(np.radians(latitudes)), "uniform", (-1, 2)).pvalue > 1e-3


@pytest.mark.parametrize(
    ("intensity", "message"),
    [("x - 0.5", "not negative"), (-1, "at least 0"), ("z", "only 2"), ("w", "unknown name")],
)
def test_bad_intensities(intensity, message):
    with pytest.raises(pp.InputError, match=message):
        pp.Poisson(intensity).sample(SQUARE)


@pytest.mark.parametrize(("sampler", "n"), [("exact", 3000), ("mcmc", 400)])
def test_strauss_matches_spatstats_exact_draws(sampler, n):
    X = pp.Strauss(1.5, 0.5, 0.6, sampler).sample(TEN, n, rng=1)
    assert within(X.counts, 90.14, 0.0778)
    assert within(close_pairs(X, 0.6), 24.40, 0.0613)


@pytest.mark.parametrize("sampler", ["exact", "mcmc"])
def test_hard_rods_have_tonks_law(sampler):
    X = pp.Strauss(2, 0, 0.3, sampler).sample(pp.Box([0], [3]), 3000, rng=1)
    n = np.arange(11)
    weights = (2 * (3 - (n - 1) * 0.3)) ** n / special.factorial(n)
    assert within(X.counts, np.average(n, weights=weights))
    assert sum(close_pairs(X, 0.3)) == 0


def test_a_smooth_potential_matches_importance_sampling():
    free = pp.Poisson("8 * x").sample(SQUARE, 20_000, rng=1)
    weights = np.exp([-(2 * np.maximum(1 - pdist(points) / 0.4, 0)).sum() for points in free])
    mean = np.average(free.counts, weights=weights)
    se = np.sqrt(((weights * (free.counts - mean)) ** 2).sum()) / weights.sum()
    process = pp.Gibbs("8 * x", "2 * (1 - r / 0.4)", 0.4)
    assert within(process.sample(SQUARE, 1500, rng=2).counts, mean, se)
    assert "MCMC" in process.caveat


def test_samplers_say_when_they_cannot_finish():
    with pytest.raises(pp.RunError, match="mcmc"):
        pp.Strauss(400, 0, 0.15).sample(SQUARE, rng=1)
    with pytest.raises(pp.RunError, match="attracts"):
        pp.Gibbs(50, -2, 0.2).sample(SQUARE, rng=1)


@pytest.mark.parametrize(
    ("process", "lag"),
    [
        (pp.Thomas(4, 3, 0.3), stats.norm(0, 0.3 * np.sqrt(2))),
        (pp.Matern(4, 3, 0.4), stats.triang(0.5, -0.8, 1.6)),
    ],
)
def test_clusters_have_no_edge_bias(process, lag):
    counts = process.sample(pp.Box([0], [1]), 20_000, rng=1).counts
    siblings = integrate.quad(lambda h: (1 - abs(h)) * lag.pdf(h), -1, 1, points=[0])[0]
    assert within(counts, 12)
    assert within((counts - 12) ** 2, 12 + 4 * 9 * siblings)


def test_a_process_made_from_others_keeps_their_caveats():
    chain = pp.Strauss(50, 0.5, 0.05, sampler="mcmc")
    made = [pp.Thinned(chain, 0.5), pp.Marked(chain), pp.Transformed(chain), pp.RadialClusters(chain, 2)]
    made.append(pp.Superposition([pp.Poisson(1), chain, made[0]]))
    assert {process.caveat for process in made} == {"drawn by MCMC, so approximate"}
    assert pp.Superposition([pp.Poisson(1)]).caveat == ""
