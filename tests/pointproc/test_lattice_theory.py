"""Counts, gaps, hidden indices and the likelihood, against tables, simulation and enumeration."""

import csv
import functools
import itertools
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import pointproc as pp
from pointproc.lattices.laws import LAWS
from pointproc.methods.oracles.lattice_bayes import LatticeBayes

TABLE = Path(__file__).parents[3] / "shared" / "data" / "granville_table.tsv"
B = pp.Box([-0.75], [0.75])


def assert_follows(counts, pmf):
    expected = pmf * len(counts)
    observed = np.bincount(counts, minlength=len(pmf))
    assert len(observed) == len(pmf)
    common = expected > 5
    score = ((observed - expected)[common] ** 2 / expected[common]).sum()
    assert stats.chi2.sf(score, max(common.sum() - 1, 1)) > 1e-4


@pytest.mark.skipif(not TABLE.exists(), reason="Granville's table is not here")
def test_granvilles_table():
    with TABLE.open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))[::23]
    for row in rows:
        lattice = pp.Lattice(1, float(row["s"]), row["Type"].lower())
        cut = 2 * 1.5 * lattice.scale / (np.pi * 10_000) if lattice.law == "cauchy" else 0
        expected = [float(row[name]) for name in ("E[N]", "Var[N]", "P[N=0]")]
        np.testing.assert_allclose(lattice.count_moments(B), expected, atol=1.01 * cut + 1e-8, rtol=0)
        assert lattice.gap_moment(2) - 1 == pytest.approx(float(row["Var[T]"]), rel=0.05)
        assert lattice.gap_moment(0.5) == pytest.approx(float(row["E[T^r]"]), abs=0.005)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("scale", [0, 0.3, 2, 50, np.inf])
def test_simulated_counts_follow_the_pmf(law, scale):
    lattice = pp.Lattice(1, scale, law)
    assert_follows(lattice.sample(B, 20_000, rng=1).counts, lattice.count_pmf(B))


@pytest.mark.parametrize(
    ("lattice", "high"),
    [
        (pp.Lattice(1, 0.4, "cauchy", basis="triangular", rotation=20, vacancy=0.1), [2, 3]),
        (pp.Lattice([1, 2], 0.1, "laplace", shift="random"), [2.3, 1.2]),
        (pp.Lattice(1, 5), [2, 1, 1]),
    ],
)
def test_counts_in_space_follow_the_pmf(lattice, high):
    box = pp.Box(np.zeros(len(high)), high)
    assert_follows(lattice.sample(box, 10_000, rng=2).counts, lattice.count_pmf(box))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.sampled_from(list(LAWS)), st.floats(0.2, 5), st.floats(0, 30), st.floats(-9, 9), st.integers(1, 40))
def test_a_whole_number_of_cells_holds_that_many_points_on_average(law, rate, scale, start, cells):
    pmf = pp.Lattice(rate, round(scale, 3), law).count_pmf(pp.Box([start], [start + cells / rate]))
    assert pmf.sum() == pytest.approx(1)
    assert pmf @ np.arange(len(pmf)) == pytest.approx(cells, abs=1e-6)


def test_the_pmf_is_scipys_poisson_binomial():
    chances = np.diff(stats.norm.cdf((np.array([-0.75, 0.75]) - np.arange(-9, 10)[:, None]) / 0.8))[:, 0]
    expected = stats.poisson_binom(chances).pmf(np.arange(6))
    np.testing.assert_allclose(pp.Lattice(1, 0.8, "gaussian").count_pmf(B)[:6], expected, atol=1e-12)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize(("scale", "vacancy"), [(0.02, 0), (0.2, 0.3), (3, 0)])
def test_gaps_follow_their_theory(law, scale, vacancy):
    lattice = pp.Lattice(2, scale, law, vacancy=vacancy)
    gaps = np.diff(np.sort(lattice.sample(pp.Box([0], [3e4]), rng=1)[0][:, 0]))
    assert lattice.gap_moment() == pytest.approx(0.5 / (1 - vacancy), rel=1e-4)
    for values, expected in [(gaps**2, lattice.gap_moment(2)), (gaps <= 0.49, lattice.gap_cdf(0.49))]:
        batches = [batch.mean() for batch in np.array_split(values, 50)]
        assert abs(np.mean(batches) - expected) < 4.5 * stats.sem(batches)


