"""`fit_lattice` in space, on several patterns, and on interlaced lattices."""

import io
import json

import numpy as np
import pytest
from scipy import stats
from scipy.spatial import KDTree

import pointproc as pp
from pointproc.inference.fitting.bases import extend_basis, reduce_basis
from pointproc.windows.base import mesh

LINE = pp.Box([0], [200])
SQUARE = pp.Box([0, 0], [16, 16])
CUBE = pp.Box([0, 0, 0], [7, 7, 7])
FACE_CENTRED = [[0, 1, 1], [1, 0, 1], [1, 1, 0]]
BODY_CENTRED = [[1, 0, 0], [0, 1, 0], [0.5, 0.5, 0.5]]
HEXAGONAL = [[1, 0, 0], [0.5, 0.75**0.5, 0], [0, 0, 1.3]]


def interlaced(shifts, scale, **options):
    return pp.Superposition([pp.Lattice(1, scale, shift=shift, **options) for shift in shifts])


def fitted(process, window, n=1, **options):
    return pp.fit_lattice(process.sample(window, n, rng=1), law="logistic", **options)


def fitted_sites(fit, window):
    lattices = [pp.Lattice(1, 0, basis=fit.basis, shift=fit.shift + offset) for offset in fit.offsets]
    return pp.Superposition(lattices).sample(window)[0]


def assert_same_sites(fit, exact, window, tolerance):
    inner = pp.Disc((window.low + window.high) / 2, (window.high - window.low).min() / 3)
    found, true = fitted_sites(fit, window), exact.sample(window)[0]
    assert KDTree(true).query(found[inner.contains(found)])[0].max() < tolerance
    assert KDTree(found).query(true[inner.contains(true)])[0].max() < tolerance


def test_bases_are_reduced_and_extended_as_by_brute_force():
    rng = np.random.default_rng(1)
    steps = mesh([np.arange(-9, 10)] * 3)
    for _ in range(10):
        basis = np.eye(3) + rng.uniform(-0.3, 0.3, (3, 3)) + np.triu(rng.integers(-1, 2, (3, 3)), 1)
        reduced = reduce_basis(basis)
        assert abs(np.linalg.det(reduced)) == pytest.approx(abs(np.linalg.det(basis)))
        assert np.linalg.norm(reduced[0]) == pytest.approx(np.sort(np.linalg.norm(steps @ basis, axis=1))[1])
        finer = extend_basis(basis, np.array([2, -3, 4]), 6)
        indices = np.vstack([basis, np.array([2, -3, 4]) / 6 @ basis]) @ np.linalg.inv(finer)
        assert indices == pytest.approx(np.rint(indices))
        assert abs(np.linalg.det(finer)) == pytest.approx(abs(np.linalg.det(basis)) / 6)


@pytest.mark.parametrize(
    ("options", "shape", "window"),
    [
        ({"rate": 1}, "cubic", CUBE),
        ({"rate": [1, 1.3, 0.8], "rotation": 25}, "rectangular", CUBE),
        ({"rate": 1.3, "basis": FACE_CENTRED, "vacancy": 0.2}, "face-centred cubic", pp.Disc([1, 2, 3], 5)),
        ({"rate": 0.8, "basis": BODY_CENTRED, "rotation": 10}, "body-centred cubic", CUBE),
        ({"rate": 1, "basis": HEXAGONAL}, "hexagonal", CUBE),
    ],
)
def test_lattices_in_space_are_located(options, shape, window):
    fit = fitted(pp.Lattice(scale=0.04, shift=0.3, **options), window)
    assert (fit.shape, fit.lattices, fit.fits) == (shape, 1, True)
    assert fit.scale == pytest.approx(0.04, rel=0.12)
    assert fit.vacancy == pytest.approx(options.get("vacancy", 0), abs=0.08)
    assert_same_sites(fit, pp.Lattice(scale=0, shift=0.3, **options | {"vacancy": 0}), window, 0.05)


