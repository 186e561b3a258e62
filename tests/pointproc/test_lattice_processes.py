"""The lattice and its relatives, against closed forms and plain simulation."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial import KDTree

import pointproc as pp
from pointproc.flows.studies import load_study
from pointproc.lattices.laws import LAWS
from pointproc.study.staging import scene_of

SCIPY = {
    "logistic": stats.logistic(),
    "gaussian": stats.norm(),
    "laplace": stats.laplace(),
    "uniform": stats.uniform(-1, 2),
    "cauchy": stats.cauchy(),
}
SQUARE = pp.Box([0, 0], [4, 4])
UNIT = {"type": "lattice", "rate": "λ", "scale": 0.1}
SPECS = [
    {**UNIT, "rate": ["λ", 1], "shift": "random", "basis": "triangular", "rotation": 10, "vacancy": 0.1},
    {"type": "honeycomb", "side": "1 / λ", "scale": 0.1, "shift": "random"},
    {"type": "paired-lattice", "rate": "λ", "scale": 0.5},
    {"type": "varying-lattice", "rate": "λ + abs(k) / 10 + abs(h) / 10", "scale": 0.1, "extent": 9},
    {"type": "lattice-mixture", "lattices": [UNIT, {**UNIT, "rate": 1}], "weights": [1, 3]},
    {"type": "radial", "count": 50, "centre": [1, 2]},
    {"type": "radial-clusters", "parents": UNIT, "children": 3, "scale": 0.05},
    {"type": "two-layer-lattice", "parents": UNIT, "scale": 0.02, "extent": 1, "rate": 10},
    {"type": "gaussian-clusters", "centres": [[1, 1], [4, "λ"]], "size": 20, "sigma": 0.3},
    {"type": "superposition", "processes": [UNIT, {"type": "poisson", "intensity": "x"}]},
    {"type": "thinned", "process": {**UNIT, "shift": "random"}, "keep": "x / (2 * λ)"},
    {"type": "marked", "process": UNIT, "distribution": "gumbel_r", "parameters": {"loc": "λ"}},
    {"type": "transformed", "process": {**UNIT, "shift": "random"}, "stretch": [1, 2], "rotation": 30},
    {"type": "standardized", "process": UNIT, "source": [[0, 5], [0, 9]]},
]


def from_study(spec):
    study = load_study({"window": {"box": [[0, 1]]}, "process": spec}, only_patterns=True)
    return scene_of(study, {"λ": 2}).processes[0]


def assert_mean(values, expected):
    assert abs(np.mean(values) - expected) <= 4 * stats.sem(values) + 1e-9


@pytest.mark.parametrize("name", LAWS)
def test_laws_agree_with_scipy(name):
    law, peer = LAWS[name], SCIPY[name]
    z, u = np.array([-30, -3, -0.4, 0.2, 0.9, 5]), np.array([1e-12, 0.1, 0.6, 0.99])
    np.testing.assert_allclose(law.cdf(z), peer.cdf(z), rtol=1e-10)
    np.testing.assert_allclose(law.ppf(u), peer.ppf(u), rtol=1e-9)
    np.testing.assert_allclose(law.logpdf(z), peer.logpdf(z), rtol=1e-10)
    inner = z[2:5]
    np.testing.assert_allclose(
        law.slope(inner), (peer.logpdf(inner + 1e-7) - peer.logpdf(inner)) / 1e-7, atol=1e-6
    )
    assert_mean(np.cos(0.7 * peer.rvs(50_000, random_state=1)), law.cf(np.asarray(0.7)))


@pytest.mark.parametrize("spec", SPECS, ids=lambda spec: spec["type"])
def test_a_study_can_name_every_process(spec):
    process = from_study(spec)
    X = process.sample(SQUARE, 5, rng=1)
    assert len(X) == 5 and X.counts.min() > 0 and SQUARE.contains(X.points).all()
    np.testing.assert_array_equal(X.points, process.sample(SQUARE, 5, rng=1).points)
    assert len(process.sample(SQUARE, 0)) == 0
    assert process.typical_count(SQUARE) >= X.counts.mean() / 2


@pytest.mark.parametrize(
    "spec", [SPECS[i] for i in (0, 1, 4, 5, 6, 7, 8, 9, 10, 11, 12)], ids=lambda s: s["type"]
)
def test_mean_count_is_the_mean_of_the_counts(spec):
    process = from_study(spec)
    assert_mean(process.sample(SQUARE, 1000, rng=2).counts, process.mean_count(SQUARE))


@pytest.mark.parametrize("law", LAWS)
def test_positions_have_the_density_summed_over_all_sites(law):
    points = pp.Lattice(1, 0.4, law).sample(pp.Box([0.3], [0.9]), 20_000, rng=3).points[:, 0]
    sites, grid = np.arange(-3000, 3001), np.linspace(0.3, 0.9, 61)
    mass = SCIPY[law].cdf((grid[:, None] - sites) / 0.4).sum(axis=1)
    assert stats.kstest(points, lambda x: np.interp(x, grid, (mass - mass[0]) / np.ptp(mass))).pvalue > 1e-3


def test_at_scale_zero_only_the_upper_edge_counts():
    np.testing.assert_allclose(pp.Lattice(10, 0).sample(pp.Box([0], [0.3]))[0][:, 0], [0.1, 0.2, 0.3])
    assert pp.Lattice(10, 0).sample(pp.Box([0, 0, 0], [1, 0.7, 0.3])).counts[0] == 210


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.floats(0, 360), st.floats(0.3, 3), st.floats(-2, 2), st.floats(-50, 50))
def test_unperturbed_sites_are_those_found_by_brute_force(rotation, rate, shear, shift):
    disc = pp.Disc([shift + 0.123, shift + 0.456], 2.345)
    cos, sin = np.cos(np.radians(rotation)), np.sin(np.radians(rotation))
    indices = np.mgrid[-30:31, -30:31].reshape(2, -1).T
    sites = shift + indices @ [[1, 0], [shear, 1]] / rate @ [[cos, sin], [-sin, cos]]
    found = pp.Lattice(rate, 0, shift=shift, basis=[[1, 0], [shear, 1]], rotation=rotation).sample(disc)[0]
    assert len(found) == disc.contains(sites).sum()
    assert KDTree(sites).query(found)[0].max(initial=0) < 1e-8


@pytest.mark.parametrize("options", [{}, {"rotation": 17, "shift": "random"}])
def test_every_honeycomb_point_has_three_neighbours_at_distance_one(options):
    window = pp.Box([-10, -10], [10, 10])
    points = pp.Honeycomb(**options).sample(window, rng=1)[0]
    distances = KDTree(points).query(points[window.edge_distance(points) > 2], 5)[0]
    np.testing.assert_allclose(distances, np.broadcast_to([0, 1, 1, 1, np.sqrt(3)], distances.shape))


def test_a_mixture_gives_each_index_one_point():
    mixture = pp.LatticeMixture([pp.Lattice(1, 0), pp.Lattice(1, 0, shift=0.25)], [1, 3])
    points = mixture.sample(pp.Box([0.5], [2000.5]), rng=1)[0][:, 0]
    np.testing.assert_array_equal(np.sort(np.floor(points)), np.arange(1, 2001))
    assert_mean(points % 1 > 0, 0.75)


def test_paired_coordinates_share_a_site():
    points = pp.PairedLattice(2, 0.5).sample(pp.Box([0, -50], [2000, 2050]), rng=1)[0]
    assert_mean(np.diff(points)[:, 0] ** 2, 2 * (0.5 * np.pi) ** 2 / 3)


def test_a_varying_rate_places_site_k_at_k_over_its_rate():
    points = pp.VaryingLattice("1 + abs(k)", 0, extent=2).sample(pp.Box([-1], [1]))[0]
    np.testing.assert_allclose(points[:, 0], [-2 / 3, -1 / 2, 0, 1 / 2, 2 / 3])


def test_radial_distances_are_half_logistic_and_match_the_intensity():
    radial = pp.Radial(20_000, scale=2, centre=[1, -1])
    points = radial.sample(pp.Disc([1, -1], 200), rng=1)[0]
    assert stats.kstest(np.hypot(*(points - [1, -1]).T), stats.halflogistic(scale=2).cdf).pvalue > 1e-3
    assert radial.intensity_at(np.array([[4.0, -1]]))[0] == pytest.approx(
        20_000 * stats.halflogistic(scale=2).pdf(3) / (6 * np.pi)
    )


def test_marks_follow_their_points():
    halves = [pp.Poisson("50 * (x < 2)"), pp.Poisson("50 * (x > 2)")]
    X = pp.Thinned(pp.Superposition(halves, numbered=True), 0.5).sample(SQUARE, 3, rng=1)
    np.testing.assert_array_equal(X.marks, X.points[:, 0] > 2)
    marks = pp.Marked(pp.Lattice(9, 0.1), "expon", {"scale": 3}).sample(SQUARE, rng=1).marks
    assert stats.kstest(marks, stats.expon(scale=3).cdf).pvalue > 1e-3


def test_mahalanobis_whitens_by_the_symmetric_root():
    points = np.random.default_rng(1).normal(size=(50, 2)) @ [[2, 1], [0, 0.5]] + 7
    values, vectors = np.linalg.eigh(np.cov(points.T))
    expected = (points - points.mean(axis=0)) @ vectors / np.sqrt(values) @ vectors.T
    np.testing.assert_allclose(pp.mahalanobis(points), expected)
    assert pp.mahalanobis(np.empty((0, 2))).shape == (0, 2)
    assert pp.mahalanobis([[3, 4]]).tolist() == [[0, 0]]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pp.Lattice(-1, 1), "rate is -1"),
        (lambda: pp.Lattice(1, -1), "scale is -1"),
        (lambda: pp.Lattice(1, 1, "logistik"), "Did you mean 'logistic'"),
        (lambda: pp.Lattice(1, 1, shift="any"), "'random'"),
        (lambda: pp.Lattice(1, 1, basis=[[1, 1], [2, 2]]), "independent vectors"),
        (lambda: pp.Lattice(1, 1, vacancy=1), "below 1"),
        (lambda: pp.Lattice([1, 2, 3], 1).sample(SQUARE), "3 numbers"),
        (lambda: pp.Lattice(1, 1).sample(pp.Sphere()), "needs a box, a disc or a polygon"),
        (lambda: pp.Lattice(1e6, 1).sample(SQUARE), "too many"),
        (lambda: pp.Honeycomb().sample(pp.Box([0], [1])), "2 dimensions"),
        (lambda: pp.VaryingLattice("k", 1, 2).sample(SQUARE), "positive and finite"),
        (lambda: pp.Thinned(pp.Poisson(1), "x").sample(SQUARE), "at most 1"),
        (lambda: pp.Marked(pp.Poisson(1), "gamma"), "does not suit gamma"),
        (lambda: pp.RadialClusters(pp.Poisson(1), 2, law="cauchy"), "any distance"),
        (lambda: pp.Superposition([3]), "must be a process"),
    ],
)
def test_bad_input_is_refused(make, message):
    with pytest.raises(pp.InputError, match=message):
        make()
