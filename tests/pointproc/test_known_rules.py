import numpy as np
import pytest
from scipy import stats
from scipy.special import softmax

import pointproc as pp

RATES = {rate: rate for rate in range(1, 11)}
SQUARE = pp.Box([0, 0], [1, 1])


def accuracy(name, window, processes, n=2000):
    X = pp.Patterns.concatenate(
        [process.sample(window, n, rng=label) for label, process in processes.items()]
    )
    share = pp.make_classifier(name, processes=processes).score(X, np.repeat(list(processes), n))
    return share, np.sqrt(share * (1 - share) / len(X))


@pytest.mark.parametrize(
    ("T", "s", "exact"),
    [
        (1, np.inf, 27.24),
        (5, np.inf, 46.32),
        (20, np.inf, 72.16),
        (100, np.inf, 96.32),
        (1, 0.1, 44.85),
        (5, 0.5, 76.80),
        (10, 2, 77.12),
    ],
)
def test_bayes_has_its_exact_accuracy(T, s, exact):
    share, se = accuracy("bayes", pp.Box([0], [T]), {rate: pp.Lattice(rate, s) for rate in RATES})
    assert abs(share - exact / 100) < 4 * se


def test_the_last_arrival_rule_explains_the_thesis():
    share, se = accuracy("bayes-last-arrival", pp.Box([0], [1]), {rate: pp.Poisson(rate) for rate in RATES})
    assert abs(share - 0.233) < 4 * se


def test_posteriors_are_the_poisson_ones_with_priors():
    processes, priors = {"a": pp.Poisson("8 * x"), "b": pp.Poisson(5)}, {"b": 3, "a": 1}
    X = pp.Poisson(3).sample(SQUARE, 60, rng=1)
    halves = np.array([np.histogram2d(*points.T, 2, [[0, 1]] * 2)[0].ravel() for points in X])
    expected = {
        "bayes": [[np.log(8 * p[:, 0]).sum() - 4, len(p) * np.log(5) - 5] for p in X],
        "bayes-count": stats.poisson.logpmf(X.counts[:, None], [4, 5]),
        "bayes-quadrat": stats.poisson.logpmf(halves[:, None], [[0.5, 0.5, 1.5, 1.5], [1.25] * 4]).sum(
            axis=2
        ),
    }
    for name, logs in expected.items():
        model = pp.make_classifier(
            name, processes=processes, priors=priors, **({"bins": 2} if "quad" in name else {})
        )
        assert np.allclose(
            model.predict_proba(X),
            softmax(logs + np.log([1, 3]), axis=1),
            atol=0.01 if "quad" in name else 1e-9,
        )


def test_votes_by_brute_force():
    X, rates = pp.Poisson(4).sample(pp.Box([2], [5]), 30, rng=1), np.arange(1, 11)
    times = np.linspace(0.03, 3, 100)
    votes = np.array(
        [[rates[stats.poisson.logpmf((p - 2 <= t).sum(), rates * t).argmax()] for t in times] for p in X]
    )
    assert np.array_equal(
        pp.make_classifier("vote-mean", processes=RATES).predict(X), np.ceil(votes.mean(axis=1) - 0.5)
    )
    assert np.array_equal(
        pp.make_classifier("vote-mode", processes=RATES).predict(X), stats.mode(votes, axis=1).mode
    )


def test_rounding_can_name_no_class():
    X = pp.Patterns.from_arrays([np.ones(n) for n in (0, 3, 5, 8, 30)], pp.Box([0], [2]))
    assert pp.make_classifier("mle-clip", processes=RATES).predict(X).tolist() == [1, 1, 2, 4, 10]
    rounded = pp.make_classifier("mle-round", processes=RATES)
    assert np.array_equal(rounded.predict(X), [np.nan, 2, 2, 4, np.nan], equal_nan=True)
    assert rounded.score(X, [1, 2, 2, 4, 10]) == 0.6


def test_three_peaks_have_their_best_possible_accuracies():
    def peak(height, x, y, sd):
        return f"{height} * exp(-((x - {x})**2 + (y - {y})**2) / (2 * {sd}**2))"

    formulas = [f"0.5 + {peak(10, 0.25, 0.25, 0.05)}", f"0.2 + {peak(8, 0.75, 0.75, 0.08)}"]
    processes = dict(
        enumerate(
            map(pp.Poisson, [*formulas, f"1 + {peak(7, 0.25, 0.75, 0.06)} + {peak(7, 0.75, 0.25, 0.06)}"])
        )
    )
    for name, exact in (("bayes", 0.558), ("point-bayes", 0.664)):
        share, se = accuracy(name, SQUARE, processes, 10_000)
        assert abs(share - exact) < 4.4 * se  # there are 0.83 points a pattern


@pytest.mark.parametrize(
    ("name", "processes", "window", "message"),
    [
        ("bayes", None, SQUARE, "true processes"),
        ("bayes", {0: pp.Strauss(9, 0.5, 0.1), 1: 9}, SQUARE, "no known intensity"),
        ("vote-mean", RATES, SQUARE, "interval"),
        ("mle-clip", {0: pp.Poisson("x"), 1: 1}, SQUARE, "constant rate"),
        ("mle-round", {0: 0.5, 1: 1}, SQUARE, "whole rates"),
    ],
)
def test_rules_that_do_not_fit_say_so(name, processes, window, message):
    with pytest.raises(pp.InputError, match=message):
        pp.make_classifier(name, processes=processes).predict(pp.Poisson(1).sample(window, rng=1))
