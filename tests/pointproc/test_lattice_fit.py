"""`fit_lattice` on patterns whose truth is known, and on the real files."""

import csv
import datetime
import io
import json
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import stats
from scipy.spatial import KDTree

import pointproc as pp
from pointproc.inference.fitting.spectrum import make_spectrum
from pointproc.inference.one_pattern import inner_box
from pointproc.lattices.laws import LAWS

DATA = Path(__file__).parents[3] / "shared" / "data"
real = pytest.mark.skipif(not DATA.exists(), reason="the real data files are not here")
LINE, SQUARE = pp.Box([0], [1000]), pp.Box([0, 0], [20, 20])


def draw(process, window=LINE, rng=1):
    return process.sample(window, rng=rng)[0]


def columns(name, *wanted, by=None):
    groups = defaultdict(list)
    with (DATA / name).open() as file:
        for row in csv.DictReader(file):
            groups[row.get(by)].append([row[column] for column in wanted])
    return [np.array(rows) for rows in groups.values()]


@pytest.mark.parametrize(("scale", "limit"), [(0.05, 0.035), (0.2, 0.04), (1, 0.08), (2, 0.13), (5, 0.2)])
def test_the_default_is_accurate(scale, limit):
    X = pp.Lattice(1, scale, shift="random").sample(LINE, 100, rng=1)
    errors = np.log([pp.fit_lattice(points, LINE, "logistic").scale / scale for points in X])
    assert np.sqrt((errors**2).mean()) < limit


@pytest.mark.parametrize("law", LAWS)
def test_the_law_is_found_from_a_visible_lattice(law):
    fit = pp.fit_lattice(draw(pp.Lattice(4, 0.005, law, shift=0.1)), LINE)
    assert (fit.plausible_laws, fit.law, fit.fits) == ([law], law, True)
    assert fit.scale == pytest.approx(0.005, rel=0.08) and fit.rate == pytest.approx(4, rel=1e-5)
    assert fit.shift[0] == pytest.approx(0.1, abs=0.002)


@pytest.mark.parametrize("law", LAWS)
def test_the_spectrum_keeps_the_true_law_and_rules_out_another(law):
    points = draw(pp.Lattice(40, 0.02, law))
    plausible = pp.fit_lattice(points, LINE).plausible_laws
    assert law in plausible and len(plausible) < len(LAWS)
    fit = pp.fit_lattice(points, LINE, law)
    assert fit.fits is (True if fit.visible else None)  # without sites, passing approves nothing
    assert fit.scale == pytest.approx(0.02, rel=0.08)


@pytest.mark.parametrize("method", ["likelihood", "spectral", "gaps", "neighbours", "counts"])
@pytest.mark.parametrize("scale", [0.004, 0.05])
def test_every_method_is_unbiased_on_a_line(method, scale):
    window = pp.Box([0], [300])
    fits = [
        pp.fit_lattice(x, window, "laplace", method)
        for x in pp.Lattice(3, scale, "laplace", "random").sample(window, 12, 1)
    ]
    errors = np.log([fit.scale / scale for fit in fits])
    assert abs(errors.mean()) < 0.03 + 4 * stats.sem(errors)
    assert errors.std() < 0.1 * (1 + 3 / np.sqrt(2 * len(errors)))


