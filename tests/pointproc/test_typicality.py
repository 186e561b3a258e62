"""Whether a model knows a pattern that is unlike those it learned from."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import pointproc as pp
from pointproc.evaluation.typicality import _features
from pointproc.features.feature_set import FeatureValues
from pointproc.storage import load_model, save_model

LINE, SQUARE = pp.Box([0], [1]), pp.Box([0, 0], [1, 1])


def usual(window, count, rng, gain=1):
    """Two classes, one after the other."""
    return pp.Patterns.concatenate([pp.Poisson(gain * rate).sample(window, count, rng) for rate in (70, 90)])


@pytest.mark.parametrize("window", [LINE, SQUARE])
def test_usual_patterns_are_familiar_and_odd_ones_are_not(window):
    rng, rate = np.random.default_rng(0), 80 ** (1 / window.dim)
    odd = [
        pp.Lattice(rate, 0.1 / rate, shift="random"),
        pp.Thomas(16, 5, 0.002 if window.dim == 1 else 0.02),
        pp.Poisson("160 * x"),
        pp.Poisson(400),
        pp.Poisson(16),
    ]
    false, found = [], []
    for _ in range(12):
        model = pp.make_classifier("count").fit(usual(window, 20, rng), np.arange(40) // 20)
        false.append(np.mean(model.typicality(usual(window, 10, rng)) <= 0.05))
        found.append([np.mean(model.typicality(p.sample(window, 5, rng)) <= 0.05) for p in odd])
    assert np.mean(false) < 0.05 + 3.5 * stats.sem(false)
    assert (np.mean(found, axis=0) > 0.9 - 3.5 * np.sqrt(0.09 / 60)).all()


def test_a_new_subject_is_not_unfamiliar_for_being_new():
    rng, subjects, false = np.random.default_rng(1), np.arange(12).repeat(8), []

    def subject(count):
        tilt, gain = rng.lognormal(0, [0.3, 0.5])
        return pp.Patterns.from_arrays(
            [rng.random(rng.poisson(200 * gain)) ** tilt for _ in range(count)], LINE
        )

    for _ in range(12):
        X = pp.Patterns.concatenate([subject(8) for _ in range(12)])
        model = pp.make_classifier("count").fit(X, subjects % 2, groups=subjects)
        false.append(
            np.mean(model.typicality(pp.Patterns.concatenate([subject(1) for _ in range(30)])) <= 0.05)
        )
    assert np.mean(false) < 0.05 + 3.5 * stats.sem(false)


def test_it_is_saved_with_the_model_and_says_what_is_unusual(tmp_path):
    rng = np.random.default_rng(2)
    model = pp.make_classifier("count").fit(usual(SQUARE, 20, rng), np.arange(40) // 20)
    save_model(model, tmp_path / "model")
    new = pp.Patterns.concatenate([usual(SQUARE, 3, rng), pp.Poisson(2000).sample(SQUARE, 1, rng)])
    loaded = load_model(tmp_path / "model")
    assert np.array_equal(loaded.typicality(new), model.typicality(new))
    assert loaded.typicality(new)[-1] == pytest.approx(1 / 41)
    assert loaded.typicality_.judge(new).unusual[-1].startswith("the density of points is ")


def test_a_pattern_is_judged_by_its_nearest_class_however_many_are_judged_at_once(monkeypatch):
    line = pp.Box([0], [1])
    X = pp.Patterns.concatenate([pp.Poisson(rate).sample(line, 4, rng=rate) for rate in (20, 60, 180)])
    typicality = pp.make_classifier("count").fit(X, np.repeat([0, 1, 2], 4)).typicality_
    new = pp.Patterns.concatenate([pp.Poisson(rate).sample(line, 2, rng=0) for rate in (20, 180, 900)])
    features, families = _features(FeatureValues(typicality.feature_set, typicality.preparation.apply(new)))
    table = np.column_stack([feature.for_learning for feature in features])
    each_alone = [
        replace(typicality, means=means[None], scales=scales[None])._strangeness(table, features, families)
        for means, scales in zip(typicality.means, typicality.scales, strict=True)
    ]
    by_class = np.array(each_alone)
    expected = by_class[by_class[:, 0].argmin(axis=0), :, range(len(new))].T
    for at_once in (1, 10**6):
        monkeypatch.setattr("pointproc.evaluation.typicality._AT_ONCE", at_once)
        assert np.allclose(typicality._strangeness(table, features, families), expected)
