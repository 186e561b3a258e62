"""What passes for excitation: rounding, repeated rows, and a rate that varies of itself."""

import numpy as np
import pytest
from scipy import integrate, stats

import pointproc as pp
from pointproc.inference.models.likelihood.cycles import fit_cycle

WINDOW = pp.Box([0], [100])


def rounded(X, step):
    return pp.Patterns(np.round(X.points / step) * step, X.offsets, X.window, X.marks)


@pytest.mark.parametrize("seed", range(3))
def test_rounding_does_not_reverse_who_excites_whom(seed):
    process = pp.Hawkes(rate={"a": 3, "b": 3}, branching={"a": {"b": 0.4}}, decay=50)
    X = rounded(process.sample(pp.Box([0], [1000]), rng=seed), 0.02)
    fit = pp.fit_process(X, "hawkes", rng=1, check=False)
    assert "a excites b" in fit.summary()
    assert "b excites a" not in fit.summary()
    low, high = fit.intervals["branching"]["a"]["b"]
    assert fit.parameters["branching"]["a"]["b"] == pytest.approx(0.4, abs=high - low)
    assert fit.parameters["branching"]["b"]["a"] < 0.05


def test_a_cycle_has_its_period_and_about_the_true_likelihood():
    def rate(t):
        return 10 * np.exp(np.sin(2 * np.pi * t / 7))

    X = pp.Poisson("10 * exp(sin(2 * pi * x / 7))").sample(WINDOW, rng=1)
    truth = np.log(rate(X[0][:, 0])).sum() - integrate.quad(rate, 0, 100, limit=200)[0]
    cycle = fit_cycle(X)
    assert cycle.period == pytest.approx(7, rel=0.01)
    assert -5 < cycle.log_likelihood - truth < stats.chi2.isf(1e-4, 6) / 2


@pytest.mark.parametrize("model", ["auto", "hawkes"])
def test_a_cycle_is_not_approved_as_excitation(model):
    X = pp.Poisson("6 * (1 + 0.8 * sin(2 * pi * x / 20))").sample(WINDOW, rng=1)
    fit = pp.fit_process(X, model, rng=1)
    assert (fit.model, fit.trend) == ("poisson", True) or (not fit.fits and "a cycle of" in fit.summary())


def test_trials_of_unlike_rates_are_not_taken_for_excitation():
    rng = np.random.default_rng(1)
    trials = [rng.uniform(0, 10, (rng.poisson(rng.gamma(4, 20)), 1)) for _ in range(20)]
    fit = pp.fit_process(pp.Patterns.from_arrays(trials, pp.Box([0], [10])), "hawkes", rng=1)
    assert "a Poisson process with a rate for each pattern" in fit.summary()


def test_quick_excitation_draws_no_such_doubt():
    fit = pp.fit_process(pp.Hawkes(3, 0.6, 20).sample(WINDOW, 3, rng=1), "hawkes", rng=1)
    assert "Poisson" not in fit.summary()


def test_repeated_rows_do_not_decide_the_fit():
    times = pp.Poisson(3).sample(WINDOW, rng=1)[0][:, 0]
    plain, repeated = (
        pp.fit_process(points, "renewal", rng=1, window=WINDOW, check=False).parameters["shape"]
        for points in (times, np.append(times, times[[5, 50]]))
    )
    assert repeated == pytest.approx(plain, abs=np.sqrt(1.55 / len(times)))  # one standard error


def test_a_hawkes_process_drawn_without_its_past_has_the_stationary_counts():
    rate, branching, decay, length, n = 8, 0.95, 0.3, 10, 4000
    process = pp.Hawkes(rate, branching, decay)
    window = pp.Box([0], [length])
    quick = process.approximate(window)
    assert quick is not process
    counts = quick.draw(window, n, np.random.default_rng(1)).counts
    fading = decay * (1 - branching) * length
    most = (1 - branching) ** -2
    variance = rate * length * (most + (1 - most) * -np.expm1(-fading) / fading)
    assert counts.mean() == pytest.approx(rate * length, abs=4 * np.sqrt(variance / n))
    assert counts.var() == pytest.approx(variance, abs=4 * ((counts - counts.mean()) ** 2).std() / np.sqrt(n))
