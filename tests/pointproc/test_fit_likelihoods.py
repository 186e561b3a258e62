"""Fits by likelihood: against SciPy, the processes' own likelihoods, and known truths."""

import numpy as np
import pytest
from scipy import stats

import pointproc as pp
from pointproc.inference.models.likelihood.hawkes import HawkesLikelihood
from pointproc.inference.models.likelihood.renewal import RenewalLikelihood
from pointproc.inference.models.posterior import explore
from pointproc.inference.models.space import Space

LINE = pp.Box([0], [100])
SQUARE = pp.Box([0, 0], [1, 1])


def standard_errors_off(fit, **truth):
    """How far each true value is from its estimate, taking the interval as ±1.96 of them."""
    return [
        abs(fit.parameters[name] - value) / (np.ptp(fit.intervals[name]) / 3.92)
        for name, value in truth.items()
    ]


def test_a_poisson_rate_pools_own_windows_and_has_the_exact_interval():
    X = pp.Patterns.from_arrays([[0.5, 1.5], [], [3, 4, 8]], [pp.Box([0], [n]) for n in (2, 3, 10)])
    fit = pp.fit_process(X, "poisson", rng=1)
    assert fit.parameters == {"intensity": pytest.approx(5 / 15)}
    assert fit.intervals["intensity"] == pytest.approx(stats.chi2.ppf([0.025, 0.975], [10, 12]) / 2 / 15)
    assert fit.fits is None  # five points cannot vouch for a model


def test_no_points_give_a_bound_and_no_approval():
    fit = pp.fit_process(pp.Patterns.from_arrays([[]], SQUARE), rng=1)
    assert fit.intervals["intensity"] == pytest.approx((0, -np.log(0.025)))
    assert (fit.model, fit.fits) == ("poisson", None)


@pytest.mark.parametrize(
    "options",
    [
        {"shape": 0.7},
        {"shape": 3, "dead_time": 0.1},
        {"law": "lognormal", "sigma": 0.6, "correlation": -0.4},
        {"shape": 2, "dead_time": 0.05, "correlation": 0.5},
    ],
)
def test_the_quick_renewal_likelihood_is_that_of_the_process(options):
    process = pp.Renewal(2, **options)
    X = process.sample(pp.Box([1], [2.2]), 60, rng=1)
    X = X[X.counts != 1] if process.correlation else X
    assert RenewalLikelihood(X)(2, **options) == pytest.approx(process.log_likelihood(X))


def test_the_quick_hawkes_likelihood_is_the_plain_sum():
    rate, branching, decay = 2, 0.6, 1.5
    times = pp.Hawkes(rate, branching, decay).sample(pp.Box([0], [10]), rng=3)[0][:, 0]

    def intensity(t):
        lags = t[:, None] - times
        excited = np.where(lags > 0, decay * np.exp(-decay * np.abs(lags)), 0).sum(axis=1)
        return rate * (1 - branching) + branching * (excited + rate * np.exp(-decay * t))

    plain = np.log(intensity(times)).sum() - 10 * intensity((np.arange(200_000) + 0.5) / 20_000).mean()
    X = pp.Patterns.from_arrays([times[::-1] + 5], pp.Box([5], [15]))
    assert HawkesLikelihood(X)(rate, branching, decay)[0] == pytest.approx(plain, abs=2e-3)


def test_the_posterior_of_a_skewed_likelihood_has_its_exact_quantiles():
    space = Space.of({"a": (1e-3, 1e3), "p": (0, 1)})

    def log_likelihood(rows):
        return 4 * rows[:, 0] - np.exp(rows[:, 0]) + stats.beta.logpdf(rows[:, 1], 3, 20)

    posterior = explore(log_likelihood, space, np.array([[0, 0.5]]), False, np.random.default_rng(1))
    assert space.values(posterior.centre) == pytest.approx([4, 2 / 21], rel=0.02)
    intervals, unidentified = space.intervals(posterior.draws)
    levels = [*stats.gamma.cdf(intervals["a"], 4), *stats.beta.cdf(intervals["p"], 3, 20)]
    assert levels == pytest.approx([0.025, 0.975] * 2, abs=4 * np.sqrt(0.025 * 0.975 / 600))
    assert not unidentified


