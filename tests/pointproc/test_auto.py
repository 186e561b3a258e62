"""What the learners see in marks, order and shape; and that they see nothing in a window alone."""

import numpy as np
import pytest
from scipy import stats
from sklearn.linear_model import Ridge

import pointproc as pp
from pointproc.methods.heads.ridge import _held_out

RECORD, SQUARE, CUBE = pp.Box([0], [3]), pp.Box([0, 0], [1, 1]), pp.Box([0] * 3, [1] * 3)
WITH_OWN_WINDOWS = ["auto", "count", "kernel-bayes", "intensity-ratio", "summaries"]


def draw(processes, windows, n, seed):
    """Each class in the shared window, or in its own of a list."""
    rng, own = np.random.default_rng(seed), isinstance(windows, list)
    parts = [process.sample(windows[i] if own else windows, n, rng) for i, process in enumerate(processes)]
    parts = [pp.Patterns(X.points, X.offsets, X.windows, X.marks) if own else X for X in parts]
    return pp.Patterns.concatenate(parts), np.repeat(np.arange(len(parts)), n)


def typed(**intensities):
    return pp.Typed({name: pp.Poisson(intensity) for name, intensity in intensities.items()})


def rhythm(frequency):
    return pp.RandomIntensity(
        f"30 * (1 + 0.8 * sin({frequency} * x + p))", {"p": {"uniform": [0, 2 * np.pi]}}
    )


def spots(*places):
    return pp.Poisson("20 + " + " + ".join(f"300 * exp(-70 * hypot(x - {x}, y - {y})**2)" for x, y in places))


def sized(law):
    return pp.Marked(pp.Poisson(40), law, name="size")


LEFT, RIGHT, TOP, BOTTOM = (0.2, 0.5), (0.8, 0.5), (0.5, 0.8), (0.5, 0.2)
TOGETHER = pp.Thomas(15, {"a": 3, "b": 3}, 0.02)
APART = pp.Typed({"a": pp.Thomas(7.5, 6, 0.02), "b": pp.Thomas(7.5, 6, 0.02)})
CASES = {
    "order": (
        [pp.Renewal(20, shape=3, correlation=rho) for rho in (-0.4, 0.4)],
        RECORD,
        "gaps|spaced|rhythms|many",
    ),
    "rhythm": ([rhythm(50), rhythm(62)], RECORD, "rhythms"),
    "direction": ([pp.Thomas(20, 5, [0.04, 0.015], angle) for angle in (30, 120)], SQUARE, "direction"),
    "direction in space": (
        [pp.Thomas(20, 6, s) for s in ([0.06, 0.02, 0.02], [0.02, 0.02, 0.06])],
        CUBE,
        "direction",
    ),
    "two forms": (
        [pp.Choice([spots(LEFT, a), spots(RIGHT, b)]) for a, b in ((TOP, BOTTOM), (BOTTOM, TOP))],
        SQUARE,
        "parts of the window",
    ),
    "shares": ([typed(a=30, b=10), typed(a=10, b=30)], SQUARE, "type"),
    "typed places": (
        [typed(a="40 * x", b="40 - 40 * x"), typed(b="40 * x", a="40 - 40 * x")],
        SQUARE,
        "each type",
    ),
    "mixing": ([TOGETHER, APART], SQUARE, "lie together"),
    "quantities": ([sized("norm"), sized("expon")], SQUARE, "numeric marks"),
}


@pytest.mark.parametrize("case", CASES)
def test_auto_sees_it_and_says_what_it_used(case):
    processes, window, words = CASES[case]
    model = pp.make_classifier("auto").fit(*draw(processes, window, 30, 1))
    assert model.score(*draw(processes, window, 50, 2)) >= 0.88
    assert any(word in model.uses_ for word in words.split("|")), model.uses_