@pytest.mark.parametrize("method", ["auto", "neighbours", "counts"])
def test_the_scale_is_found_in_the_plane(method):
    fit = pp.fit_lattice(draw(pp.Lattice(3, 0.06, shift="random"), SQUARE), SQUARE, "logistic", method)
    assert fit.scale == pytest.approx(0.06, rel=0.12) and fit.rate == pytest.approx(3, rel=0.01)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.floats(0, 360), st.floats(0.01, 100), st.floats(0.5, 2), st.floats(-1, 1), st.sampled_from([0, 0.3])
)
def test_any_plane_lattice_is_located(rotation, rate, stretch, shear, vacancy):
    window = pp.Disc([1e4, -50], 10 / rate)
    geometry = {"basis": [[1, 0], [shear, stretch]], "rotation": rotation, "shift": [0.3, 0.1]}
    points = draw(pp.Lattice(rate, 0.02 / rate, vacancy=vacancy, **geometry), window)
    fit = pp.fit_lattice(points, window, "logistic")
    assert abs(np.linalg.det(fit.basis)) == pytest.approx(stretch / rate**2, rel=0.01)
    assert fit.vacancy == pytest.approx(vacancy, abs=4 * np.sqrt(vacancy / len(points)) + 1e-9)
    found = draw(pp.Lattice(1, 0, basis=fit.basis, shift=fit.shift), pp.Disc(window.centre, 5 / rate))
    assert KDTree(draw(pp.Lattice(rate, 0, **geometry), window)).query(found)[0].max() < 0.03 / rate


@pytest.mark.parametrize(
    ("options", "shape", "rotation"),
    [
        ({"rate": 1, "rotation": 100}, "square", 10),
        ({"rate": [1, 1.5], "rotation": -20}, "rectangular", -20),
        ({"rate": 1, "rotation": 50, "basis": "triangular"}, "triangular", -10),
    ],
)
def test_shape_and_rotation_are_named(options, shape, rotation):
    fit = pp.fit_lattice(draw(pp.Lattice(scale=0.05, **options), SQUARE))
    assert fit.shape == shape and fit.rotation == pytest.approx(rotation, abs=0.3)
    assert fit.process.mean_count(SQUARE) == pytest.approx(
        pp.Lattice(scale=1, **options).mean_count(SQUARE), rel=0.02
    )
    assert "inferred" in fit.summary()


def test_vacancies_are_found_from_the_spectrum_alone():
    window = pp.Box([0], [20_000])
    fit = pp.fit_lattice(draw(pp.Lattice(1, 0.6, vacancy=0.2), window), window, "logistic")
    assert not fit.visible and fit.fits is None
    assert (fit.rate, fit.scale, fit.vacancy) == pytest.approx((1, 0.6, 0.2), rel=0.12)


def test_an_exact_lattice_has_scale_zero():
    fit = pp.fit_lattice(np.delete(0.5 + 0.1 * np.arange(50), [7, 20]), bootstrap=19)
    assert (fit.scale, fit.fits) == (0, True) and fit.rate == pytest.approx(10)


def test_intervals_cover_the_truth():
    window, rng = pp.Box([0], [150]), np.random.default_rng(1)
    X = pp.Lattice(1, 0.5, shift="random").sample(window, 60, rng)
    fits = [pp.fit_lattice(points, window, "logistic", bootstrap=39, rng=rng) for points in X]
    for covered in (
        [fit.rate_interval[0] < 1 < fit.rate_interval[1] for fit in fits],
        [fit.scale_interval[0] < 0.5 < fit.scale_interval[1] for fit in fits],
        [fit.region.contains(1, 0.5) for fit in fits],
    ):
        assert stats.binom.cdf(sum(covered), len(covered), 0.95) > 1e-3
    assert np.median([fit.scale_interval[1] / fit.scale_interval[0] for fit in fits]) < 2
    assert not any(fit.region.contains(1.1, 0.5) for fit in fits)


@pytest.mark.parametrize("method", ["neighbours", "counts"])
@pytest.mark.parametrize(
    ("lattice", "window"),
    [
        (pp.Lattice(5, 0.005), pp.Box([0], [32.1])),
        (pp.Lattice(1, 0.02, shift=0.1), pp.Box([0, 0], [7.5, 8.3])),
    ],
)
def test_granvilles_intervals_cover_sharp_lattices_that_the_window_cuts(method, lattice, window):
    rng = np.random.default_rng(1)
    fits = [pp.fit_lattice(x, window, "logistic", method, 39, rng) for x in lattice.sample(window, 50, rng)]
    rates = np.array([fit.rate_interval for fit in fits]) / lattice.rate
    scales = np.array([fit.scale_interval for fit in fits]) / lattice.scale
    for low, high in (rates.T, scales.T):
        assert stats.binom.cdf(((low <= 1) & (high >= 1)).sum(), len(fits), 0.95) > 1e-3
    assert np.median(np.diff(rates)) < 0.03 and np.median(np.diff(scales)) < 1


