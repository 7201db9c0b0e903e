"""What saves work on many channels, against the whole matrices that it stands for."""

import numpy as np
import pytest

from processors.evidence.candidate_onsets import draw_span
from processors.mi.surrogate_trials import Pace
from processors.sites.block_filters import BlockFilters, FilterBlock, empty_rows, project
from processors.unmixing.average_reference import Reference
from processors.unmixing.whitening import products, whiten, whiten_leading

N = 400
POOLS, GOOD = ["ecog"] * 300 + ["eeg"] * 90 + [""] * 10, ~np.isin(np.arange(N), [7, 333])


def whole_reference():
    matrix = np.diag(GOOD * 1.0)
    for pool in ("ecog", "eeg"):
        own = GOOD & (np.array(POOLS) == pool)
        matrix[np.ix_(own, own)] -= 1 / own.sum()
    return matrix


def mixed(rng):
    sources = rng.normal(size=(4000, 20)) * np.geomspace(30, 2, 20)
    return (sources @ rng.normal(size=(20, N)) + rng.normal(size=(4000, N))).astype("f4")


def test_the_reference_is_its_matrix():
    data, reference, matrix = (
        mixed(np.random.default_rng(0)),
        Reference(POOLS, GOOD),
        whole_reference(),
    )
    np.testing.assert_allclose(reference.apply(data), data @ matrix, atol=1e-3)
    covariance = products(data)
    np.testing.assert_allclose(
        reference.variances(covariance), np.diag(matrix @ covariance @ matrix)
    )


def test_block_filters_are_their_matrix_and_so_is_any_choice_of_their_rows():
    rng, matrix, blocks = np.random.default_rng(0), whole_reference(), []
    for channels in (np.arange(128), np.arange(128, 256), np.arange(256, 300, 2)):
        weights = rng.normal(size=(len(channels),) * 2) * GOOD[channels, None]
        blocks.append(FilterBlock(channels, weights))
        matrix[channels] = 0
        matrix[np.ix_(channels, channels)] = weights
    filters, data = (
        BlockFilters(Reference(POOLS, GOOD), blocks),
        rng.normal(size=(50, N)).astype("f4"),
    )
    np.testing.assert_allclose(project(data, filters), data @ matrix.T, atol=1e-4)
    assert np.flatnonzero(empty_rows(filters)).tolist() == [7, 333]
    for rows in ([130], [3, 5, 130, 260], [399, 7, 257, 0], slice(None)):
        np.testing.assert_allclose(filters[rows], matrix[rows], atol=1e-12)
        np.testing.assert_allclose(project(data, filters[rows]), data @ matrix[rows].T, atol=1e-4)


def test_the_leading_components_are_white_and_follow_a_new_source():
    rng, types, last = np.random.default_rng(0), ["ecog"] * 300 + ["eeg"] * 100, None
    data = mixed(rng)
    for _ in range(2):
        covariance, whole = products(data) / len(data), whiten(data, types, Reference(POOLS, GOOD))
        last = whiten_leading(covariance, types, Reference(POOLS, GOOD), rank=30, last=last)
        np.testing.assert_allclose(
            last.filters @ covariance @ last.filters.T, np.eye(30), atol=1e-6
        )
        np.testing.assert_allclose(last.filters @ last.patterns.T, np.eye(30), atol=1e-6)
        np.testing.assert_allclose(last.scale, whole.scale)
        assert np.linalg.norm(last.carry(whole.filters[:20]), axis=1).min() > 0.99
        assert not last.filters[:, ~GOOD].any()
        data += 40 * np.outer(rng.normal(size=len(data)), rng.normal(size=N)).astype("f4")


def test_the_leading_components_stop_at_the_true_rank():
    rng = np.random.default_rng(0)
    data = (rng.normal(size=(500, 5)) @ rng.normal(size=(5, N))).astype("f4")
    found = whiten_leading(products(data), ["ecog"] * N, Reference(POOLS, GOOD), rank=30, last=None)
    assert len(found.filters) == 5


@pytest.mark.parametrize("width", [20, 75, 80])
def test_thinning_leaves_every_kept_onset_as_likely_to_be_the_true_one(width):
    (trial,), kept = Pace(25, 1.5, 6).bet_trials([500], {}), {}
    spans = {(s := draw_span(trial, width, np.random.default_rng(n))).true: s for n in range(999)}
    assert len(spans) == width
    for span in spans.values():
        thin = span.thinned(24)
        assert thin.start + thin.candidates[thin.true] == 500
        assert min(width, 24) <= len(thin.candidates) < 48
        kept.setdefault(tuple(thin.candidates), []).append(thin.true)
    assert all(sorted(trues) == list(range(len(onsets))) for onsets, trues in kept.items())
