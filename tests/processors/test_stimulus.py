"""Bridging, the test against an artifact's tail, and the poles of the N20."""

import numpy as np
import pytest

from processors.stimulus.bridge import Bridge, Spikes
from processors.stimulus.epochs import TIMES_S, Epochs
from processors.stimulus.reversal import earliest_peak, peak_sizes, poles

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
        epochs.add(response + noise * rng.normal(size=(len(TIMES_S), 8)))
    return epochs


def found(response):
    epochs = epochs_of(response).weighted()
    peak = earliest_peak(epochs, STRIP[1])
    return [] if peak is None else poles(peak_sizes(epochs, peak), *STRIP).pairs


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
    assert bridge.mend(data, Spikes(data, sfreq), marked, True) == sfreq // 4
    assert np.abs(data - clean).max() < 15  # without the tail's fit, 700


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
    crown = (1 + (np.arange(8) - at + 0.5) ** 2) ** -1.5
    response = (wave(0.02) - wave(0.031, 0.0035)) * dipole(at) + 3 * wave(0.025, 0.0025) * crown
    assert found(response) == [(int(at), int(at) + 1)]


@pytest.mark.parametrize("at", [-1.0, -0.3, 7.4, 9.0])
@pytest.mark.parametrize("reference", [None, slice(None), slice(3, 4)])
def test_no_reference_makes_a_reversal_of_one_pole(at, reference):
    field = dipole(at) - (0 if reference is None else dipole(at)[reference].mean())
    assert found(wave(0.02) * field) == []


def test_signs_that_alternate_along_the_strip_are_no_sulcus():
    assert found(wave(0.02) * [0.1, -0.9, 0.9, -1, 1, -0.8, 0.1, 0]) == []


def test_a_contact_on_the_sulcus_is_named_in_place_of_a_pair():
    epochs = epochs_of(wave(0.02) * dipole(4)).weighted()
    both = poles(peak_sizes(epochs, earliest_peak(epochs, STRIP[1])), *STRIP)
    assert (both.pairs, both.near) == ([], [4]) and 3 in both.negative and 5 in both.positive