@pytest.mark.parametrize("method", ["neighbours", "counts"])
@pytest.mark.parametrize("shift", [0.1, 0.75])
def test_granvilles_scale_does_not_depend_on_where_the_window_cuts(method, shift):
    window = pp.Box([0, 0], [12.5, 12.5])
    X = pp.Lattice(1, 0.02, shift=shift).sample(window, 20, rng=1)
    errors = np.log([pp.fit_lattice(points, window, "logistic", method).scale / 0.02 for points in X])
    assert abs(errors.mean()) < 0.03 + 4 * stats.sem(errors) and errors.std() < 0.2


def test_it_says_when_laws_are_alike_and_when_the_scale_is_unbounded():
    assert any(
        "cannot be told apart" in pp.fit_lattice(x, LINE).summary()
        for x in pp.Lattice(1, 2).sample(LINE, 3, rng=1)
    )
    # The bound is a 95% one, so now and then a Poisson pattern has a finite scale.
    unbounded = [
        x for x in pp.Poisson(1).sample(LINE, 6, rng=1) if (pp.fit_lattice(x, LINE).scale_at_least or 0) > 10
    ]
    assert len(unbounded) >= 2
    fit = pp.fit_lattice(unbounded[0], LINE, bootstrap=19, rng=1)
    assert fit.fits is None and fit.scale_at_least > 10 and fit.scale_interval == (fit.scale_at_least, np.inf)
    assert "only a lower bound" in fit.summary()
    assert json.loads(json.dumps(fit.to_dict(), allow_nan=False))["scale_interval"][1] is None


def test_it_says_when_the_model_does_not_fit():
    rng, sites = np.random.default_rng(1), np.arange(1000)
    sizes = np.random.default_rng(2).poisson(2, 1000)
    for points in (
        np.cumsum(rng.normal(1, 0.1, 1000)),
        np.cumsum(rng.gamma(4, 0.25, 1000)),
        sites + 0.1 * np.sin(sites / 20) + rng.normal(0, 0.02, 1000),
        np.repeat(sites, sizes) + rng.normal(0, 0.02, sizes.sum()),
        draw(pp.GaussianClusters(20, 30, 0.4), SQUARE),
    ):
        fit = pp.fit_lattice(points)
        assert fit.fits is False and "does not fit" in fit.summary()
    assert pp.fit_lattice(draw(pp.Lattice(1, 0.02, "cauchy")), LINE, law="gaussian").fits is False
    full = draw(pp.Lattice(1, 0.02), SQUARE)
    assert "or a pattern" in pp.fit_lattice(full[np.linalg.norm(full - 10, axis=1) > 5], SQUARE).summary()


def test_dates_are_counted_in_days_and_stragglers_left_out():
    dates = [datetime.date(2020, 1, 6) + datetime.timedelta(7 * week + week**2 % 3) for week in range(60)]
    fit = pp.fit_lattice([datetime.date(2001, 1, 1), *dates])
    assert 1 / fit.rate == pytest.approx(7, abs=0.02) and fit.to_dict()["left_out"] == 1
    assert " days" in fit.summary()
    ends = np.array(["2020-01-01", "2021-03-01"], dtype="datetime64[s]")
    assert pp.fit_lattice(np.array(dates, dtype="datetime64[ns]"), ends).window.volume == 425


