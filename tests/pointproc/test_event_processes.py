"""Renewal, Hawkes, Cox and typed processes against closed forms, and their likelihoods against their
samplers.
"""

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import gammaln

import pointproc as pp

RECORD, SQUARE = pp.Box([2], [5]), pp.Box([0, 0], [1, 1])
PHASE = {"p": {"uniform": [0, 2 * np.pi]}}
CHAIN = {"a": {"a": 0.2, "b": 0.6}, "b": {"a": 0.1}}


def near(values, expected):
    """Whether the mean is within 4.5 standard errors."""
    return (np.abs(np.mean(values, axis=0) - expected) <= 4.5 * stats.sem(values)).all()


def counts_in(X, edges):
    return X.sum_by_pattern(1.0 * ((X.points > edges[:-1]) & (X.points <= edges[1:])))


@pytest.mark.parametrize(
    "process",
    [
        pp.Renewal(4, shape=9),
        pp.Renewal(4, shape=0.3),
        pp.Renewal(4, "lognormal", sigma=1.2, dead_time=0.1),
        pp.Renewal(4, "lognormal", sigma=0.8, correlation=0.8),
        pp.Renewal(4, shape=2, dead_time=0.1, correlation=-0.7),
        pp.Hawkes(4, 0.8, 1),
        pp.Hawkes({"a": 1.5, "b": 2.5}, CHAIN, 2),
        pp.LogGaussianCox(4, 0.8, 0.5, "exponential"),
        pp.RandomIntensity("4 * (1 + sin(3 * x + p))", PHASE),
        pp.Choice([pp.Poisson(1), pp.Renewal(5, shape=3)], [1, 3]),
    ],
    ids=str,
)
def test_the_rate_is_right_from_the_first_moment_to_the_last(process):
    edges = np.array([2, 2.05, 2.3, 3, 4.9, 5])
    assert near(counts_in(process.sample(RECORD, 6000, rng=1), edges), 4 * np.diff(edges))
    assert process.mean_count(RECORD) == pytest.approx(12, rel=1e-3)
    assert len(process.sample(RECORD, 0, rng=1)) == 0


@pytest.mark.parametrize(
    ("options", "law"),
    [
        ({"shape": 3, "dead_time": 0.2}, stats.gamma(3, 0.2, 0.3 / 3)),
        ({"law": "lognormal", "sigma": 0.5}, stats.lognorm(0.5, 0, 0.5 * np.exp(-0.125))),
    ],
)
@pytest.mark.parametrize("correlation", [0, 0.4])
def test_a_renewals_gaps_have_their_law_and_their_correlation(options, law, correlation):
    gaps = np.diff(
        pp.Renewal(2, correlation=correlation, **options).sample(pp.Box([0], [2e4]), rng=1)[0][:, 0]
    )
    assert stats.kstest(gaps[::10], law.cdf).pvalue > 1e-4
    scores = stats.norm.ppf(law.cdf(gaps))
    assert np.corrcoef(scores[1:], scores[:-1])[0, 1] == pytest.approx(
        correlation, abs=4.5 / np.sqrt(len(gaps))
    )


def test_a_hawkes_count_has_its_variance():
    rate, branching, decay, T = 5, 0.5, 3, 3
    counts, k = pp.Hawkes(rate, branching, decay).sample(RECORD, 20_000, rng=1).counts, 1 / (1 - branching)
    variance = rate * (T * k**2 + (1 - k**2) * -np.expm1(-decay * T / k) * k / decay)
    assert near((counts - rate * T) ** 2, variance)


def test_hawkes_types_excite_only_those_that_they_should():
    X = pp.Hawkes({"a": 2, "b": 2}, {"a": {"b": 1}}, 1000).sample(pp.Box([0], [500]), rng=1)
    a, b = (X.points[X.marks["type"] == name, 0] for name in "ab")
    delays = b[b > a[0]] - a[np.searchsorted(a, b[b > a[0]]) - 1]
    assert delays.max() < 0.03 and near(delays, 1e-3)


def k_within(excess, r):
    return np.pi * r**2 + integrate.quad(lambda s: 2 * np.pi * s * excess(s), 0, r)[0]