@pytest.mark.parametrize(("method", "scale"), [("auto", 0.4), ("neighbours", 0.08), ("counts", 0.08)])
def test_the_scale_is_found_in_space_without_the_sites(method, scale):
    fit = fitted(pp.Lattice(1, scale, shift="random"), pp.Box([0] * 3, [20] * 3), method=method)
    assert not fit.visible and (fit.rate, fit.scale) == pytest.approx((1, scale), rel=0.1)


def test_a_ball_of_points_without_a_window_has_no_vacancies():
    fit = pp.fit_lattice(pp.Lattice(1, 0.04).sample(pp.Disc([0, 0, 0], 5), rng=1)[0], law="logistic")
    assert fit.vacancy == 0 and fit.window.volume == pytest.approx(pp.Disc([0, 0, 0], 5).volume, rel=0.15)


@pytest.mark.parametrize("scale", [0.02, 0.15, 0.6])
def test_short_patterns_are_pooled_each_in_its_own_window(scale):
    rng = np.random.default_rng(1)
    windows = [pp.Box([low], [low + rng.uniform(8, 25)]) for low in rng.uniform(-500, 500, 80)]
    process = pp.Lattice(1, scale, shift="random")
    arrays = [process.sample(window, 1, rng)[0] for window in windows]
    fit = pp.fit_lattice(pp.Patterns.from_arrays(arrays, windows), law="logistic")
    assert fit.rate == pytest.approx(1, rel=0.03) and fit.scale == pytest.approx(scale, rel=0.2)
    assert fit.fits is not False and fit.shift is None and fit.process.shift == "random"
    assert "80 patterns" in fit.summary()
    assert json.loads(json.dumps(fit.to_dict(), allow_nan=False))["patterns"] == 80


def test_each_pattern_gets_its_shift_and_a_common_one_is_noticed():
    shifts = np.random.default_rng(1).uniform(-0.4, 0.4, (6, 2))
    window = pp.Box([0, 0], [7, 7])
    X = pp.Patterns.concatenate(
        [pp.Lattice(1, 0.03, shift=x).sample(window, rng=i) for i, x in enumerate(shifts)]
    )
    fit = pp.fit_lattice(X, law="logistic")
    assert fit.shifts == pytest.approx(shifts, abs=0.04) and fit.shift is None
    same = fitted(pp.Lattice(1, 0.03, shift=[0.2, 0.3]), window, 6)
    assert same.process.shift == pytest.approx((0.2, 0.3), abs=0.04)


def test_pooling_bears_empty_patterns_and_refuses_too_little():
    window = pp.Box([0], [20])
    arrays = [*pp.Lattice(1, 0.03, shift="random").sample(window, 5, rng=1), [], [0.05]]
    windows = [window] * 5 + [pp.Box([0], [0.1])] * 2
    fit = pp.fit_lattice(pp.Patterns.from_arrays(arrays, windows), bootstrap=19, rng=1)
    assert fit.fits and fit.rate_interval[0] < fit.rate < fit.rate_interval[1] and np.isnan(fit.shifts[5, 0])
    with pytest.raises(pp.InputError, match="longer patterns"):
        pp.fit_lattice(pp.Binomial(1).sample(window, 30, rng=1))


@pytest.mark.parametrize("other", [{"rate": 1.2}, {"rotation": 20}, {"scale": 0.3}])
def test_patterns_of_different_lattices_do_not_fit(other):
    usual = {"rate": 1, "scale": 0.03}
    parts = [pp.Lattice(**usual).sample(SQUARE, 3, rng=1), pp.Lattice(**usual | other).sample(SQUARE, rng=2)]
    fit = pp.fit_lattice(pp.Patterns.concatenate(parts), law="logistic")
    assert fit.fits is False and "number 4 departs most" in fit.summary()


