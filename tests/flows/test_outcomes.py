"""Numeric outcomes, covariates, sliding windows and `compare`, as a user meets them."""

import html
import io
import json
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.metrics import mean_absolute_error, r2_score

import pointproc as pp
from pointproc import flows
from pointproc.flows.present.findings import finding
from pointproc.storage import open_labels, open_patterns, open_results

DENSITY = "the density of points"


def trains(rates, rng, **columns):
    """A row for each event in 0:1; `columns` have a value for each pattern."""
    owners = np.repeat(np.arange(len(rates)), 1 + rng.poisson(rates))
    by_pattern = {"pattern": range(len(rates)), **columns}
    return pd.DataFrame(
        {"t": rng.random(len(owners))} | {k: np.asarray(v)[owners] for k, v in by_pattern.items()}
    )


@pytest.fixture
def evaluate(scheduler, tmp_path):
    def call(table, out="store", **options):
        fixed = {"window": "0:1", "scheduler": scheduler, "tracked": False, "report": False}
        return flows.evaluate(table, tmp_path / out, **fixed | options)

    return call


def report_text(store):
    page = (store / "report.html").read_text("utf-8")
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page)).split())


def test_a_number_goes_from_preview_to_predict(command, scheduler, tmp_path):
    rng, mice = np.random.default_rng(0), np.arange(48) // 2
    doses = rng.uniform(0, 10, 24)[mice]
    table = trains(30 + 12 * doses, rng, dose=np.where(mice == 5, np.nan, doses), mouse=mice)
    table.to_csv(tmp_path / "t.csv", index=False)
    given = "t.csv", "--outcome", "dose", "--group", "mouse", "--window", "0:1"
    assert "pointproc evaluate t.csv --outcome dose" in command("preview", *given, "--plot", "p.png").stdout
    done = command(
        "evaluate", *given, "--repeats", 2, "--scheduler", scheduler, "--untracked", "--out", "store"
    )
    assert "2 pattern(s) left out: no value of dose" in done.stderr
    assert re.search(
        r"auto predicts dose with R² = 0\.[89].*That beats guessing", " ".join(done.stdout.split())
    )

    results = open_results(tmp_path / "store")
    assert results.method.values.tolist() == ["auto", "count"] and results.beats_chance
    assert results.sizes["pattern"] == 46 and results.clue_sure[0] and results.clue.values[0] == DENSITY
    assert (results.r2_low < results.r2).all() and (results.prediction_low < results.prediction).all()
    shown = pd.read_csv(io.StringIO(command("show", "store", "--format", "csv").stdout))
    assert list(shown) == ["method", "r2", "r2_low", "r2_high"]
    assert "about classifiers" in command("best", "store", code=2).stderr
    for ending in ("nc", "parquet"):
        command("export", "store", f"results.{ending}")
    text = report_text(tmp_path / "store")
    assert all(words in text for words in ("Predicted against true", "What goes with dose", "The top clue"))
    paragraph = text.partition("For a methods section")[2]
    for words in (
        "46 point patterns",
        "23 values of mouse",
        "grouped by mouse, dealt 2 times",
        pp.__version__,
    ):
        assert words in paragraph

    assert "learned dose from 46 patterns" in command("train", *given, "--out", "m").stdout
    trains([42, 138, 3000], rng, dose=[1, 9, 5]).to_csv(tmp_path / "new.csv", index=False)
    rows = pd.DataFrame(json.loads(command("predict", "m", "new.csv", "--format", "json").stdout))
    assert list(rows) == ["pattern", "given", "points", "prediction", "low", "high", "typicality", "familiar"]
    assert np.allclose(rows.prediction[:2], [1, 9], atol=3.5) and not rows.familiar[2]


def test_the_scores_are_those_of_the_held_out_predictions(evaluate, tmp_path, monkeypatch, root):
    monkeypatch.syspath_prepend(root / "tests" / "own")
    rng = np.random.default_rng(1)
    doses = rng.uniform(0, 10, 30)
    table = trains(30 + 9 * doses, rng, dose=doses)
    results = evaluate(
        table, outcome="dose", methods=["plugins:CountLine"], permutations=19, vary={"train": [24]}
    )
    own = results.sel(classifier="plugins:CountLine", train=24)
    X, labels = open_patterns(tmp_path / "store", 2, train=24), open_labels(tmp_path / "store", 2, train=24)
    test = (labels.role == "test").to_numpy()
    line = stats.linregress(X.counts[~test], labels.label[~test])
    assert np.allclose(own.prediction[test], line.intercept + line.slope * X.counts[test])
    assert own.r2 == pytest.approx(r2_score(own.truth, own.prediction))
    assert own.mae == pytest.approx(mean_absolute_error(own.truth, own.prediction))
    assert own.p_value == 1 / 20 and np.isnan(own.coverage) and "permutation p = 0.05" in finding(results)


