"""Predicting a number or an angle, with intervals; and learning beside covariates."""

import numpy as np
import pytest
from scipy import stats
from sklearn.base import clone, is_regressor
from sklearn.metrics import r2_score
from sklearn.model_selection import cross_val_score

import pointproc as pp
from pointproc.evaluation.added import added_p_value
from pointproc.evaluation.fit_scores import fit_scores
from pointproc.evaluation.scales import Scale
from pointproc.storage import load_model, save_model

LINE = pp.Box([0], [1])


def trains(rates, rng):
    return pp.Patterns.from_arrays([rng.random(count) for count in rng.poisson(rates)], LINE)


def peaks(places, rng):
    """Ten or so events at each place, around the line, among thirty elsewhere."""
    arrays = [
        np.append(rng.random(rng.poisson(30)), rng.normal(at, 0.02, rng.poisson(12)) % 1) for at in places
    ]
    return pp.Patterns.from_arrays(arrays, LINE)


@pytest.mark.parametrize("name", ["auto", "count"])
def test_a_rate_is_predicted_about_as_well_as_it_can_be(name):
    rng = np.random.default_rng(0)
    y = rng.uniform(40, 100, 400)
    X = trains(y, rng)
    model = pp.make_regressor(name).fit(X[:100], y[:100])
    assert model.score(X[100:], y[100:]) == pytest.approx(r2_score(y[100:], model.predict(X[100:])))
    assert model.score(X[100:], y[100:]) > stats.pearsonr(X.counts[100:], y[100:])[0] ** 2 - 0.05


def test_a_peak_that_moves_round_a_circle_is_followed():
    rng = np.random.default_rng(1)
    degrees = rng.uniform(-180, 180, 200)
    X = peaks(degrees / 360 % 1, rng)
    model = pp.make_regressor("auto", period=360).fit(X[:100], degrees[:100])
    predicted = model.predict(X[100:])
    errors = abs((predicted - degrees[100:] + 180) % 360 - 180)
    assert np.median(errors) < 12 and abs(predicted).max() <= 180 and predicted.min() < -90
    assert model.score(X[100:], degrees[100:] + 720) > 0.9


@pytest.mark.parametrize("each", [1, 5])
def test_intervals_cover_new_subjects(each):
    rng, subjects, shares = np.random.default_rng(each), np.arange(100) // each, []
    for _ in range(60):
        y, quirks = rng.uniform(50, 100, 200), rng.normal(0, 12, 200)
        X = trains(np.append((y + quirks)[subjects], (y + quirks)[100:]), rng)
        model = pp.make_regressor("count").fit(X[:100], y[subjects], groups=subjects)
        low, high = model.predict_interval(X[100:]).T
        shares.append(np.mean((low <= y[100:]) & (y[100:] <= high)))
    assert 0.88 - 3 * stats.sem(shares) < np.mean(shares) < 0.93 + 3 * stats.sem(shares)


def test_with_too_few_patterns_no_finite_interval_is_promised():
    rng = np.random.default_rng(2)
    X = trains(np.linspace(20, 200, 8), rng)
    model = pp.make_regressor("count").fit(X, np.arange(8.0))
    assert (
        np.isinf(model.predict_interval(X, 0.9)).all() and np.isfinite(model.predict_interval(X, 0.8)).all()
    )


