import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processors.signal.packet_timeline import Timeline

TRUE = np.arange(15_000) / 500


def cut(stamps, cuts=(), timeline=None):
    timeline, data = timeline or Timeline(500), np.arange(len(stamps))[:, None]
    parts = zip(np.split(data, cuts), np.split(stamps, cuts), strict=True)
    blocks = [block for part in parts for block in timeline.push(*part)] + timeline.flush()
    assert np.concatenate([block.data for block in blocks]).tolist() == data.tolist()
    jumps = {int(block.data[0, 0]): block.jump_s for block in blocks if block.jump_s}
    return np.concatenate([block.stamps_s for block in blocks]), jumps


def in_bursts(times, size=18):
    """Stamp on arrival: steps of 10 microseconds, then one long one."""
    index = np.arange(len(times))
    last = np.minimum(index // size * size + size - 1, len(times) - 1)
    return times[last] - (last - index) * 1e-5


@pytest.mark.parametrize("at", [40, 125, 5001, 5124, 14_990])
@pytest.mark.parametrize("jump_s", [0.05, 1.5, 3600.0, -0.5, -1000.0])
def test_a_step_is_found_at_its_sample(at, jump_s):
    stamps = TRUE + jump_s * (np.arange(len(TRUE)) >= at)
    smooth, jumps = cut(stamps)
    assert jumps == {at: pytest.approx(jump_s, abs=1e-6)}
    np.testing.assert_allclose(smooth, stamps, atol=1e-6)


def test_stamps_in_bursts_are_no_gaps():
    smooth, jumps = cut(in_bursts(TRUE))
    assert not jumps
    np.testing.assert_allclose(smooth, TRUE, atol=0.002)


def test_a_gap_is_found_among_bursts():
    _, jumps = cut(in_bursts(TRUE + 0.5 * (np.arange(len(TRUE)) >= 7200)))
    assert jumps == {7200: pytest.approx(0.5, abs=0.005)}


def test_a_sender_that_catches_up_has_lost_nothing():
    smooth, jumps = cut(np.where((TRUE > 10) & (TRUE < 10.8), 10.8, TRUE))
    assert not jumps
    np.testing.assert_allclose(smooth, TRUE, atol=0.03)


@pytest.mark.parametrize("actual", [454 / 488, 1.0002, 1.07, 0.55])
def test_a_wrong_declared_rate_is_measured_and_stamps_are_followed(actual):
    timeline = Timeline(500)
    smooth, jumps = cut(TRUE / actual, timeline=timeline)
    assert not jumps
    assert timeline.measured_sfreq == pytest.approx(500 * actual, rel=0.01)
    np.testing.assert_allclose(smooth[5000:], TRUE[5000:] / actual, atol=0.003)


@given(st.lists(st.integers(0, 15_000), max_size=30).map(sorted))
def test_blocks_do_not_depend_on_chunks(cuts):
    stamps = in_bursts(TRUE + 0.7 * (TRUE > 9) - 5 * (TRUE > 20))
    (whole, jumps), (chunked, again) = cut(stamps), cut(stamps, cuts)
    assert len(jumps) == 2
    assert (whole.tolist(), jumps) == (chunked.tolist(), again)
