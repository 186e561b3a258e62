"""`diagnose`: its tests have their level and their power, and its graph is right."""

import io
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import cdist

import pointproc as pp
from pointproc.inference.diagnosis.features import PatternSummaries
from pointproc.inference.diagnosis.graph import elbow, neighbour_graph, poisson_mutual
from pointproc.inference.diagnosis.monte_carlo import envelopes, run_tests, simulate_features
from pointproc.inference.one_pattern import enclose

LINE, SQUARE = pp.Box([0], [100]), pp.Box([0, 0], [10, 10])
ELL = pp.Polygon([(0, 0), (10, 0), (10, 4), (4, 4), (4, 10), (0, 10)])


def diagnosis(process, window=SQUARE):
    return pp.diagnose(process.sample(window, rng=1)[0], window, simulations=99, rng=2)


@pytest.mark.parametrize("window", [LINE, SQUARE, ELL], ids=["line", "square", "polygon"])
def test_every_test_has_its_level(window):
    """The observed patterns are drawn here, and not by the sampler that makes the null's."""
    rng, runs, results = np.random.default_rng(1), 200, []
    for _ in range(runs):
        points = rng.uniform(window.low, window.high, (200, window.dim))
        if window is ELL:
            points = points[points.min(axis=1) < 4]
        results.append(run_tests(simulate_features(points[:60], window, 19, rng)[1], window.dim))
    for name in results[0]:
        chances = np.array([result[name].p_value for result in results])
        assert stats.binomtest(int((chances <= 0.05).sum()), runs, 0.05).pvalue > 1e-4, name
        assert abs(chances.mean() - 0.525) < 4 * np.sqrt(1 / 12 / runs), name


@pytest.mark.parametrize("window", [LINE, SQUARE, ELL], ids=["line", "square", "polygon"])
def test_the_tests_rank_all_patterns_alike(window):
    """Among 40 null patterns each taken in turn as the observed one, exactly two should be rejected."""
    rng = np.random.default_rng(1)
    results = []
    for _ in range(8):
        summariser, found = simulate_features(window.uniform(80, rng), window, 39, rng)
        for first in range(40):
            turned = PatternSummaries(*(np.roll(column, -first, axis=0) for column in found))
            results.append(run_tests(turned, window.dim))
            if results[-1]["envelope"].p_value > 0.05:
                curves = envelopes(summariser, turned).values()
                assert all(((e.low <= e.observed) & (e.observed <= e.high)).all() for e in curves)
    for name in results[0]:
        assert 0.04 <= np.mean([result[name].p_value <= 0.05 for result in results]) <= 0.05, name


def test_p_values_are_uniform_with_an_inferred_window():
    rng = np.random.default_rng(1)
    chances = []
    for _ in range(150):
        points = pp.Disc().uniform(60, rng)
        window, corners = enclose(points)
        points = np.delete(points, corners, axis=0)
        chances.append(
            [t.p_value for t in run_tests(simulate_features(points, window, 19, rng)[1], 2).values()]
        )
    assert (np.abs(np.mean(chances, axis=0) - 0.525) < 4 * stats.sem(chances)).all()


@pytest.mark.parametrize(
    ("process", "window", "verdict"),
    [
        (pp.Poisson(2), SQUARE, "poisson"),
        (pp.Lattice(1, 0.1), SQUARE, "regular"),
        (pp.Lattice(2, 0.1), LINE, "regular"),
        (pp.Lattice(1, 0.1), pp.Disc([0, 0, 0], 3), "regular"),
        (pp.RadialClusters(pp.Poisson(0.4), 5, 0.1), ELL, "clustered"),
    ],
)
def test_the_verdict(process, window, verdict):
    result = diagnosis(process, window)
    assert result.verdict == verdict and verdict in result.summary().lower()
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["verdict"] == verdict
    assert (result.clusters is None) == (verdict != "clustered")


