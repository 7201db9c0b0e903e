import numpy as np
import pytest
from scipy import stats

from processors.cohort.group_tests import compare_groups

pytestmark = pytest.mark.statistical


def test_the_tests_are_scipys_and_only_the_shifted_features_are_found():
    values = np.random.default_rng(0).normal(size=(20, 40))
    first, by_rank = np.arange(20) < 9, np.arange(40) >= 20
    values[first, 0] += 4
    values[first, 20] += 4
    values[:, 5] = 1.0
    test = compare_groups(values, first, by_rank)
    one, other = values[first].T, values[~first].T
    assert test.p[1] == pytest.approx(stats.ttest_ind(one[1], other[1], equal_var=False).pvalue)
    assert test.p[21] == pytest.approx(stats.mannwhitneyu(one[21], other[21]).pvalue)
    assert np.flatnonzero(test.p_corrected <= 0.05).tolist() == [0, 20]


def test_the_correction_holds_for_skewed_values():
    rng, first, by_rank = np.random.default_rng(1), np.arange(14) < 5, np.arange(30) >= 15
    tests = [compare_groups(rng.lognormal(size=(14, 30)), first, by_rank) for _ in range(100)]
    assert sum(test.p.min() <= 0.05 for test in tests) > 50
    assert sum(test.p_corrected.min() <= 0.05 for test in tests) <= 10
