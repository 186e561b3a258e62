"""Answers do not depend on rounding, units or origin; and costs follow the points and the window."""

import numpy as np
import pytest
import shapely
from scipy import stats
from scipy.spatial.distance import pdist

import pointproc as pp
from pointproc.plots.glyphs import take_key
from pointproc.plots.style import label
from pointproc.preparation.resolution import GridSearch, recording_step
from pointproc.summaries import pairs

SQUARE = pp.Box([0, 0], [1, 1])


def test_a_step_is_found_whatever_its_size_and_origin():
    rng = np.random.default_rng(1)
    for _ in range(50):
        step, nodes = 10 ** rng.uniform(-9, 6), rng.integers(0, rng.integers(20, 2000), 200)
        assert recording_step(step * (nodes + rng.uniform(-1e5, 1e5))) == pytest.approx(step, rel=1e-6)
        assert GridSearch().step(step * rng.random(200), least=step / 1e4) == 0
    assert recording_step((0.325 * rng.integers(0, 90, 300)).round(2)) == pytest.approx(0.325, rel=1e-3)


def ball(n, rng):
    return pp.Disc([0, 0, 0], 1).uniform(n, rng)


@pytest.mark.parametrize(
    ("draw", "window"),
    [
        (lambda rng: np.datetime64("2020") + rng.integers(0, 200, 150).astype("m8[D]"), None),
        (lambda rng: rng.integers(0, 20, (120, 2)), pp.Box([0, 0], [20, 20])),
        (lambda rng: rng.uniform(0, 12, (120, 2)).round(), None),
        (
            lambda rng: np.column_stack([rng.uniform(0, 9, (150, 2)), 1.5 * rng.uniform(0, 5, 150).round()]),
            None,
        ),
        (lambda rng: ball(120, rng), None),
    ],
    ids=["days", "pixels", "nearest", "planes", "ball"],
)
def test_uniform_points_are_poisson_however_they_were_recorded(draw, window):
    rng = np.random.default_rng(1)
    chances = [pp.diagnose(draw(rng), window, 19, rng).p_value for _ in range(12)]
    assert np.mean(chances) > 0.525 - 3.5 * np.sqrt(1 / 12 / 12)


def test_rounding_hides_no_real_pattern_and_is_no_lattice():
    field = pp.Box([0, 0], [60, 60])
    for process, verdict in ((pp.Thomas(0.01, 8, 1.5), "clustered"), (pp.Lattice(0.2, 0.3), "regular")):
        found = pp.diagnose(process.sample(field, rng=1)[0].round(), field, 39, rng=1)
        assert found.verdict == verdict and "steps of 1" in found.summary()
    rng = np.random.default_rng(1)
    assert not pp.fit_lattice(rng.integers(0, 30, (400, 2))).visible
    assert pp.fit_lattice(rng.integers(0, 500, 400)).scale > 1
    assert pp.fit_lattice(7 * np.arange(50)).rate == pytest.approx(1 / 7)
    assert pp.fit_lattice((7 * np.arange(99) + rng.normal(0, 0.7, 99)).round()).rate == pytest.approx(
        1 / 7, rel=1e-2
    )


@pytest.mark.parametrize("name", ["auto", "summaries", "kernel-bayes", "intensity-ratio"])
def test_a_class_is_not_known_by_its_rounding(name):
    def draw(n, seed):
        X = pp.Poisson(60).sample(pp.Box([0], [1]), 2 * n, rng=seed)
        points = np.where(X.owners[:, None] % 2, X.points, (np.floor(X.points * 25)) / 25)
        return pp.Patterns(points, X.offsets, X.window), np.arange(2 * n) % 2

    assert pp.make_classifier(name).fit(*draw(20, 1)).score(*draw(75, 2)) < 0.5 + 4 * np.sqrt(0.25 / 150)


def test_moved_and_rescaled_data_get_the_same_verdicts():
    rng, y = np.random.default_rng(1), np.repeat([0, 1], 12)
    X = pp.Patterns.concatenate([pp.Poisson(f).sample(SQUARE, 12, rng) for f in (40, "15 + 50 * x")])
    lattice = pp.Lattice(10, 0.01).sample(SQUARE, rng=rng)[0]

    def verdicts(unit, origin):
        box = pp.Box(origin, origin + unit)
        moved = pp.Patterns(X.points * unit + origin, X.offsets, box)
        names = ("auto", "kernel-bayes", "summaries", "intensity-ratio", "count")
        found = [
            pp.make_classifier(name).fit(moved[::2], y[::2]).predict_proba(moved[1::2]) for name in names
        ]
        sites = lattice * unit + origin
        fitted = pp.fit_lattice(sites, box, "logistic")
        likelihood = pp.Lattice(10 / unit, 0.02 * unit, shift=origin.tolist()).log_likelihood(
            pp.Patterns([*sites], [0, len(sites)], box)
        )
        others = [
            pp.diagnose(moved[0], box, 19, rng=1).p_value,
            fitted.rate * unit,
            likelihood[0] + sites.size * np.log(unit),
        ]
        return np.concatenate([np.ravel(found), others, [pp.kernel_intensity(moved).sigma / unit]])

    first = verdicts(1.0, np.zeros(2))
    for unit in (1e-9, 37.0):
        assert np.allclose(verdicts(unit, unit * rng.uniform(-1e4, 1e4, 2)), first, atol=2e-3)


def test_copies_of_a_point_do_not_shrink_the_bandwidth():
    rng = np.random.default_rng(1)
    places = rng.random((150, 2))
    copied = np.repeat(places, rng.integers(1, 5, 150), axis=0)
    once, often = (pp.kernel_intensity(pp.Patterns.from_arrays([p], SQUARE)).sigma for p in (places, copied))
    assert often == once


def test_pairs_in_batches_are_all_the_pairs(monkeypatch):
    monkeypatch.setattr(pairs, "_AT_ONCE", 2000)
    points = np.random.default_rng(1).random((400, 2))
    batches = list(pairs.close_pairs(points, SQUARE, 0.3))
    assert max(len(batch.rows) for batch in batches) <= 2400
    distances = pdist(points)
    assert np.allclose(
        np.sort(np.concatenate([b.distances for b in batches])), np.sort(distances[distances <= 0.3])
    )


def test_plots_far_apart_are_sampled_evenly_and_have_their_edges_corrected():
    window = pp.Polygon(
        shapely.MultiPolygon([shapely.box(0, 0, 10, 10), shapely.box(9e4, 5e4, 9e4 + 30, 5e4 + 10)])
    )
    X = pp.Poisson(0.5).sample(window, 60, rng=1)
    assert window.contains(X.points).all()
    assert stats.binomtest(int((X.points[:, 0] < 11).sum()), len(X.points), 0.25).pvalue > 1e-4
    k = pp.k_function(X, [3])[:, 0]
    assert abs(k.mean() - np.pi * 9) < 4 * stats.sem(k)


def test_a_label_that_no_font_has_is_a_number_with_a_key():
    take_key()
    with pytest.warns(UserWarning, match="stands for"):
        shown = label("腫瘍")
    assert shown.isascii() and take_key() == f"Key: {shown} is 腫瘍." and label("λ é") == "λ é"
