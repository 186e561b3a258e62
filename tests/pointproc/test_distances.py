import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist, directed_hausdorff

import pointproc as pp

SHAPES = {
    "uniform": lambda rng, n, d: rng.random((n, d)),
    "clusters": lambda rng, n, d: rng.random((3, d))[rng.integers(3, size=n)] + rng.normal(0, 1e-3, (n, d)),
    "outliers": lambda rng, n, d: rng.standard_cauchy((n, d)).clip(-1e3, 1e3) ** 2,
    "repeats": lambda rng, n, d: rng.integers(3, size=(n, d)) * 1.0,
    "one place": lambda rng, n, d: np.ones((n, d)),
    "on an axis": lambda rng, n, d: rng.random((n, 1)) * (np.arange(d) == d - 1),
    "far from zero": lambda rng, n, d: 1e6 + 1e-6 * rng.random((n, d)),
}


def by_definition(X, Y, ground=cdist):
    def one(a, b):
        if not len(a) or not len(b):
            return X.window.diameter * bool(len(a) + len(b))
        return max(ground(a, b).min(axis=0).max(), ground(a, b).min(axis=1).max())

    return np.array([[one(a, b) for b in Y] for a in X]).reshape(len(X), len(Y))


def make(shape, dim, counts, seed):
    rng = np.random.default_rng(seed)
    return pp.Patterns.from_arrays(
        [SHAPES[shape](rng, n, dim) for n in counts], pp.Box([-2e6] * dim, [2e6] * dim)
    )


@pytest.mark.parametrize("dim", [1, 2, 3, 5])
@pytest.mark.parametrize("shape", SHAPES)
def test_hausdorff_is_exact(shape, dim):
    X = make(shape, dim, [0, 1, 2, 300, 700, 0, *range(5, 40)], 1)
    expected = by_definition(X, X)
    assert np.allclose(pp.distance_matrix(X), expected, rtol=1e-14, atol=0)
    assert np.allclose(pp.distance_matrix(X[2:5], X), expected[2:5], rtol=1e-14, atol=0)
    assert expected[3, 4] == pytest.approx(
        max(directed_hausdorff(X[3], X[4])[0], directed_hausdorff(X[4], X[3])[0])
    )


@given(
    st.sampled_from(list(SHAPES)),
    st.integers(1, 3),
    st.lists(st.integers(0, 30), max_size=7),
    st.integers(0, 7),
    st.integers(0, 99),
)
def test_any_block_is_the_same_as_in_the_whole_matrix(shape, dim, counts, cut, seed):
    X = make(shape, dim, counts, seed)
    whole = pp.distance_matrix(X)
    assert np.allclose(whole, by_definition(X, X), rtol=1e-14, atol=0)
    assert np.array_equal(pp.distance_matrix(X[:cut], X[cut:]), whole[:cut, cut:])


def test_count_terms():
    X = pp.Patterns.from_arrays([[], [0], [0, 0, 0, 1]], pp.Box([0], [2]))
    expected = {
        "count": (1 + 1 / 2, 0.5 + 3 / 4),
        "hellinger": (1 + np.sqrt(1 - np.exp(-0.5)), 0.5 + np.sqrt(1 - np.exp(-0.5))),
        "kl": (2, 0.5 + 1 - 4.0**-3),
    }
    for name, values in expected.items():
        matrix = pp.distance_matrix(X, metric=f"hausdorff-{name}")
        assert (matrix[0, 1], matrix[1, 2]) == pytest.approx(values)
        assert np.array_equal(matrix, matrix.T)
        assert not matrix.diagonal().any()


def test_the_sphere_uses_great_circles_and_has_no_date_line():
    def haversine(a, b):
        (lon, lat), (lon2, lat2) = np.radians(a).T[:, :, None], np.radians(b).T
        return 2 * np.arcsin(
            np.sqrt(
                np.sin((lat - lat2) / 2) ** 2 + np.cos(lat) * np.cos(lat2) * np.sin((lon - lon2) / 2) ** 2
            )
        )

    X = pp.Poisson(0.5).sample(pp.Sphere(1), 12, rng=1)
    turned = pp.Patterns(X.points + np.array([180, 0]), X.offsets, X.window)
    assert np.allclose(pp.distance_matrix(X), by_definition(X, X, haversine))
    assert np.allclose(pp.distance_matrix(X), pp.distance_matrix(turned), rtol=1e-12)


def test_any_ground_metric():
    rng = np.random.default_rng(0)
    space = pp.MetricSpace(lambda f, g: np.abs(f - g).max(), rng.random((30, 6)))
    X = pp.Patterns.from_arrays([rng.random((n, 6)) for n in (0, 1, 3, 5)], space)
    assert np.allclose(pp.distance_matrix(X), by_definition(X, X, lambda a, b: cdist(a, b, "chebyshev")))


def cheapest(costs):
    costs = costs if len(costs) <= costs.shape[1] else costs.T
    return min(
        costs[range(len(costs)), list(p)].sum()
        for p in itertools.permutations(range(costs.shape[1]), len(costs))
    )


@pytest.mark.parametrize("dim", [1, 2])
def test_matching_distances_against_enumeration(dim):
    X = make("uniform", dim, [0, 1, 3, 4, 5, 5], 2)
    ospa = pp.distance_matrix(X, metric="ospa", cutoff=0.3, order=2)
    edit = pp.distance_matrix(X, X, metric="victor-purpura", cost=6)
    for (i, a), (j, b) in itertools.product(enumerate(X), repeat=2):
        ground, spare = cdist(a, b), abs(len(a) - len(b))
        mean = (cheapest(np.minimum(ground, 0.3) ** 2) + 0.09 * spare) / max(len(a), len(b), 1)
        assert ospa[i, j] == pytest.approx(np.sqrt(mean))
        assert edit[i, j] == pytest.approx(cheapest(np.minimum(6 * ground, 2)) + spare)


def test_unknown_names_get_a_suggestion():
    X = make("uniform", 2, [3], 0)
    with pytest.raises(pp.InputError, match="Did you mean 'hausdorff'"):
        pp.distance_matrix(X, metric="hausdorf")
    with pytest.raises(pp.InputError, match="Did you mean 'cutoff'"):
        pp.distance_matrix(X, metric="ospa", cutof=1)