def test_gaps_at_the_two_limits():
    assert pp.Lattice(2, np.inf).gap_moment(2) == pytest.approx(2 / 2**2)
    assert pp.Lattice(2, 0).gap_moment(2) == pytest.approx(1 / 2**2)
    assert pp.Lattice(2, 0).gap_cdf([-1, 0.49, 0.5]).tolist() == [0, 0, 1]
    assert pp.Lattice(2, np.inf).gap_cdf(1.0) == pytest.approx(stats.expon(scale=0.5).cdf(1))


def assignments(lattice, box, points, sites):
    """The weight of each way to give the points sites of their own, by SciPy's logistic law."""
    law, kept = stats.logistic(sites, lattice.scale), 1 - lattice.vacancy
    idle = 1 - kept * (law.cdf(box.high) - law.cdf(box.low)).prod(axis=1)
    odds = [kept * law.pdf(point).prod(axis=1) / idle for point in points]
    ways = itertools.permutations(range(len(sites)), len(points))
    return {way: idle.prod() * np.prod([odds[i][k] for i, k in enumerate(way)]) for way in ways}


@pytest.mark.parametrize("points", [[], [0.7], [0.1, 0.2, 1.4]])
def test_the_likelihood_and_the_assignment_match_enumeration(points):
    lattice, box = pp.Lattice(2, 0.2, shift=0.1, vacancy=0.2), pp.Box([0], [1.5])
    indices = np.arange(-9, 13)
    ways = assignments(lattice, box, points, 0.1 + indices[:, None] / 2)
    X = pp.Patterns.from_arrays([points], box)
    assert lattice.log_likelihood(X, exact=True)[0] == pytest.approx(np.log(sum(ways.values())), abs=1e-7)
    assert lattice.assign(points, box)[:, 0].tolist() == indices[list(max(ways, key=ways.get))].tolist()


def test_the_likelihood_matches_enumeration_in_the_plane():
    lattice, box, points = pp.Lattice(1, 0.15), pp.Box([0, 0], [1.2, 1]), np.array([[0.2, 0.3], [0.9, 0.6]])
    ways = assignments(lattice, box, points, np.mgrid[-3:5, -3:5].reshape(2, -1).T)
    X = pp.Patterns.from_arrays([points], box)
    assert lattice.log_likelihood(X, exact=True)[0] == pytest.approx(np.log(sum(ways.values())), abs=1e-6)
    assert lattice.log_likelihood(X)[0] == pytest.approx(np.log(sum(ways.values())), abs=0.1)


@pytest.mark.parametrize("options", [{"law": "cauchy"}, {"shift": "random"}])
def test_the_likelihood_of_one_point_integrates_to_its_probability(options):
    lattice, (nodes, weights) = pp.Lattice(1, 0.3, **options), np.polynomial.legendre.leggauss(14)
    X = pp.Patterns(0.75 * nodes, np.arange(15), B)
    assert 0.75 * weights @ np.exp(lattice.log_likelihood(X)) == pytest.approx(
        lattice.count_pmf(B)[1], rel=0.01
    )


@pytest.mark.parametrize("scale", [0.03, 0.3, 4])
def test_the_bethe_value_is_a_close_lower_bound(scale):
    lattice = pp.Lattice(1, scale, "gaussian")
    X = lattice.sample(pp.Box([0], [5]), 10, rng=1)
    shortfall = lattice.log_likelihood(X, exact=True) - lattice.log_likelihood(X)
    assert (shortfall > -0.03).all() and (shortfall < X.counts * np.log(2) / 2).all()


def test_the_hidden_index_is_in_proportion_to_the_density():
    indices, chances = pp.Lattice(2, 0.4, "cauchy").index_posterior(1.1)
    wrapped = 2 * np.sinh(2 * np.pi * 0.8) / (np.cosh(2 * np.pi * 0.8) - np.cos(2 * np.pi * 2.2))
    assert indices[:3, 0].tolist() == [2, 3, 1]
    np.testing.assert_allclose(
        chances[:50], stats.cauchy(indices[:50, 0] / 2, 0.4).pdf(1.1) / wrapped, rtol=1e-6
    )


