import json
import pickle

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import pointproc as pp
from pointproc._support.expressions import Expression
from pointproc.windows import build_window
from pointproc.windows.projection import project

SQUARE = pp.Box([0, 0], [1, 1])
RING = pp.Polygon(shapely.box(0, 0, 4, 3).difference(shapely.box(1, 1, 2, 2)))


@given(st.lists(st.integers(0, 4), max_size=8), st.data())
def test_indexing_agrees_with_a_list(counts, data):
    arrays = [np.random.default_rng(i).random((n, 2)) for i, n in enumerate(counts)]
    X = pp.Patterns.from_arrays(arrays, SQUARE)
    chosen = data.draw(st.lists(st.integers(-len(counts), len(counts) - 1), max_size=6)) if counts else []
    assert [a.tolist() for a in X[chosen]] == [arrays[i].tolist() for i in chosen]
    assert [X[i].shape for i in chosen] == [(counts[i], 2) for i in chosen]
    assert np.allclose(X.sum_by_pattern(X.points[:, 0]), [a[:, 0].sum() for a in arrays])


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ([[[0.5, 2]]], "outside"),
        ([[[0.5, np.nan]]], "NaN"),
        ([[[0.1, 0.2, 0.3]]], "shape"),
        ([[["a", "b"]]], "numbers"),
    ],
)
def test_bad_points_are_refused(arrays, message):
    with pytest.raises(pp.InputError, match=f"pattern 0.*{message}"):
        pp.Patterns.from_arrays(arrays, SQUARE)


def test_windows_are_not_mixed():
    parts = [pp.Poisson(3).sample(window, 2, rng=1) for window in (SQUARE, pp.Box([0, 0], [2, 1]))]
    for join in (lambda: pp.Patterns.concatenate(parts), lambda: pp.distance_matrix(*parts)):
        with pytest.raises(pp.InputError, match="different windows"):
            join()


@pytest.mark.parametrize(
    ("window", "volume", "diameter"),
    [
        (pp.Box([0, 1, 2, 3], [1, 3, 4, 7]), 16, 5),
        (pp.Disc([1, 1], 2), 4 * np.pi, 4),
        (pp.Disc([0, 0, 0], 1), 4 * np.pi / 3, 2),
        (RING, 11, 5),
        (pp.Sphere(2), 16 * np.pi, 2 * np.pi),
    ],
)
def test_window_geometry(window, volume, diameter):
    assert (window.volume, window.diameter) == pytest.approx((volume, diameter))
    assert build_window(json.loads(json.dumps(window.spec()))) == window == pickle.loads(pickle.dumps(window))
    points, (nodes, weights) = window.uniform(20_000, np.random.default_rng(0)), window.quadrature(50_000)
    assert window.contains(points).all()
    squares = points[:, 1] ** 2
    assert abs(squares.mean() - np.average(nodes[:, 1] ** 2, weights=weights)) < 4 * squares.std() / np.sqrt(
        20_000
    )


def test_the_projection_keeps_a_citys_distances():
    points = np.random.default_rng(0).normal([179.9, -17], 0.2, (50, 2))
    flat = project(points, (180, -17))
    assert np.allclose(SQUARE.pairwise(flat, flat), pp.Sphere().pairwise(points, points), rtol=1e-4)
    assert pp.Sphere().pairwise(np.array([[179.5, 0]]), np.array([[-179.5, 0]])).item() == pytest.approx(
        111.195, abs=1e-3
    )


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "x.real",
        "[1][0]",
        "2 ^ 3",
        "(lambda: 1)()",
        "exp(x, x)",
        "'a'",
        "x if x else 1",
        "1 +",
        "True",
        "9" * 400,
    ],
)
def test_only_arithmetic_is_accepted(text):
    with pytest.raises(pp.InputError):
        Expression(text)


@given(st.floats(-5, 5), st.floats(-5, 5))
def test_substitution_keeps_the_value(a, x):
    formula = Expression("lambda**2 - x * -lambda + max(x, 0) / (1 + (x < lambda))")
    expected = a**2 + x * a + max(x, 0) / (1 + (x < a))
    assert formula({"λ": a, "x": x}) == pytest.approx(expected)
    assert Expression(formula.substitute({"λ": a}))({"x": x}) == pytest.approx(expected)


def test_a_polygon_is_the_same_from_any_vertex_and_either_way_round():
    corners = [(0, 0), (2, 0), (2, 1), (1, 1), (1, 3), (0, 3)]
    forms = [corners[3:] + corners[:3], corners[::-1], [(0, 0), (1, 0), *corners[1:]]]
    assert {pp.Polygon(form) for form in forms} == {pp.Polygon(corners)}
    assert pp.Polygon(corners) != pp.Polygon(corners[:-1])
