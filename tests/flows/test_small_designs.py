"""The verdict of an evaluation, above all where there is little to go on; and `predict` on the unfamiliar."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pointproc as pp
from pointproc import flows
from pointproc.flows.present.findings import finding, leaderboard

LINE = pp.Box([0], [1])


def trains(counts, labels, rng, **columns):
    owners = np.repeat(np.arange(len(counts)), counts)
    by_pattern = {"label": labels, "pattern": range(len(counts)), **columns}
    return pd.DataFrame(
        {"x": rng.random(len(owners))} | {k: np.asarray(v)[owners] for k, v in by_pattern.items()}
    )


@pytest.fixture
def evaluate(scheduler, tmp_path):
    def call(table, out="store", **options):
        fixed = {"label": "label", "window": LINE, "scheduler": scheduler, "tracked": False, "report": False}
        return flows.evaluate(table, tmp_path / out, **{"methods": ["count"], **fixed, **options})

    return call


def test_the_verdict_rests_on_auto_or_allows_for_the_picking(evaluate):
    rng, labels = np.random.default_rng(0), np.arange(40) % 2
    table = trains(rng.poisson(30 + 12 * labels), labels, rng)
    named = evaluate(table, "named", methods=["naive-bayes", "auto"])
    assert named.verdict_method == "auto" and named.beats_chance
    assert finding(named).startswith("auto is right") and "best of" not in finding(named)
    alone = evaluate(table, "alone")
    picked = evaluate(table, "picked", methods=["count", {"name": "again", "type": "count"}])
    assert picked.verdict_p == pytest.approx(2 * alone.verdict_p.item())
    assert "allowing for its being the best of 2" in finding(picked)


def test_three_against_three_cannot_be_significant_and_every_relabelling_is_run_once(evaluate):
    rng, who = np.random.default_rng(1), np.arange(6).repeat(4)
    table = trains(rng.poisson(np.where(who < 3, 20, 90)), who // 3, rng, mouse=who)
    results = evaluate(table, group="mouse", permutations=199).sel(classifier="count")
    assert results.overall == 1 and results.p_value == pytest.approx(2 / 20) and not results.beats_chance
    text = finding(results.expand_dims("method"))
    assert "With 3 against 3 subjects, no p-value below 0.05 is possible: the least is 0.1." in text


def test_leaving_out_a_subject_does_not_score_nothing_on_no_information(evaluate):
    who = np.arange(4).repeat(5)
    results = evaluate(trains([30] * 20, who // 2, np.random.default_rng(2), mouse=who), group="mouse")
    assert results.overall.item() == 0.5


def test_the_accuracy_by_subject_is_balanced_where_the_table_is(evaluate):
    who = np.arange(12).repeat(2)
    table = trains([30] * 24, who < 3, np.random.default_rng(3), mouse=who)
    (row,) = leaderboard(evaluate(table, group="mouse", folds=3)).to_dict("records")
    assert (row["accuracy"], row["balanced"], row["by subject"]) == (0.75, 0.5, 0.5)


@pytest.mark.parametrize(
    ("labels", "options", "advice"),
    [
        ("ab", {}, "each class needs at least two"),
        ("aaaaab", {"folds": 2}, "each class needs at least two"),
        ("aaaaabbb", {}, "lower folds.* to 3"),
        ("aaabbb", {"train_first": 3}, "give train_first=2 or less"),
    ],
)
def test_advice_can_be_followed(evaluate, labels, options, advice):
    with pytest.raises(pp.InputError, match=advice):
        evaluate(trains([9] * len(labels), list(labels), np.random.default_rng(4)), **options)


def test_true_bayes_says_when_its_draws_are_too_few(run):
    bursts = " + ".join(f"exp(-((x - {c}) / WIDTH)**2)" for c in "abc")
    times = {c: {"uniform": [0, 1]} for c in "abc"}

    def study(width):
        classes = {
            name: {
                "type": "random-intensity",
                "intensity": f"{3 * k / width} * ({bursts})".replace("WIDTH", str(width / k)),
                "random": times,
            }
            for name, k in (("wide", 1), ("narrow", 1.5))
        }
        return {
            "replications": 1,
            "train": 0,
            "test": 3,
            "window": {"box": [[0, 1]]},
            "processes": classes,
            "methods": ["true-bayes"],
        }

    assert "true-bayes is only approximate" in finding(run(study(0.005), "sharp"))
    assert "approximate" not in finding(run(study(1.0), "broad"))


@pytest.fixture
def trained(command, tmp_path):
    """Trains a model on typed trains with a numeric mark, and gives a way to make more of them."""
    rng = np.random.default_rng(5)

    def make(count, rate=60):
        labels = np.arange(count) % 2
        table = trains(rng.poisson(rate * (1 + labels / 2)), np.array(["rest", "run"])[labels], rng)
        return table.assign(cell=rng.choice(["pyr", "int"], len(table)), height=rng.gamma(9, size=len(table)))

    make(60).to_csv(tmp_path / "t.csv", index=False)
    options = "--label", "label", "--marks", "cell,height", "--window", "0:1", "--method", "count"
    command("train", "t.csv", *options, "--out", "m")
    return make


def predicted(command, tmp_path, table):
    table.to_csv(tmp_path / "new.csv", index=False)
    done = command("predict", "m", "new.csv", "--format", "json")
    return pd.DataFrame(json.loads(done.stdout)), " ".join(done.stderr.split())


def test_predict_scores_labelled_patterns_and_knows_odd_ones(command, trained, tmp_path):
    new = trained(40)
    rows, told = predicted(command, tmp_path, new)
    assert list(rows)[-2:] == ["typicality", "familiar"] and (rows.familiar == (rows.typicality > 0.05)).all()
    right = (rows.label == rows.given).sum()
    interval = stats.binomtest(right, 40).proportion_ci(method="wilson")
    assert f"{right} of 40 are right" in told and f"{interval.low:.1%} to {interval.high:.1%}" in told

    other_units, told = predicted(command, tmp_path, new.assign(height=1000 * new.height))
    assert (
        not other_units.familiar.any() and "40 of 40 patterns are unlike" in told and "of height is" in told
    )
    assert other_units["p(run)"].equals(rows["p(run)"])


def test_predict_warns_of_respelt_types_and_absent_marks(command, trained, tmp_path):
    new = trained(6)
    assert "never saw" not in predicted(command, tmp_path, new)[1]
    _, told = predicted(command, tmp_path, new.assign(cell=new.cell.replace("pyr", "Pyramidal")))
    assert "have a cell that training never saw" in told and "Pyramidal" in told
    assert "the mark height is absent" in predicted(command, tmp_path, new.assign(height=np.nan))[1]


def test_too_few_training_patterns_leave_familiar_blank(command, trained, tmp_path):
    trained(12).to_csv(tmp_path / "few.csv", index=False)
    command("train", "few.csv", "--label", "label", "--window", "0:1", "--method", "count", "--out", "m")
    rows, told = predicted(command, tmp_path, trained(4, rate=900))
    assert rows.familiar.isna().all() and rows.typicality.tolist() == pytest.approx([1 / 13] * 4, abs=1e-3)
    assert "too few patterns (12)" in told
