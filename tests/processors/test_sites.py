import numpy as np
import pytest

from processors.sites.foci import hill, local_peaks
from processors.sites.peak_test import significant_peak
from processors.sites.response_sizes import field_sizes, step_sizes
from processors.sites.spatial_filters import Derivations, residual_filters
from processors.streams import Channel

EVERY = np.ones(4, bool)


def test_a_residual_is_that_of_a_regression_on_the_other_predictors():
    rng = np.random.default_rng(0)
    data = rng.normal(size=(500, 5)) @ rng.normal(size=(5, 5)) * [1, 1e-6, 1, 1e3, 1]
    usable, predictors = np.array([[1, 1, 1, 1, 0], [1, 1, 0, 1, 0]], bool)
    filters = residual_filters(data.T @ data / 500, usable, predictors)
    for own, others in ((0, [1, 3]), (2, [0, 1, 3])):
        scaled = data[:, others] / data[:, others].std(axis=0)
        left = data[:, own] - scaled @ np.linalg.lstsq(scaled, data[:, own])[0]
        assert np.abs(data @ filters[own] - left).max() < 1e-2 * left.std()
    assert not filters[4].any() and not filters[:, 4].any()


def scalp_filters(positions_m, good):
    """Give those of power and those of the waveform."""
    channels = [Channel(str(n), position_m=at) for n, at in enumerate(positions_m)]
    good, pools = np.array(good, bool), ["eeg"] * len(channels)
    return [
        Derivations(channels, pools, is_power, np.zeros(len(good), bool)).unpredicted(good)[:]
        for is_power in (True, False)
    ]


def test_scalp_power_is_a_laplacian_where_there_are_good_neighbours():
    near = [(0, 0, 0), (0.05, 0, 0), (-0.05, 0, 0), (0, 0.05, 0)]
    positions_m = [*near, (0.1, 0, 0), (-0.1, 0, 0), None]
    power, waveform = scalp_filters(positions_m, [1, 1, 1, 0, 1, 1, 1])
    np.testing.assert_allclose(power[0], [1, -0.4, -0.4, 0, -0.1, -0.1, 0])
    np.testing.assert_allclose(waveform[0], np.array([5, -1, -1, 0, -1, -1, -1]) / 6)
    assert not power[3].any()
    np.testing.assert_array_equal(power[6], waveform[6])
    # At the edge, no one neighbour is as large as the site's own channel.
    assert np.abs(np.delete(power[4], 4)).max() < 0.75
    np.testing.assert_array_equal(*scalp_filters(positions_m, [1, 1, 1, 0, 1, 0, 1]))


def test_a_peak_is_a_focus_only_beyond_a_real_dip():
    row = np.abs(np.arange(8)[:, None] - np.arange(8)) == 1
    heights = np.array([1, 5, 3.5, 4, 1, 2, 3, 0])
    assert local_peaks(heights, row, heights > 0) == [1, 3, 6]
    assert local_peaks(heights, row, np.arange(8) != 1) == [3, 6]
    assert np.flatnonzero(hill(heights, row, 3)).tolist() == [1, 2, 3]
    assert np.flatnonzero(hill(heights, row, 6)).tolist() == [6]


def trials(means, error):
    """Give 20 trials with exactly these means, and independent errors of this size."""
    noise = np.linalg.qr(np.c_[np.ones(20), np.random.default_rng(0).normal(size=(20, 4))])[0]
    return np.array(means) + error * np.sqrt(20 * 19) * noise[:, 1:]


@pytest.mark.parametrize(
    ("means", "error", "present", "place"),
    [
        ([1, 0.3, 0, 0], 0.1, None, 0),
        ([1, 0.3, 0, 0], 0.4, None, None),  # too early to say
        ([1, 0.98, 0, 0], 0.1, None, 0),  # both hemispheres
        ([1, 0.9, 0, 0], 0.1, 1, 1),  # no better for sure
        ([1, 0.5, 0, 0], 0.1, 1, 0),
        ([1, 0.5, 0, 0], 0.1, 0, 0),
    ],
)
def test_a_channel_is_singled_out_and_then_kept(means, error, present, place):
    assert significant_peak(trials(means, error), EVERY, present) == place


def test_no_place_is_named_beside_a_far_larger_response_that_is_not_eligible():
    assert significant_peak(trials([1, 2, 0, 0], 0.01), np.arange(4) != 1, None) is None


def test_sizes_follow_the_expected_direction_and_the_models_shape():
    steps = np.stack([trials([1, -2, 0, 0], 0.1), trials([5, 0, 0, 0], 0.1)], axis=1)
    np.testing.assert_allclose(step_sizes(steps, -1).mean(axis=0), [-1, 2, 0, 0], atol=1e-9)
    np.testing.assert_allclose(step_sizes(steps, 0).mean(axis=0), [5, 0, 0, 0], atol=1e-9)
    shape, other = np.sin(np.arange(16)[None] * np.array([[1], [3]]) * np.pi / 8)
    gains = np.linspace(0.5, 1.5, 10)[:, None, None]
    epochs = gains * (np.outer(shape, [2, -1, 0]) + np.outer(other, [0, 0, 9]))
    sizes = field_sizes(epochs, gains * shape[:, None]).mean(axis=0)
    np.testing.assert_allclose(sizes / sizes[0], [1, 0.5, 0], atol=1e-9)