@pytest.mark.parametrize(
    ("process", "test"),
    [
        (pp.Lattice(2, 0.1), "rayleigh"),
        (pp.Radial(300, 2, [5, 5]), "radiality"),
        (pp.Poisson("0.5 + x / 2"), "stationarity"),
        (pp.Transformed(pp.RadialClusters(pp.Poisson(0.5), 6, 0.1), stretch=[3, 0.3]), "anisotropy"),
        (pp.PairedLattice(20, 1.5), "coordinates"),
        (pp.RadialClusters(pp.Poisson(0.3), 20, 0.5), "counts"),
    ],
)
def test_each_test_finds_what_it_looks_for(process, test):
    assert diagnosis(process).tests[test].p_value <= 0.02


def test_anisotropy_names_the_direction():
    finding = diagnosis(pp.Lattice(2, 0.02, basis="triangular", rotation=20)).tests["anisotropy"].finding
    assert "6 directions" in finding and "20°" in finding


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(2, 60), st.integers(1, 3), st.integers(0, 1000))
def test_the_graph_matches_brute_force(n, dim, seed):
    points = np.random.default_rng(seed).random((n, dim))
    nearest = (cdist(points, points) + 9 * np.eye(n)).argmin(axis=1)
    mutual, graph = nearest[nearest] == np.arange(n), neighbour_graph(points)
    assert graph.mutual == pytest.approx(mutual.mean())
    assert (len(graph.sizes), graph.sizes.sum()) == (mutual.sum() / 2, n)  # one mutual pair in each


def test_tied_neighbours_all_count():
    points = pp.Honeycomb().sample(pp.Disc(radius=6.1))[0]
    graph = neighbour_graph(points)
    assert np.bincount(graph.edges[:, 0]).max() == 3 and graph.sizes.tolist() == [len(points)]


@pytest.mark.parametrize(("dim", "share"), [(1, 2 / 3), (2, 6 * np.pi / (8 * np.pi + 27**0.5)), (3, 16 / 27)])
def test_mutual_neighbours_under_poisson(dim, share):
    assert poisson_mutual(dim) == pytest.approx(share)
    assert neighbour_graph(np.random.default_rng(1).random((30_000, dim))).mutual == pytest.approx(
        share, abs=0.015
    )


@pytest.mark.parametrize("count", [1, 3, 7])
def test_the_elbow_counts_clusters(count):
    angles = 2 * np.pi * np.arange(count) / count
    process = pp.GaussianClusters(5 + 3.5 * np.column_stack([np.cos(angles), np.sin(angles)]), 60, 0.3)
    assert elbow(process.sample(SQUARE, rng=1)[0], np.random.default_rng(1))[0] == count


def test_dates_and_the_figure():
    dates = np.arange("2000-01", "2008-01", dtype="datetime64[M]")
    for result in (pp.diagnose(dates, simulations=39, rng=1), diagnosis(pp.Lattice(1, 0.05))):
        figure = pp.plot_diagnosis(result)
        figure.savefig(io.BytesIO(), dpi=20)
        assert figure.get_suptitle().startswith("Regular")


def test_it_says_how_it_inferred_a_window():
    square = pp.Box([0, 0], [1, 1])
    points = square.uniform(60, np.random.default_rng(1))
    assert "what the outermost points span" in pp.diagnose(points, simulations=39).summary()
    assert "outermost" not in pp.diagnose(points, square, simulations=39).summary()


def test_the_same_seed_repeats():
    assert diagnosis(pp.Poisson(1)).to_dict() == diagnosis(pp.Poisson(1)).to_dict()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"points": []}, "at least 8 points"),
        ({"points": [[1, 2]]}, "at least 8 points"),
        ({"points": np.arange(9), "simulations": 5}, "at least 19"),
        ({"points": np.ones((9, 2)), "window": pp.Sphere()}, "needs a box"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(pp.InputError, match=message):
        pp.diagnose(**arguments)
