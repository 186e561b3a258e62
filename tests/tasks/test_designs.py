"""Scenarios, constants that become parameters, and replications that go where they are needed."""

import json

import numpy as np
import pytest
from scipy import optimize, stats

import pointproc as pp
from pointproc.evaluation.crossing import Curve
from pointproc.evaluation.uncertainty import wilson_interval
from pointproc.flows import run_study
from pointproc.storage import open_patterns, open_results, save_fit
from pointproc.tasks.plan.study_file import parse_yaml

RATES = {"p": {"type": "poisson", "intensity": 2}, "q": {"type": "poisson", "intensity": 3}}
STUDY = {
    "replications": 3,
    "train": 5,
    "window": {"box": [[0, "T"]]},
    "processes": RATES,
    "methods": ["bayes"],
}
SCENARIOS = {"short": {"T": 1, "a": 2}, "long": {"T": 9, "a": 1}}


@pytest.fixture
def here(tmp_path):
    return lambda study, out="store", **options: run_study(
        study, tmp_path / out, tracked=False, report=False, **options
    )


def with_rate(written):
    return {"processes": RATES | {"p": {"type": "poisson", "intensity": written}}}


def test_scenarios_are_cells_of_the_grid_that_they_would_make(here, command, tmp_path):
    study = STUDY | with_rate("a * b") | {"scenarios": SCENARIOS, "grid": {"b": [1, 2]}}
    results = here(study)
    full = here(study | {"scenarios": None, "grid": {"T": [1, 9], "a": [1, 2], "b": [1, 2]}}, "full")
    assert results.overall.dims == ("scenario", "b", "method") and results["T"].values.tolist() == [1, 9]
    for name, values in SCENARIOS.items():
        assert np.array_equal(results.error.sel(scenario=name), full.error.sel(values))
    assert open_patterns(tmp_path / "store", scenario="long", b=1).window.volume == 9
    assert {
        row["scenario"] for row in json.loads(command("show", "store", "T=9", "--format", "json").stdout)
    } == {"long"}
    assert here(study | {"scenarios": {"mid": {"T": 3, "a": 1}}}).scenario.values.tolist() == [
        *SCENARIOS,
        "mid",
    ]
    with pytest.raises(pp.InputError, match=r"scenarios\.long\.T is 9 there and 8 here"):
        here(study | {"scenarios": {"long": {"T": 8, "a": 1}}})
    listed = here(STUDY | with_rate("a") | {"grid": list(SCENARIOS.values())}, "listed")
    assert listed.scenario.values.tolist() == ["T=1 a=2", "T=9 a=1"]
    command("report", "store")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"scenarios": {"a": {"T": 1}, "b": {"T": 1, "c": 2}}}, "the same parameters"),
        ({"scenarios": {"a": {"T": [1, 2]}}}, "must be one value"),
        ({"scenarios": {"a": {"T": 1}}, "grid": {"T": [1]}}, "keep one"),
    ],
)
def test_bad_scenarios(change, message, here):
    with pytest.raises(pp.InputError, match=message):
        here(STUDY | change)


@pytest.mark.parametrize(
    ("before", "after", "cell"),
    [
        ({}, with_rate("a") | {"grid": {"T": [4], "a": [1, 2]}}, {"a": 2}),
        ({}, with_rate("a") | {"grid": {"a": [1], "T": [4]}}, {"a": 2}),
        (with_rate("0.5 * x"), with_rate("a * x") | {"grid": {"T": [4], "a": [1]}}, {"a": 0.5}),
        ({}, with_rate("a") | {"scenarios": {"one": {"a": 1}, "two": {"a": 2}}}, {"scenario": "two"}),
        (
            {"methods": [{"type": "knn-hausdorff", "k": 3}]},
            {"methods": [{"type": "knn-hausdorff", "k": "k"}], "grid": {"T": [4], "k": [1]}},
            {"k": 3},
        ),
    ],
)
def test_a_constant_becomes_a_parameter_and_its_work_is_kept(
    before, after, cell, here, markers, same, tmp_path
):
    study = STUDY | {"grid": {"T": [4]}}
    old = here(study | before)
    had = markers(tmp_path / "store", "scores")
    grown = here(study | after)
    assert np.array_equal(grown.error.sel(cell), old.error)
    new = [
        json.loads(body)["runs"]
        for path, body in markers(tmp_path / "store", "scores").items()
        if path not in had
    ]
    assert sum(stop - start for runs in new for *_, start, stop in runs) == 3
    same(here(study | before), grown)


def test_scenarios_may_gain_a_parameter(here):
    old = here(STUDY | {"scenarios": {"x": {"T": 4}}})
    grown = here(STUDY | with_rate("a") | {"scenarios": {"x": {"T": 4, "a": 2}, "y": {"T": 4, "a": 1}}})
    assert np.array_equal(grown.error.sel(scenario=["x"]), old.error)


def test_solving_looks_again_at_a_hint_of_a_second_crossing(here, caplog):
    study = STUDY | with_rate("3 + d") | {"replications": 1, "test": 15, "grid": {"d": [-1.3, 0, 4]}}
    results = here(study | {"window": {"box": [[0, 16]]}}, solve="d", target=0.9)
    assert pp.smallest_reaching(results, 0.9, "d").returns.item()
    assert "crosses 0.9 twice" in caplog.text


def test_null_may_be_a_name():
    assert parse_yaml("{null: {a: null}}") == {"null": {"a": None}}


def test_a_parameter_that_no_value_makes_the_old_study_is_refused(here):
    here(STUDY | {"grid": {"T": [4]}})
    with pytest.raises(pp.InputError, match="conflicts with the store"):
        here(STUDY | with_rate("a * x") | {"grid": {"T": [4], "a": [2]}})


