"""Costs of misclassification."""

import numpy as np
import pytest
from scipy import stats
from sklearn.base import clone

import pointproc as pp
from pointproc.methods.registry import CLASSIFIERS, listed_tags
from pointproc.storage import load_model, save_model

WINDOW = pp.Box([0], [1])
RATES = {"a": 4, "b": 7, "c": 11}
MATRIX = np.array([[0, 1, 2], [6, 0, 1], [3, 9, 0]])
X = pp.Patterns.concatenate([pp.Poisson(rate).sample(WINDOW, 16, rng=rate) for rate in RATES.values()])
Y = np.repeat(list(RATES), 16)
WITHOUT_PROBABILITIES = ["vote-mean", "vote-mode", "mle-clip", "mle-round"]


def make(name, **options):
    known = {"processes": RATES} if listed_tags(name).needs_processes else {}
    return pp.make_classifier(name, **known, **options)


def test_the_bayes_rule_has_the_least_expected_cost_for_every_count():
    counts = np.arange(25)
    patterns = pp.Patterns.from_arrays([np.linspace(0.1, 0.9, n) for n in counts], WINDOW)
    joint = stats.poisson.pmf(counts[:, None], list(RATES.values())) * [0.5, 0.3, 0.2]
    cheapest = [min(range(3), key=lambda label: sum(row * MATRIX[:, label])) for row in joint]
    found = make("bayes", priors=[0.5, 0.3, 0.2], costs=MATRIX).predict(patterns)
    assert found.tolist() == [list(RATES)[label] for label in cheapest]
    assert found.tolist() != make("bayes", priors=[0.5, 0.3, 0.2]).predict(patterns).tolist()


@pytest.mark.parametrize("name", [name for name in CLASSIFIERS if name not in WITHOUT_PROBABILITIES])
def test_every_rule_with_probabilities_weighs_costs(name):
    patterns = X.with_covariates({"age": X.counts + 0.5}) if name == "covariates" else X
    model = clone(make(name, costs=MATRIX.tolist())).fit(patterns[::2], Y[::2])
    probabilities = model.predict_proba(patterns[1::2])
    expected = np.array(list(RATES))[(probabilities @ MATRIX).argmin(axis=1)]
    assert model.predict(patterns[1::2]).tolist() == expected.tolist()
    assert model.set_params(costs=None).predict_proba(patterns[1::2]) == pytest.approx(
        probabilities, abs=0.01
    )


@pytest.mark.parametrize("name", WITHOUT_PROBABILITIES)
def test_the_others_refuse_them(name):
    with pytest.raises(pp.InputError, match=f"{name} gives no probabilities"):
        make(name, costs=MATRIX).predict(X)


def test_costs_by_label_by_row_and_as_priors_agree():
    by_matrix = make("bayes", costs=MATRIX).predict(X)
    by_label = {"c": {"a": 3, "b": 9}, "a": {"c": 2}, "b": [6, 0, 1]}
    assert make("bayes", costs=by_label).predict(X).tolist() == by_matrix.tolist()
    weighted = make("bayes", costs={"c": 1, "a": 5, "b": 2}).predict(X)
    assert weighted.tolist() == make("bayes", priors=[5, 2, 1]).predict(X).tolist()


@pytest.mark.parametrize("costs", [MATRIX, {1: {2: 9}, 2: 1, 3: [1, 1, 0]}])
def test_costs_survive_saving(costs, tmp_path):
    y = np.repeat([1, 2, 3], 16)
    model = make("count", costs=costs).fit(X, y)
    save_model(model, tmp_path / "model")
    assert load_model(tmp_path / "model").predict(X).tolist() == model.predict(X).tolist()
    assert model.predict(X).tolist() != make("count").fit(X, y).predict(X).tolist()


@pytest.mark.parametrize(
    ("costs", "message"),
    [
        (5, "each true class a number or a row"),
        ([1, 2], "one value for each class: a, b, c"),
        ([[0, 1], [1, 0], [1, 1]], r"costs\[a\] needs one value for each class"),
        ([1, -2, 1], r"costs\[b\] is -2"),
        ([1, np.nan, 1], r"costs\[b\] is nan"),
        ({"a": {"d": 1}, "b": 1, "c": 1}, "names 'd'"),
        (np.eye(3), "more for the right label"),
        ([0, 0, 0], "nothing for any mistake"),
    ],
)
def test_bad_costs_are_refused(costs, message):
    with pytest.raises(pp.InputError, match=message):
        make("count", costs=costs).fit(X, Y)
