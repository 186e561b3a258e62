"""`fit --model`, saved fits, and what reads them."""

import io
import json
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import pointproc as pp
from pointproc.inference.models.simulation.single import local_posterior
from pointproc.inference.models.space import Space
from pointproc.storage import load_fit, read_patterns, save_fit

TRIAL = pp.Box([0], [5])


@pytest.fixture
def trials(shell):
    parts = [pp.Renewal(rate, shape=4).sample(TRIAL, 8, rng=rate) for rate in (10, 20)]
    X = pp.Patterns.concatenate(parts)
    table = pd.DataFrame(
        {"kind": np.where(X.owners < 8, "slow", "fast"), "trial": X.owners, "t": X.points[:, 0]}
    )
    table.to_csv(shell.folder / "trials.csv", index=False)
    return ("trials.csv", "--label", "kind", "--pattern", "trial", "--coords", "t", "--window", "0:5")


def test_pooled_fits_are_saved_simulated_and_tested_against(shell, trials):
    options = ("--model", "renewal", "--pool", "--out", "two.fit", "--plot", "fit.png", "--format", "json")
    reports = json.loads(shell("fit", *trials, *options).stdout)
    rates = {report["pattern"]: report["parameters"]["rate"] for report in reports}
    assert rates == pytest.approx({"slow": 10, "fast": 20}, rel=0.1)
    assert (shell.folder / "fit-slow.png").stat().st_size > 10_000

    table = pd.read_csv(io.StringIO(shell("simulate", "two.fit", "--patterns", "50").stdout))
    assert (table.label.value_counts() / 50 / 5).to_dict() == pytest.approx(rates, rel=0.05)

    against = ("--against", "{fitted: two.fit, name: slow}", "--format", "json", "--simulations", "39")
    verdicts = [
        (each["pattern"][:4], each["verdict"])
        for each in json.loads(shell("diagnose", *trials, *against).stdout)
    ]
    assert verdicts.count(("fast", "rejected")) == 8 and verdicts.count(("slow", "consistent")) >= 5


def test_options_that_cannot_be_met_are_refused(shell, trials):
    before = (shell.folder / "trials.csv").read_bytes()
    assert "left alone" in shell("fit", *trials, "--model", "poisson", "--out", "trials.csv", code=2).stderr
    assert (shell.folder / "trials.csv").read_bytes() == before
    assert "--out needs --model" in shell("fit", *trials, "--out", "a.fit", code=2).stderr


@pytest.mark.services
def test_simulations_run_on_a_cluster(shell, scheduler):
    X = pp.Thomas(6, 5, 0.02).sample(pp.Box([0], [1]), 9, rng=1)
    pd.DataFrame({"t": X[int(np.abs(X.counts - 30).argmin())][:, 0]}).to_csv(
        shell.folder / "t.csv", index=False
    )
    fixed = ("--fix", "parents=6", "--fix", "children=5", "--format", "json")
    done = shell("fit", "t.csv", "--window", "0:1", "--model", "thomas", *fixed, "--scheduler", scheduler)
    low, high = json.loads(done.stdout)["intervals"]["sigma"]
    assert low / 2 < 0.02 < 2 * high < 0.4
    assert "simulating thomas" in done.stderr


@pytest.mark.parametrize(
    ("process", "model"),
    [
        (pp.Poisson("400 * exp(-x)"), "poisson"),
        (pp.Hawkes({"type": 30, "1": 20}, {"type": {"1": 0.5}}, 90), "hawkes"),
        (pp.Lattice(40, 0.002), "lattice"),
    ],
)
def test_a_saved_fit_draws_the_same_patterns(process, model, tmp_path):
    fit = pp.fit_process(process.sample(TRIAL, rng=1), model, rng=1, check=False)
    save_fit(fit, tmp_path / "a.fit")
    saved = load_fit(tmp_path / "a.fit")
    assert saved.window == TRIAL and saved.report == fit.to_dict()
    assert saved.process.sample(TRIAL, 2, rng=1).points == pytest.approx(
        fit.process.sample(TRIAL, 2, rng=1).points
    )


def test_a_file_that_is_damaged_or_too_new_is_refused(tmp_path):
    path = tmp_path / "a.fit"
    save_fit(pp.fit_process(pp.Poisson(9).sample(TRIAL, rng=1), "poisson", check=False), path)
    text = path.read_text()
    for changed, message in [
        (text[:-9], "is damaged"),
        (text.replace('"format_version": 1', '"format_version": 2'), "upgrade pointproc"),
        (text.replace('"fits"', '"fats"'), "is damaged"),
        ("t\n1\n", "is not a saved fit"),
    ]:
        path.write_text(changed)
        with pytest.raises(pp.InputError, match=message):
            load_fit(path)


def _diagnosis(shell, *words):
    return json.loads(shell("diagnose", *words, "--format", "json", "--simulations", "39").stdout)


