"""A board's stamps come in bunches, and its counter wraps."""

import numpy as np
import pytest

from processors.raw_streams.counter_timestamps import CountedClock
from processors.signal.packet_timeline import Timeline

SFREQ = 250


def stamped(counts, arrived_s, size):
    clock = CountedClock(SFREQ)
    parts = [slice(at, at + size) for at in range(0, len(counts), size)]
    return np.concatenate([clock.stamps(counts[x], arrived_s[x]) for x in parts]), clock.n_lost


def gaps_s(stamps_s):
    timeline = Timeline(SFREQ)
    packets = timeline.push(np.empty((len(stamps_s), 0)), stamps_s) + timeline.flush()
    return [packet.jump_s for packet in packets if packet.jump_s]


@pytest.mark.parametrize("size", [1, 7, 120])
@pytest.mark.parametrize("step", [1, 2])
def test_bunches_are_spread_and_losses_keep_their_length(size, step):
    numbers = np.delete(np.arange(6000), np.r_[1020:1030, 2001:2003, 3000:3600])
    true_s = 50 + numbers / SFREQ
    arrived_s = 50 + (numbers // 60 * 60 + 59) / SFREQ
    stamps_s, n_lost = stamped(1.0 * (step * numbers % 256), arrived_s, size)
    is_settled = (numbers >= 60) & ~((numbers >= 3600) & (numbers < 3660))
    assert np.abs(stamps_s - true_s)[is_settled].max() < 0.003 and (stamps_s <= arrived_s).all()
    assert n_lost >= 12 and gaps_s(stamps_s) == pytest.approx([0.04, 2.4], abs=0.005)


@pytest.mark.parametrize("slower", [0, 0.05])
def test_a_pause_is_no_gap_while_the_counter_runs_on(slower):
    numbers = np.arange(8000)
    arrived_s = numbers / SFREQ * (1 + slower) + 0.2 * (numbers > 1000)
    stamps_s, n_lost = stamped(numbers % 256.0, arrived_s, 3)
    assert gaps_s(arrived_s) and not gaps_s(stamps_s) and not n_lost
    assert (arrived_s - stamps_s)[4000:].max() < 0.01 + 1.5 * slower


@pytest.mark.parametrize("counts", [np.zeros(900), np.arange(900.0) ** 2 % 251])
def test_a_counter_that_does_not_rise_evenly_leaves_the_stamps_alone(counts):
    arrived_s = np.arange(900) // 12 * 12 / SFREQ
    stamps_s, n_lost = stamped(counts, arrived_s, 12)
    assert (stamps_s == arrived_s)[72:].all() and not n_lost


@pytest.mark.parametrize("packet", [2, 12])
def test_an_unknown_board_s_packets_are_learnt(packet):
    packets = np.delete(np.arange(900), [300, 301, 302, 303, 600])
    arrived_s = np.repeat(packets + 1, packet) * packet / SFREQ
    stamps_s, n_lost = stamped(np.repeat(packets % 256.0, packet), arrived_s, packet)
    assert n_lost == 5 * packet
    assert gaps_s(stamps_s)[0] == pytest.approx(4 * packet / SFREQ, abs=0.002)


def test_a_counter_that_is_reset_or_repeats_itself_loses_nothing():
    counts = np.r_[np.arange(1000), 999, np.arange(1000)] % 256.0
    stamps_s, n_lost = stamped(counts, np.arange(len(counts)) / SFREQ, 5)
    assert not n_lost and not gaps_s(stamps_s)
