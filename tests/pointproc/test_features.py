"""The table of features: its values against plain formulas, its names, and its use with scikit-learn."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.spatial.distance import cdist
from sklearn.base import clone
from sklearn.ensemble import RandomForestClassifier
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

import pointproc as pp
from pointproc.features import measures
from pointproc.features.registry import MEASURES
from pointproc.storage import load_model, save_model

LINE, PLANE = pp.Box([0], [20]), pp.Box([0, 0], [30, 20])
WINDOWS = [
    LINE,
    PLANE,
    pp.Box([0] * 3, [1] * 3),
    pp.Disc([5e6, 6e6], 9),
    pp.Sphere(2),
    pp.Box([0] * 4, [1] * 4),
]


def table(X, **options):
    return pp.Features(**options).set_output(transform="pandas").fit_transform(X)


def marked(window, counts, seed=1, own=False):
    rng = np.random.default_rng(seed)
    marks = {
        "cell": [rng.choice(["a", "b", "points"], n) for n in counts],
        "side": [rng.choice(["a", "b"], n) for n in counts],
        "size": [rng.gamma(3, size=n) for n in counts],
    }
    arrays = [window.uniform(n, rng) for n in counts]
    return pp.Patterns.from_arrays(arrays, [window] * len(counts) if own else window, marks)


@pytest.mark.parametrize("window", WINDOWS, ids=str)
def test_names_are_unique_and_a_row_depends_on_its_pattern_alone(window):
    X = marked(window, [40, 0, 1, 2, 45, 300, 38, 7])
    features = pp.Features("all").fit(X)
    names, together = features.get_feature_names_out(), features.transform(X)
    assert len(set(names)) == len(names) == together.shape[1] == len(features.families_)
    assert not [name for name in names if name.endswith("(2)")]
    assert not np.isinf(together).any()
    others = marked(window, [500, 3], seed=2)
    for i in range(len(X)):
        alone = features.transform(X[i : i + 1])[0]
        among_others = features.transform(pp.Patterns.concatenate([others, X[i : i + 1]]))[-1]
        np.testing.assert_allclose([alone, among_others], [together[i]] * 2, rtol=1e-10, atol=1e-12)
    assert features.transform(X[:0]).shape == (0, len(names))


@pytest.mark.parametrize("window", [LINE, PLANE], ids=str)
def test_ordinary_patterns_have_every_value(window):
    assert table(marked(window, [40, 60, 80, 150, 300])).notna().all().all()


def test_values_in_the_plane_are_what_their_names_say():
    X = marked(PLANE, [200, 400, 1500])
    found = table(X)
    assert np.allclose(found["the density of points"], X.counts / 600)
    for i, points in enumerate(X):
        row, rows = found.iloc[i], slice(*X.offsets[i : i + 2])
        distances = np.sort(cdist(points, points), axis=1)
        for rank in (1, 3, 6):
            expected = np.quantile(distances[:, rank], 0.3, method="median_unbiased")
            assert row[f"the 30% quantile of the distance to neighbour {rank}"] == pytest.approx(
                expected, rel=2e-3
            )
        assert row["the share of cell a"] == pytest.approx(np.mean(X.marks["cell"][rows] == "a"))
        assert row["the density of side b"] == pytest.approx(np.sum(X.marks["side"][rows] == "b") / 600)
        size = X.marks["size"][rows]
        assert row["the spread of size"] == pytest.approx(size.std(ddof=1))
        assert row["trend of size along axis 2"] == pytest.approx(
            stats.pearsonr(size, points[:, 1])[0], abs=1e-4
        )
        assert row.filter(regex="^points around").sum() == pytest.approx(len(points))


def test_pairs_within_a_named_distance_are_ripleys_k_at_any_density():
    X = pp.Patterns.concatenate([pp.Thomas(0.05, n, 0.8).sample(PLANE, 3, rng=n) for n in (4, 10, 60)])
    within = table(X, families=["pairs"]).filter(regex="^pairs within").iloc[:, 4:]
    radii = np.array([float(name.split()[-1]) for name in within])
    assert np.allclose(within, pp.k_function(X, radii) / (np.pi * radii**2), rtol=0.08)


def test_a_distance_that_was_not_counted_is_missing_and_not_that_of_another():
    features = pp.Features(["pairs"]).fit(pp.Poisson(0.1).sample(PLANE, 9, rng=1))
    row = features.transform(pp.Poisson(5).sample(PLANE, 1, rng=1))[0]
    assert np.isfinite(row[0]) and np.isnan(row[-1])


def test_values_on_a_line_are_what_their_names_say():
    X = pp.Poisson("10 + 9 * sin(2 * pi * 1.5 * x)").sample(LINE, 4, rng=1)
    found = table(X)
    assert np.allclose(found["the strongest rhythm's frequency"], 1.5)
    for i, times in enumerate(X):
        gaps = np.diff(np.sort(times[:, 0]))
        assert found["the gaps' coefficient of variation"][i] == pytest.approx(stats.variation(gaps, ddof=1))
        assert found["the 50% quantile of the gaps"][i] == pytest.approx(np.median(gaps), rel=1e-3)
        frequencies = np.array([1.475, 1.5, 1.525])
        power = np.abs(np.exp(2j * np.pi * times * frequencies).sum(axis=0)) ** 2 / len(times)
        assert found["power at frequency 1.5"][i] == pytest.approx(power @ [0.25, 0.5, 0.25], rel=0.15)


@pytest.mark.parametrize(
    ("angle", "name"), [(0, "along x rather than y"), (45, "along x = y rather than x = -y")]
)
def test_directions_are_named_rightly(angle, name):
    found = table(pp.Thomas(0.05, 10, [1.5, 0.2], angle).sample(PLANE, 5, rng=1), families="direction").mean()
    assert found.idxmax().endswith(name)


def test_rounding_is_undone_unless_that_is_declined():
    X = pp.Poisson(10).sample(LINE, 30, rng=1)
    coarse = pp.Patterns(X.points.round(1), X.offsets, LINE)
    name = "the 5% quantile of the gaps"
    assert table(coarse, unround=False)[name].max() < 1e-12
    assert stats.ttest_ind(table(coarse)[name], table(X)[name]).pvalue > 1e-4


def test_it_is_a_scikit_learn_transformer():
    X = pp.Patterns.concatenate(
        [p.sample(PLANE, 15, rng=1) for p in (pp.Poisson(0.2), pp.Thomas(0.04, 5, 0.5))]
    )
    pipeline = make_pipeline(pp.Features(), RandomForestClassifier(30, random_state=0))
    assert cross_val_score(pipeline, X, np.repeat([0, 1], 15), cv=3).mean() > 0.9
    assert clone(pp.Features(["count"], unround=False)).get_params() == {
        "families": ["count"],
        "unround": False,
    }
    with pytest.raises(NotFittedError):
        pp.Features().transform(X)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda X: pp.Features("pair").fit(X), "Did you mean 'pairs'"),
        (lambda X: pp.Features("gaps").fit(X), "applies to"),
        (lambda X: pp.Features().fit(X[:0]), "at least one"),
        (lambda X: pp.Features().fit(list(X)), "expected Patterns"),
        (lambda X: pp.Features().fit(X).transform(marked(pp.Box([0, 0], [9, 9]), [9])), "different windows"),
        (lambda X: pp.Features().fit(X).transform(pp.Patterns(X.points, X.offsets, PLANE)), "unknown mark"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(pp.InputError, match=message):
        call(marked(PLANE, [20, 30]))


def test_the_manual_explains_every_family(root):
    page = (root / "docs" / "features.md").read_text("utf-8")
    rows = re.findall(r"^\| (`.*?) \|", page, re.MULTILINE)
    assert {name for row in rows for name in re.findall("`(.*?)`", row)} == set(MEASURES)


def test_the_manuals_new_measure_is_one_file_and_one_line(root, tmp_path, monkeypatch):
    from pointproc.study.clues import REVISION, ClueSearch
    from pointproc.study.scenes import Sample

    page = (root / "docs" / "architecture.md").read_text("utf-8")
    source = re.search(r"```python\n(# pointproc/features/measures/(\w+)\.py\n.*?)```", page, re.DOTALL)
    line = re.search(rf'"([\w ]+)": f"\{{_HERE\}}(\.{source[2]}:\w+)"', page)
    (tmp_path / f"{source[2]}.py").write_text(source[1], "utf-8")
    monkeypatch.setattr(measures, "__path__", [*measures.__path__, str(tmp_path)])
    monkeypatch.setitem(MEASURES, line[1], measures.__name__ + line[2])

    rng, y = np.random.default_rng(1), np.arange(60) % 2
    pauses = [(rng.uniform(0, 17), 3.0 if code else 0.0) for code in y]
    times = [rng.uniform(0, 20 - length, 100) for _, length in pauses]
    X = pp.Patterns.from_arrays(
        [t + length * (t > at) for t, (at, length) in zip(times, pauses, strict=True)], LINE
    )
    assert np.allclose(table(X)["the longest pause"], [np.diff(np.sort(t[:, 0])).max() for t in X])
    for name in ("auto", "summaries"):
        model = pp.make_classifier(name).fit(X, y)
        save_model(model, tmp_path / name)
        assert line[1] in model.rule_.weights
        assert np.array_equal(load_model(tmp_path / name).predict_proba(X), model.predict_proba(X))
    every = np.arange(60)
    clues = ClueSearch(REVISION).compute(Sample(X, y, every, every, every), every % 5, 5)
    assert "the longest pause" in clues["names"]


@pytest.fixture
def events(tmp_path):
    rng = np.random.default_rng(1)
    image = np.arange(6).repeat(30)
    columns = {
        "image": [f"0{i}" for i in image],
        "donor": np.where(image < 3, "=d1", "d2"),
        "age": 40.5 + image,
    }
    columns |= {
        "the density of points": image,
        "cell": rng.choice(["=a", "b"], 180),
        "noise": rng.random(180),
    }
    frame = pd.DataFrame(columns | {"x": rng.random(180), "y": rng.random(180)}).sample(
        frac=1, random_state=0
    )
    frame.to_csv(tmp_path / "events.csv", index=False)
    return "events.csv", "--pattern", "image", "--marks", "cell", "--window", "0:1,0:2"


def test_the_command_writes_ids_own_columns_and_features(events, command, tmp_path):
    command("features", *events, "--out", "f.parquet")
    command("features", *events, "--out", "f.csv")
    found, text = pd.read_parquet(tmp_path / "f.parquet"), (tmp_path / "f.csv").read_text("utf-8")
    assert list(found)[:5] == ["image", "donor", "age", "the density of points", "the density of points (2)"]
    assert found["image"].tolist() == [f"0{i}" for i in range(6)]
    assert found["age"].tolist() == [40.5 + i for i in range(6)]
    assert (found["the density of points (2)"] == 15).all() and "noise" not in found
    assert not re.search(r'(^|,)"?=', text, re.MULTILINE) and "'=d1" in text
    assert np.allclose(pd.read_csv(io.StringIO(text)).iloc[:, 2:], found.iloc[:, 2:], equal_nan=True)
    assert command("features", *events).stdout == text


@pytest.mark.parametrize(
    ("out", "message"), [("events.csv", "a file that this reads"), ("f.xlsx", "must end in")]
)
def test_the_command_refuses_a_bad_out(out, message, events, command, tmp_path):
    before = (tmp_path / "events.csv").read_bytes()
    assert message in command("features", *events, "--out", out, code=2).stderr
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]
