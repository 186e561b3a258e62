"""How points relate: the scores against brute force, and what `auto` and the clues make of them."""

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

import pointproc as pp
from pointproc.study.clues import REVISION, ClueSearch
from pointproc.study.scenes import Sample

LINE, SQUARE = pp.Box([0], [4]), pp.Box([0, 0], [1, 1])


def row_of(points, window, family, **marks):
    X = pp.Patterns.from_arrays([points], window, {name: [values] for name, values in marks.items()})
    return pp.Features(family, unround=False).set_output(transform="pandas").fit_transform(X).iloc[0]


def dealt_score(near, first, second):
    """Of the pairs of a matrix whose rows are of one type and whose columns are of another."""
    n = len(near)
    chance = first.sum() * second.sum() / (n * (n - 1))
    return (near[first][:, second].sum() - near.sum() * chance) / np.sqrt(
        near.sum() * first.mean() * second.mean() + 0.5
    )


def test_lags_are_counted_with_their_sign():
    rng = np.random.default_rng(0)
    times, units = rng.uniform(0, 4, 256), rng.choice(list("abc"), 256)
    row, lags = row_of(times, LINE, "lags", unit=units), times - times[:, None]
    for name, near in {
        "b follows a by 0.016 to 0.031": (lags > 1 / 64) & (lags < 1 / 32),
        "a coincides with b to within 0.031": (lags != 0) & (abs(lags) < 1 / 32),
        "b follows a as the next event": stats.rankdata(times) - stats.rankdata(times)[:, None] == 1,
    }.items():
        assert row[name] == pytest.approx(dealt_score(near, units == "a", units == "b"), abs=1e-4)


def test_nearest_neighbours_and_marks_are_those_of_brute_force():
    rng = np.random.default_rng(1)
    points, cells, size = rng.random((200, 2)), rng.choice(list("abc"), 200), rng.gamma(2, size=200)
    row = row_of(
        points, SQUARE, ["neighbours", "coupling", "within types", "typed means"], cell=cells, size=size
    )
    is_among_four = np.isin(stats.rankdata(cdist(points, points), axis=1), [2, 3, 4, 5])
    expected = dealt_score(is_among_four.T, cells == "a", cells == "b")
    assert row["a near b, among its 4 nearest neighbours"] == pytest.approx(expected, abs=1e-4)
    scores, own = stats.norm.ppf((stats.rankdata(size) - 0.5) / 200), cells == "c"
    assert row["c goes with high size"] == pytest.approx(200**0.5 * stats.pearsonr(own, scores)[0], rel=0.02)
    within = own.sum() ** 0.5 * stats.pearsonr(scores[own], points[own, 1])[0]
    assert row["in c, high size goes with a place far along axis 2"] == pytest.approx(within, rel=0.03)
    assert row["the mean of size in c"] == pytest.approx(size[own].mean())


def test_closeness_is_knoxs_count_against_its_expectation():
    rng = np.random.default_rng(2)
    points, days = rng.random((120, 2)), rng.integers(0, 40, 120)
    ranks, others = stats.rankdata(days), ~np.eye(120, dtype=bool)
    near, close = stats.rankdata(cdist(points, points), axis=1) == 2, abs(ranks - ranks[:, None]) <= 30
    expected = near.sum() * close[others].mean()
    found = row_of(points, SQUARE, "closeness", day=days).filter(regex="within 25% .* as its nearest").item()
    assert found == pytest.approx(((near & close).sum() - expected) / np.sqrt(2 * expected + 0.5), abs=1e-4)


def test_a_path_around_a_square_and_a_marks_extremes():
    corners, onsets = np.array([[0.2, 0.2], [0.8, 0.8], [0.2, 0.8], [0.8, 0.2]]), np.array([1.0, 3, 4, 2])
    X = pp.Patterns.from_arrays([corners] * 2, SQUARE, {"onset": [onsets, onsets + 9]})
    row = pp.Features(["paths", "extremes"]).set_output(transform="pandas").fit_transform(X).iloc[0]
    expected = {
        "the path's length": 1.8,
        "the path's straightness": 1 / 3,
        "the mean cosine of a turn": 0,
        "the mean sine of a turn, anticlockwise": 1,
        "the last point's place along axis 2": 0.8,
    }
    for name, value in expected.items():
        assert row[f"in order of onset, {name}"] == pytest.approx(value, abs=1e-3)
    assert row.filter(regex="^the (total|least|greatest)").tolist() == [10, 1, 4]


