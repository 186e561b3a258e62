"""Methods that tune themselves hold out whole subjects."""

import numpy as np
import pytest
from sklearn.model_selection import GroupKFold, LeaveOneGroupOut, cross_val_predict, cross_val_score
from sklearn.neighbors import KNeighborsClassifier

import pointproc as pp
from pointproc.evaluation.splits import Splitter

SQUARE = pp.Box([0, 0], [1, 1])
SUBJECTS = np.arange(12).repeat(4)


def with_quirks(seed):
    """Each subject has points of its own, which its patterns repeat. The labels mean nothing."""
    rng = np.random.default_rng(seed)
    own = rng.uniform(0.1, 0.9, (12, 15, 2))
    return pp.Patterns.from_arrays(
        [own[s] + rng.normal(0, 0.01, (15, 2)) for s in SUBJECTS], SQUARE
    ), SUBJECTS % 2


def test_k_is_chosen_by_leaving_subjects_out():
    X, y = with_quirks(1)
    distances = pp.distance_matrix(X)
    assert pp.make_classifier("knn-hausdorff").fit(X, y).curve_[0, 1] == 0
    curve = pp.make_classifier("knn-hausdorff").fit(X, y, groups=SUBJECTS).curve_
    assert curve[-1, 0] == 43
    for k, error in curve[::4]:
        peer = KNeighborsClassifier(int(k), metric="precomputed")
        guesses = cross_val_predict(peer, distances, y, groups=SUBJECTS, cv=LeaveOneGroupOut())
        assert error == pytest.approx(np.mean(guesses != y))


@pytest.mark.parametrize("seed", range(3))
def test_sigma_is_not_chosen_to_recognise_subjects(seed):
    X, y = with_quirks(seed)
    told, untold = (pp.make_classifier("kernel-bayes").fit(X, y, groups=g) for g in (SUBJECTS, None))
    assert untold.curve_[:, 1].min() < 0.01 < 0.2 < told.curve_[:, 1].min()


def test_groups_pass_through_cross_val_score(monkeypatch):
    X, y = with_quirks(1)
    seen, real = [], Splitter.inner_folds
    monkeypatch.setattr(
        Splitter, "inner_folds", lambda self, *a: seen.append(self.subjects) or real(self, *a)
    )
    model = pp.make_classifier("kernel-bayes")
    cross_val_score(model, X, y, groups=SUBJECTS, cv=GroupKFold(3), params={"groups": SUBJECTS})
    assert [np.bincount(subjects).tolist() for subjects in seen] == [[4] * 8] * 3


@pytest.mark.parametrize("seed", range(5))
def test_inner_folds_keep_subjects_whole_and_classes_even(seed):
    rng = np.random.default_rng(seed)
    subjects = rng.permutation(np.arange(20).repeat(rng.integers(1, 5, 20)))
    splitter = Splitter(subjects % 2, subjects)
    for folds in (splitter.inner_folds(5, rng.random(len(subjects))), splitter.random_inner_folds(5, rng)):
        held = np.unique(np.column_stack([subjects, folds]), axis=0)
        assert len(held) == 20
        assert np.bincount(held[:, 1] * 2 + held[:, 0] % 2).tolist() == [2] * 10