@pytest.mark.parametrize(("name", "power"), [("gaussian", 2), ("exponential", 1)])
def test_a_log_gaussian_cox_has_its_k(name, power):
    X, radii = pp.LogGaussianCox(60, 0.8, 0.15, name).sample(SQUARE, 600, rng=1), [0.05, 0.2]
    pairs = np.nan_to_num(pp.k_function(X, radii)) * (X.counts * (X.counts - 1))[:, None] / 60**2
    assert near(
        pairs, [k_within(lambda s: np.expm1(0.64 * np.exp(-((s / 0.15) ** power))), r) for r in radii]
    )


def test_a_random_gain_gives_negative_binomial_counts():
    process = pp.RandomIntensity("g * 2 * x", {"g": {"gamma": [3, 2]}})
    X, law = process.sample(pp.Box([0], [1]), 5000, rng=1), stats.nbinom(3, 1 / 3)
    assert near(X.counts[:, None] == np.arange(9), law.pmf(np.arange(9))) and near(X.points, 2 / 3)
    X = X[X.counts < 12]
    exact = law.logpmf(X.counts) + gammaln(X.counts + 1) + X.sum_by_pattern(np.log(2 * X.points[:, 0]))
    assert np.allclose(process.log_likelihood(X), exact, atol=0.01)


def test_a_peak_between_the_probes_raises_the_bound():
    process = pp.RandomIntensity(
        "20000 * (1 + 3 * (sin(4096 * pi * x)**2 < c))", {"c": {"uniform": [0.5, 0.5]}}
    )
    assert near(process.sample(pp.Box([0], [1]), 9, rng=1).counts, 50_000)


@pytest.mark.parametrize(
    ("rotation", "within", "between"), [(30, 1, 1), ("each-pattern", 1, 0), ("each-cluster", 0, 0)]
)
def test_clusters_are_stretched_the_way_that_was_asked(rotation, within, between):
    X = pp.Thomas(60, 4, [1e-3, 1e-6], rotation).sample(SQUARE, 60, rng=1)
    directions = []
    for points in X:
        lags = (points[:, None] - points) @ [1, 1j]
        close = lags[(abs(lags) > 2e-4) & (abs(lags) < 2e-3)]
        directions.append(np.mean(np.exp(2j * np.angle(close))))
    assert np.mean(np.abs(directions)) == pytest.approx(within, abs=0.25)
    assert np.mean(directions) == pytest.approx(between * np.exp(2j * np.radians(30)), abs=0.45)


def test_types_share_parents_or_are_independent():
    shared = pp.Thomas(30, {"a": 2, "b": 3}, 0.03)
    apart = pp.Typed({"a": pp.Thomas(30, 2, 0.03), "b": pp.Thomas(30, 3, 0.03)})
    for process, excess in ((shared, -np.expm1(-(0.05**2) / (4 * 0.03**2)) / 30), (apart, 0)):
        X = process.sample(SQUARE, 300, rng=1)
        a, b = (X.sum_by_pattern(1.0 * (X.marks["type"] == name)) for name in "ab")
        assert near(a, 60) and near(b, 90)
        assert near(
            pp.cross_k_function(X, [0.05], "a", "b")[:, 0] * a * b / (60 * 90), np.pi * 0.05**2 + excess
        )


@pytest.mark.parametrize(
    ("process", "rival"),
    [
        (pp.Renewal(0.7, shape=3), pp.Poisson(0.7)),
        (pp.Renewal(1, "lognormal", sigma=0.7, dead_time=0.2, correlation=0.5), pp.Poisson(1)),
        (pp.Renewal(0.4, shape=2, correlation=-0.5), pp.Poisson(0.4)),
        (pp.Renewal(0.2, shape=2, dead_time=4), pp.Poisson(0.2)),
        (pp.Hawkes(1, 0.5, 1), pp.Poisson(1.3)),
        (pp.Hawkes({"a": 0.5, "b": 0.8}, CHAIN, 2), pp.Typed({"a": pp.Poisson(0.7), "b": pp.Poisson(0.9)})),
        (pp.RandomIntensity("1 + sin(3 * x + p)", PHASE), pp.Poisson(1)),
        (pp.Choice([pp.Poisson(0.5), pp.Renewal(1, shape=3)], [1, 3]), pp.Poisson(1)),
    ],
    ids=str,
)
def test_the_likelihood_is_the_density_of_what_is_drawn(process, rival):
    """For any two densities, the mean of q / (p + q) under p equals that of p / (p + q)
    under q, set by set.
    """
    shares = []
    for own, other in ((process, rival), (rival, process)):
        X = own.sample(RECORD, 2500, rng=len(shares) + 1)
        share = 1 / (1 + np.exp(np.minimum(own.log_likelihood(X) - other.log_likelihood(X), 700)))
        shares.append(share[:, None] * (np.minimum(X.counts, 3)[:, None] == np.arange(4)))
    assert (
        np.abs(np.subtract(*np.mean(shares, axis=1))) <= 4.5 * np.hypot(*stats.sem(shares, axis=1)) + 1e-12
    ).all()


