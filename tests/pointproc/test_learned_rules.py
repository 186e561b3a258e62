import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.base import clone
from sklearn.ensemble import RandomForestClassifier
from sklearn.exceptions import DataConversionWarning
from sklearn.model_selection import GridSearchCV, LeaveOneOut, cross_val_score
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import pointproc as pp
from pointproc.methods.base import Learner
from pointproc.methods.learned.voting import Ranking
from pointproc.methods.registry import CLASSIFIERS, classifier_class

LEARNED = [
    name
    for name in CLASSIFIERS
    if issubclass(classifier_class(name), Learner) and name not in ("point-knn", "windows", "covariates")
]
SQUARE = pp.Box([0, 0], [1, 1])
THREE = [pp.Poisson("10 * x"), pp.Poisson("50 * (1 - x)"), pp.Poisson("180 * (x - 0.5)**2 * 4")]


def draw(processes, window, n, seed):
    rng = np.random.default_rng(seed)
    X = pp.Patterns.concatenate([process.sample(window, n, rng) for process in processes])
    return X, np.repeat(list("abc"[: len(processes)]), n)


@pytest.mark.parametrize("name", LEARNED)
@pytest.mark.parametrize("dim", [1, 2])
def test_each_learns_three_classes_whatever_their_order(name, dim):
    window = pp.Box([0] * dim, [1] * dim)
    (X, y), (new, truth) = draw(THREE, window, 15, 1), draw(THREE, window, 15, 2)
    model, order = pp.make_classifier(name).fit(X, y), np.random.default_rng(0).permutation(len(X))
    chances = model.predict_proba(new)
    assert model.score(new, truth) > 0.75
    assert np.allclose(chances.sum(axis=1), 1)
    assert np.array_equal(model.classes_[chances.argmax(axis=1)], model.predict(new))
    assert np.allclose(clone(model).fit(X[order], y[order]).predict_proba(new), chances, atol=1e-4)
    assert np.allclose(model.predict_proba(new[3:4]), chances[3:4])


@pytest.mark.parametrize("name", LEARNED)
@pytest.mark.parametrize("counts", [(0, 0, 0, 0), (0, 1, 0, 0), (1, 1, 1, 1), (0, 0, 9, 30), (7, 20)])
def test_empty_and_tiny_patterns(name, counts):
    X = pp.Patterns.from_arrays([np.random.default_rng(n).random((n, 2)) for n in counts], SQUARE)
    model = pp.make_classifier(name).fit(X, np.arange(len(X)) >= len(X) / 2)
    new = pp.Patterns.from_arrays([[], [[1, 1]], [[0.5, 0.5]] * 3], SQUARE)
    assert np.allclose(model.predict_proba(new).sum(axis=1), 1)
    assert model.predict_proba(new[:0]).shape == (0, 2)


@pytest.mark.parametrize("name", ["auto", "kernel-bayes", "knn-hausdorff", "random-forest"])
@pytest.mark.parametrize(
    "window", [pp.Sphere(0.3), pp.Disc([0, 0], 0.6), pp.Box([0] * 3, [1] * 3), pp.Box([0] * 4, [1] * 4)]
)
def test_other_windows(name, window):
    processes = [
        pp.Poisson(lambda *axes: 4 + 30.0 * (axes[1] > 0.3)),
        pp.Poisson(lambda *axes: 4 + 30.0 * (axes[1] < 0.3)),
    ]
    assert (
        pp.make_classifier(name).fit(*draw(processes, window, 10, 1)).score(*draw(processes, window, 20, 2))
        > 0.8
    )


@pytest.mark.parametrize("name", ["knn-hausdorff", "knn-ospa", "kernel-bayes", "auto"])
def test_patterns_of_curves(name):
    rng, times = np.random.default_rng(0), np.linspace(0, 1, 12)

    def curves(n, low, high):
        return np.sin(rng.uniform(low, high, (n, 1)) * times)

    space = pp.MetricSpace(lambda f, g: np.abs(f - g).max(), curves(40, 0, 6))
    X = pp.Patterns.from_arrays([curves(4, *band) for band in [(0, 3), (3, 6)] * 10], space)
    y = np.tile([0, 1], 10)
    assert pp.make_classifier(name).fit(X[:10], y[:10]).score(X[10:], y[10:]) == 1