def test_a_lead_in_phase_has_its_sign():
    early = np.arange(0.05, 3.9, 0.25)
    row = row_of(np.append(early, early + 0.06), LINE, "phases", unit=np.repeat(["a", "b"], len(early)))
    leads = row.filter(like="a leads b")
    assert leads.idxmax().endswith("3.88 to 4.62") and leads.max() > 3


@pytest.mark.parametrize("dim", [2, 3])
def test_the_outline_ignores_place_and_turning_but_not_a_mirror(dim):
    rng, window = np.random.default_rng(dim), pp.Box([-12] * dim, [12] * dim)
    points = rng.exponential(size=(60, dim)) * [1.2, 0.7, 0.9][:dim] - 2
    if dim == 3:  # one turn of a helix
        turns = rng.uniform(0, 2 * np.pi, 60)
        points = np.column_stack([2 * np.cos(turns), np.sin(turns), turns - 3])
    turned = points @ stats.special_ortho_group.rvs(dim, random_state=1) + 1
    row, moved, mirrored = (
        row_of(p, window, "outline") for p in (points, turned, turned * ([-1] + [1] * (dim - 1)))
    )
    handed = row.index.str.contains("handedness|anticlockwise")
    assert np.allclose(moved, row, atol=0.005) and np.allclose(
        mirrored, row * np.where(handed, -1, 1), atol=0.005
    )
    assert abs(row[handed]).max() > 0.01


def driven(rng, code):
    """Among twelve units, one sometimes drives another after 9 ms; which way depends on the class."""
    trains = [rng.uniform(0, 3.9, rng.poisson(20)) for _ in range(12)]
    first, second = (4, 9) if code else (9, 4)
    trains[second] = np.append(trains[second][5:], trains[first][:5] + rng.normal(0.009, 0.001, 5))
    return np.concatenate(trains), {
        "unit": np.repeat([f"{{n{k}}}" for k in range(12)], list(map(len, trains)))
    }


def trios(rng, code):
    """Three rare types meet all at once, or two by two."""
    meetings = (["abc", "a", "b", "c"] if code else ["ab", "bc", "ac"]) * 6
    places = [rng.uniform(0.05, 0.95, 2) + rng.normal(0, 0.005, (len(kinds), 2)) for kinds in meetings]
    return np.vstack([*places, rng.random((100, 2))]), {"cell": np.array([*"".join(meetings), *"d" * 100])}


def raised_in_one(rng, code):
    cells = rng.choice(list("abcdef"), 150)
    marks = {f"m{k}": rng.normal(rng.normal(), 1, 150) for k in range(5)}
    marks["m3"] += code * (cells == "e")
    return rng.random((150, 2)), marks | {"cell": cells}


def circling(rng, code):
    angles = rng.uniform(0, 7) + (2 * code - 1) * np.cumsum(rng.normal(0.7, 0.7, 15))
    return 0.5 + 0.3 * np.column_stack([np.cos(angles), np.sin(angles)]), {"onset": np.cumsum(rng.random(15))}


CASES = {
    driven: (LINE, "follow", r"{n4} follows {n9} by 0.00|{n9} follows {n4} by 0.00"),
    trios: (SQUARE, "three types", "together"),
    raised_in_one: (SQUARE, "goes with", "e goes with high m3"),
    circling: (SQUARE, "order", "in order of onset"),
}


def sample(draw, window, each, seed):
    rng, codes = np.random.default_rng(seed), np.arange(2 * each) % 2
    drawn = [draw(rng, code) for code in codes]
    marks = {name: [own[name] for _, own in drawn] for name in drawn[0][1]}
    return pp.Patterns.from_arrays([points for points, _ in drawn], window, marks), codes


