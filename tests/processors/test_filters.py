import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from processors.signal.control_signal import ControlChoice, ControlFilter, ControlSetup
from processors.signal.emg_envelope import QUICK_HZ, Envelope, OnsetDetector
from processors.signal.filters import CausalFilter, Decimator, design_filter, group_delay_s
from processors.signal.ring_buffer import Ring

SOS = design_filter(500, 1, 40, [50])
cuts = st.lists(st.integers(0, 600), max_size=8).map(sorted)


@given(cuts)
def test_filter_and_decimator_equal_scipy_for_any_chunks(cuts):
    data = np.random.default_rng(0).normal(size=(600, 3))
    stage, decimator = CausalFilter(SOS, 3), Decimator(7)
    pieces = [stage.apply(part)[decimator.next_rows(len(part))] for part in np.split(data, cuts)]
    expected = signal.sosfilt(SOS, data - data[0], axis=0)[::7]
    np.testing.assert_allclose(np.concatenate(pieces), expected, atol=1e-12)


@pytest.mark.statistical
def test_an_offset_of_tens_of_millivolts_causes_no_transient():
    data = np.random.default_rng(0).normal(size=(500, 2)) + np.array([50_000, -187_500])
    assert np.abs(CausalFilter(SOS, 2).apply(data)).max() < 5


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_non_finite_sample_does_not_reach_later_ones(value):
    data = np.random.default_rng(0).normal(size=(300, 2))
    data[100, 0] = value
    assert np.argwhere(~np.isfinite(CausalFilter(SOS, 2).apply(data))).tolist() == [[100, 0]]


def test_harmonics_of_the_mains_are_notched_within_the_band():
    sos = design_filter(1000, 70, 170, [50], (4, 4))
    gains = np.abs(signal.sosfreqz(sos, [100, 150, 125], fs=1000)[1])
    assert gains[:2].max() < 1e-6 < 0.9 < gains[2]


def test_group_delay_is_that_of_a_burst():
    sos, times = design_filter(500, 8, 30, (), (4, 4)), np.arange(2000) / 500
    burst = np.exp(-0.5 * ((times - 2) / 0.1) ** 2) * np.sin(2 * np.pi * 19 * times)
    power = signal.sosfilt(sos, burst) ** 2
    assert group_delay_s(sos, 500, 8, 30) == pytest.approx(
        times @ power / power.sum() - 2, abs=0.005
    )


@given(st.lists(st.integers(0, 25), min_size=1, max_size=10))
def test_ring_holds_the_newest_rows(sizes):
    ring, rows = Ring(10, dtype=int), np.arange(sum(sizes))
    for part in np.split(rows, np.cumsum(sizes)[:-1]):
        ring.append(part)
    assert ring.get(ring.start, ring.stop).tolist() == rows[-10:].tolist()
    with pytest.raises(IndexError):
        ring.get(ring.start - 1, ring.stop)


@pytest.mark.parametrize("smooth_s", [0.0, 0.2])
def test_control_kernel_equals_its_twin(smooth_s):
    data = np.random.default_rng(1).normal(size=(400, 4))
    data[:, 3] = np.nan  # a bad channel, with no weight
    filters = np.array([[1.0, -2.0, 0.0], [1.0, 1.0, 0.0]])
    choice = ControlChoice(["a", "b"], filters, np.array([0.5, 0.0]), np.array([2.0, np.nan]))
    control = ControlFilter(ControlSetup(500, [0, 2, 3], SOS, smooth_s, 0.0, ""), choice)
    out = np.concatenate([control.apply(part) for part in np.split(data, [1, 2, 2, 150])])
    twin = signal.sosfilt(SOS, (data - data[0])[:, [0, 2]] @ filters[0, :2])
    if smooth_s:
        rate, twin = 1 / (1 + smooth_s * 500 / 4), twin**2
        for _ in range(2):
            twin = signal.lfilter([rate], [1, rate - 1], twin, zi=[1 - rate])[0]
    np.testing.assert_allclose(out[:, 0], (twin - 0.5) / 2, atol=1e-5)
    assert np.isnan(out[:, 1]).all()


@pytest.mark.statistical
def test_a_burst_gives_no_control_value():
    data = np.random.default_rng(1).normal(size=(2000, 1))
    data[1000:1050] *= 1e4
    choice = ControlChoice(["a"], np.ones((1, 1)), np.zeros(1), np.ones(1))
    out = ControlFilter(ControlSetup(500, [0], SOS, 0.0, 0.0, ""), choice).apply(data)[:, 0]
    assert np.isfinite(out[:1000]).all()
    assert np.isnan(out[1010:1050]).mean() > 0.9


@pytest.mark.statistical
@pytest.mark.parametrize(("heart", "error_s"), [(0, 0.06), (40, 0.12)])
def test_onsets_are_found_in_emg_of_changing_gain_and_none_in_rest(heart, error_s):
    rng, times = np.random.default_rng(2), np.arange(120_000) / 1000
    onsets = np.arange(4, 116, 3.5) + rng.uniform(-0.5, 0.5, 32)
    moving = ((times[:, None] >= onsets) & (times[:, None] < onsets + 1)).any(axis=1)
    since_s = (times % 0.83 - 0.4) / 0.008
    beats, found = (1 - since_s**2) * np.exp(-(since_s**2) / 2), []
    for level in (1 + 8 * moving, 1):
        envelope = Envelope(1000, "emg", [50], QUICK_HZ)
        emg = rng.normal(size=len(times)) * level + heart * beats
        values = envelope.apply(emg * np.exp(times / 80))
        found.append(OnsetDetector(100).feed(values[::10], times[::10] - envelope.delay_s))
    np.testing.assert_allclose(found[0], onsets, atol=error_s)
    assert len(found[1]) <= 1


def test_force_passes_as_it_is():
    values = np.array([3.0, -2.0, np.inf])
    np.testing.assert_array_equal(Envelope(100, "misc", [50]).apply(values), [3, -2, np.nan])
