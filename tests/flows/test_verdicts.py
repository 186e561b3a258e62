"""`evaluate`, `train` and `predict` on tables with marks, own windows and subjects."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import pointproc as pp
from pointproc import flows
from pointproc.evaluation.cautions.extents import leaves_window_unfilled
from pointproc.evaluation.comparing import accuracy_interval
from pointproc.evaluation.splits import Splitter
from pointproc.storage import open_intensities, open_labels, open_patterns, open_results, read_patterns
from pointproc.study.clues import REVISION, ClueSearch
from pointproc.study.scenes import Sample

SQUARE = pp.Box([0, 0], [1, 1])


def table_of(X, **columns):
    """A row for each point. `columns` have a value for each pattern."""
    axes = dict(zip("xy", X.points.T, strict=False))
    by_pattern = {
        name: np.asarray(values)[X.owners] for name, values in {"pattern": range(len(X)), **columns}.items()
    }
    return pd.DataFrame({**by_pattern, **axes, **X.named_marks})


@pytest.fixture
def evaluate(command, scheduler, tmp_path):
    def call(table, *words, code=0, out="store"):
        table.to_csv(tmp_path / "t.csv", index=False)
        where = "--scheduler", scheduler, "--untracked", "--no-report", "--out", out
        done = command("evaluate", "t.csv", "--label", "label", *where, *words, code=code)
        done.stdout = " ".join(done.stdout.split())
        return done

    return call


def subjects_table(seed, subjects=12, each=4, gap=0.0):
    """Each subject has its own rate, and one label."""
    rng, who = np.random.default_rng(seed), np.arange(subjects).repeat(each)
    rates = rng.lognormal(3 + gap * (np.arange(subjects) % 2), 0.5 if gap == 0 else 0.05)[who]
    X = pp.Patterns.from_arrays([rng.random(1 + rng.poisson(rate)) for rate in rates], pp.Box([0], [1]))
    return table_of(X, label=np.where(who % 2, "ill", "well"), donor=[f"d{i}" for i in who])


def test_a_cropped_class_gets_a_warning_and_its_own_windows_cure_it(evaluate, tmp_path):
    X, y = pp.Poisson(400).sample(SQUARE, 40, rng=1), np.arange(40) % 2
    table = table_of(X, label=y).query("label == 0 or x < 0.9")
    text = evaluate(table, "--methods", "kernel-bayes").stdout
    assert "extents alone give" in text and "--own-windows" in text
    text = evaluate(table, "--own-windows", "box", "--methods", "auto,kernel-bayes", out="own").stdout
    results = open_results(tmp_path / "own")
    assert "the windows alone give" in text and "--own-windows" not in text
    assert (results.overall.drop_sel(method="windows") < 0.5 + 3.5 * np.sqrt(0.25 / 40)).all()
    assert pp.best_method(results).best != "windows"
    assert "windows" not in evaluate(table_of(X, label=y), "--methods", "count", out="whole").stdout


def test_a_lead_is_claimed_with_its_test_and_only_if_it_passes(evaluate):
    rng, y = np.random.default_rng(0), np.arange(60) % 2
    for shape, is_ahead in ((4, True), (1, False)):
        X = pp.Patterns.from_arrays([rng.beta(1, shape**code, 30) for code in y], pp.Box([0], [1]))
        options = "--window", "0,1", "--methods", "kernel-bayes"
        text = evaluate(table_of(X, label=y), *options, out=f"shape-{shape}").stdout
        assert ("beats each of the rest in a paired test at 5%" in text) == is_ahead


def test_the_real_cases_get_the_right_warnings(data):
    weeks = read_patterns(data / "chicago_2014_2015.csv.gz", label="Primary Type", time="Date", every="7D")
    assert not leaves_window_unfilled(weeks.patterns)
    notes = " ".join(read_patterns(data / "labelled" / "diabetes.csv.gz", label="label").notes)
    assert 'group="group"' in notes and 'marks="type' in notes


def test_separate_fields_do_not_fill_the_window_around_them_all():
    rng = np.random.default_rng(0)
    fields = [rng.random((80, 2)) + rng.uniform(0, 4, 2) for _ in range(12)]
    assert leaves_window_unfilled(pp.Patterns.from_arrays(fields, pp.Box([0, 0], [5, 5])))


def test_unused_columns_are_pointed_out(evaluate):
    table = subjects_table(1).assign(
        row=lambda t: t.index, twin=lambda t: t.label + "!", day=lambda t: t.pattern % 3
    )
    table["cell"], table["height"] = np.array(["T", "B"])[table.index % 2], np.sin(table.index)
    done = evaluate(table, "--methods", "count")
    assert "Warning: donor looks like a subject" in done.stdout and "--group donor" in done.stdout
    assert done.stderr.count("looks like a subject") == 1 and "--marks cell,height\n" in done.stderr
    assert "subject" not in evaluate(table, "--methods", "count", "--group", "donor", out="grouped").stderr


def test_subjects_are_what_counts_and_each_gets_a_verdict(evaluate, command, tmp_path):
    table = subjects_table(1, gap=2)
    text = evaluate(table, "--group", "donor", "--methods", "count", "--window", "0:1", "--repeats", 2).stdout
    results = open_results(tmp_path / "store").sel(classifier="count")
    assert results.overall == 1 and results.sizes["replication"] == 10
    assert accuracy_interval(results)[0] == pytest.approx(
        stats.binomtest(12, 12).proportion_ci(method="wilson").low
    )
    assert "12 of 12 subjects" in text and "Chance is 50.0%, and the largest class holds 50.0%" in text
    assert (results.subject_prediction == results.subject_truth).all()
    command(
        "train",
        "t.csv",
        "--label",
        "label",
        "--group",
        "donor",
        "--method",
        "count",
        "--window",
        "0:1",
        "--out",
        "m",
    )
    odd = (table.donor == "d1") & (table.pattern == 4) & (table.index % 8 > 0)  # one image that looks well
    table[~odd].drop(columns="label").to_csv(tmp_path / "new.csv", index=False)
    rows = [
        row
        for row in json.loads(command("predict", "m", "new.csv", "--format", "json").stdout)
        if row["subject"] == "d1"
    ]
    assert [(row["label"], row["subject's label"]) for row in rows] == [("well", "ill")] + [
        ("ill", "ill")
    ] * 3


def test_unequal_classes_are_ranked_by_balanced_accuracy(evaluate, tmp_path):
    X = pp.Patterns.concatenate(
        [pp.Poisson(f).sample(SQUARE, n, rng=n) for f, n in ((30, 60), ("15 + 30 * x", 15))]
    )
    methods = "--methods", "{type: intensity-ratio, priors: equal}", "--window", "0:1,0:1"
    text = evaluate(table_of(X, label=["a"] * 60 + ["b"] * 15), *methods).stdout
    results = open_results(tmp_path / "store")
    assert "intensity-ratio has a balanced accuracy of" in text and "largest class holds 80.0%" in text
    assert pp.best_method(results).accuracy == results.balanced.max()


def test_a_difference_that_cannot_be_tested_is_no_tie(run, evaluate, tmp_path):
    classes = {
        "left": {"type": "poisson", "intensity": "100 - 100 * x"},
        "right": {"type": "poisson", "intensity": "100 * x"},
    }
    study = {
        "replications": 1,
        "train": 5,
        "window": {"box": [[0, 1]]},
        "processes": classes,
        "methods": ["bayes", "count"],
    }
    assert pp.best_method(run(study | {"test": 100}, "many")).clear
    few = pp.best_method(
        run(study | {"test": 2, "methods": ["bayes", {"type": "count", "priors": [1e9, 1]}]}, "few")
    )
    assert few.untested.values.tolist() == [False, True] and few.tied.values.tolist() == [True, False]
    evaluate(subjects_table(1, subjects=4), "--group", "donor", "--folds", 2, "--methods", "naive-bayes")
    assert pp.best_method(open_results(tmp_path / "store")).tied.sum() == 1


def test_permutations_grow_and_find_a_real_difference(evaluate, markers, tmp_path):
    words = subjects_table(1, subjects=16, gap=1), "--group", "donor", "--methods", "count", "--window", "0:1"
    evaluate(*words, "--permutations", 9)
    before = markers(tmp_path / "store")
    assert "permutation p = 0.0" in evaluate(*words, "--permutations", 39).stdout
    assert before.items() < markers(tmp_path / "store").items()
    assert markers(tmp_path / "store", "scores").items() <= before.items()
    assert open_results(tmp_path / "store").p_value.item() in (1 / 40, 2 / 40)


def test_on_grouped_null_data_the_test_holds_its_level_and_the_intervals_cover(scheduler, tmp_path):
    options = {
        "label": "label",
        "group": "donor",
        "window": "0:1",
        "methods": ["count"],
        "permutations": 9,
        "folds": 3,
    }
    options |= {"scheduler": scheduler, "tracked": False, "report": False}
    runs = [
        flows.evaluate(subjects_table(seed), tmp_path / str(seed), **options).squeeze() for seed in range(12)
    ]
    assert np.mean([results.p_value for results in runs]) > 0.55 - 3.5 * np.sqrt(1 / 12 / len(runs))
    covered = sum(low <= 0.5 <= high for low, high in map(accuracy_interval, runs))
    assert stats.binom.cdf(covered, len(runs), 0.95) > 1e-3


@given(
    st.lists(st.tuples(st.integers(0, 2), st.integers(1, 4), st.booleans()), min_size=3, max_size=12),
    st.integers(0, 99),
)
def test_shuffles_and_deals_respect_subjects(subjects, number):
    who = np.repeat(np.arange(len(subjects)), [size for _, size, _ in subjects])
    codes = np.concatenate([(code + mixed * np.arange(size)) % 3 for code, size, mixed in subjects])
    shuffled, folds = (
        Splitter(codes, who).shuffled_codes(1, number),
        Splitter(codes, who).further_folds(3, 1, number),
    )
    before, after = ([sorted(found[who == i]) for i in range(len(subjects))] for found in (codes, shuffled))
    assert all(
        old == new if len(set(old)) > 1 else len(set(new)) == 1
        for old, new in zip(before, after, strict=True)
    )
    assert sorted(labels[0] for labels in before) == sorted(labels[0] for labels in after)
    assert all(len(set(folds[who == i])) == 1 for i in range(len(subjects))) and set(folds) == {0, 1, 2}


def test_varying_the_length_and_the_training_size(evaluate, command, markers, same, tmp_path):
    X = pp.Patterns.concatenate(
        [pp.Poisson(rate).sample(pp.Box([0], [20]), 20, rng=rate) for rate in (5, 10)]
    )
    table = table_of(X, label=np.repeat(["slow", "fast"], 20))
    words = "--window", "0:20", "--methods", "knn-hausdorff", "--vary", "train=2,16"
    evaluate(table, *words, "--vary", "T=20")
    before = markers(tmp_path / "store")
    evaluate(table, *words, "--vary", "T=0.2,20")
    assert (
        before.items() < markers(tmp_path / "store").items()
        and len(markers(tmp_path / "store", "patterns")) == 1
    )
    results = open_results(tmp_path / "store")
    assert results.overall.dims == ("T", "train", "method")
    short, labels = open_patterns(tmp_path / "store", 1, T=0.2), open_labels(tmp_path / "store", 1, T=0.2)
    assert short.window == pp.Box([0], [0.2]) and len(short.points) == (X.points <= 0.2).sum()
    train, y = (labels.role == "train").to_numpy(), labels.label.to_numpy()
    error = 1 - pp.make_classifier("count").fit(short[train], y[train]).score(short[~train], y[~train])
    assert results.error.sel(T=0.2, train=16, classifier="count", replication=1) == pytest.approx(error)
    reached = json.loads(
        command("reach", "store", 0.95, "train=16", "method=count", "--format", "json").stdout
    )
    assert reached[0]["smallest"] == 20
    assert "Accuracy over the grid" in (
        tmp_path / command("report", "store", "--out", "r.html").stdout.strip()
    ).read_text("utf-8")
    for vary, message in (("T=21", "at most 20"), ("train=17", "only 16"), ("n=1", "unknown quantity")):
        assert message in evaluate(table, "--window", "0:20", "--vary", vary, code=2, out="bad").stderr


def test_the_pair_of_types_that_attracts_is_the_first_clue():
    alone = {name: pp.Thomas(30, 2, 0.03) for name in "ABCDE"}
    others = pp.Typed({name: alone[name] for name in "ACE"})
    classes, firsts = [pp.Typed(alone), pp.Superposition([pp.Thomas(30, {"B": 2, "D": 2}, 0.03), others])], []
    for seed in range(5):
        rng, every = np.random.default_rng(seed), np.arange(30)
        X = pp.Patterns.concatenate([process.sample(SQUARE, 15, rng) for process in classes])
        found = ClueSearch(REVISION).compute(Sample(X, every // 15, every, every, every), every % 5, 5)
        firsts.append(
            found["names"][0].startswith("B near D") and found["sure"][0] and found["highest"][0] == 1
        )
    assert sum(firsts) >= 4


def test_with_six_patterns_a_class_a_false_clue_is_rare():
    """The F tail called one sure in about a third of such sets."""
    sets, every, sure = 60, np.arange(12), 0
    for seed in range(sets):
        X = pp.Poisson(50).sample(SQUARE, 12, rng=seed)
        sure += ClueSearch(REVISION).compute(Sample(X, every // 6, *[every] * 3), every % 3, 3)["sure"].any()
    assert stats.binom.sf(sure - 1, sets, 0.05) > 1e-3


TYPED_RECORDS = {
    "replications": 2,
    "train": 10,
    "test": 10,
    "window": {"box": [[0, 4]]},
    "lengths": [2, 4],
    "processes": {
        label: {
            "type": "marked",
            "name": "height",
            "process": {
                "type": "typed",
                "processes": {k: {"type": "poisson", "intensity": v} for k, v in rates.items()},
            },
        }
        for label, rates in {"p": {"e": 15, "=f": 3}, "q": {"e": 3, "=f": 15}}.items()
    },
    "methods": ["bayes", "auto"],
}


def test_a_study_of_typed_records_of_random_length_is_stored_whole(run, same, tmp_path):
    results = run(TYPED_RECORDS)
    same(results, run(TYPED_RECORDS | {"keep": 0}, "lean"))
    stored, redrawn = (open_patterns(tmp_path / name, 1) for name in ("store", "lean"))
    assert (
        stored.windows == redrawn.windows
        and stats.kstest(stored.volumes, stats.uniform(2, 2).cdf).pvalue > 1e-4
    )
    assert all(np.array_equal(stored.marks[name], redrawn.marks[name]) for name in ("type", "height"))
    assert (results.overall > 0.9).all() and open_intensities(tmp_path / "store").sel(
        x=1, method="nearest"
    ).min() > 12
    with pytest.raises(pp.InputError, match=r"methods\[0\].*knn-hausdorff cannot allow"):
        run(TYPED_RECORDS | {"methods": ["knn-hausdorff"]}, "refused")
    assert not (tmp_path / "refused").exists()


def test_from_simulate_through_train_to_predict(command, shell, tmp_path):
    for number in (0, 1):
        files = "--out", f"{number}.csv", "--windows", f"w{number}.csv", "--plot", "p.png"
        hint = command("simulate", shell.study(TYPED_RECORDS), "--replication", number, *files).stderr
    assert "--marks type,height --own-windows w1.csv" in hint
    command(
        "train",
        "0.csv",
        "--label",
        "label",
        "--marks",
        "type,height",
        "--own-windows",
        "w0.csv",
        "--out",
        "m",
    )
    assert "--own-windows" in command("predict", "m", "1.csv", code=2).stderr
    rows = json.loads(command("predict", "m", "1.csv", "--own-windows", "w1.csv", "--format", "json").stdout)
    assert np.mean([row["label"] == row["given"] for row in rows]) > 0.9


CELLS = pd.DataFrame(
    {
        "label": list("aaabbb"),
        "pattern": [1] * 3 + [2] * 3,
        "x": [1, 2, 3, 11, 12, 19],
        "y": [1, 3, 2, 1, 3, 2],
    }
).assign(kind=["T", "NA", "B", "T", "", "T"], code=[3, 1, 3, 2, 2, 1], size=["1.5", "2", "", "4", "5", "6"])
OUTLINES = [shapely.box(0, 0, 4, 4), shapely.box(10, 0, 15, 4)]


@pytest.mark.parametrize("form", ["bounds", "wkt", "geojson"])
def test_windows_from_a_file(form, tmp_path):
    listed = pd.DataFrame({"Pattern": [1, 2]})
    if form == "geojson":
        shapes = map(shapely.geometry.mapping, OUTLINES)
        features = [
            {"type": "Feature", "properties": {"pattern": i}, "geometry": s} for i, s in enumerate(shapes, 1)
        ]
        (tmp_path / "w").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    else:
        columns = (
            {"WKT": shapely.to_wkt(OUTLINES)}
            if form == "wkt"
            else {"x0": [0, 10], "x1": [4, 15], "y0": 0, "y1": 4}
        )
        listed.assign(**columns).to_csv(tmp_path / "w", index=False)
    events = read_patterns(CELLS, own_windows=tmp_path / "w", align=True, marks="kind,code:category,size")
    X = events.patterns
    assert X.volumes.tolist() == [16, 20] and X[1].tolist() == [[1, 1], [2, 3]]
    assert "1 row left out: outside the window of their pattern" in events.notes
    assert X.marks["kind"].tolist() == ["T", None, "B", "T", None] and X.marks["code"].tolist() == list(
        "31322"
    )
    assert np.array_equal(X.marks["size"], [1.5, 2, np.nan, 4, 5], equal_nan=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"own_windows": pd.DataFrame({"pattern": [1], "x0": 0, "x1": 9, "y0": 0, "y1": 9})},
            "no window there, such as 2",
        ),
        (
            {"own_windows": pd.DataFrame({"pattern": 1, "x0": 0, "x1": [8, 9], "y0": 0, "y1": 9})},
            "row 2.*another window",
        ),
        (
            {"own_windows": pd.DataFrame({"pattern": [1, 2], "x0": 0, "x1": 9})},
            "needs the columns x0, x1, y0, y1",
        ),
        ({"own_windows": pd.DataFrame({"pattern": [1, 2], "wkt": "circle"})}, "not WKT"),
        ({"own_windows": "hul"}, "own_windows.*hul.*there is no such file"),
        ({"own_windows": "hull", "where": "x<12"}, "pattern 2: its 1 point"),
        ({"align": True}, "needs own_windows"),
        ({"marks": "label"}, "cannot be a mark"),
        ({"marks": "kind:number"}, "not a number"),
    ],
)
def test_bad_windows_and_marks(options, message):
    with pytest.raises(pp.InputError, match=message):
        read_patterns(CELLS, **options)


def test_the_command_names_the_flags_for_unused_subjects_and_types(command, data):
    done = command("preview", data / "labelled" / "diabetes.csv.gz", "--label", "label")
    said = " ".join((done.stdout + done.stderr).split())
    assert "--group group" in said and "--marks type" in said