def test_a_saved_fit_keeps_its_projection(shell):
    rng = np.random.default_rng(1)
    spot = np.vstack([rng.normal(0, 0.05, (200, 2)), rng.uniform(-0.3, 0.3, (200, 2))])
    for name, longitude in (("here", 10), ("there", 13)):
        table = pd.DataFrame({"longitude": longitude + spot[:, 0], "latitude": 50 + spot[:, 1]})
        table.to_csv(shell.folder / f"{name}.csv", index=False)
    shell("fit", "here.csv", "--model", "poisson", "--trend", "--out", "spot.fit")
    saved = load_fit(shell.folder / "spot.fit")
    assert saved.scale.centre == pytest.approx((10, 50), abs=0.02)

    east = ("--window", "10:10.25,49.75:50.25", "--against", "spot.fit")
    assert _diagnosis(shell, "here.csv", *east)["verdict"] == "consistent"
    shell("diagnose", "there.csv", "--window", "12.8:13.2,49.8:50.2", "--against", "spot.fit", code=2)
    assert "km east and north of longitude" in shell("simulate", "spot.fit").stderr
    with pytest.raises(pp.InputError, match="read them with centre="):
        pp.diagnose(read_patterns(shell.folder / "there.csv").patterns, against=saved)


def test_a_saved_fit_keeps_the_origin_of_its_dates(shell):
    rng = np.random.default_rng(1)
    days = 7 * rng.integers(0, 20, 600) + 7 * rng.beta(2, 3, 600)
    table = pd.DataFrame({"date": pd.Timestamp("2020-01-06") + pd.to_timedelta(np.sort(days), "D")})
    table.to_csv(shell.folder / "dates.csv", index=False)
    table[table.date >= "2020-04-09"].to_csv(shell.folder / "later.csv", index=False)
    shell("fit", "dates.csv", "--model", "poisson", "--no-trend", "--out", "all.fit")
    assert "days since 1970-01-01" in shell("simulate", "all.fit", "--out", "made.csv").stderr
    assert (
        "right only if"
        in shell("diagnose", "made.csv", "--where", "pattern=0", "--against", "all.fit").stderr
    )

    weeks = ("--time", "date", "--every", "7D", "--window", "0:7")
    shell("fit", "dates.csv", *weeks, "--pool", "--model", "poisson", "--trend", "--out", "week.fit")
    verdicts = [each["verdict"] for each in _diagnosis(shell, "later.csv", *weeks, "--against", "week.fit")]
    assert verdicts.count("consistent") >= len(verdicts) - 1 >= 3
    assert "read both files alike" in shell("diagnose", "later.csv", "--against", "week.fit", code=2).stderr


@pytest.mark.parametrize(("gap", "rate"), [(100, 5), (100, 2.5), (0, 5), (0, 2.5)])
def test_short_patterns_share_a_window_unless_they_lie_apart(shell, gap, rate):
    X = pp.Poisson(rate).sample(pp.Box([0], [2]), 60, rng=1)
    table = pd.DataFrame({"pattern": X.owners, "t": X.points[:, 0] + gap * X.owners})
    table.to_csv(shell.folder / "sessions.csv", index=False)
    done = shell("fit", "sessions.csv", "--pool", "--model", "poisson", "--no-trend", "--format", "json")
    assert json.loads(done.stdout)["parameters"]["intensity"] == pytest.approx(rate, rel=0.15)
    assert ("lie apart" in done.stderr) == bool(gap)
    assert "spans little" not in done.stderr


@pytest.mark.parametrize(
    ("count", "process", "finding"),
    [
        (53, pp.Binomial(50), "more points than the model gives, 53 against 50"),
        (49, pp.Binomial(50), "fewer points than the model gives, 49 against 50"),
        (51, pp.Binomial(50, 0.99), "51 against 0 to 50"),
        (300, pp.Poisson(0), "300 against 0"),
        (50, pp.Binomial(50), "Consistent"),
        (31_000, pp.Binomial(31_000), "Consistent"),
    ],
)
def test_a_count_that_the_process_cannot_give_rejects_it(count, process, finding):
    points = TRIAL.uniform(count, np.random.default_rng(1))
    assert finding in pp.diagnose(points, TRIAL, 39, rng=1, against=process).headline()


def test_a_fit_of_a_class_in_a_script_says_what_it_needs(shell, monkeypatch, caplog):
    own = type("Own", (pp.Poisson,), {"__module__": "__main__"})
    fit = pp.fit_process(pp.Poisson(9).sample(TRIAL, rng=1), "poisson", check=False)
    fit.process = own(9)
    save_fit(fit, shell.folder / "own.fit")
    assert "only where Own is defined" in caplog.text
    assert "move the class to a module" in shell("simulate", "own.fit", code=2).stderr
    monkeypatch.setattr("__main__.Own", own, raising=False)
    assert isinstance(load_fit(shell.folder / "own.fit").process, own)


def test_data_beyond_every_simulation_still_get_an_interval():
    rng = np.random.default_rng(1)
    coordinates = rng.random((2000, 1))
    summaries = coordinates + rng.normal(0, 0.02, (2000, 1))
    table = SimpleNamespace(coordinates=coordinates, summaries=summaries, gains=1)
    space = Space.of({"gamma": (0, 1)})
    low, high = space.intervals(local_posterior(table, space, np.array([-0.5]))[1])[0]["gamma"]
    assert low == 0 and 0.01 < high < 0.06
