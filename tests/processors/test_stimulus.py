"""Bridging, the mains, the test against an artifact's tail, and the N20's poles and sides."""

import numpy as np
import pytest

from processors.ssep.artifact_bridging import Bridge, Spikes
from processors.ssep.epochs import TIMES_S, Epoch, Epochs
from processors.ssep.first_wave import first_wave
from processors.ssep.mains_fit import hum
from processors.ssep.n20_check import Doubt, doubt
from processors.ssep.phase_reversal import poles

STRIP = np.c_[np.arange(8), np.zeros((8, 2))], np.c_[np.arange(7), np.arange(1, 8)]


def wave(at_s, width_s=0.002):
    return np.exp(-0.5 * ((TIMES_S - at_s) / width_s) ** 2)[:, None]


def dipole(at):
    offsets = np.arange(8) - at
    field = offsets / (offsets**2 + 1) ** 1.5
    return field / np.abs(field).max()


def epochs_of(response, n=60, noise=0.05):
    rng, epochs = np.random.default_rng(0), Epochs()
    for _ in range(n):
        epochs.add(Epoch(response + noise * rng.normal(size=(len(TIMES_S), 8))))
    return epochs


def crown(at):
    return (1 + (np.arange(8) - at + 0.5) ** 2) ** -1.5


def judged(response, bridged_s=0.01, is_stated=True):
    """Give the first wave's poles, and the doubt about their sides."""
    epochs, clean = epochs_of(response).weighted(), int(np.searchsorted(TIMES_S, bridged_s))
    if (first := first_wave(epochs, STRIP[1], clean)) is None:
        return None, None
    both = poles(first.sizes, *STRIP)
    return both, doubt(epochs, STRIP[1], first, both, is_stated) if both.negative else None


def found(response):
    both, _ = judged(response)
    return both.pairs if both else []


def sequence(n20_s, stretch=1.0, p25=1.5, p30=1.0, later=0.0):
    """The sulcus lies between contacts 3 and 4, and 3 is behind it."""

    def after(lag_ms, width_ms):
        return wave(n20_s + stretch * lag_ms / 1000, stretch * width_ms / 1000)

    wall = after(0, 2) - p30 * after(11, 3.5) + later * after(23, 5)
    return wall * dipole(3.5) + p25 * (after(5, 2.5) - 0.6 * after(16, 5)) * crown(3.5)