def test_scikit_learns_tools():
    X, y = draw(THREE, SQUARE, 15, 1)
    assert (
        cross_val_score(pp.make_classifier("kernel-bayes"), X, y, cv=3, scoring="neg_log_loss").mean() > -0.3
    )
    assert (
        cross_val_score(
            pp.make_classifier("bayes", processes=dict(zip("abc", THREE, strict=True))), X, y
        ).mean()
        > 0.9
    )
    pipeline = make_pipeline(FunctionTransformer(), pp.make_classifier("knn-hausdorff"))
    search = GridSearchCV(pipeline, {"neighbours__k": [3, 30]}, cv=3, error_score="raise").fit(X, y)
    by_hand = [cross_val_score(pp.make_classifier("knn-hausdorff", k=k), X, y, cv=3).mean() for k in (3, 30)]
    assert search.cv_results_["mean_test_score"] == pytest.approx(by_hand)


def test_knn_is_scikit_learns_where_there_are_no_ties():
    processes = [pp.Poisson("30 * x"), pp.Poisson("20 * x + 5")]
    (X, y), (new, _) = draw(processes, SQUARE, 20, 1), draw(processes, SQUARE, 20, 2)
    model, matrix = (
        pp.make_classifier("knn-hausdorff-hellinger").fit(X, y),
        pp.distance_matrix(X, metric="hausdorff-hellinger"),
    )
    for k, error in model.curve_[:4]:
        peer = KNeighborsClassifier(int(k), metric="precomputed")
        assert error == pytest.approx(1 - cross_val_score(peer, matrix, y, cv=LeaveOneOut()).mean())
    peer = KNeighborsClassifier(model.k_, metric="precomputed").fit(matrix, y)
    assert np.allclose(
        model.predict_proba(new), peer.predict_proba(pp.distance_matrix(new, X, "hausdorff-hellinger"))
    )


@given(st.lists(st.integers(0, 3), min_size=8, max_size=8), st.permutations(range(8)))
def test_tied_neighbours_share_the_vote(distances, order):
    row, codes, ks = np.array([distances], dtype=float), np.arange(8) % 3, np.array([1, 2, 5])
    votes = Ranking.of(row).tally(codes, 3, ks)
    assert np.array_equal(votes, Ranking.of(row[:, order]).tally(codes[order], 3, ks))
    assert np.allclose(votes[0, 0], np.bincount(codes, row[0] == row.min(), 3) / (row == row.min()).sum())


def test_the_binned_learners_are_scikit_learns():
    processes, window = [pp.Poisson(4), pp.Poisson(6)], pp.Box([0], [2])
    (X, y), (new, _) = draw(processes, window, 40, 1), draw(processes, window, 20, 2)
    known, asked = (
        (np.array([(p <= np.linspace(0.1, 2, 20)).sum(axis=0) for p in part])) for part in (X, new)
    )
    order = np.lexsort((*known.T, y))
    for name, peer in (
        ("naive-bayes", GaussianNB()),
        ("random-forest", RandomForestClassifier(random_state=0)),
    ):
        assert np.allclose(
            pp.make_classifier(name).fit(X, y).predict_proba(new),
            peer.fit(known[order], y[order]).predict_proba(asked),
        )


def test_point_knn_is_scikit_learns():
    (X, y), (new, _) = draw(THREE, SQUARE, 5, 1), draw(THREE, SQUARE, 2, 2)
    peer = KNeighborsClassifier(9).fit(X.points, y[X.owners])
    assert np.allclose(
        pp.make_classifier("point-knn", k=9).fit(X, y).predict_proba(new), peer.predict_proba(new.points)
    )


@pytest.mark.parametrize(
    "name", ["auto", "count", "kernel-bayes", "summaries", "knn-hausdorff", "random-forest"]
)
def test_priors_shift_the_odds(name):
    X, y = draw([pp.Poisson(20), pp.Poisson(22)], SQUARE, 15, 1)
    fixed = {"kernel-bayes": {"sigma": 0.3}, "knn-hausdorff": {"k": 21}}.get(name, {})
    even, tilted = (
        pp.make_classifier(name, priors=p, **fixed).fit(X, y).predict_proba(X)
        for p in ("equal", {"a": 1, "b": 4})
    )
    assert np.allclose(tilted, even * [1, 4] / (even @ [1, 4])[:, None])


