"""The statistics and estimators that studies sweep."""

import numpy as np
import pytest
from scipy import stats

import pointproc as pp
from pointproc._support.loading import load_class
from pointproc.inference.swept.registry import ESTIMATORS, STATISTICS

LINE, SQUARE = pp.Box([-16], [16]), pp.Box([-2, -2], [2, 2])
B = {"box": [[-0.75, 0.75]]}


def make(name, **options):
    return load_class("method", name, STATISTICS | ESTIMATORS)(**options)


@pytest.mark.parametrize(
    ("name", "options", "process", "window", "patterns"),
    [
        ("count-mean", B, pp.Lattice(1, 0.2, "cauchy"), LINE, 200),
        ("count-mean", B, pp.Poisson("x**2"), LINE, 20),
        ("count-variance", {}, pp.Lattice(1, 2), LINE, 200),
        ("void-probability", B, pp.Lattice(1, 1, "uniform"), LINE, 200),
        ("gap-moment", {"order": 0.5}, pp.Lattice(1, 0.3), LINE, 200),
        ("gap-moment", {"order": 2}, pp.Poisson(2), LINE, 200),
        ("gap-variance", {}, pp.Lattice(1, 5, "laplace"), LINE, 200),
        ("radial-density", {"radius": 0.5}, pp.Radial(100, 0.5), SQUARE, 20),
        ("radial-density", {"radius": 1}, pp.Lattice(3, 0.01, shift="random"), SQUARE, 20),
        ("mutual-neighbours", {}, pp.Poisson(30), LINE, 1),
        ("rejection-rate", {"test": "rayleigh", "simulations": 19}, pp.Poisson(1), LINE, 8),
    ],
)
def test_statistics_average_to_their_exact_values(name, options, process, window, patterns):
    statistic, rng = make(name, **options), np.random.default_rng(1)
    statistic.check(process, window, patterns)
    values = [statistic.value(process.sample(window, patterns, rng), rng) for _ in range(30)]
    assert abs(np.mean(values) - statistic.exact(process, window)) < 4 * stats.sem(values)


@pytest.mark.parametrize("name", ["gap-moment", "gap-variance", "mutual-neighbours", "rejection-rate"])
def test_what_too_few_points_leave_undefined_is_nan(name):
    assert np.isnan(make(name).value(pp.Patterns.from_arrays([[], [1]], LINE), np.random.default_rng(1)))
    assert np.isnan(make(name).exact(pp.Radial(5), LINE))


@pytest.mark.parametrize("name", sorted(ESTIMATORS.keys() - {"fit"}))
def test_estimators_report_the_errors_of_their_fits(name):
    lattice, window = pp.Lattice(5, 0.02, "laplace"), LINE
    X = lattice.sample(window, 3, rng=1)
    fits = [pp.fit_lattice(points, window, "laplace", name) for points in X]
    errors = np.log([[fit.rate / 5, fit.scale / 0.02] for fit in fits])
    estimator = make(name)
    found = [estimator(X[[i]], lattice, np.random.default_rng(1)) for i in range(len(X))]
    truth = estimator.truth(lattice, window)
    np.testing.assert_allclose(
        [[answer[key].value - truth[key] for key in truth] for answer in found], errors
    )
    with_intervals = make(name, bootstrap=19)(X[:1], lattice, np.random.default_rng(1))
    fit = pp.fit_lattice(X[0], window, "laplace", name, 19, np.random.default_rng(1))
    ends = [estimate[1:] for estimate in with_intervals.values()]
    np.testing.assert_allclose(ends, np.log([fit.rate_interval, fit.scale_interval]))


@pytest.mark.parametrize(
    ("name", "options", "process", "window", "message"),
    [
        ("count-mean", {"box": [[0, 99]]}, pp.Poisson(1), LINE, "does not lie within"),
        ("count-mean", B, pp.Poisson(1), SQUARE, "does not lie within"),
        ("count-variance", {}, pp.Poisson(1), LINE, "2 patterns or more"),
        ("gap-variance", {}, pp.Poisson(1), SQUARE, "1 dimension"),
        ("radial-density", {"radius": 3}, pp.Poisson(1), SQUARE, "lower the radius"),
        ("rejection-rate", {"test": "anisotropy"}, pp.Poisson(1), LINE, "2 dimensions"),
        ("auto", {}, pp.Poisson(1), LINE, "type lattice"),
        ("auto", {}, pp.Lattice(0.1, 1), LINE, "widen the window"),
        ("gaps", {}, pp.Lattice(9, 1), SQUARE, "1 dimension"),
    ],
)
def test_a_method_that_does_not_suit_is_refused(name, options, process, window, message):
    with pytest.raises(pp.InputError, match=message):
        make(name, **options).check(process, window, 1)
