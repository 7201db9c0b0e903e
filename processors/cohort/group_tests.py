"""Tests between two groups of subjects, corrected over all that is tested."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import stats

from processors.errors import InputError
from processors.streams import Array

_SHUFFLES, _BATCH = 9999, 500  # the least corrected p is then 0.0001; batches bound the memory


@dataclass(frozen=True)
class GroupTest:
    """A test between two groups. Arrays are (n_features,); `statistic` is t, or the first's U."""

    statistic: Array
    p: Array
    p_corrected: Array


def least_p(first: int, second: int) -> float:
    """Give the p that groups of these sizes can be sure to reach, if they lie far apart."""
    # With equal sizes, swapping the groups gives the same two-sided statistic.
    return (2 if first == second else 1) / math.comb(first + second, first)


def compare_groups(values: Array, in_first: Array, by_rank: Array, seed: int = 0) -> GroupTest:
    """Test each feature on both sides, by Welch's t or by Mann-Whitney's U.

    The correction is a max-statistic permutation test: it shuffles the subjects between the groups
    and takes the largest statistic of each shuffle. So it holds for skewed values, and costs little
    for features that go together.

    Parameters
    ----------
    values : ndarray, shape (n_subjects, n_features)
    in_first : ndarray of bool, shape (n_subjects,)
    by_rank : ndarray of bool, shape (n_features,)
        Where to use Mann-Whitney's test.
    """
    n_first, n_second = int(in_first.sum()), int((~in_first).sum())
    if min(n_first, n_second) < 2 or not np.isfinite(values).all():
        raise InputError("A comparison needs finite values, and two subjects or more in a group.")
    statistic, p = np.zeros(len(by_rank)), np.ones(len(by_rank))
    varies = np.ptp(values, axis=0) > 0
    if (chosen := varies & by_rank).any():
        found = stats.mannwhitneyu(values[in_first][:, chosen], values[~in_first][:, chosen])
        statistic[chosen], p[chosen] = found.statistic, found.pvalue
    if (chosen := varies & ~by_rank).any():
        moments = [
            (part.mean(axis=0), part.std(axis=0, ddof=1), len(part))
            for part in (values[in_first][:, chosen], values[~in_first][:, chosen])
        ]
        found = stats.ttest_ind_from_stats(*moments[0], *moments[1], equal_var=False)
        statistic[chosen], p[chosen] = found.statistic, found.pvalue

    scores = np.where(by_rank, stats.rankdata(values, axis=0), values)
    scores = (scores - scores.mean(axis=0)) / np.where(varies, scores.std(axis=0), np.inf)
    observed = _sizes(scores, in_first[None], by_rank)[0]
    shuffles = np.random.default_rng(seed).permuted(np.tile(in_first, (_SHUFFLES, 1)), axis=1)
    largest = np.concatenate(
        [
            _sizes(scores, shuffles[start : start + _BATCH], by_rank).max(axis=1)
            for start in range(0, _SHUFFLES, _BATCH)
        ]
    )
    reached = _SHUFFLES - np.searchsorted(np.sort(largest), observed * (1 - 1e-7))
    return GroupTest(statistic, p, np.maximum((1 + reached) / (1 + _SHUFFLES), p))


def _sizes(scores: Array, in_first: Array, by_rank: Array) -> Array:
    """Give |t| (n_shuffles, n_features). Student's t of ranks rises with U, on the scale of t."""
    means, spreads, counts = [], [], []
    for members in (in_first, ~in_first):
        counts.append(int(members[0].sum()))
        means.append(members @ scores / counts[-1])
        spreads.append(members @ scores**2 - counts[-1] * means[-1] ** 2)
    welch = sum(spread / (n * (n - 1)) for spread, n in zip(spreads, counts, strict=True))
    pooled = sum(spreads) / (len(scores) - 2) * sum(1 / n for n in counts)
    return np.abs(means[0] - means[1]) / np.sqrt(np.maximum(np.where(by_rank, pooled, welch), 1e-9))
