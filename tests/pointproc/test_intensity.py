import numpy as np
import pytest
import shapely
from scipy.spatial.distance import cdist
from scipy.special import ndtr

import pointproc as pp

RING = pp.Polygon(shapely.box(0, 0, 1, 1).difference(shapely.box(0.3, 0.3, 0.6, 0.6)))
PROFILES = {
    "gaussian": lambda u: np.exp(-0.5 * u**2),
    "epanechnikov": lambda u: np.maximum(1 - u**2, 0),
    "quartic": lambda u: np.maximum(1 - u**2, 0) ** 2,
}


def formula(X, sigma, at):
    """Equations (4) and (5) of Cholaquidis et al., term by term, in a box."""
    mass = (
        np.sqrt(2 * np.pi) * sigma * (ndtr((X.window.high - at) / sigma) - ndtr((X.window.low - at) / sigma))
    ).prod(axis=1)
    return PROFILES["gaussian"](cdist(at, X.points) / sigma).sum(axis=1) / mass / len(X)


@pytest.mark.parametrize(
    ("dim", "sigma"), [(1, 0.01), (1, 2), (2, 0.03), (2, 0.1), (2, 0.7), (3, 0.15), (2, 0.002), (4, 0.3)]
)
def test_the_estimate_is_the_formula(dim, sigma):
    X = pp.Poisson("100 * x").sample(pp.Box([0] * dim, [1] * dim), 10, rng=1)
    at = np.vstack([X.points[::5], X.window.high])[: None if sigma > 0.005 else -1]
    assert np.allclose(pp.kernel_intensity(X, sigma)(at), formula(X, sigma, at), rtol=0.005, atol=0)


@pytest.mark.parametrize("sigma", [0.04, 0.1, (0.05, 0.2)])
def test_kernel_bayes_is_the_formula(sigma):
    window, nodes = pp.Box([0, 0], [1, 1]), pp.Box([0, 0], [1, 1]).quadrature(100**2)[0]
    parts = [
        pp.Poisson(f"{c} * exp(-{d} * ((x - 0.5)**2 + (y - 0.5)**2))").sample(window, 30, rng=c)
        for c, d in ((500, 20), (600, 25))
    ]
    new = pp.Poisson("550 * exp(-22 * ((x - 0.5)**2 + (y - 0.5)**2))").sample(window, 40, rng=1)
    direct = [
        new.sum_by_pattern(np.log(formula(part, width, new.points))) - formula(part, width, nodes).mean()
        for part, width in zip(parts, np.broadcast_to(sigma, 2), strict=True)
    ]
    model = pp.make_classifier("kernel-bayes", sigma=sigma).fit(
        pp.Patterns.concatenate(parts), np.repeat([0, 1], 30)
    )
    odds = np.diff(np.log(model.predict_proba(new)))[:, 0]
    assert np.abs(odds - (direct[1] - direct[0])).max() < 0.03


@pytest.mark.parametrize("window", [RING, pp.Disc([0, 0], 0.5)])
@pytest.mark.parametrize(("kernel", "sigma"), [("gaussian", 0.08), ("epanechnikov", 0.2), ("quartic", 0.2)])
def test_other_windows_and_kernels(window, kernel, sigma):
    X = pp.Poisson(100).sample(window, 5, rng=1)
    nodes, weights = window.quadrature(400**2)
    at = X.points[:40]
    direct = (
        PROFILES[kernel](cdist(at, X.points) / sigma).sum(axis=1)
        / (PROFILES[kernel](cdist(at, nodes) / sigma) @ weights)
        / 5
    )
    estimate = pp.kernel_intensity(X, sigma, kernel)
    assert np.allclose(estimate(at), direct, rtol=0.02)
    assert estimate.total == pytest.approx(estimate(nodes) @ weights, rel=0.002)


@pytest.mark.parametrize("window", [pp.Box([0, 0], [1, 1]), RING])
def test_a_tiny_bandwidth_still_integrates_to_the_count(window):
    X = pp.Poisson(300).sample(window, 2, rng=1)
    assert pp.kernel_intensity(X, 0.002).total == pytest.approx(X.counts.mean(), rel=0.002)


@pytest.mark.parametrize("sigma", [0.3, 0.02])
def test_the_sphere_has_the_von_mises_fisher_kernel(sigma):
    X = pp.Poisson(10).sample(pp.Sphere(1), 3, rng=1)
    kappa, angles = sigma**-2, X.window.pairwise(X.points, X.points)
    direct = (
        kappa * np.exp(kappa * (np.cos(angles) - 1)).sum(axis=1) / (2 * np.pi * (1 - np.exp(-2 * kappa))) / 3
    )
    estimate = pp.kernel_intensity(X, sigma)
    assert np.allclose(estimate(X.points), direct, rtol=0.005)
    assert estimate.total == pytest.approx(X.counts.mean(), rel=1e-3)


@pytest.mark.parametrize("patterns", [1, 20])
def test_cross_validation_finds_a_good_bandwidth(patterns):
    process, window = pp.Poisson(f"{4000 / patterns} * (1 + sin(30 * x))"), pp.Box([0], [1])
    X, nodes = process.sample(window, patterns, rng=1), window.quadrature(500)[0]
    chosen = pp.kernel_intensity(X)

    def misfit(estimate):
        return np.mean((estimate(nodes) - process.intensity_at(nodes)) ** 2)

    assert misfit(chosen) < 2 * min(misfit(pp.kernel_intensity(X, sigma)) for sigma in chosen.curve[:, 0])
