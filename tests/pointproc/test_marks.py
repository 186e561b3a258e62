"""Named marks and own windows: holding them, and the functions that use them."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import pointproc as pp
from pointproc.features.statistics import cache
from pointproc.features.statistics.pair_counts import PairCounter, pairs_within
from pointproc.packing import pack_patterns, unpack_patterns
from pointproc.windows.own import likely_box, likely_hull

LINE, SQUARE = pp.Box([0], [1]), pp.Box([0, 0], [1, 1])


@given(
    st.lists(st.lists(st.sampled_from(["T", "B", "=x", None]), max_size=4), min_size=1, max_size=5), st.data()
)
def test_marks_and_windows_follow_their_points(types, data):
    arrays = [i + np.arange(len(row)) / 9 for i, row in enumerate(types)]
    windows = [pp.Box([i], [i + 1]) for i in range(len(types))]
    X = pp.Patterns.from_arrays(arrays, windows, {"type": types, "place": arrays})
    picks = data.draw(st.lists(st.integers(0, len(X) - 1), min_size=1, max_size=5))
    joined = pp.Patterns.concatenate([X[[i]] for i in picks])
    for found in (X[picks], joined, unpack_patterns(pack_patterns(joined), joined.frame)):
        assert [name if name == name else None for name in found.marks["type"]] == [
            t for i in picks for t in types[i]
        ]
        assert np.array_equal(found.marks["place"], found.points[:, 0])
        assert found.windows == tuple(windows[i] for i in picks)


def test_an_unnamed_array_is_carried_but_not_learned_from():
    X = pp.Poisson(20).sample(LINE, 20, rng=1)
    marked, y = pp.Patterns(X.points, X.offsets, LINE, X.owners % 2), np.arange(20) % 2
    assert np.array_equal(marked[1::2].marks, np.ones(X.counts[1::2].sum()))
    assert np.array_equal(*(pp.make_classifier("auto").fit(Z, y).predict_proba(Z) for Z in (X, marked)))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pp.Patterns.from_arrays([[0.1]], LINE, {"m": [[1, 2]]}), "2 values for pattern 0"),
        (lambda: pp.Patterns.from_arrays([[0.1], [0.2]], LINE, {"m": [[1], ["a"]]}), "text for some"),
        (lambda: pp.Patterns.from_arrays([[0.1], [0.2]], [LINE]), "1 windows, but 2 patterns"),
        (lambda: pp.Patterns.from_arrays([[0.1], []], [LINE, SQUARE]), "dimensions"),
        (lambda: pp.distance_matrix(pp.Patterns.from_arrays([[0.1]], [LINE])), "share one window"),
        (
            lambda: pp.distance_matrix(pp.Poisson(1).sample(LINE), metric="ospa", type_cost=1),
            "categorical mark",
        ),
    ],
)
def test_misuse_is_explained(make, message):
    with pytest.raises(pp.InputError, match=message):
        make()


def test_cross_k_and_the_mark_correlation_against_spatstat(spatstat, tmp_path):
    X = pp.Thomas(40, {"a": 2, "b": 3}, 0.04).sample(SQUARE, rng=1)
    sizes = 1 + np.sin(12 * X.points[:, 0]) + X.points[:, 1]
    X = pp.Patterns(X.points, X.offsets, SQUARE, {"type": X.marks["type"], "size": sizes})
    np.savetxt(tmp_path / "p", np.column_stack([X.points, X.marks["type"] == "a", sizes]))
    script = f"p <- read.table('{tmp_path / 'p'}'); r <- seq(0, 0.25, 0.0005); at <- c(61, 121, 301);"
    script += "A <- ppp(p$V1, p$V2, marks=factor(p$V3)); B <- ppp(p$V1, p$V2, marks=p$V4);"
    script += "cat(Kcross(A, '1', '0', r=r, correction='translate')$trans[at],"
    script += "markcorr(B, r=r, correction='translate', kernel='epanechnikov', bw=0.02 / sqrt(5))$trans[at])"
    cross, correlation = np.reshape(spatstat(script), (2, 3))
    assert np.allclose(pp.cross_k_function(X, [0.03, 0.06, 0.15], "a", "b")[0], cross, rtol=1e-9)
    assert np.allclose(pp.mark_correlation(X, [0.03, 0.06, 0.15], width=0.02)[0], correlation, rtol=0.01)
    assert np.allclose(
        pp.cross_k_function(X, [0.1], "a", "a"),
        pp.k_function(X.keep_points(X.marks["type"] == "a", SQUARE), [0.1]),
    )


@pytest.mark.parametrize("type_cost", [0, 0.1, 0.7, 2, 5])
def test_a_cost_for_changing_type_against_brute_force(type_cost):
    rng = np.random.default_rng(1)
    arrays = [rng.random(n) for n in (4, 3, 4, 0)]
    types = [rng.choice(list("abc"), len(array)) for array in arrays]
    X = pp.Patterns.from_arrays(arrays, LINE, {"type": types})
    others = pp.Patterns.from_arrays(arrays[1:], LINE, {"type": types[1:]})
    for j, found in enumerate(
        zip(
            *(
                pp.distance_matrix(X[:1], others, metric, type_cost=type_cost, **option)[0]
                for metric, option in (("victor-purpura", {"cost": 3}), ("ospa", {"cutoff": 0.5}))
            ),
            strict=True,
        ),
        1,
    ):
        chosen = [list(rows) for rows in itertools.permutations(range(4), len(arrays[j]))]
        moves = np.array([abs(arrays[0][rows] - arrays[j]) for rows in chosen])
        changes = np.array([type_cost * (types[0][rows] != types[j]) for rows in chosen])
        spare = 4 - len(arrays[j])
        edit = np.minimum(3 * moves + changes, 2).sum(axis=1).min() + spare
        ospa = (np.minimum(moves + changes, 0.5).sum(axis=1).min() + 0.5 * spare) / 4
        assert found == pytest.approx((edit, ospa))


def test_summaries_and_intensities_use_each_patterns_own_window():
    parts = [pp.Poisson("50 * x").sample(pp.Box([0], [end]), 150, rng=end) for end in (1, 3)]
    X = pp.Patterns.from_arrays([*parts[0], *parts[1]], [window for part in parts for window in part.windows])
    for function in (pp.k_function, pp.g_function, pp.f_function, pp.pair_correlation):
        assert np.array_equal(
            function(X[149:151], [0.05]),
            [function(parts[0][149:], [0.05])[0], function(parts[1][:1], [0.05])[0]],
        )
    expected = np.array([25, 75, 125])
    se = np.sqrt(expected / (2 * np.sqrt(np.pi) * 0.05 * 150))
    assert (abs(pp.kernel_intensity(X, sigma=0.05)([0.5, 1.5, 2.5]) - expected) < 4.5 * se).all()


@pytest.mark.parametrize(
    ("infer", "window"), [(likely_box, SQUARE), (likely_hull, SQUARE), (likely_hull, pp.Disc())]
)
@pytest.mark.parametrize("n", [15, 200])
def test_an_inferred_window_has_the_true_area_on_average(infer, window, n):
    rng = np.random.default_rng(1)
    areas = [infer(window.uniform(n, rng)).volume / window.volume for _ in range(300)]
    assert abs(np.mean(areas) - 1) < 4.5 * stats.sem(areas)


@pytest.mark.parametrize(
    "window",
    [LINE, SQUARE, pp.Polygon([(0, 0), (3, 0), (0, 1)]), pp.Box([0] * 3, [1, 2, 1]), pp.Sphere()],
    ids=str,
)
def test_a_survey_counts_the_pairs_that_poisson_points_should_have(window):
    X = pp.Poisson(80 / window.volume).sample(window, 150, rng=1)
    (counts,) = cache.compute_statistics(X, [PairCounter()], jitter=1e-4).values()
    seen, expected, _ = pairs_within(counts, np.array([0.5, 4, 16]) * window.volume / 80)
    difference = seen - expected
    assert (
        abs(difference.mean(axis=0)) <= 4.5 * stats.sem(difference) + 0.01 * expected[..., :1].mean(axis=0)
    ).all()


def test_a_pattern_is_measured_once_however_many_folds_it_is_in(monkeypatch):
    from sklearn.model_selection import cross_val_score

    made, real = [], cache.SortedPattern
    monkeypatch.setattr(cache, "SortedPattern", lambda *arguments: made.append(1) or real(*arguments))
    cross_val_score(pp.make_classifier("auto"), pp.Poisson(31).sample(SQUARE, 20, rng=77), np.arange(20) % 2)
    assert len(made) == 20
