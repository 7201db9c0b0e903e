"""Each compiled loop against the few lines of NumPy that say what it computes."""

import numpy as np
import pytest
from scipy.signal import sosfilt

from processors.array_helpers import column_medians
from processors.evidence.e_process import Martingales
from processors.evidence.kernels import (
    add_step_scores,
    centred_sums,
    invert,
    part_sums,
    running_sums,
    standardised,
    tamed,
    true_shares,
)
from processors.evidence.two_phase_scores import compound_scores
from processors.features.band_power import log_power
from processors.signal.filters import CausalFilter, design_filter
from processors.signal.trigger_copy_detection import _unevenness
from processors.unmixing.ica import dependence
from processors.unmixing.spectral_contrast import Spectra


@pytest.mark.parametrize("size", [0.1, 3, 1000])
@pytest.mark.parametrize("exponents", [[0.7, 3, -1.5], [0.7, 3, -0.7, -3]])
def test_a_bets_shares(size, exponents):
    scores = size * np.random.default_rng(0).normal(size=(37, 300)).astype("f4")
    exponents, found = np.array(exponents, "f4"), np.empty((len(exponents), 300), "f4")
    true_shares(scores, exponents, 5, found)
    powers = exponents[:, None, None] * scores.astype(float)
    odds = np.exp(powers - powers.max(axis=1, keepdims=True))
    np.testing.assert_allclose(found, odds[:, 5] / odds.mean(axis=1), rtol=1e-4, atol=1e-30)


def test_a_bets_sums_pass_over_what_is_unknown():
    values = np.random.default_rng(0).normal(3, 2, (60, 4)).astype("f4")
    values[10:20, 1], values[:, 3] = np.nan, np.nan
    scaled, known = standardised(values), values[:, :3]
    expected = (known - np.nanmean(known, axis=0)) / np.nanstd(known, axis=0)
    np.testing.assert_allclose(scaled[:, :3], expected, atol=1e-5)
    runs, onsets = np.array([[0, 5, 0], [5, 9, 1], [20, 30, 0]]), np.arange(0, 40, 3)
    found, sums = np.zeros((2, 4, 2, len(onsets)), "f4")
    part_sums(running_sums(scaled).T.copy(), runs, onsets, found)
    for start, stop, part in runs:
        sums[:, part] += np.transpose([np.nansum(scaled[o + start : o + stop], 0) for o in onsets])
    np.testing.assert_allclose(found, sums - sums.mean(axis=-1, keepdims=True), atol=1e-4)


@pytest.mark.parametrize("n_rows", [1, 40, 41])
def test_column_medians_are_numpys(n_rows):
    values = np.random.default_rng(0).normal(size=(n_rows, 5)).astype("f4")
    values[0, 1], values[0, 2] = np.nan, np.inf
    np.testing.assert_array_equal(column_medians(values), np.median(values, axis=0))


@pytest.mark.parametrize("n_columns", [1, 70])
def test_log_power_is_a_moving_mean_of_squares(n_columns):
    rows = np.random.default_rng(0).normal(size=(300, n_columns)).astype("f4")
    rows[100, 0] = np.nan
    sums = np.square(rows).reshape(100, 3, -1).sum(axis=1)
    means = np.array([sums[first : first + 7].mean(axis=0) for first in range(94)])
    np.testing.assert_allclose(log_power(rows, 3, 7, gain=0.5), np.log(means / 2), atol=1e-5)


def test_the_compound_score_adds_up_two_posterior_means():
    rng, is_rebound = np.random.default_rng(0), np.arange(5) > 2
    scores, weights = rng.normal(2, 3, (4, 5, 30)).astype("f4"), rng.random((4, 5))
    means, beliefs = [], []
    for phase in (~is_rebound, is_rebound):
        total = weights[:, phase].sum(axis=1, keepdims=True)
        posterior = weights[:, phase] / total
        mean = np.einsum("ct,ctk->ck", posterior, scores[:, phase])
        spread = (posterior * scores[:, phase].std(axis=2)).sum(axis=1, keepdims=True)
        means.append(mean * spread / mean.std(axis=1, keepdims=True))
        beliefs.append(total / (total + 0.2 * phase.sum()))
    expected = np.sum(np.multiply(beliefs, means), axis=0) / np.hypot(*beliefs)
    found = compound_scores(scores, weights, np.full(5, 0.2), is_rebound)
    np.testing.assert_allclose(found, expected, atol=1e-4)


def test_a_steps_scores_and_its_centred_sums():
    rng = np.random.default_rng(0)
    values = rng.normal(3, 1, (60, 6)).astype("f4")
    values[10:20, 1] = np.nan
    sums = np.nancumsum(values - np.nanmean(values, axis=0), axis=0)
    np.testing.assert_allclose(centred_sums(values), np.vstack((0 * sums[0], sums)), atol=1e-4)
    held, onsets = running_sums(values).reshape(61, 2, 3), np.arange(0, 50, 7)
    edges, weights = (
        np.array([[-5, 0, 0, 9], [0, 4, 6, 20]]),
        rng.normal(size=(2, 3, 2)).astype("f4"),
    )
    add_step_scores(held, edges, onsets, weights, found := np.zeros((8, 2, 3, 2, 3), "f4"))
    ends = held.take(edges.T[..., None] + onsets, axis=0, mode="clip")
    expected = np.einsum("pwt,ptkbc->kbwtc", weights, ends[1::2] - ends[::2])
    np.testing.assert_allclose(found, expected, atol=1e-3)


