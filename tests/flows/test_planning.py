"""Plans from pilots whose truth is known."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pointproc as pp
from pointproc.evaluation.promises import disagreement
from pointproc.inference.pilot.bins import Bins, Contrasts
from pointproc.inference.pilot.fitting import fit_pilot
from pointproc.inference.pilot.model import PilotModel, Population
from pointproc.storage import open_patterns, open_results

LINE, SQUARE = pp.Box([0], [2]), pp.Box([0, 0], [1, 1])
QUICK = "--methods", "count", "--out", "plan", "--no-report", "--workers", 1


def pilot(processes, window, size, seed=1):
    rng = np.random.default_rng(seed)
    X = pp.Patterns.concatenate([process.sample(window, size, rng) for process in processes])
    return X, np.arange(len(X)) // size


def write(folder, X, codes, **more):
    axes = ["x", "y"][: X.frame.dim]
    table = pd.DataFrame(X.points, columns=axes).assign(
        pattern=X.owners, label=np.array(list("ab"))[codes[X.owners]]
    )
    table.assign(**more).to_csv(folder / "pilot.csv", index=False)
    return "plan", "pilot.csv", "--window", ",".join(f"0:{high:g}" for high in X.frame.high)


def fitted(X, codes, subjects=None):
    return PilotModel.from_json(fit_pilot(X, codes, subjects, np.random.default_rng(1)).to_json())


def words(done):
    return " ".join(done.stdout.split())


@pytest.mark.parametrize("window", [LINE, SQUARE, pp.Disc()])
def test_contrasts_whiten_poisson_counts_and_turn_back(window):
    rng = np.random.default_rng(1)
    bins = Bins.about(window, 16)
    baseline = rng.uniform(1, 9, (3, len(bins.volumes)))
    contrasts = Contrasts(bins, baseline)
    counts = rng.poisson(baseline, (4000, *baseline.shape))
    found = contrasts.of(counts)
    assert abs(np.cov(found.T) - np.eye(baseline.size)).max() < 6 * np.sqrt(2 / 4000)
    assert np.allclose(found[:, 0], (counts.sum(axis=(1, 2)) - baseline.sum()) / np.sqrt(baseline.sum()))
    assert np.allclose(baseline * (1 + contrasts.relative_change(found)), counts)


def gaps_cv(X):
    gaps = np.concatenate([np.diff(np.sort(points[:, 0])) for points in X])
    return gaps.std() / gaps.mean()


def close_pairs(X):
    return np.mean([(SQUARE.pairwise(points, points) < 0.05).sum() / len(points) - 1 for points in X])


@pytest.mark.parametrize(
    ("processes", "window", "statistic"),
    [
        ([pp.Renewal(20, shape=1), pp.Renewal(30, shape=5)], LINE, gaps_cv),
        ([pp.Poisson("30 * x"), pp.Poisson(20)], LINE, lambda X: X.points.mean()),
        ([pp.Thomas(30, 3, 0.03), pp.Strauss(130, 0.4, 0.05)], SQUARE, close_pairs),
    ],
)
def test_a_large_pilots_truths_draw_patterns_like_its_own(processes, window, statistic):
    X, codes = pilot(processes, window, 120)
    model = fitted(X, codes)
    rng = np.random.default_rng(2)
    populations = [Population(model, model.draw_truth(rng)) for _ in range(12)]
    own = [statistic(X[codes == code]) for code in (0, 1)]
    for code in (0, 1):
        drawn = pp.Patterns.concatenate([each.draw(code, np.arange(10), rng) for each in populations])
        real = X[codes == code]
        assert abs(drawn.counts.mean() - real.counts.mean()) < 5 * np.sqrt(3 / 120) * real.counts.std()
        assert abs(statistic(drawn) - own[code]) < abs(own[0] - own[1]) / 4


def test_identical_classes_stay_possible_and_subjects_are_what_count():
    """Three subjects a class, whose rates differ by luck: their many patterns must not make that sure."""
    rng = np.random.default_rng(1)
    rates = 20 * np.exp([-0.3, 0.1, -0.1, 0.3, -0.1, 0.2])
    X, subjects = pilot([pp.Poisson(rate) for rate in rates], LINE, 30)

    def share_alike(model):
        return np.mean([abs(np.diff(model.draw_truth(rng).means[:, 0])) < 1e-9 for _ in range(100)])

    assert share_alike(fitted(X, subjects // 3, subjects)) > 0.4
    assert share_alike(fitted(X, subjects // 3)) < 0.05


def test_each_class_may_vary_in_its_own_way():
    rng = np.random.default_rng(1)
    varied = [pp.Poisson(40 * gain).sample(LINE, 1, rng) for gain in rng.lognormal(0, 0.5, 12)]
    X = pp.Patterns.concatenate([pp.Poisson(20).sample(LINE, 60, rng), *varied])
    model = fitted(X, np.repeat([0, 1], [60, 12]))
    assert model.stationary
    populations = [Population(model, model.draw_truth(rng)) for _ in range(9)]
    spreads = [[each.draw(code, np.arange(200), rng).counts.std() for code in (0, 1)] for each in populations]
    assert np.median(spreads, axis=0) == pytest.approx([np.sqrt(40), X.counts[60:].std()], rel=0.4)


def test_rounding_is_no_trend_and_own_windows_show_none():
    X, codes = pilot([pp.Poisson(20), pp.Poisson(30)], pp.Box([0], [5]), 20)
    assert fitted(pp.Patterns(np.floor(X.points * 10) / 10, X.offsets, X.window), codes).stationary
    windows = [pp.Box([0], [5 + i / 100]) for i in range(len(X))]
    assert not fitted(pp.Patterns(X.points, X.offsets, windows), codes).stationary


def test_a_plan_holds_the_exact_accuracy_and_grows(command, markers, tmp_path):
    plan = *write(tmp_path, *pilot([pp.Poisson(10), pp.Poisson(17)], LINE, 60)), *QUICK
    done = command(*plan, "--target", 0.85, "--vary", "train=48", "--vary", "T=0.5,8")
    results = open_results(tmp_path / "plan")
    assert results.overall_low.dims == ("train", "T", "method")
    counts = np.arange(400)
    for T in (0.5, 2, 8):
        exact = np.maximum(stats.poisson.pmf(counts, 10 * T), stats.poisson.pmf(counts, 17 * T)).sum() / 2
        cell = results.sel(T=T).squeeze()
        assert cell.overall_low <= exact <= cell.overall_high + 1e-9
    assert "For 85%, plan on 48 training patterns a class and records of length" in words(done)
    assert "The two agree" in words(done)
    assert open_patterns(tmp_path / "plan", 5, T=8).window == pp.Box([0], [8])
    before = markers(tmp_path / "plan")
    again = command(*plan, "--target", 0.999, "--vary", "train=48", "--vary", "T=0.5")
    assert markers(tmp_path / "plan") == before and "scoring the pilot" not in again.stderr
    assert "Nothing can be promised" in words(again)
    assert "overall_low" in json.loads(command("show", "plan", "--format", "json").stdout)[0]
    command("report", "plan")


def test_identical_classes_of_six_neurons_get_no_promise(command, tmp_path):
    neurons = pp.Typed({name: pp.Poisson(f"{3 + k} * (1 + x)") for k, name in enumerate("abcdef")})
    X, codes = pilot([neurons, neurons], LINE, 10)
    plan = (
        *write(tmp_path, X, codes, unit=X.marks["type"]),
        *QUICK,
        "--marks",
        "unit",
        "--methods",
        "kernel-bayes",
    )
    done = command(*plan, "--vary", "train=8")
    assert "Nothing can be promised" in words(done) and "longer ones were not tried" in words(done)
    assert open_results(tmp_path / "plan").overall.item() < 0.65
    assert "nothing is known of one longer than 2" in command(*plan, "--vary", "T=4", code=2).stderr


def test_a_simulation_that_is_far_from_the_pilots_score_disagrees():
    simulated = np.random.default_rng(1).normal(0.8, 0.02, 40)
    scores = [(0.6, 0.5, 0.7), (0.75, 0.65, 0.85), (0.98, 0.9, 1)]
    assert [disagreement(simulated, own) for own in scores] == [1, 0, -1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--target", 90), "--target is 90"),
        (("--target", 0.4), "guessing gives 0.5"),
        (("--vary", "T=2"), "in space"),
        (("--vary", "trian=9"), "Did you mean 'train'"),
        (("--replications", 9), "at least 39"),
        (("--methods", "bayes"), "true process"),
    ],
)
def test_bad_requests(options, message, command, tmp_path):
    plan = write(tmp_path, *pilot([pp.Poisson(20), pp.Poisson(30)], SQUARE, 6))
    assert message in command(*plan, *QUICK, *options, code=2).stderr
    assert not (tmp_path / "plan").exists()