def test_an_angle_wraps_around(evaluate):
    rng = np.random.default_rng(2)
    angles = rng.uniform(0, 180, 50)
    tuning = {"a": 2 * np.radians(angles), "b": 2 * np.radians(angles) - np.pi / 2}
    table = pd.concat(
        trains(60 + 50 * np.cos(turn), rng, tilt=angles).assign(unit=unit) for unit, turn in tuning.items()
    )
    results = evaluate(table, outcome="tilt:angle:180", marks="unit", methods=["count"]).sel(
        classifier="count"
    )
    errors = abs((results.prediction - results.truth + 90) % 180 - 90)
    assert results.mae == pytest.approx(errors.mean().item()) and results.mae < 10 and results.coverage > 0.75


def test_a_label_of_many_numbers_points_to_the_outcome(command, tmp_path):
    rng = np.random.default_rng(3)
    trains([9] * 40, rng, age=rng.random(40)).to_csv(tmp_path / "t.csv", index=False)
    assert (
        "give --outcome age" in command("evaluate", "t.csv", "--label", "age", code=2).stderr.splitlines()[-1]
    )
    assert "evaluate t.csv --outcome age" in command("preview", "t.csv", "--label", "age").stdout


def aged(rng, added):
    """Age sets the rate and makes illness likelier. Illness itself raises the rate by `added`."""
    ages = rng.uniform(20, 80, 80)
    ill = rng.random(80) < (ages - 15) / 70
    return trains(3 * ages + added * ill, rng, age=ages, label=np.where(ill, "ill", "well"), copy=ill * 1)


def test_patterns_that_only_show_a_covariate_add_nothing_to_it(evaluate):
    table = aged(np.random.default_rng(4), added=0).drop(columns="copy")
    assert flows.compare(table, label="label", window="0:1").p_value <= 0.05
    results = evaluate(table, label="label", adjust="age", methods=["count"])
    assert results.method.values.tolist() == ["count", "covariates"] and not results.beats_covariates
    assert "The patterns are not shown to add anything to age" in finding(results)
    assert flows.compare(table, label="label", adjust="age", window="0:1").p_value > 0.005


def test_patterns_that_add_are_found_and_a_model_asks_for_the_covariate(evaluate, command, tmp_path):
    table = aged(np.random.default_rng(5), added=45)
    results = evaluate(table.drop(columns="copy"), label="label", adjust="age", report=True)
    assert results.beats_covariates and "The patterns add to age (one-sided p" in finding(results)
    assert "after adjusting for age" in report_text(tmp_path / "store")

    table.assign(age=table.age.where(table.pattern > 2)).to_csv(tmp_path / "t.csv", index=False)
    given = "t.csv", "--label", "label", "--window", "0:1", "--method", "count", "--out", "m"
    assert "age is missing for 3 of 80 patterns" in command("train", *given, "--adjust", "age").stderr
    table.drop(columns="age").to_csv(tmp_path / "new.csv", index=False)
    assert "age" in command("predict", "m", "new.csv", code=2).stderr
    for kind in ("copy", "copy:category"):
        assert "the covariate copy fixes label" in command("train", *given, "--adjust", kind, code=2).stderr


def test_a_window_slides_along_the_records(evaluate, tmp_path):
    rng, labels = np.random.default_rng(6), np.arange(30) % 2
    response = trains(25 * labels, rng, label=labels)
    table = pd.concat([trains([40] * 30, rng, label=labels), response.assign(t=0.5 + response.t / 4)])
    options = {"label": "label", "methods": ["count"], "window": "-0.25:1"}
    results = evaluate(table, vary={"start": [0, 0.5, 0.75], "T": [0.25]}, report=True, **options)
    overall = results.overall.squeeze()
    assert (
        overall.sel(start=0.5) > 0.9 and (overall.drop_sel(start=0.5) < 0.5 + 3.5 * np.sqrt(0.25 / 30)).all()
    )
    X = open_patterns(tmp_path / "store", start=0.5, T=0.25)
    assert X.window == pp.Box([0.5], [0.75]) and len(X.points) == table.t.between(0.5, 0.75).sum()
    assert "accuracy against start" in report_text(tmp_path / "store")
    for vary, message in (
        ({"start": [2]}, "within every record"),
        ({"start": [0.9], "T": [0.25]}, "passes the end"),
    ):
        with pytest.raises(pp.InputError, match=message):
            evaluate(table, "bad", vary=vary, **options)