def test_outliers_are_tamed_and_what_is_unknown_stays_so():
    values = np.r_[np.linspace(-200, 200, 4001), np.nan].astype("f4").reshape(-1, 138)
    np.testing.assert_allclose(tamed(values), np.tanh(values / 2), atol=5e-7)


def test_small_inverses():
    roots = np.random.default_rng(0).normal(size=(5, 9, 20))
    matrices = roots @ roots.swapaxes(1, 2)
    invert(found := matrices.copy())
    np.testing.assert_allclose(found, np.linalg.inv(matrices), atol=1e-12)


def test_the_unevenness_between_steps():
    values = np.random.default_rng(0).normal(size=(50, 2)).astype("f4")
    is_abrupt = np.zeros((49, 2), bool)
    values[20:, 0] += 1000
    is_abrupt[[19, 20], 0] = True
    squares = sum(len(part) * part.var(dtype=float) for part in np.split(values[:, 0], [20, 21]))
    expected = [np.sqrt(squares / 47), values[:, 1].std(ddof=1)]
    np.testing.assert_allclose(_unevenness(values, is_abrupt), expected, rtol=1e-6)


def test_martingales_grow_as_their_logarithms_would_beyond_any_float():
    rng, martingales, logs = (
        np.random.default_rng(0),
        Martingales(3, 2, 4),
        np.full((3, 2, 4), -np.inf),
    )
    for _ in range(400):
        gains, shares = rng.uniform(5, 12, (2, 2, 4)), rng.dirichlet(np.ones(4), 2)
        martingales.add(np.array([0, 2]), np.full((2, 1), -3.0), shares, gains)
        logs[::2] = np.logaddexp(logs[::2], np.log(shares) - 3) + np.log(gains)
    assert martingales.log_sums.max() > 800
    np.testing.assert_allclose(martingales.log_sums, np.logaddexp.reduce(logs, axis=-1))
    np.testing.assert_allclose(
        martingales.shares[0], np.exp(logs[0] - martingales.log_sums[0, :, None])
    )


def test_the_spectral_terms_slope():
    white = np.random.default_rng(0).normal(size=(30, 20, 3)).cumsum(axis=1).astype("f4")
    spectra, turn = Spectra(white), np.zeros((3, 3))
    turn[0, 2] = 0.01
    rise = spectra.at(np.eye(3) + turn).loss - spectra.at(np.eye(3) - turn).loss
    assert spectra.at(np.eye(3)).moments[0, 2] == pytest.approx(rise / 0.02, abs=1e-4)


def test_the_filter_in_tiles_gives_what_it_gives_sample_by_sample():
    data = np.random.default_rng(0).normal(size=(450, 45))
    sos = design_filter(1000, 70, 170, (50,))
    tiled, single = CausalFilter(sos, 45), CausalFilter(sos, 45)
    found = np.vstack([tiled.apply(part) for part in np.split(data, [3, 202])])
    np.testing.assert_array_equal(found, np.vstack([single.apply(row[None]) for row in data]))
    np.testing.assert_allclose(found, sosfilt(sos, data - data[0], axis=0), atol=1e-12)


def test_the_filter_in_tiles_keeps_the_rows_asked_for_and_survives_a_missing_sample():
    data, sos = np.random.default_rng(0).normal(size=(203, 45)), design_filter(1000, None, 100)
    data[150, 3] = np.nan
    tiled, single = CausalFilter(sos, 45), CausalFilter(sos, 45)
    for part in np.split(data, [102, 160]):
        expected = np.vstack([single.apply(row[None]) for row in part])[2::3]
        found, sound = tiled.apply(part, slice(2, None, 3)), np.isfinite(part).all(axis=0)
        np.testing.assert_array_equal(found[:, sound], expected[:, sound])


def test_the_icas_contrast_and_its_slope():
    white = np.random.default_rng(0).laplace(size=(30, 20, 3)).astype("f4")

    def contrast(weights):
        sources = white @ weights
        return (
            np.log(np.mean(sources**2, axis=1) + 0.5).mean() / 2 + np.hypot(1, sources).mean() / 2
        )

    weights = np.array([0.6, 0.0, 0.8])
    value, slope = dependence(white, weights)
    assert value == pytest.approx(contrast(weights), rel=1e-5)
    steps = [
        (contrast(weights + step) - contrast(weights - step)) / 2e-5 for step in 1e-5 * np.eye(3)
    ]
    np.testing.assert_allclose(slope, steps, atol=1e-4)