@pytest.mark.parametrize(
    ("name", "case"),
    [
        *((name, "shares") for name in WITH_OWN_WINDOWS[1:]),
        *((name, "typed places") for name in ("kernel-bayes", "intensity-ratio")),
        *(("summaries", case) for case in ("mixing", "quantities")),
    ],
)
@pytest.mark.parametrize("own", [False, True])
def test_the_single_learners_use_marks(name, case, own):
    processes, window, _ = CASES[case]
    windows = [window] * 2 if own else window
    assert (
        pp.make_classifier(name).fit(*draw(processes, windows, 20, 1)).score(*draw(processes, windows, 50, 2))
        >= 0.88
    )


@pytest.mark.parametrize("name", ["count", "kernel-bayes", "intensity-ratio", "auto"])
def test_hundreds_of_rare_types_do_not_drown_the_one_that_matters(name):
    rare = {f"n{i}": 0.3 for i in range(200)}
    processes, line = [typed(key=rate, **rare) for rate in (3, 15)], pp.Box([0], [1])
    assert (
        pp.make_classifier(name).fit(*draw(processes, line, 20, 1)).score(*draw(processes, line, 100, 2))
        > 0.8
    )


@pytest.mark.parametrize("name", WITH_OWN_WINDOWS)
def test_levels_are_matched_by_name_and_an_unseen_one_counts_as_none(name):
    X, y = draw(CASES["shares"][0], SQUARE, 10, 1)
    model, types = pp.make_classifier(name).fit(X, y), X.marks["type"]

    def chances(first):
        changed = np.where(np.arange(len(types)) % 7 == 0, first, types)
        return model.predict_proba(pp.Patterns(X.points, X.offsets, SQUARE, {"type": changed}))

    assert np.allclose(chances("A, which sorts first"), chances(None), atol=1e-6)
    with pytest.raises(pp.InputError, match="unknown mark 'type'"):
        model.predict(pp.Patterns(X.points, X.offsets, SQUARE))


UNLIKE_WINDOWS = {
    "size": [SQUARE, pp.Box([0, 0], [2, 2])],
    "shape": [pp.Box([0, 0], [3, 1 / 3]), pp.Disc([0.5, 0.5], 0.55)],
    "place": [SQUARE, pp.Box([0.6, 0], [1.6, 1])],
    "far place": [SQUARE, pp.Box([5, 5], [6, 6])],
    "length": [pp.Box([0], [0.5]), pp.Box([0], [2])],
}


@pytest.mark.parametrize(
    "process", [pp.Poisson(50), pp.Thomas(12, {"a": 3, "b": 1}, 0.04)], ids=["poisson", "typed"]
)
@pytest.mark.parametrize("difference", UNLIKE_WINDOWS)
def test_one_process_in_unlike_windows_scores_at_chance(difference, process):
    windows, scores = UNLIKE_WINDOWS[difference], []
    for seed in range(4):
        known, new = (draw([process] * 2, windows, 25, 2 * seed + part) for part in (0, 1))
        scores.append(
            [pp.make_classifier(name).fit(*known).score(*new) for name in [*WITH_OWN_WINDOWS, "windows"]]
        )
    *means, baseline = np.mean(scores, axis=0)
    assert baseline == 1
    assert np.abs(np.subtract(means, 0.5)).max() < 4 * np.sqrt(0.25 / 200), means


@pytest.mark.parametrize("name", WITH_OWN_WINDOWS)
def test_records_that_outlast_one_response_are_not_told_from_shorter_ones(name):
    processes, windows = [pp.Poisson("20 + 200 * exp(-8 * x)")] * 2, UNLIKE_WINDOWS["length"]
    model = pp.make_classifier(name).fit(*draw(processes, windows, 25, 1))
    assert abs(model.score(*draw(processes, windows, 100, 2)) - 0.5) < 4 * np.sqrt(0.25 / 200)


@pytest.mark.parametrize("name", WITH_OWN_WINDOWS)
def test_a_real_difference_shows_through_own_windows_and_in_new_ones(name):
    processes = [pp.Poisson(40), pp.Poisson(100)]
    model = pp.make_classifier(name).fit(*draw(processes, UNLIKE_WINDOWS["size"][::-1], 15, 1))
    assert model.score(*draw(processes, [pp.Disc([0.5, 0.5], 0.8), pp.Box([0, 0], [1.2, 0.9])], 40, 2)) > 0.9