def peak(c, d):
    return pp.Poisson(f"{c} * exp(-{d} * ((x - 0.5)**2 + (y - 0.5)**2))")


def test_auto_is_near_bayes_and_calibrated():
    processes, excess, chances, truths = [peak(500, 20), peak(600, 25)], [], [], []
    bayes = pp.make_classifier("bayes", processes=dict(zip("ab", processes, strict=True)))
    for seed in range(10):
        model, (new, truth) = (
            pp.make_classifier("auto").fit(*draw(processes, SQUARE, 50, seed)),
            draw(processes, SQUARE, 100, 99 + seed),
        )
        excess.append(bayes.score(new, truth) - model.score(new, truth))
        chances.append(model.predict_proba(new).max(axis=1).mean())
        truths.append(model.score(new, truth))
    assert np.mean(excess) < 0.025 + 2 * stats.sem(excess)
    assert stats.ttest_rel(chances, truths).pvalue > 1e-4


def test_auto_sees_interaction_and_says_so():
    processes = [pp.Poisson(100), pp.Thomas(100, 1, 0.03), pp.Lattice(10, 0.03, shift="random")]
    model = pp.make_classifier("auto").fit(*draw(processes, SQUARE, 50, 1))
    assert "summaries" in " ".join(model.weights_) or "many features" in model.uses_
    assert 1 - model.score(*draw(processes, SQUARE, 200, 2)) < 0.10 + 2 * np.sqrt(0.09 / 600)


def test_misuse_is_explained():
    X, y = draw(THREE, SQUARE, 3, 1)
    for call, message in (
        (lambda: pp.make_classifier("kernel_bayes"), "Did you mean 'kernel-bayes'"),
        (lambda: pp.make_classifier("count").fit(list(X), y), "from_arrays"),
        (lambda: pp.make_classifier("count").fit(X, ["a"] * 9), "two classes"),
        (lambda: pp.make_classifier("knn-hausdorff", k=10).fit(X, y), "only 9"),
        (lambda: pp.make_classifier("kernel-bayes", sigma=-1).fit(X, y), "sigma is -1"),
        (
            lambda: pp.make_classifier("count").fit(X, y).predict(draw(THREE, pp.Box([0], [1]), 1, 1)[0]),
            "different windows",
        ),
    ):
        with pytest.raises(pp.InputError, match=message):
            call()


@pytest.mark.parametrize("name", ["count", "knn-hausdorff", "point-knn", "bayes"])
def test_a_column_of_labels_is_flattened(name):
    X, y = draw(THREE, SQUARE, 5, 1)
    known = {"processes": dict(zip("abc", THREE, strict=True))} if name == "bayes" else {}
    expected = pp.make_classifier(name, **known).fit(X, y).score(X, y)
    with pytest.warns(DataConversionWarning):
        assert pp.make_classifier(name, **known).fit(X, y[:, None]).score(X, y[:, None]) == expected


@pytest.mark.parametrize(
    ("y", "message"),
    [
        ([0, 1, np.nan, 1], r"y\[2\] is missing"),
        (["a", "b", np.nan, "b"], r"y\[2\] is missing"),
        (["a", None, "b", "b"], r"y\[1\] is missing"),
        (pd.Series(["a", pd.NA, "b", "b"], dtype="string"), r"y\[1\] is missing"),
        ([0.1, 0.7, 0.3, 0.9], "continuous"),
        ([0, 1, np.inf, 1], "continuous"),
        (["a", 1, "a", 1], "mixes"),
        (np.eye(4)[:, :2], "shape"),
    ],
)
def test_bad_labels_are_refused(y, message):
    with pytest.raises(pp.InputError, match=message):
        pp.make_classifier("count").fit(pp.Poisson(9).sample(SQUARE, 4, rng=1), y)


def test_numbers_are_not_scored_against_text():
    X = pp.Poisson(9).sample(SQUARE, 4, rng=1)
    with pytest.raises(pp.InputError, match="both as text"):
        pp.make_classifier("count").fit(X, list("0101")).score(X, [0, 1, 0, 1])