def test_true_bayes_is_bayes_for_poisson_classes_and_takes_any_mix():
    X = pp.Poisson(4).sample(RECORD, 50, rng=1)
    poisson = {"a": pp.Poisson("x"), "b": pp.Renewal(4), "c": pp.Hawkes(3, 0, 1), "d": pp.Lattice(5, np.inf)}
    found, expected = (
        pp.make_classifier(n, processes=poisson).predict_proba(X) for n in ("true-bayes", "bayes")
    )
    assert np.allclose(found, expected)
    mix = {
        "a": pp.Poisson(20),
        "b": pp.Renewal(20, shape=4),
        "c": pp.Hawkes(20, 0.6, 200),
        "d": pp.Lattice(20, 0.003),
    }
    X = pp.Patterns.concatenate([process.sample(RECORD, 20, rng=1) for process in mix.values()])
    assert pp.make_classifier("true-bayes", processes=mix).score(X, np.repeat(list(mix), 20)) > 0.9


@pytest.mark.parametrize("name", ["bayes", "true-bayes"])
def test_the_known_rules_work_by_type_and_in_own_windows(name):
    rates = {"p": {"a": 3, "b": 1}, "q": {"a": 1, "b": 2}}
    truth = {label: pp.Typed({k: pp.Poisson(v) for k, v in typed.items()}) for label, typed in rates.items()}
    X = pp.Patterns.from_arrays(
        [[0.5, 0.7], [3]], [pp.Box([0], [1]), pp.Box([0], [4])], {"type": [["a", "a"], ["b"]]}
    )
    chances = pp.make_classifier(name, processes=truth).predict_proba(X)
    assert np.log(chances[:, 0] / chances[:, 1]) == pytest.approx([2 * np.log(3) - 1, -np.log(2) - 4])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pp.Hawkes(5, 1, 9), "branching.*below 1"),
        (lambda: pp.Hawkes({"a": 1, "b": 1}, {"a": {"b": 2}, "b": {"a": 0.6}}, 9), "branching.*below 1"),
        (lambda: pp.Hawkes({"a": 5, "b": 1}, {"a": {"b": 0.5}}, 9), "more of b than rate.b"),
        (lambda: pp.Hawkes({"a": 5}, {"c": {"a": 0.5}}, 9), "unknown type in branching 'c'"),
        (lambda: pp.Hawkes(5, 0.999999, 0.01).sample(RECORD), "POINTPROC_MAX_POINTS"),
        (lambda: pp.Renewal(5, dead_time=0.2), "dead_time is 0.2"),
        (lambda: pp.Renewal(5, sigma=1), "sigma has no use"),
        (lambda: pp.Renewal(5).sample(SQUARE), "interval of time"),
        (lambda: pp.LogGaussianCox(5, 1, 1e-4).sample(SQUARE), "POINTPROC_MAX_FIELD_CELLS"),
        (lambda: pp.RandomIntensity("g", {"g": {"normal": [0, 1]}}).sample(SQUARE), "negative"),
        (lambda: pp.RandomIntensity("h", {"g": {"normal": [0, 1]}}), "unknown name 'h'"),
        (lambda: pp.Thomas(5, 5, 0.1, "random"), "unknown rotation"),
        (lambda: pp.Thomas(5, 5, 0.1).log_likelihood(pp.Poisson(1).sample(SQUARE)), "no known likelihood"),
    ],
)
def test_bad_settings_are_refused_by_name(make, message):
    with pytest.raises(pp.InputError, match=message):
        make()