@pytest.mark.parametrize("name", ["knn-ospa", "random-forest", "naive-bayes", "point-knn"])
def test_a_rule_that_cannot_allow_for_windows_is_refused_by_name(name):
    with pytest.raises(pp.InputError, match=f"{name} cannot allow"):
        pp.make_classifier(name).fit(*draw([pp.Poisson(9)] * 2, UNLIKE_WINDOWS["size"], 3, 1))


@pytest.mark.parametrize("name", ["auto", "summaries", "intensity-ratio"])
@pytest.mark.parametrize(("dim", "own"), [(1, False), (2, False), (2, True), (3, False)])
def test_units_origin_and_order_do_not_matter(name, dim, own):
    window = pp.Box([0] * dim, [1] * dim)
    X, y = draw([pp.Thomas(15, {"a": 2, "b": 1}, 0.05), typed(a="20 + 20 * x", b=15)], window, 16, 1)
    points = X.points.round(2)  # on a grid, where distances tie

    def chances(unit, origin, order):
        moved = pp.Box(window.low * unit + origin, window.high * unit + origin)
        Z = pp.Patterns(points * unit + origin, X.offsets, [moved] * len(X) if own else moved, X.marks)
        return pp.make_classifier(name).fit(Z[::2][order], y[::2][order]).predict_proba(Z[1::2])

    expected, shuffled = chances(1, 0, np.arange(16)), np.random.default_rng(1).permutation(16)
    assert np.allclose(chances(1e-9, 0, shuffled), expected, atol=1e-4)
    assert np.allclose(chances(730.1, 6.2e6, shuffled), expected, atol=1e-4)


def test_told_the_subjects_auto_does_not_trust_what_only_identifies_them():
    confidence = []
    for seed in range(4):
        rates = np.random.default_rng(seed).lognormal(2, 0.7, (24, 6))
        X, subjects = draw([typed(**dict(zip("abcdef", row, strict=True))) for row in rates], SQUARE, 6, seed)
        known = subjects < 12
        models = [
            pp.make_classifier("auto").fit(X[known], subjects[known] % 2, groups=g)
            for g in (subjects[known], None)
        ]
        confidence.append([model.predict_proba(X[~known]).max(axis=1).mean() for model in models])
    told, untold = np.mean(confidence, axis=0)
    assert told < untold - 0.05


@pytest.mark.parametrize("size", [1, 3, 10])
def test_held_out_ridge_scores_are_those_of_refitting(size):
    rng = np.random.default_rng(1)
    design, targets, units = rng.normal(size=(30, 4)), rng.normal(size=(30, 2)), np.arange(30) // size
    design, targets = design - design.mean(axis=0), targets - targets.mean(axis=0)
    vectors, values, _ = np.linalg.svd(design, full_matrices=False)
    factor = np.column_stack([vectors * values / np.sqrt(values**2 + 5), np.full(30, 30**-0.5)])
    for unit in np.unique(units):
        rest = units != unit
        peer = Ridge(alpha=5).fit(design[rest], targets[rest]).predict(design[~rest]) - targets[rest].mean(
            axis=0
        )
        assert np.allclose(_held_out(factor, targets, units)[~rest], peer, atol=1e-6)


def test_the_ratio_finds_a_small_spot():
    processes, excess = [pp.Poisson(70), pp.Poisson("67 + 160 * exp(-150 * hypot(x - 0.3, y - 0.6)**2)")], []
    bayes = pp.make_classifier("bayes", processes=dict(enumerate(processes)))
    for seed in range(6):
        model, new = (
            pp.make_classifier("intensity-ratio").fit(*draw(processes, SQUARE, 50, seed)),
            draw(processes, SQUARE, 300, 9 + seed),
        )
        excess.append(bayes.score(*new) - model.score(*new))
    assert np.mean(excess) < 0.03 + 2 * stats.sem(excess)