def test_it_is_a_scikit_learn_regressor_whatever_the_units_and_the_order():
    rng = np.random.default_rng(3)
    y = rng.uniform(30, 120, 40)
    X, order = trains(y, rng), rng.permutation(40)
    model = pp.make_regressor("auto")
    assert is_regressor(model) and cross_val_score(clone(model), X, y, cv=3).mean() > 0.6
    expected = clone(model).fit(X, y).predict(X)
    assert np.allclose((model.fit(X[order], 1e-6 * y[order] + 5).predict(X) - 5) / 1e-6, expected, atol=0.01)
    assert model.predict(X[:0]).shape == (0,) and np.allclose(model.fit(X, np.full(40, 7.0)).predict(X), 7)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda X: pp.make_regressor("kernel-bayes"), "tells classes apart"),
        (lambda X: pp.make_regressor("auto").fit(X, list("abcdef")), "needs numbers"),
        (lambda X: pp.make_regressor("auto").fit(X, [1, 2, 3, 4, 5, np.nan]), "missing"),
        (lambda X: pp.make_regressor("auto").fit(X[:3], [1, 2, 3]), "at least 4"),
        (lambda X: pp.make_regressor("auto", period=0).fit(X, range(6)), "period"),
        (lambda X: pp.make_regressor("covariates").fit(X, range(6)), "nothing to learn from"),
        (lambda X: X.with_covariates({"age": [1, 2]}), "2 values, but there are 6 patterns"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(pp.InputError, match=message):
        call(trains([20] * 6, np.random.default_rng(0)))


@pytest.mark.parametrize("name", ["auto", "count", "knn-hausdorff-count", "regressor"])
def test_a_covariate_that_masks_a_difference_is_taken_out_and_then_asked_for(name, tmp_path):
    """Age moves the rate far more than the class does, and says nothing of the class itself."""
    rng, y = np.random.default_rng(4), np.arange(200) % 2
    ages = rng.uniform(0, 1, 200)
    bare = trains(200 + 600 * ages + 70 * y, rng)
    X = bare.with_covariates({"age": ages, "site": rng.choice(["east", "west", None], 200)})
    model = (pp.make_regressor("count") if name == "regressor" else pp.make_classifier(name)).fit(
        X[:100], y[:100]
    )
    save_model(model, tmp_path / "m")
    predicted = load_model(tmp_path / "m").predict(X[100:])
    assert np.array_equal(predicted, model.predict(X[100:]))
    if name in ("auto", "regressor"):
        assert np.mean((predicted > 0.5) == y[100:]) > 0.8
    with pytest.raises(pp.InputError, match=r"trained with the covariate '(age|site)'"):
        model.predict(bare)


@pytest.mark.parametrize("count", [12, 40])
def test_predictions_that_only_stand_in_for_a_covariate_add_nothing(count):
    """Ridge regression, held out fold by fold, on features that are the covariate and noise."""
    rng, folds, sets, found = np.random.default_rng(count), np.arange(count) % 4, 1000, 0
    for _ in range(sets):
        age = rng.normal(size=count)
        y, terms = (age + rng.normal(size=count))[:, None], np.column_stack([np.ones(count), age])
        features = np.column_stack([terms, age[:, None] + rng.normal(size=(count, 5))])
        predicted, baseline = np.zeros((2, count, 1))
        for test in folds == np.arange(4)[:, None]:
            for out, design, penalty in ((predicted, features, 1), (baseline, terms, 30)):
                known = design[~test]
                gram = known.T @ known + penalty * np.eye(known.shape[1])
                out[test] = design[test] @ np.linalg.solve(gram, known.T @ y[~test])
        found += added_p_value(y, predicted, baseline, terms, None, cross_validated=True) <= 0.05
    assert stats.binom.sf(found - 1, sets, 0.05) > 1e-3


def test_the_intervals_of_r2_and_of_the_mean_error_cover():
    rng, subjects, sets, covered = np.random.default_rng(5), np.arange(90) // 3, 400, np.zeros(2)
    for _ in range(sets):
        signal, error = rng.normal(size=(2, 30))[:, subjects]
        error = 0.8 * error + 0.6 * rng.normal(size=90)
        r2, mae = fit_scores(signal[None], signal + error, Scale(), subjects, cross_validated=False)
        covered += [r2.low <= 0.5 <= r2.high, mae.low <= np.sqrt(2 / np.pi) <= mae.high]
    assert (stats.binom.cdf(covered, sets, 0.95) > 1e-3).all()


def test_a_useless_covariate_costs_little():
    rng, losses = np.random.default_rng(6), []
    for _ in range(20):
        y = rng.uniform(30, 120, 80)
        X = trains(y, rng)
        both = X, X.with_covariates({"weight": rng.normal(size=80)})
        without, given = (pp.make_regressor("count").fit(Z[:20], y[:20]).score(Z[20:], y[20:]) for Z in both)
        losses.append(without - given)
    assert np.mean(losses) < 0.03 + 2 * stats.sem(losses)