def test_the_spectrum_equals_a_direct_sum_of_sines():
    box, points = pp.Box([2], [42]), draw(pp.Poisson(1), pp.Box([2], [42]))
    spectrum = make_spectrum(points, np.ones(len(points)), box, bragg=1)
    orders, n = np.arange(1, 21), len(points)
    direct = np.sin(np.pi * orders * (points - 2) / 40).sum(axis=0) - n * 2 / (np.pi * orders) * (orders % 2)
    np.testing.assert_allclose(np.sqrt(spectrum.rr[:20]), np.abs(direct) * np.sqrt(2 / n), atol=0.02)


def test_the_box_within_a_disc_is_nearly_the_largest():
    box = inner_box(pp.Disc([1, 2], 1))
    assert 1.8 < box.volume <= 2 and np.linalg.norm(box.high - [1, 2]) <= 1


@pytest.mark.parametrize(("scale", "window"), [(0.05, LINE), (1, LINE), (0.05, SQUARE)])
def test_a_fit_can_be_drawn(scale, window):
    fit = pp.fit_lattice(draw(pp.Lattice(1, scale), window), window, bootstrap=19, rng=1)
    figure = pp.plot_fit(fit)
    figure.savefig(io.BytesIO(), dpi=20)
    assert len(figure.axes) == 2 and fit.law in figure.axes[0].get_title()
    own = Figure()
    assert pp.plot_fit(fit, own.subplots()) is own


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"points": []}, "at least 8 points"),
        ({"points": [1.0]}, "at least 8 points"),
        ({"points": [np.nan] * 9}, "NaN"),
        ({"points": np.ones(9), "window": LINE}, "coincide"),
        ({"points": np.random.default_rng(1).random((20, 4))}, "1, 2 or 3 coordinates"),
        ({"window": pp.Box([0], [5])}, "lies outside"),
        ({"law": "normal"}, "unknown law"),
        ({"method": "gap"}, "Did you mean 'gaps'"),
        ({"method": "likelihood"}, "needs a visible lattice"),
        ({"bootstrap": 5}, "at least 19"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(pp.InputError, match=message):
        pp.fit_lattice(**{"points": draw(pp.Poisson(1)), **arguments})


@real
def test_cherry_blooms_and_floods_come_yearly():
    cherry = pp.fit_lattice(columns("cherry_bloom.csv", "bloom_date")[0].astype("datetime64[D]"))
    assert 1 / cherry.rate == pytest.approx(365.2, abs=0.1) and cherry.scatter == pytest.approx(7, abs=0.5)
    assert cherry.fits
    for dates in columns("flood_peaks.csv", "date", by="station"):
        assert 1 / pp.fit_lattice(dates.astype("datetime64[D]")).rate == pytest.approx(365.25, abs=1)


@real
def test_atoms_and_oil_palms_show_their_lattices():
    atoms = pp.fit_lattice(columns("atom_columns.csv", "x", "y")[0].astype(float))
    assert atoms.shape == "rectangular"
    assert np.linalg.norm(atoms.basis, axis=1) == pytest.approx([0.39, 0.275], abs=0.003)
    sites = [pp.fit_lattice(rows.astype(float)) for rows in columns("oil_palms.csv", "x_m", "y_m", by="site")]
    assert sum(fit.shape == "triangular" and abs(1 / fit.rate - 9) < 0.5 for fit in sites) > len(sites) / 2


@real
def test_heartbeats_do_not_fit():
    assert pp.fit_lattice(columns("heartbeats.csv", "time_s")[0].astype(float)).fits is False


def test_small_clustered_patterns_are_rejected_and_poisson_ones_are_not():
    square = pp.Box([0, 0], [1, 1])

    def rejected(process):
        return sum(
            pp.fit_lattice(points, square, law="logistic").fits is False
            for points in process.sample(square, 20, 1)
        )

    assert rejected(pp.Thomas(50, 2, 0.03)) >= 17
    assert rejected(pp.Poisson(100)) == 0


def test_peaks_that_climb_to_one_top_span_no_lattice():
    square = pp.Box([0, 0], [1, 1])
    points = pp.LogGaussianCox(300, 1.15, 0.06).sample(square, 40, rng=78)[35]
    assert not pp.fit_lattice(points, square).fits