def density_row(table, **options):
    return flows.compare(table, window="0:1", **options).table.set_index("feature").loc[DENSITY]


def test_effects_are_welchs_the_paired_t_and_least_squares():
    rng, mice = np.random.default_rng(7), np.arange(48) // 2
    gains = rng.lognormal(0, 0.3, 24)[mice]
    between, within, doses = mice % 2, np.arange(48) % 2, rng.uniform(0, 5, 24)[mice]
    table = trains(
        gains * (50 + 20 * between + 10 * within + 5 * doses),
        rng,
        mouse=mice,
        kind=between,
        drug=within,
        dose=doses,
    )
    counts = table.groupby("pattern").size().to_numpy()
    means = counts.reshape(24, 2).mean(axis=1)

    row = density_row(table, label="kind", group="mouse")
    welch = stats.ttest_ind(means[1::2], means[::2], equal_var=False).confidence_interval()
    assert row.contrast == "1 − 0" and [row.low, row.high] == pytest.approx(
        welch, abs=0.03 * (row.high - row.low)
    )
    row = density_row(table, label="drug", group="mouse")
    assert [row.low, row.high] == pytest.approx(
        stats.ttest_rel(counts[1::2], counts[::2]).confidence_interval()
    )
    row = density_row(table, outcome="dose", group="mouse")
    assert row.effect == pytest.approx(stats.linregress(doses[::2], means).slope)


def test_compare_takes_several_groups_and_draws_them(command, tmp_path):
    rng, labels = np.random.default_rng(8), np.arange(30) % 3
    table = trains(np.array([60, 30, 110])[labels], rng, label=np.array(["=mid", "low", "$high$"])[labels])
    table.to_csv(tmp_path / "t.csv", index=False)
    done = command("compare", "t.csv", "--window", "0:1", "--plot", "p.png")
    assert "The groups differ (p < 0.001, permuting 30 patterns)" in " ".join(done.stdout.split())
    assert (tmp_path / "p.png").stat().st_size > 10_000
    done = command("compare", "t.csv", "--window", "0:1", "--format", "csv")
    found = pd.read_csv(io.StringIO(done.stdout)).set_index("feature")
    assert list(found)[:4] == ["effect", "low", "high", "p_adjusted"] and "The groups differ" in done.stderr
    assert found.contrast[DENSITY] == "$high$ − low" and found.low[DENSITY] < 80 < found.high[DENSITY]


def test_a_scarcer_type_does_not_pass_for_one_that_mixes_differently():
    rng, rows = np.random.default_rng(9), []
    for pattern in range(30):
        X = pp.Thomas(25, {"a": 6, "b": 6}, 0.03).sample(pp.Box([0, 0], [1, 1]), 1, rng)
        others = rng.random((300, 2))
        cells = np.append(X.marks["type"], ["c"] * 300)
        frame = pd.DataFrame(np.vstack([X[0], others]), columns=["x", "y"]).assign(
            cell=cells, pattern=pattern, label=pattern % 2
        )
        rows.append(frame.assign(cell=frame.cell.where((frame.cell != "b") | (pattern % 2 == 0), "a")))
    found = flows.compare(pd.concat(rows), label="label", marks="cell", window="0:1,0:1").table
    sure = found.feature[found.p_adjusted <= 0.05]
    assert "the share of b" in set(sure) and not sure.str.contains(r"b near|near b").any()


@pytest.mark.parametrize("options", [{"label": "label"}, {"outcome": "score"}], ids=["classes", "number"])
def test_compare_counts_subjects_and_keeps_its_level(options):
    sets, found = 30, 0
    for seed in range(sets):
        rng, mice = np.random.default_rng(seed), np.arange(30) // 3
        table = trains(
            rng.lognormal(3.5, 0.5, 10)[mice], rng, mouse=mice, label=mice % 2, score=rng.random(10)[mice]
        )
        found += "not shown" not in flows.compare(table, group="mouse", window="0:1", **options).summary
    assert stats.binom.sf(found - 1, sets, 0.05) > 1e-3


def by_period(rates, rng, **columns):
    """One record, with a rate and the columns' values for each ten seconds."""
    table = trains(rates, rng, **columns)
    return table.assign(t=10 * (table.pattern + table.t)).drop(columns="pattern")


