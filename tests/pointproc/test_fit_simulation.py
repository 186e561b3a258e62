"""Fits by simulation, the counts that they rest on, and the processes that a fit gives."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

import pointproc as pp
from pointproc.inference.models.neighbours import Ladder
from pointproc.inference.models.simulation import table
from pointproc.inference.models.tiles import cut_into_tiles

SQUARE = pp.Box([0, 0], [1, 1])
THOMAS = {"parents": 14, "children": 6.5, "sigma": 0.03}


@pytest.mark.parametrize(
    "window", [pp.Box([3], [9]), pp.Box([0, 1], [1, 4]), pp.Disc([0, 0, 0], 2), pp.Sphere(2)]
)
def test_pairs_and_neighbours_are_those_of_all_the_distances(window):
    X = pp.Poisson(150 / window.volume).sample(window, 2, rng=1)
    ladder = Ladder.of(window, 150 / window.volume, np.zeros(1))
    sums = ladder.measure(X)
    distances = pdist(window.embed(X[1]))
    neighbours = (squareform(distances)[..., None] < ladder.radii).sum(axis=1) - 1
    assert sums.bins[1].cumsum() == pytest.approx((distances[:, None] < ladder.edges).sum(axis=0), abs=1)
    assert sums.moments[1, 0].tolist() == (neighbours == 0).sum(axis=0).tolist()
    assert sums.moments[1, 4] == pytest.approx((np.log1p(neighbours) ** 2).sum(axis=0))


@pytest.mark.parametrize(
    "process",
    [
        pp.Strauss(200, 0.2, 0.06),
        pp.LogGaussianCox(100, 0.9, 0.15),
        pp.LogGaussianCox(100, 0.9, 0.2, "exponential"),
    ],
)
def test_the_quick_samplers_agree_with_the_true_ones(process):
    def summaries(drawn):
        X = drawn.sample(SQUARE, 400, rng=1)
        pairs = [(pdist(points)[:, None] < [0.03, 0.06, 0.15]).sum(axis=0) for points in X]
        return np.log1p(np.column_stack([X.counts, pairs]))

    true, quick = summaries(process), summaries(process.approximate(SQUARE))
    errors = np.sqrt((true.var(axis=0) + quick.var(axis=0)) / 400)
    assert (np.abs(true.mean(axis=0) - quick.mean(axis=0)) < 4 * errors).all()


@pytest.fixture(scope="module")
def clustered():
    """Patterns that one table serves."""
    X = pp.Thomas(**THOMAS).sample(SQUARE, 150, rng=1)
    return X[(X.counts > 55) & (X.counts < 150)][:100]


def test_thomas_intervals_cover_and_are_far_narrower_than_the_prior(clustered):
    fits = [pp.fit_process(clustered[[i]], "thomas", check=False) for i in range(100)]
    for name, value in THOMAS.items():
        assert sum(fit.intervals[name][0] <= value <= fit.intervals[name][1] for fit in fits) >= 87
    errors = np.log([fit.parameters["sigma"] / THOMAS["sigma"] for fit in fits])
    assert np.sqrt(np.mean(errors**2)) < 0.25  # the prior's is 1.1


def test_pooling_narrows_the_intervals_without_a_bias():
    X = pp.Thomas(**THOMAS).sample(SQUARE, 60, rng=2)
    fit = pp.fit_process(X, "thomas", rng=1, check=False)
    for name, value in THOMAS.items():
        low, high = fit.intervals[name]
        assert abs(fit.parameters[name] - value) < high - low < 0.3 * value
    spread = np.std([fit.draw_process(seed).sigma for seed in range(200)])
    assert 3.92 * spread == pytest.approx(np.ptp(fit.intervals["sigma"]), rel=0.25)


def test_the_check_passes_thomas_patterns_and_rejects_a_regular_one(clustered):
    assert sum(pp.fit_process(clustered[[i]], "thomas", rng=i).fits for i in range(20)) >= 16
    regular = pp.fit_process(pp.Strauss(250, 0.05, 0.06).sample(SQUARE, rng=1), "thomas", rng=1)
    assert regular.fits is False and regular.unidentified


def test_mixed_types_share_their_parents():
    X = pp.Thomas(14, {"a": 5, "b": 1.5}, 0.03).sample(SQUARE, 30, rng=1)
    X = X[[np.abs(X.counts - 90).argmin()]]
    fit = pp.fit_process(X, "thomas", rng=1)
    children = fit.parameters["children"]
    assert children["a"] / sum(children.values()) == pytest.approx(np.mean(X.marks["type"] == "a"))
    assert fit.process.types == ("a", "b")


def test_a_trend_under_clusters_comes_with_a_note(monkeypatch):
    monkeypatch.setattr(table, "_TASKS", 8)
    monkeypatch.setattr(table, "_TABLES", dict(table._TABLES))
    X = pp.Thinned(pp.Thomas(50, 5, 0.02), "exp(-2.5 * x)").sample(SQUARE, 6, rng=1)
    fit = pp.fit_process(X, "thomas", rng=1, trend=True, check=False)
    left, right = fit.process.intensity_at(np.array([[0.1, 0.5], [0.9, 0.5]]))
    assert 3 < left / right < 18  # truly 7.4
    assert fit.parameters["sigma"] == pytest.approx(0.02, rel=0.3)
    assert "more than clusters alone would give" in fit.summary()


class Twins(pp.Process):
    """Forty pairs of points."""

    def __init__(self, apart):
        self.apart = apart

    @classmethod
    def free_parameters(cls, window, count):
        return {"apart": (0.005, 0.1)}

    def draw(self, window, n, rng):
        firsts = window.uniform(40 * n, rng)
        points = np.vstack([firsts, firsts + self.apart * rng.standard_normal(firsts.shape)])
        return pp.Patterns.from_owners(points, np.tile(np.arange(40 * n) // 40, 2), n, window)


def test_a_class_of_ones_own_is_fitted_alike_on_an_executor(monkeypatch):
    monkeypatch.setattr(table, "_TASKS", 6)
    X = Twins(0.015).sample(SQUARE, rng=1)
    stages = []
    here = pp.fit_process(X, Twins, rng=1, progress=lambda *stage: stages.append(stage))
    assert here.parameters["apart"] == pytest.approx(0.015, rel=0.5) and here.model.endswith(":Twins")
    assert stages[5][1:] == (6, 6)
    pp.fit_process(Twins(0.03).sample(SQUARE, rng=2), Twins, check=False, progress=pytest.fail)  # shared
    monkeypatch.setattr(table, "_TABLES", {})
    with ThreadPoolExecutor(2) as executor:
        assert pp.fit_process(X, Twins, rng=1, executor=executor).to_dict() == here.to_dict()


@pytest.mark.parametrize("window", [SQUARE, pp.Disc([0, 0], 1), pp.Polygon([(0, 0), (2, 0), (0, 1)])])
def test_tiles_keep_nearly_all_the_points_at_their_density(window):
    X = pp.Poisson(5000 / window.volume).sample(window, rng=1)
    tiles = cut_into_tiles(X, 1400, 300)
    assert 0.9 * len(X.points) < len(np.unique(tiles.points, axis=0)) == len(tiles.points)
    assert all(own.contains(points).all() for points, own in zip(tiles, tiles.windows, strict=True))
    assert len(tiles.points) / tiles.volumes.sum() == pytest.approx(len(X.points) / window.volume, rel=0.02)


def test_a_kernel_intensity_can_be_drawn_from():
    estimate = pp.kernel_intensity(pp.Poisson("200 * x").sample(SQUARE, 20, rng=1), sigma=0.1)
    process = pp.Poisson(estimate)
    places = SQUARE.uniform(200, np.random.default_rng(1))
    assert process.intensity_at(places) == pytest.approx(estimate(places), rel=0.01)
    assert process.sample(SQUARE, 400, rng=1).counts.mean() == pytest.approx(estimate.total, abs=4 * 10 / 20)
    with pytest.raises(pp.InputError, match="known only within"):
        process.sample(pp.Box([0, 0], [2, 1]))


@pytest.mark.parametrize("typed", [False, True])
def test_kernel_bayes_gives_each_class_its_process(typed):
    def process(formula):
        return pp.Typed({"u": pp.Poisson(formula), "v": pp.Poisson(5)}) if typed else pp.Poisson(formula)

    parts = [process(formula).sample(SQUARE, 30, rng=1) for formula in ("100 * x", "200 * (1 - x)")]
    model = pp.make_classifier("kernel-bayes", sigma=0.1).fit(
        pp.Patterns.concatenate(parts), np.repeat(["a", "b"], 30)
    )
    for label, part in zip("ab", parts, strict=True):
        drawn = model.processes_[label].sample(SQUARE, 200, rng=1)
        assert drawn.counts.mean() == pytest.approx(part.counts.mean(), rel=0.08)
        assert drawn.points[:, 0].mean() == pytest.approx(part.points[:, 0].mean(), abs=0.05)


def test_a_rescaled_poisson_process_is_the_uneven_one():
    X = pp.TimeRescaled(pp.Poisson(5), "2 * x").sample(pp.Box([1], [3]), 200, rng=1)
    assert X.counts.mean() == pytest.approx(40, abs=4 * np.sqrt(40 / 200))
    assert np.mean(X.points < 2) == pytest.approx(3 / 8, abs=4 * np.sqrt(0.24 / 8000))


@pytest.mark.services
def test_an_intensity_that_one_window_cannot_show_carries_a_warning():
    uneven, mild = pp.LogGaussianCox(300, 2, 0.13), pp.LogGaussianCox(300, 0.8, 0.05)
    for process, is_warned in ((uneven, True), (mild, False)):
        drawn = (process.sample(SQUARE, 1, seed) for seed in range(100))
        X = next(X for X in drawn if 200 < len(X.points) < 400)
        assert (
            "say little of its mean intensity" in pp.fit_process(X, "log-gaussian-cox", 0).summary()
        ) == is_warned
