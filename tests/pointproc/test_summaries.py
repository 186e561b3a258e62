import numpy as np
import pytest
import shapely
from scipy import stats

import pointproc as pp

R = np.linspace(0, 0.15, 151)
AT = [20, 50, 100, 150]
RING = pp.Polygon(shapely.box(0, 0, 1, 1).difference(shapely.box(0.3, 0.3, 0.6, 0.6)))
IN_R = {
    "box": (pp.Box([0, 0], [2, 1]), "owin(c(0, 2), c(0, 1))"),
    "ring": (RING, "setminus.owin(square(1), owin(c(0.3, 0.6), c(0.3, 0.6)))"),
}


def saved(X, folder):
    np.savetxt(folder / "points.txt", X[0])
    radii = f"r <- seq(0, 0.15, length=151); at <- c{tuple(AT)} + 1;"
    return f"p <- read.table('{folder / 'points.txt'}'); {radii}"


@pytest.mark.parametrize(("name", "tolerance"), [("box", 1e-9), ("ring", 0.02)])
def test_the_plane_against_spatstat(name, tolerance, spatstat, tmp_path):
    window, owin = IN_R[name]
    X = pp.Thomas(40, 3, 0.04).sample(window, rng=1)
    k, big_l, g, f, pcf = np.reshape(
        spatstat(
            f"{saved(X, tmp_path)} X <- ppp(p$V1, p$V2, window={owin});"
            "cat(Kest(X, r=r, correction='translate')$trans[at],"
            "Lest(X, r=r, correction='translate')$trans[at],"
            "Gest(X, r=r, correction='rs')$rs[at], Fest(X, r=r, eps=0.004, correction='rs')$rs[at],"
            "pcf(X, r=r, bw=0.015 / sqrt(5), correction='translate', divisor='r', zerocor='none')$trans[at])"
        ),
        (5, -1),
    )
    assert np.allclose(pp.k_function(X, R[AT])[0], k, rtol=tolerance)
    assert np.allclose(pp.l_function(X, R[AT])[0], big_l, rtol=tolerance)
    assert np.allclose(pp.g_function(X, R[AT])[0], g, atol=0.01)
    assert np.allclose(pp.f_function(X, R[AT])[0], f, atol=0.015)  # each samples its own grid of places
    assert np.allclose(
        pp.pair_correlation(X, R[AT], width=0.015)[0], pcf, rtol=0.03
    )  # spatstat bins its kernel


def test_space_against_spatstat(spatstat, tmp_path):
    X = pp.Thomas(60, 4, 0.05).sample(pp.Box([0] * 3, [1] * 3), rng=1)
    k, g = np.reshape(
        spatstat(
            f"{saved(X, tmp_path)} X <- pp3(p$V1, p$V2, p$V3, box3());"
            "cat(K3est(X, rmax=0.15, nrval=151, correction='translation')$trans[at],"
            "G3est(X, rmax=0.15, nrval=151, correction='rs')$rs[at])"
        ),
        (2, -1),
    )
    n = X.counts[0]
    assert np.allclose(pp.k_function(X, R[AT])[0] * (n - 1) / n, k)  # K3est divides by n², not n (n − 1)
    assert np.allclose(pp.g_function(X, R[AT])[0], g, atol=0.01)


@pytest.mark.parametrize(
    "window", [pp.Box([0], [9]), pp.Box([0, 0], [1, 2]), RING, pp.Disc([0, 0], 0.6), pp.Box([0] * 3, [1] * 3)]
)
def test_poisson_has_its_closed_forms(window):
    rate, d = 150 / window.volume, window.dim
    X, r = pp.Poisson(rate).sample(window, 100, rng=1), np.array([0.3, 0.7]) * rate ** (-1 / d)
    ball = {1: 2, 2: np.pi, 3: 4 * np.pi / 3}[d] * r**d
    near = 1 - np.exp(-rate * ball)
    for function, expected in (
        (pp.k_function, ball),
        (pp.pair_correlation, 1),
        (pp.g_function, near),
        (pp.f_function, near),
    ):
        values = function(X, r)
        bias = (
            0.05 if function is pp.pair_correlation and d == 3 else 0.002
        )  # the kernel's, on a curved shell
        assert (abs(values.mean(axis=0) - expected) < 4 * stats.sem(values) + bias * expected).all(), function


def test_too_few_points_give_nan():
    X = pp.Patterns.from_arrays([[], [0.5]], pp.Box([0], [1]))
    assert np.isnan(pp.k_function(X, [0.1])).all()
    assert np.array_equal(pp.g_function(X, [0.1]), [[np.nan], [0]], equal_nan=True)
    assert pp.f_function(X, [0.1])[:, 0] == pytest.approx([0, 0.25], abs=1e-3)
