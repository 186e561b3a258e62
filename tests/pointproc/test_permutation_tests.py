"""Relabellings, the test by the greatest statistic, and the level of the verdict's own test."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from pointproc.evaluation.observations import Observations
from pointproc.evaluation.permutation_test import max_test
from pointproc.evaluation.relabellings import Relabellings
from pointproc.evaluation.splits import Splitter
from pointproc.evaluation.uncertainty import TestSet, wilson_interval


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 1)), min_size=1, max_size=6))
def test_relabellings_are_those_of_brute_force(items):
    labels, strata = np.array(items).T
    orders = (list(order) for order in itertools.permutations(range(len(items))))
    every = {tuple(labels[order]) for order in orders if (strata[order] == strata).all()}
    found = Relabellings(labels, strata)
    assert found.count == len(every)
    assert sorted(map(tuple, labels[found.others()])) == sorted(every - {tuple(labels)})


@pytest.mark.parametrize(
    ("codes", "subjects", "least"),
    [
        ([0, 0, 0, 1, 1, 1], None, 2 / 20),
        ([0, 0, 0, 1, 1, 1, 1], None, 1 / 35),
        ([0, 0, 0, 0, 1, 1, 1, 1], [0, 0, 1, 1, 2, 2, 3, 3], 2 / 6),
        ([0, 1] * 5, [0, 0, 1, 1, 2, 2, 3, 3, 4, 4], 2 / 32),
        ([0, 0, 1, 1, 2, 2], None, 6 / 90),
    ],
)
def test_the_least_p_value_of_a_small_design(codes, subjects, least):
    observations = Observations.of(np.array(codes), subjects and np.array(subjects))
    assert observations.relabellings.least_p_value == pytest.approx(least)


def test_for_one_feature_it_is_scipys_exact_test():
    values = np.random.default_rng(0).normal(size=(9, 1)) + (np.arange(9) < 4)[:, None]
    codes = (np.arange(9) < 4) * 1

    def greatest(first, second):
        return np.abs(stats.ttest_ind(values[first.astype(int)], values[second.astype(int)]).statistic).max()

    exact = stats.permutation_test((np.arange(4), np.arange(4, 9)), greatest, alternative="greater")
    found = max_test(values, np.eye(2)[codes], Observations.of(codes, None).relabellings)
    assert found.p_value == found.adjusted.min() == pytest.approx(exact.pvalue)
    assert found.explained == pytest.approx([stats.pearsonr(column, codes)[0] ** 2 for column in values.T])


def test_over_all_relabellings_the_p_values_are_uniform_whatever_the_sets():
    values, sets = np.random.default_rng(1).lognormal(size=(9, 40)), np.repeat([0, 1, 2], [1, 9, 30])
    found = []
    for chosen in itertools.combinations(range(9), 4):
        codes = np.isin(np.arange(9), chosen) * 1
        test = max_test(values, np.eye(2)[codes], Observations.of(codes, None).relabellings, sets)
        assert test.adjusted.min() >= test.p_value
        found.append(test.p_value)
    assert np.sort(found) == pytest.approx(np.arange(1, 127) / 126, abs=0.01)


def test_a_wide_set_does_not_drown_a_narrow_one():
    rng, codes = np.random.default_rng(2), np.arange(60) % 2
    values = rng.normal(size=(60, 3001))
    values[:, 0] -= np.where(codes, values[codes == 1, 0].mean() - 0.85, values[codes == 0, 0].mean())
    given = values, np.eye(2)[codes], Observations.of(codes, None).relabellings
    assert max_test(*given, np.arange(3001) > 0).adjusted[0] < 0.05 < max_test(*given).adjusted[0]


@pytest.mark.parametrize("paired", [False, True])
def test_it_keeps_its_level_on_skewed_features_of_subjects(paired):
    rng, subjects, sets = np.random.default_rng(1), np.arange(12).repeat(4), 200
    codes = np.arange(48) % 2 if paired else subjects % 2
    observations = Observations.of(codes, subjects)
    targets, found = np.eye(2)[observations.codes], 0
    for _ in range(sets):
        values = rng.lognormal(0, 1.5, (12, 30))[subjects] * rng.lognormal(size=(48, 30))
        found += max_test(observations.means(values), targets, observations.relabellings).p_value <= 0.05
    assert stats.binomtest(int(found), sets, 0.05).pvalue > 1e-3


@pytest.mark.parametrize("each", [6, 10, 20])
def test_held_out_scores_on_noise_keep_the_level_and_their_intervals_cover(each):
    """The rule is the nearest class mean in 30 dimensions, whose folds lean on each other the most."""
    rng, codes, sets = np.random.default_rng(each), np.arange(2 * each) % 2, 1500
    tests = TestSet(codes, None, np.ones(len(codes), dtype=bool))
    folds = Splitter(codes).first_folds(5, 0) == np.arange(5)[:, None]
    beaten = covered = 0
    for values in rng.normal(size=(sets, len(codes), 30)):
        correct = np.zeros(len(codes))
        for test in folds:
            means = np.array([values[~test & (codes == code)].mean(axis=0) for code in (0, 1)])
            correct[test] = ((values[test, None] - means) ** 2).sum(axis=2).argmin(axis=1) == codes[test]
        beaten += tests.p_value(correct) <= 0.05
        low, high = wilson_interval(correct.mean(), tests.trials(correct, balanced=True))
        covered += low <= 0.5 <= high
    assert stats.binom.sf(beaten - 1, sets, 0.05) > 1e-3
    assert stats.binom.cdf(covered, sets, 0.95) > 1e-3


@pytest.mark.parametrize("size", [12, 20, 30, 40, 60, 100])
def test_the_least_score_that_passes_is_rare_though_scores_come_in_steps(size):
    tests = TestSet(np.arange(size) % 2, None, np.ones(size, dtype=bool))
    least = next(right for right in range(size + 1) if tests.p_value((np.arange(size) < right) * 1.0) <= 0.05)
    guessing = stats.norm(size / 2, np.sqrt((1 + 2 / np.pi) * size / 4))
    normal_error = 0.002  # this tail is itself an approximation
    assert guessing.sf(least - 0.5) - normal_error <= 0.05 < guessing.sf(least - 2.5)


def test_a_single_split_has_the_exact_binomial_test():
    tests = TestSet(np.arange(30) % 2, None, np.ones(30, dtype=bool), cross_validated=False)
    exact = stats.binomtest(22, 30, alternative="greater").pvalue
    assert tests.p_value((np.arange(30) < 22) * 1.0) == pytest.approx(exact)
