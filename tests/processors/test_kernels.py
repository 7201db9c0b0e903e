"""Each compiled loop against the few lines of NumPy that say what it computes."""

import numpy as np
import pytest
from scipy.signal import sosfilt

from processors.evidence.kernels import true_shares
from processors.signal.filters import CausalFilter, design_filter
from processors.unmixing.ica import dependence


@pytest.mark.parametrize("size", [0.1, 3, 1000])
def test_a_bets_shares(size):
    scores = size * np.random.default_rng(0).normal(size=(37, 50)).astype("f4")
    boldness, found = np.array([0.7, 3, -1.5], "f4"), np.empty((3, 50), "f4")
    true_shares(scores, boldness, 5, found)
    bold = boldness[:, None, None] * scores.astype(float)
    odds = np.exp(bold - bold.max(axis=1, keepdims=True))
    np.testing.assert_allclose(found, odds[:, 5] / odds.mean(axis=1), rtol=1e-4, atol=1e-30)


def test_the_filter_in_tiles_gives_what_it_gives_sample_by_sample():
    data = np.random.default_rng(0).normal(size=(450, 45))
    sos = design_filter(1000, 70, 170, (50,))
    tiled, single = CausalFilter(sos, 45), CausalFilter(sos, 45)
    found = np.vstack([tiled.apply(part) for part in np.split(data, [3, 202])])
    np.testing.assert_array_equal(found, np.vstack([single.apply(row[None]) for row in data]))
    np.testing.assert_allclose(found, sosfilt(sos, data - data[0], axis=0), atol=1e-12)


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