def test_two_unrelated_slow_series_get_a_caution():
    cautioned = 0
    for seed in range(4):
        rng = np.random.default_rng(seed)
        warmth, activity = np.cumsum(rng.normal(0, 0.12, (2, 60)), axis=1)
        found = flows.compare(
            by_period(50 * np.exp(activity), rng, warmth=warmth), time="t", every=10, outcome="warmth"
        )
        cautioned += any("warmth changes slowly" in caution for caution in found.cautions)
    assert cautioned >= 3


def test_labels_that_take_turns_in_one_record_get_a_caution():
    table = by_period([30] * 30, np.random.default_rng(0), phase=["before"] * 8 + ["after"] * 22)
    assert "events of only one label" in flows.compare(table, time="t", every=10, label="phase").cautions[0]


@pytest.mark.parametrize("options", [{"outcome": "dose"}, {"label": "dose", "adjust": "weight"}], ids=str)
def test_three_against_three_stay_too_few(evaluate, options):
    rng, mice = np.random.default_rng(1), np.arange(30) // 5
    table = trains(
        np.where(mice < 3, 30, 90),
        rng,
        mouse=mice,
        dose=10 * (mice > 2),
        weight=np.array([1, 5, 3, 2, 4, 3])[mice],
    )
    text = finding(evaluate(table, group="mouse", methods=["count"], folds=3, **options))
    assert "not shown to" in text and "no p-value below 0.05 is possible: the least is 0.1." in text


def test_a_numbered_batch_that_is_taken_for_a_quantity_gets_a_caution():
    rng, batches = np.random.default_rng(2), np.arange(72) % 12
    effects = rng.normal(size=12)[batches]
    table = trains(80 * np.exp(0.4 * effects), rng, batch=batches, score=effects + 1.5 * rng.normal(size=72))
    assert "batch:category" in " ".join(
        flows.compare(table, outcome="score", adjust="batch", window="0:1").cautions
    )
    assert flows.compare(table, outcome="score", adjust="batch:category", window="0:1").p_value > 0.005


@pytest.mark.parametrize("unit", [1, 1e-14])
def test_a_number_that_hardly_varies_within_subjects_is_compared_between_them(evaluate, unit):
    rng, people = np.random.default_rng(3), np.arange(32) // 2
    ages = rng.uniform(20, 80, 16)[people] + 0.1 * (np.arange(32) % 2)
    table = trains(2 * ages, rng, who=people, age=unit * ages)
    row = density_row(table, outcome="age", group="who")
    assert row.p_adjusted < 0.01 and row.effect * unit == pytest.approx(2, rel=0.25)
    assert (
        evaluate(table, outcome="age", group="who", methods=["count"], folds=2, permutations=9).p_value == 0.1
    )


def test_compare_refuses_what_the_design_cannot_tell():
    rng, who = np.random.default_rng(4), np.append(np.arange(16) // 2, np.arange(8, 16))
    tissues = np.append(["tumour", "adjacent"] * 8, ["healthy"] * 8)
    table = trains(
        [40] * 24, rng, who=who, label=tissues, age=rng.uniform(30, 70, 16)[who] + (tissues == "tumour")
    )
    options = {"label": "label", "group": "who", "window": "0:1"}
    with pytest.raises(pp.InputError, match="adjacent, tumour cannot be set against healthy"):
        flows.compare(table, **options)
    with pytest.raises(pp.InputError, match="within subjects the covariates fix the outcome"):
        flows.compare(table, classes="tumour,adjacent", adjust="age", **options)
    with pytest.raises(pp.InputError, match="are for label"):
        flows.compare(table, outcome="age", classes="tumour", window="0:1")


def test_a_date_can_be_the_outcome():
    days = np.arange(20)
    dates = np.datetime_as_string(np.datetime64("2021-03-01") + days)
    assert density_row(
        trains(50 + 10 * days, np.random.default_rng(5), day=dates), outcome="day"
    ).effect == pytest.approx(10, rel=0.2)


def test_the_user_is_told_when_not_every_pair_of_types_is_tried(command, tmp_path):
    table = trains([300] * 8, np.random.default_rng(6), label=np.arange(8) % 2)
    table.assign(unit=[f"n{row % 60}" for row in table.index]).to_csv(tmp_path / "t.csv", index=False)
    done = command("train", "t.csv", "--marks", "unit", "--method", "count", "--out", "m")
    assert "among the 48 commonest of 60 values of unit" in done.stderr