def test_a_long_renewal_record_agrees_with_scipy():
    X = pp.Renewal(40, shape=2.5).sample(LINE, rng=1)
    shape, _, scale = stats.gamma.fit(np.diff(X[0][:, 0]), floc=0)
    fit = pp.fit_process(X, "renewal", rng=1, check=False)
    assert fit.parameters == pytest.approx({"rate": 1 / (shape * scale), "shape": shape}, rel=2e-3)
    assert fit.fits is None and np.isnan(fit.p_value)


def test_a_renewal_process_takes_on_what_the_data_call_for():
    X = pp.Renewal(8, "lognormal", sigma=0.9, dead_time=0.05, correlation=0.4).sample(LINE, 2, rng=1)
    fit = pp.fit_process(X, "renewal", rng=1, check=False)
    assert fit.settings == {"law": "lognormal"}
    assert max(standard_errors_off(fit, rate=8, sigma=0.9, dead_time=0.05, correlation=0.4)) < 4


def test_rounding_does_not_bias_a_renewal_process():
    X = pp.Renewal(3, shape=6).sample(pp.Box([0], [600]), rng=1)
    rounded = pp.Patterns(np.round(X.points / 0.15) * 0.15, X.offsets, X.window)
    fit = pp.fit_process(rounded, "renewal", rng=1, fixed={"law": "gamma", "correlation": 0}, check=False)
    assert fit.parameters["shape"] == pytest.approx(6, rel=0.2)  # 4 s.e.; the spread gaps alone give 4
    assert "steps of 0.15" in fit.summary()


def test_hawkes_intervals_cover_and_the_check_keeps_its_level():
    truth = {"rate": 1.5, "branching": 0.5, "decay": 5}
    X = pp.Hawkes(**truth).sample(LINE, 100, rng=1)
    fits = [pp.fit_process(X[[i]], "hawkes", rng=i) for i in range(100)]
    for name, value in truth.items():
        assert sum(fit.intervals[name][0] <= value <= fit.intervals[name][1] for fit in fits) >= 87
    p_values = np.array([fit.p_value for fit in fits])
    assert (p_values <= 0.05).sum() <= 13
    # A check that ignored the fitting would put these near 1.
    assert p_values.mean() == pytest.approx(0.5, abs=4 * np.sqrt(1 / 12 / 100))


def test_a_decay_is_unidentified_if_nothing_is_triggered():
    fit = pp.fit_process(pp.Renewal(3, shape=2).sample(LINE, rng=1), "hawkes", rng=1)
    assert "decay" in fit.unidentified and fit.intervals["decay"] == (0, np.inf)
    assert fit.to_dict()["intervals"]["decay"] == [0, None]
    assert not fit.fits


def test_typed_hawkes_says_who_excites_whom():
    X = pp.Hawkes({"a": 4, "b": 5}, {"a": {"b": 0.6}}, 25).sample(LINE, 2, rng=1)
    fit = pp.fit_process(X, "hawkes", rng=1)
    low, high = fit.intervals["branching"]["a"]["b"]
    assert abs(fit.parameters["branching"]["a"]["b"] - 0.6) < high - low < 0.25
    assert "a excites b" in fit.summary() and "b excites a" not in fit.summary()
    assert fit.draw_process(1).types == ("a", "b")


def test_types_get_their_own_rates():
    X = pp.Typed({"a": pp.Poisson(300), "b": pp.Poisson(40)}).sample(SQUARE, 2, rng=1)
    fit = pp.fit_process(X, "poisson", rng=1, trend=False)
    assert fit.parameters["intensity"] == {name: (X.marks["type"] == name).sum() / 2 for name in "ab"}
    assert fit.process_with({"intensity": {"b": 7}}).processes["b"].intensity == 7