@pytest.mark.parametrize(
    ("length", "scale", "least"), [(1, 0.02, 0.97), (2, 0.1, 0.76), (5, 0, 1), (5, 2, 0)]
)
def test_lattice_bayes_beats_the_poisson_rule(length, scale, least):
    rates, window = np.arange(1, 11), pp.Box([0], [length])
    processes = {rate: pp.Lattice(rate, scale) for rate in rates}
    X = pp.Patterns.concatenate(
        [process.sample(window, 200, rng=rate) for rate, process in processes.items()]
    )
    y = np.repeat(rates, 200)
    right = LatticeBayes(processes).predict(X) == y
    gain = right * 1.0 - (rates[(X.counts[:, None] * np.log(rates) - rates * length).argmax(axis=1)] == y)
    assert right.mean() >= least and gain.mean() >= -3 * stats.sem(gain)


def test_lattice_bayes_takes_poisson_classes_and_both_limits():
    window = pp.Box([0], [10])
    processes = {
        "exact": pp.Lattice(2, 0),
        "near": pp.Lattice(2, 0.02, shift="random"),
        "random": pp.Poisson(2),
    }
    X = pp.Patterns.concatenate([process.sample(window, 20, rng=1) for process in processes.values()])
    assert LatticeBayes(processes).score(X, np.repeat(list(processes), 20)) == 1
    few = pp.Patterns.from_arrays([[], [0.3]], window)
    chances = LatticeBayes({"a": pp.Lattice(0.1, np.inf), "b": 0.2}).predict_proba(few)
    np.testing.assert_allclose(chances[:, 0] / chances[:, 1], [np.e, np.e / 2])


@pytest.mark.parametrize(
    ("process", "window", "message"),
    [
        (pp.Radial(5), B, "lattice and Poisson classes"),
        (pp.Lattice(1, 1), pp.Disc(), "needs a box"),
        (pp.Lattice(1, 0, shift="random"), B, "too sharp"),
    ],
)
def test_lattice_bayes_refuses_what_it_cannot_do(process, window, message):
    with pytest.raises(pp.InputError, match=message):
        LatticeBayes({"a": process, "b": 1}).check(window)


@pytest.mark.parametrize("scale", [0.01, 0.3, 4])
def test_the_count_in_a_disc_is_poisson_binomial_in_noncentral_chi_squares(scale):
    disc = pp.Disc([0.3, -0.1], 1.7)
    steps = np.arange(-40, 41)
    squares = ((steps[:, None] - 0.3) ** 2 + (steps + 0.1) ** 2).ravel()
    chances = 0.9 * stats.ncx2.cdf((1.7 / scale) ** 2, 2, squares / scale**2)
    expected = functools.reduce(lambda pmf, p: np.convolve(pmf, [1 - p, p])[:60], chances, np.ones(1))
    pmf = pp.Lattice(1, scale, "gaussian", vacancy=0.1).count_pmf(disc)
    assert np.append(pmf, np.zeros(60))[:60] == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    "lattice",
    [
        pp.Lattice(1.2, 0.2, "logistic", basis="triangular", rotation=20),
        pp.Lattice(1, 0.1, "laplace", shift="random"),
        pp.Lattice(1, 0.7, "uniform", shift=0.4),
        pp.Lattice([1, 2], 0.3, "cauchy"),
        pp.Lattice(1, 0, shift="random"),
    ],
)
def test_the_count_in_a_disc_matches_simulation(lattice):
    disc = pp.Disc([0.2, 0.5], 1.3)
    counts = lattice.sample(disc, 20_000, rng=1).counts
    pmf = lattice.count_pmf(disc)
    shares = np.bincount(counts, minlength=len(pmf)) / len(counts)
    assert pmf.sum() == pytest.approx(1)
    assert np.abs(shares.cumsum() - pmf.cumsum()).max() < stats.kstwo.isf(1e-3, len(counts))
    if lattice.shift == "random":
        assert lattice.count_moments(disc)[0] == pytest.approx(disc.volume, rel=2e-3)
