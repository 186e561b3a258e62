"""`fit --model`, saved fits, and what reads them."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import pointproc as pp
from pointproc.storage import load_fit, save_fit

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