@pytest.mark.parametrize(
    ("shifts", "scale", "window"),
    [
        ([0, 0.3], 0.02, LINE),
        ([0, 1 / 3], 0, LINE),
        ([0, 0.43], 0.02, LINE),
        ([0.1, 0.3, 0.45, 0.8], 0.01, LINE),
        ([0, 0.3], 0.08, pp.Box([0], [600])),
        ([[0, 0], [0.3, 0.2], [0.1, 0.6]], 0.02, SQUARE),
        ([[0, 0, 0], [0.25, 0.4, 0.3]], 0.03, CUBE),
    ],
)
def test_interlaced_lattices_are_counted_and_located(shifts, scale, window):
    fit = fitted(interlaced(shifts, scale), window)
    assert (fit.lattices, fit.fits, fit.vacancy) == (len(shifts), True, 0)
    assert fit.rate == pytest.approx(1, rel=0.005) and fit.scale == pytest.approx(scale, rel=0.2)
    assert_same_sites(fit, interlaced(shifts, 0), window, 0.04)
    assert fit.process.mean_count(window) == pytest.approx(len(shifts) * window.volume, rel=0.01)
    assert f"{len(shifts)} interlaced" in fit.summary()


def test_a_honeycomb_is_named():
    fit = fitted(pp.Honeycomb(0.8, 0.04, rotation=17, vacancy=0.1), SQUARE)
    assert (fit.shape, fit.lattices, fit.fits) == ("honeycomb", 2, True)
    assert_same_sites(fit, pp.Honeycomb(0.8, rotation=17), SQUARE, 0.05)
    pooled = fitted(pp.Honeycomb(1, 0.05, shift="random"), pp.Box([0, 0], [9, 9]), 8)
    assert pooled.shape == "honeycomb" and pooled.scale == pytest.approx(0.05, rel=0.12)


def test_one_lattice_is_not_called_interlaced():
    for vacancy, law in [(0, "cauchy"), (0.3, "uniform"), (0.5, "logistic")]:
        for window, n in [(pp.Box([0], [60]), 1), (pp.Box([0, 0], [9, 9]), 1), (pp.Box([0], [12]), 30)]:
            assert fitted(pp.Lattice(1, 0.03, law, vacancy=vacancy), window, n).lattices == 1
    assert fitted(interlaced([0, 0.5], 0.02), LINE).rate == pytest.approx(2, rel=0.001)
    assert pp.fit_lattice(np.floor(365.25 * np.arange(80))).lattices == 1
    assert fitted(pp.Poisson("3 + 3 * cos(2 * pi * x)"), LINE).fits is not True


def test_renewal_trains_are_not_approved():
    for shape in (2, 4, 8):
        for points in pp.Renewal(1, shape=shape).sample(pp.Box([0], [100]), 10, rng=shape):
            fit = pp.fit_lattice(points, law="logistic")
            assert not fit.fits and "model fits" not in fit.summary() and "--model auto" in fit.summary()
    X = pp.Lattice(1, 0.1, shift="random").sample(pp.Box([0], [100]), 30, rng=1)
    approved = sum(pp.fit_lattice(points, law="logistic").fits is True for points in X)
    assert stats.binom.cdf(approved, len(X), 0.98) > 1e-3


@pytest.mark.parametrize(
    ("process", "window", "n"),
    [(interlaced([0, 0.3], 0.02), LINE, 1), (pp.Lattice(1, 0.04), CUBE, 1), (pp.Lattice(1, 0.04), SQUARE, 2)],
)
def test_these_fits_can_be_drawn(process, window, n):
    figure = pp.plot_fit(fitted(process, window, n))
    figure.savefig(io.BytesIO(), dpi=20)
    assert "fitted" in " ".join(text.get_text() for text in figure.axes[0].get_legend().get_texts())


def test_ties_from_rounding_do_not_shrink_the_pooled_scale():
    X = pp.Lattice(0.1, 0.5, shift="random").sample(pp.Box([0], [120]), 20, rng=1)
    fit = pp.fit_lattice(pp.Patterns(np.round(X.points), X.offsets, X.window))
    assert fit.fits is not False and fit.scatter == pytest.approx(0.5 * np.pi / np.sqrt(3), rel=0.3)
