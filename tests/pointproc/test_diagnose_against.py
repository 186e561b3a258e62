"""Testing a pattern against a stated or fitted process, and the remarks on its points."""

import numpy as np
import pytest
from scipy import stats

import pointproc as pp
from pointproc.inference.models.checking.rescaling import rescaled_gaps

SQUARE = pp.Box([0, 0], [1, 1])
LINE = pp.Box([0], [100])


@pytest.mark.parametrize(
    "process",
    [
        pp.Poisson("30 + x"),
        pp.Renewal(30, shape=3, dead_time=0.01, correlation=0.6),
        pp.Hawkes({"a": 20, "b": 20}, {"a": {"a": 0.3, "b": 0.5}}, 40),
        pp.TimeRescaled(pp.Hawkes(30, 0.6, 50), "1 + 0.9 * sin(x)"),
        pp.Typed({"a": pp.Poisson(10), "b": pp.Renewal(20, "lognormal")}),
    ],
)
def test_rescaled_gaps_are_uniform_and_independent(process):
    quantiles, _ = rescaled_gaps(process, process.sample(LINE, 2, rng=1))
    assert stats.kstest(quantiles, "uniform").pvalue > 1e-4
    assert abs(np.corrcoef(quantiles[1:], quantiles[:-1])[0, 1]) < 4 / np.sqrt(len(quantiles))


def test_a_stated_process_is_rejected_one_time_in_twenty():
    process = pp.Thomas(8, 5, 0.04)
    X = process.sample(SQUARE, 300, rng=1)
    p_values = np.array([pp.diagnose(X[i], SQUARE, 19, i, against=process).p_value for i in range(300)])
    assert np.mean(p_values <= 0.05) == pytest.approx(0.05, abs=4 * np.sqrt(0.05 * 0.95 / 300))


@pytest.mark.parametrize(
    "other", [pp.Lattice(10, 0.02), pp.Lattice(10, 0.01, shift=0.05), pp.Lattice(11, 0.01), pp.Poisson(100)]
)
def test_a_lattice_is_told_from_one_of_another_scale_shift_or_rate(other):
    points = pp.Lattice(10, 0.01).sample(SQUARE, rng=1)[0]
    result = pp.diagnose(points, SQUARE, rng=1, against=other)
    assert result.verdict == "rejected" and result.to_dict()["finding"] in result.summary()


def test_a_fit_is_allowed_for_only_on_its_own_points():
    X = pp.Renewal(3, shape=3).sample(LINE, 2, rng=1)
    fit = pp.fit_process(X[:1], "renewal", rng=1)
    own, other = (pp.diagnose(points, LINE, rng=1, against=fit) for points in X)
    assert own.fitted and not other.fitted and pp.diagnose(X[1], LINE, rng=1, against="renewal").fitted
    assert set(own.to_dict()["p_values"]) == {"envelope", "time rescaling"}
    assert "Time rescaling" in [ax.get_title() for ax in pp.plot_diagnosis(own).axes]


def test_repeated_points_and_a_hollow_outline_are_mentioned():
    corner = pp.Polygon([(0, 0), (1, 0), (1, 0.4), (0.4, 0.4), (0.4, 1), (0, 1)])
    points = pp.Poisson(1200).sample(corner, rng=1)[0]
    repeats, outline = pp.diagnose(np.vstack([points, points[:3]]), simulations=19, rng=1).remarks
    assert repeats.startswith("3 point(s) repeat") and "not convex" in outline
    assert not pp.diagnose(points, corner, 19, rng=1).remarks
    for process in (pp.Poisson(500), pp.Thomas(20, 20, 0.02)):
        assert not pp.diagnose(process.sample(SQUARE, rng=1)[0], simulations=19, rng=1).remarks
