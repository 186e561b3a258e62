"""Lattice fits that invite a wrong answer: thin strips, rounding, faint sites and unlike patterns."""

import numpy as np
import pytest

import pointproc as pp

LINE = pp.Box([0], [100])
LONG = pp.Box([0], [300])
TRIAL = pp.Box([0], [10])


def rounded(period, scale, step, shift=0.33, rng=1):
    points = pp.Lattice(1 / period, scale, "gaussian", shift).sample(LONG, rng=rng)[0]
    points = np.round(points / step) * step
    return points[points <= 300]


@pytest.mark.parametrize("sides", [[60, 2], [2, 60], [15, 15, 2]])
def test_two_rows_in_an_inferred_window_get_no_sites_between_them(sides):
    window = pp.Box([0] * len(sides), sides)
    points = pp.Lattice(1, 0.03, "gaussian", 0.5).sample(window, rng=1)[0]
    fit = pp.fit_lattice(points, law="gaussian")
    assert fit.fits and fit.rate == pytest.approx(1, abs=0.01)
    assert fit.process.sample(window, rng=1).counts[0] == len(points)


@pytest.mark.parametrize(("period", "scale", "step"), [(1.013, 0.04, 0.1), (1, 0.03, 0.137), (1, 0.07, 0.1)])
def test_the_scale_is_that_before_rounding(period, scale, step):
    fits = [pp.fit_lattice(rounded(period, scale, step, rng=i), LONG, "gaussian") for i in range(10)]
    assert np.mean([fit.scale for fit in fits]) == pytest.approx(scale, rel=0.05)
    assert not any(fit.fits is False for fit in fits)


def test_pooled_patterns_give_the_scale_before_rounding():
    X = pp.Lattice(1 / 1.037, 0.06, "gaussian", "random").sample(TRIAL, 150, rng=1)
    fit = pp.fit_lattice(pp.Patterns.from_arrays([points.round(1) for points in X], TRIAL), law="gaussian")
    assert fit.scale == pytest.approx(0.06, rel=0.06)


def test_a_rounded_lattice_passes_its_check():
    fit = pp.fit_process(rounded(1.013, 0.04, 0.1), "lattice", 1, window=LONG, fixed={"law": "gaussian"})
    low, high = fit.intervals["scale"]
    assert fit.fits and 0.03 < low < 0.04 < high < 0.05


def test_a_scale_that_rounding_hides_has_only_an_upper_bound():
    points = rounded(1, 0.02, 0.1)
    fit = pp.fit_lattice(points, LONG, "gaussian")
    assert 0.02 < fit.scale_at_most < 0.06 and "at most" in fit.summary()
    checked = pp.fit_process(rounded(1, 0.04, 0.1, shift=0.3), "lattice", 1, window=LONG)
    assert checked.fits and checked.unidentified == ("scale",)


def test_poisson_points_are_not_called_consistent_with_a_lattice():
    points = np.random.default_rng(0).uniform(0, 100, 300)
    for against in ("lattice", pp.fit_lattice(points, LINE)):
        result = pp.diagnose(points, LINE, rng=1, against=against)
        assert result.verdict == "inconclusive" and result.to_dict()["fits"] is None
        assert "nothing shows that this is a lattice" in result.headline()


def test_a_diagnosis_keeps_a_familys_own_objection():
    points = pp.Hawkes(6, 0.6, 20).sample(LINE, rng=1)[0]
    result = pp.diagnose(points, LINE, rng=1, against="renewal")
    assert result.verdict == "rejected" and "hawkes" in result.headline()


def test_faint_sites_give_the_rate_no_interval():
    points = pp.Renewal(3, shape=4).sample(LINE, rng=1)[0]
    fit = pp.fit_process(points, "lattice", 1, window=LINE, check=False)
    assert "rate" in fit.unidentified and fit.intervals["rate"] == (0, np.inf)
    assert "95%" not in pp.fit_lattice(points, LINE, bootstrap=19, rng=1).summary().splitlines()[1]


@pytest.mark.parametrize(("scale", "kept"), [(0.02, 0), (0.02, 1), (0.02, 10), (0.15, 0)])
def test_a_pattern_far_emptier_than_the_rest_is_named(scale, kept):
    *full, last = pp.Lattice(2, scale, shift="random").sample(TRIAL, 11, rng=1)
    fit = pp.fit_lattice(pp.Patterns.from_arrays([*full, last[:kept]], TRIAL))
    assert fit.fits is False and "how full they are (number 11," in fit.summary()


@pytest.mark.parametrize("vacancy", [0, 0.05, 0.3])
def test_patterns_with_one_vacancy_are_not_said_to_differ(vacancy):
    process = pp.Lattice(2, 0.03, shift="random", vacancy=vacancy)
    assert all(pp.fit_lattice(process.sample(TRIAL, 40, rng=i), law="logistic").fits for i in range(5))