@pytest.mark.parametrize("draw", CASES, ids=lambda draw: draw.__name__)
def test_auto_sees_it_and_the_first_clue_names_it(draw):
    window, uses, clue = CASES[draw]
    X, y = sample(draw, window, 25, 1)
    model, every = pp.make_classifier("auto").fit(X, y), np.arange(len(X))
    assert model.score(*sample(draw, window, 30, 2)) >= 0.87 and uses in model.uses_
    found = ClueSearch(REVISION).compute(Sample(X, y, every, every, every), every % 5, 5)
    assert found["sure"][0] and any(words in found["names"][0] for words in clue.split("|"))


@pytest.mark.parametrize(("window", "types", "marks"), [(LINE, 200, 0), (SQUARE, 3, 45)])
def test_the_columns_are_capped(window, types, marks):
    rng = np.random.default_rng(0)
    X = pp.Poisson(600 / window.volume).sample(window, 2, rng)
    columns = {f"m{k}": rng.random(len(X.points)) for k in range(marks)}
    columns["type"] = rng.integers(types, size=len(X.points)).astype(str)
    assert (
        pp.Features("all").fit_transform(pp.Patterns(X.points, X.offsets, window, columns)).shape[1] < 70_000
    )


def test_with_few_patterns_whose_rates_vary_spacing_is_not_neglected():
    def trains(each, rng):
        processes = [
            pp.Renewal(60 * rng.lognormal(0, 0.3), dead_time=0.0015 * (k % 2)) for k in range(2 * each)
        ]
        return pp.Patterns.concatenate([p.sample(pp.Box([0], [1]), 1, rng) for p in processes]), np.arange(
            2 * each
        ) % 2

    rng, behind = np.random.default_rng(0), []
    new = trains(40, rng)
    for _ in range(16):
        known = trains(6, rng)
        auto, summaries = (pp.make_classifier(name).fit(*known).score(*new) for name in ("auto", "summaries"))
        behind.append(summaries - auto)
    assert np.mean(behind) < 0.03 + 2 * stats.sem(behind)


@pytest.mark.parametrize(
    ("process", "window", "family"),
    [
        (pp.Poisson(400), SQUARE, "triples"),
        (pp.Thomas(40, 10, 0.02), SQUARE, "triples"),
        (pp.Thomas(10, 8, 0.01), LINE, "triples"),
        (pp.Thomas(10, 8, 0.01), LINE, "phases"),
        (pp.Poisson("80 * (x < 2.5)"), LINE, "phases"),
        (pp.Thomas(40, 10, 0.02), SQUARE, "neighbours"),
        (pp.Thomas(40, 10, 0.02), SQUARE, "coupling"),
    ],
)
def test_with_random_labels_the_scores_are_about_standard(process, window, family):
    rng = np.random.default_rng(0)
    X = process.sample(window, 40, rng)
    cells = rng.choice(list("abc"), len(X.points), p=[0.5, 0.3, 0.2])
    marks = {"cell": cells, "size": np.where(cells == "a", np.nan, rng.random(len(cells)))}
    scores = pp.Features(family).fit_transform(pp.Patterns(X.points, X.offsets, window, marks))
    assert abs(scores.mean(axis=0)).max() < 0.9 and 0.5 < scores.std() < 1.5


def test_the_order_of_coinciding_points_does_not_matter():
    times, units = np.tile(np.random.default_rng(0).uniform(0, 4, 10), 2), np.repeat(["a", "b"], 10)
    assert row_of(times, LINE, "all", unit=units).equals(row_of(times[::-1], LINE, "all", unit=units[::-1]))


def test_ties_in_a_mark_make_no_path():
    rng = np.random.default_rng(1)
    row = row_of(rng.random((10_000, 2)), SQUARE, "paths", grade=rng.integers(8, size=10_000))
    assert abs(row["in order of grade, the mean heading along axis 1"]) < 0.03


def test_two_categorical_marks_of_one_point_go_together():
    rng = np.random.default_rng(2)
    cells = rng.choice(["T", "B"], 300)
    states = np.where(rng.random(300) < np.where(cells == "T", 0.8, 0.2), "on", "off")
    row = row_of(rng.random((300, 2)), SQUARE, "coupling", cell=cells, state=states)
    assert row["cell T goes with state on"] == pytest.approx(
        300**0.5 * np.corrcoef(cells == "T", states == "on")[0, 1], rel=0.02
    )