@pytest.mark.parametrize("sfreq", [1000, 5000])
@pytest.mark.parametrize("late_s", [0.0, 0.015])
def test_a_bridge_leaves_the_mains_and_takes_the_tail_wherever_the_marker_fell(sfreq, late_s):
    times_s = np.arange(sfreq // 2)[:, None] / sfreq
    clean = 40 * np.sin(2 * np.pi * 50 * times_s + np.arange(4))
    clean += 0.05 * np.random.default_rng(0).normal(size=clean.shape)
    lags_s = times_s - 0.25
    data = clean + (lags_s >= 0) * np.exp(-lags_s.clip(0) / 0.003) * [2e4, -1e4, 5e3, 1e4]
    marked = round((0.25 - late_s) * sfreq)
    bridge = Bridge(sfreq, (-0.002, 0.01), [0, 1, 2, 3])
    assert bridge.mend(data, Spikes(data, sfreq), marked, True)[0] == sfreq // 4
    assert np.abs(data - clean).max() < 15  # without the tail's fit, 700


def test_a_bridge_goes_on_over_ringing_and_not_over_an_early_n20():
    lags_s = (np.arange(1000)[:, None] - 500) / 2000
    data = np.random.default_rng(0).normal(size=(1000, 4)) + 5000 * (lags_s == 0)
    ringing = 3000 * (lags_s > 0) * np.sin(2 * np.pi * 300 * lags_s) * np.exp(-abs(lags_s) / 0.003)
    n20 = 200 * np.exp(-0.5 * ((lags_s - 0.012) / 0.0012) ** 2)
    for added, bridged_ms in ((ringing, (13, 14)), (n20, (10, 10))):
        both, bridge = data + added, Bridge(2000, (-0.002, 0.01), [0, 1, 2, 3])
        zero, stop = bridge.mend(both, Spikes(both, 2000), 500, True)
        assert bridged_ms[0] <= (stop - zero) / 2 <= bridged_ms[1]


def test_the_mains_go_and_leave_the_responses_as_they_are_though_they_keep_pace():
    times_s, pulses_s = np.arange(1100)[:, None] / 1000, np.arange(6) / 5
    responses = 100 * np.exp(-0.5 * ((times_s % 0.2 - 0.02) / 0.002) ** 2)
    mains = 80 * np.sin(2 * np.pi * 50 * times_s + 1) + 20 * np.cos(2 * np.pi * 180 * times_s)
    last = slice(990, 1100)
    fitted = hum(responses + mains + 500, 1000.0, (50.0, 60.0), pulses_s, last)
    assert np.abs(fitted - mains[last]).max() < 1


def test_a_marker_without_an_artifact_changes_nothing():
    data = np.random.default_rng(0).normal(size=(500, 4))
    mended, bridge = data.copy(), Bridge(1000, (-0.002, 0.01), [0, 1, 2, 3])
    for at in range(120, 480, 40):
        bridge.mend(mended, Spikes(data, 1000), at, True)
    assert not bridge.is_needed and (mended == data).all()


def test_a_tail_with_an_undershoot_is_no_response_and_a_small_peak_on_it_is():
    lags_s = TIMES_S.clip(0)[:, None]
    tail = (lags_s > 0) * (300 * np.exp(-lags_s / 0.0025) - 2 * np.exp(-lags_s / 0.06))
    epochs = epochs_of(tail + 3 * wave(0.03) * (np.arange(8) == 2))
    assert np.flatnonzero(epochs.depart_from_decay(np.eye(8), (0.012, 0.092))).tolist() == [2]
    assert found(tail * dipole(3.5)) == []


@pytest.mark.parametrize("at", [0.5, 3.3, 6.5])
def test_the_pair_is_that_of_the_n20_and_not_of_a_larger_p25(at):
    response = (wave(0.02) - wave(0.031, 0.0035)) * dipole(at) + 3 * wave(0.025, 0.0025) * crown(at)
    assert found(response) == [(int(at), int(at) + 1)]


@pytest.mark.parametrize("at", [-1.0, -0.3, 7.4, 9.0])
@pytest.mark.parametrize("reference", [None, slice(None), slice(3, 4)])
def test_no_reference_makes_a_reversal_of_one_pole(at, reference):
    field = dipole(at) - (0 if reference is None else dipole(at)[reference].mean())
    assert found(wave(0.02) * field) == []


def test_signs_that_alternate_along_the_strip_are_no_sulcus():
    assert found(wave(0.02) * [0.1, -0.9, 0.9, -1, 1, -0.8, 0.1, 0]) == []


def test_a_contact_on_the_sulcus_is_named_in_place_of_a_pair():
    both, _ = judged(wave(0.02) * dipole(4))
    assert (both.pairs, both.near) == ([], [4]) and 3 in both.negative and 5 in both.positive


@pytest.mark.parametrize("n20_s", [0.012, 0.015, 0.02, 0.028, 0.035])
@pytest.mark.parametrize("in_proportion", [False, True])
@pytest.mark.parametrize(("p25", "p30"), [(0, 0.5), (0, 2), (2.5, 0.5), (2.5, 2)])
def test_the_sides_are_named_at_any_latency(n20_s, in_proportion, p25, p30):
    stretch = n20_s / 0.02 if in_proportion else 1
    both, why = judged(sequence(n20_s, stretch, p25, p30, later=1))
    assert (both.pairs, why) == ([(3, 4)], None)


@pytest.mark.parametrize(
    ("response", "bridged_s", "why"),
    [
        (-sequence(0.02), 0.01, Doubt.P25_NEGATIVE),
        (sequence(0.02, p25=0, p30=0), 0.01, Doubt.NO_P30),
        # The first that is seen of these is the P30, and a later wave follows it as a P30 would.
        (sequence(0.011, p25=0, later=2), 0.011, Doubt.NOT_FIRST),
        (sequence(0.012, 0.6, p25=0, later=2), 0.015, Doubt.HIDDEN),
    ],
)
def test_the_pair_stands_alone_if_the_sequence_is_not_an_n20s(response, bridged_s, why):
    both, doubted = judged(response, bridged_s)
    assert (sorted(both.pairs[0]), doubted) == ([3, 4], why)


def test_a_positive_p25_vouches_for_an_n20_after_a_long_bridge():
    assert judged(sequence(0.022), 0.014)[1] is None


def remnant(size):
    """What is left of an artifact: scattered over the contacts, and rising after the bridge."""
    rise = 1 - np.exp(-(TIMES_S.clip(0.009)[:, None] - 0.009) / 0.003)
    return size * rise * [0.8, -0.7, -0.2, 0.9, -0.3, 0.6, 0.9, -0.5]


def test_a_remnant_that_rises_until_the_n20_sets_in_is_no_wave():
    both, why = judged(sequence(0.017) + remnant(0.5))
    assert (both.pairs, why) == ([(3, 4)], None)


@pytest.mark.parametrize("n20_s", [0.015, 0.019, 0.03])
@pytest.mark.parametrize("size", [-1, 1])
def test_a_remnant_as_large_as_the_n20_may_cost_the_answer_but_does_not_turn_it(n20_s, size):
    both, _ = judged(sequence(n20_s) + remnant(size))
    assert both.pairs in ([], [(3, 4)])