def test_a_study_names_a_saved_fit(here, command, shell, tmp_path):
    fit = pp.fit_process(
        pp.Renewal(9, shape=4).sample(pp.Box([0], [20]), rng=1), "renewal", rng=1, check=False
    )
    (tmp_path / "sub").mkdir()
    save_fit(fit, tmp_path / "sub" / "cell.fit")
    processes = {"p": {"fitted": "cell.fit"}, "q": {"fitted": "cell.fit", "rate": 12}}
    study = STUDY | {"grid": {"T": [5]}}
    command("run", shell.study(study | {"processes": processes}, "sub/s.yaml"), "--untracked", "--no-report")
    given = here(study | {"processes": {"p": fit.process, "q": fit.process_with({"rate": 12})}})
    assert np.array_equal(open_results(tmp_path / "s.zarr").error, given.error)


def test_costs_follow_the_studys_order_of_classes(here):
    methods = [
        {"name": "listed", "type": "bayes", "costs": [[0, 9], [1, 0]]},
        {"type": "bayes", "costs": {"q": 9, "p": 1}},
    ]
    results = here(
        STUDY | {"processes": dict(reversed(RATES.items())), "grid": {"T": [2]}, "methods": methods}
    ).squeeze()
    assert np.array_equal(*results.accuracy.transpose("method", ...))
    assert (results.accuracy.sel(label="q") > 0.9).all()


def test_each_cell_gets_the_replications_that_it_needs(here, command, same):
    study = STUDY | {"target_se": 0.01, "grid": {"T": [1, 200, 400]}, "methods": ["bayes", "count"]}
    results = here(study)
    hard, *easy = results.completed.values.tolist()
    assert easy == [[3, 3]] * 2 and hard[0] == hard[1] >= 20
    assert 0 < results.overall_se.min() <= results.overall_se.max() <= 0.01
    assert "partial" not in command("show", "store").stderr
    command("status", "store")
    command("merge", "store", "--out", "copy", "--no-report")
    same(here(study, "copy"), results)
    assert (here(study, add_replications=2).completed == results.completed + 2).all()


def bayes_accuracy(T):
    last = np.floor(T / np.log(1.5))  # the greatest count that speaks for the lower rate
    return (stats.poisson.cdf(last, 2 * T) + stats.poisson.sf(last, 3 * T)) / 2


@pytest.mark.parametrize("values", [[1, 50], [3], [60, 100]])
def test_solving_finds_the_length_that_gives_an_accuracy(values, here, same):
    study = STUDY | {"test": 500, "keep": 0, "grid": {"T": values}}
    results = here(study, solve="T", target=0.9)
    found = pp.smallest_reaching(results, 0.9).squeeze()
    exact = optimize.brentq(lambda T: bayes_accuracy(T) - 0.9, 5, 50)
    assert found.high - found.low <= 0.1 * found.crossing
    assert abs(found.crossing - exact) < found.high - found.low  # four standard errors
    assert results.completed.sum() < 150
    same(here(study, solve="T", target=0.9), results)


def test_solving_follows_a_falling_curve_and_says_what_it_cannot_reach(here, command, caplog):
    study = (
        STUDY
        | with_rate("a")
        | {"test": 300, "keep": 0, "grid": {"a": [0.5, 2.5]}, "window": {"box": [[0, 16]]}}
    )
    here(study, solve="a", target=0.9)
    (row,) = json.loads(command("reach", "store", 0.9, "--format", "json").stdout)
    assert row["crossing"] == pytest.approx(2, rel=0.08)  # as T = 16 is where rates 2 and 3 give 90%
    assert row["surely"] <= row["greatest"] < row["high"]
    text = command("reach", "store", 0.9).stdout
    assert "greatest" in text and "smallest" not in text


def test_solving_gives_up_on_a_curve_that_never_gets_there(command, shell):
    study = shell.study(STUDY | with_rate(3) | {"grid": {"T": [1, 2]}})
    done = command("run", study, "--solve", "T", "--target", 0.9, "--untracked", "--no-report")
    assert "it does not cross 0.9 between" in done.stderr
    assert "go together" in command("run", study, "--solve", "T", "--untracked", code=2).stderr
    assert (
        "cannot be solved"
        in command("run", study, "--solve", "s", "--target", 0.9, "--untracked", code=2).stderr
    )


@pytest.mark.parametrize("x", [[14, 18], [13.5, 15, 17, 19], [2, 15, 17, 90], [4, 8, 16, 32, 64]])
@pytest.mark.parametrize("trials", [300, 20_000])
def test_the_interval_of_a_crossing_covers(x, trials):
    x = np.array(x, dtype=float)
    truth = stats.norm.cdf(stats.norm.ppf(0.9) * np.sqrt(x / 16.3))
    missed = 0
    for shares in np.random.default_rng(1).binomial(trials, truth, (400, len(x))) / trials:
        crossing = Curve.of(x, "overall", np.array([shares, *wilson_interval(shares, trials)]), 0.9).crossing
        missed += crossing.low > 16.3 or crossing.high < 16.3
    assert missed / 400 < 0.05 + 3.5 * np.sqrt(0.05 * 0.95 / 400)


def test_a_curve_that_crosses_and_returns_has_no_one_crossing():
    shares = np.array([0.99, 0.5, 0.05, 0.5, 0.99])
    curve = Curve.of(np.arange(-2.0, 3), "power", np.array([shares, *wilson_interval(shares, 500)]), 0.8)
    assert curve.returns and np.isnan(curve.crossing).all()