def test_an_uneven_intensity_is_found_and_an_even_one_left_alone():
    truth = pp.Poisson("30 * (1.2 + sin(x / 4))")
    fit = pp.fit_process(truth.sample(LINE, 5, rng=1), "poisson", rng=1, check=False)
    places = np.linspace(0, 100, 200)[:, None]
    errors = fit.process.intensity_at(places) - truth.intensity_at(places)
    drawn = np.array([fit.draw_process(seed).intensity_at(places) for seed in range(50)])
    assert fit.trend and np.sqrt(np.mean(errors**2)) < 2.5  # the curve's own is 21
    assert 0.5 < np.sqrt(np.mean(errors**2)) / drawn.std(axis=0).mean() < 2
    even = pp.Poisson(200).sample(SQUARE, 20, rng=1)
    assert sum(pp.fit_process(even[[i]], "poisson", check=False).trend for i in range(20)) <= 1


def test_a_renewal_process_is_fitted_on_top_of_a_stimulus():
    process = pp.TimeRescaled(pp.Renewal(10, shape=4), "1 + 0.8 * sin(2 * x)")
    fit = pp.fit_process(process.sample(pp.Box([0], [6]), 25, rng=1), rng=1)
    assert (fit.model, fit.trend) == ("renewal", True)
    assert max(standard_errors_off(fit, shape=4)) < 4


@pytest.mark.parametrize(
    ("model", "process"),
    [
        ("poisson", pp.Poisson(3)),
        ("renewal", pp.Renewal(3, shape=4)),
        ("hawkes", pp.Hawkes(3, 0.6, 15)),
        ("lattice", pp.Lattice(3, 0.03)),
    ],
)
def test_auto_names_the_family_on_a_line(model, process):
    X = process.sample(LINE, 3, rng=2)
    fits = [pp.fit_process(X[[i]], rng=i) for i in range(3)]
    assert sum(fit.model == model for fit in fits) >= 2
    assert all(fit.ranking[0].model == fit.model and fit.ranking[0].support == 0 for fit in fits)


def test_auto_says_when_nothing_fits():
    gaps = np.random.default_rng(1).choice([0.2, 0.45], 300) + np.random.default_rng(2).normal(0, 0.01, 300)
    fit = pp.fit_process(np.cumsum(gaps), rng=1)
    assert fit.fits is False and "No family fits" in fit.summary()


def test_a_hawkes_record_is_not_approved_as_a_renewal_process():
    fit = pp.fit_process(pp.Hawkes(6, 0.6, 20).sample(LINE, rng=1), "renewal", rng=1)
    assert fit.fits is False and "a hawkes process is far likelier" in fit.summary()


def test_a_renewal_train_is_not_approved_as_a_lattice():
    X = pp.Renewal(3, shape=10).sample(LINE, 3, rng=1)
    assert not any(pp.fit_process(X[[i]], "lattice", rng=i).fits for i in range(3))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"model": "tomas"}, "Did you mean 'thomas'"),
        ({"model": pp.Radial}, "declares no free parameters"),
        ({"model": "hawkes"}, "needs an interval of time"),
        ({"model": "thomas", "fixed": {"sigm": 1}}, "Did you mean 'sigma'"),
        ({"model": "thomas", "fixed": {"sigma": -1}}, "sigma is -1"),
        ({"fixed": {"sigma": 1}}, "only for a named model"),
        ({"window": SQUARE}, "carry their own window"),
        ({"trend": "yes"}, "True, False or None"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, message):
    with pytest.raises(pp.InputError, match=message):
        pp.fit_process(pp.Poisson(50).sample(SQUARE, rng=1), **arguments)
