"""Fits by simulation, the counts that they rest on, and the processes that a fit gives."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

import pointproc as pp
from pointproc.inference.models.families import family_of
from pointproc.inference.models.neighbours import Ladder
from pointproc.inference.models.simulation import table
from pointproc.inference.models.simulation.design import Design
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


class Mixed(pp.Process):
    """A Poisson process whose intensity is multiplied by a lognormal gain, of mean 1."""

    SPREAD = 0.8

    def __init__(self, intensity):
        self.intensity = intensity

    @classmethod
    def free_parameters(cls, window, count):
        return {"intensity": (count / 100, count * 100)}

    def intensity_at(self, points):
        return np.full(len(points), self.intensity)

    def draw(self, window, n, rng):
        counts = rng.poisson(self.intensity * rng.lognormal(-(self.SPREAD**2) / 2, self.SPREAD, n))
        return pp.Patterns.from_arrays([window.uniform(count, rng) for count in counts], window)


@pytest.mark.parametrize("count", [55, 150])
def test_the_prior_does_not_cut_off_a_mean_that_is_far_from_the_count(count, monkeypatch):
    """Under an even prior on its logarithm, the intensity is lognormal about the count."""
    monkeypatch.setattr(table, "_TASKS", 8)
    points = SQUARE.uniform(count, np.random.default_rng(1))
    fit = pp.fit_process(points, Mixed, window=SQUARE, check=False)
    deviation = np.sqrt(Mixed.SPREAD**2 + 1 / count)
    exact = np.log(count) + Mixed.SPREAD**2 / 2 + np.array([-1.96, 1.96]) * deviation
    quantile_error = 2.67 * deviation / np.sqrt(700)  # of the 2.5% point of so many draws
    assert np.log(fit.intervals["intensity"]) == pytest.approx(exact, abs=4 * quantile_error)


@pytest.mark.parametrize(
    "process",
    [
        pp.Thomas(4, 50, 0.01),
        pp.LogGaussianCox(200, 1.2, 0.1),
        pp.LogGaussianCox(200, 1.2, 0.05, "exponential"),
    ],
)
def test_the_dispersion_of_counts_is_about_as_stated(process):
    counts = process.approximate(SQUARE).sample(SQUARE, 1000, rng=1).counts
    seen = (counts.var() - counts.mean()) / counts.mean() ** 2
    assert 0.5 < seen / process.count_dispersion(SQUARE) < 1.3  # an upper bound, but for sampling error


@pytest.mark.services
def test_the_intensity_of_a_very_uneven_field_is_covered():
    """Of patterns that one table serves, whose counts are all below the process's mean."""
    X = pp.LogGaussianCox(500, 2.2, 0.15).sample(SQUARE, 300, rng=1)
    X = X[(X.counts > 160) & (X.counts < 460)][:100]
    intervals = [pp.fit_process(X[[i]], "log-gaussian-cox", check=False).intervals for i in range(100)]
    assert sum(each["intensity"][0] <= 500 <= each["intensity"][1] for each in intervals) >= 87


def test_a_fixed_mean_may_be_far_from_the_count():
    design = Design(family_of("log-gaussian-cox", {"intensity": 500}), (SQUARE,), 90, (0, 0))
    coordinates, _ = design.simulate_prior(50, np.random.default_rng(1))
    assert len(coordinates) > 10 and np.median(coordinates[:, 0]) > 1.5  # only an uneven field gives so few


@pytest.mark.services
@pytest.mark.parametrize(
    ("model", "process", "is_thinned"),
    [
        ("thomas", pp.Thomas(5, 1500, 0.03), True),
        ("thomas", pp.Thomas(30, 200, 0.0006), False),
        ("log-gaussian-cox", pp.LogGaussianCox(5000, 0.5, 0.3), True),
    ],
    ids=["heavy clusters", "tight clusters", "a wide field"],
)
def test_only_what_outgrows_its_tiles_is_thinned(model, process, is_thinned, monkeypatch):
    monkeypatch.setattr(table, "_TASKS_IF_LARGE", 8)
    monkeypatch.setattr(table, "_TABLES", {})
    fit = pp.fit_process(process.sample(SQUARE, rng=2), model, rng=1, check=False)
    assert ("the fit is to a random" in fit.summary()) == is_thinned
    for name, (low, high) in fit.intervals.items():
        slack = np.sqrt(high / low) if 0 < low < high < np.inf else 1  # to about four standard errors
        assert low / slack <= getattr(process, name) <= high * slack, name
