"""What each of BrainFlow's drivers sends by its source, on a clock that the tests turn."""

from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import pytest
from brainflow.board_shim import BoardShim

from processors.errors import InputError
from processors.signal.packet_timeline import Timeline
from streamer.acquisition import brainflow_board, brainflow_catalogue, brainflow_playback
from streamer.acquisition.brainflow_board import BrainFlowBoard
from streamer.acquisition.lsl_connection import Lost

EPOCH_S = 1.7e9


class Clock:
    def __init__(self):
        self.now_s = 0.0

    def monotonic(self):
        return self.now_s

    def time(self):
        return EPOCH_S + self.now_s

    def sleep(self, _):
        self.now_s += 0.02


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()
    for module in (brainflow_board, brainflow_playback):
        monkeypatch.setattr(module, "time", clock)
    lsl = SimpleNamespace(local_clock=clock.monotonic)
    monkeypatch.setattr(brainflow_board, "load_pylsl", lambda: lsl)
    return clock


def layout_of(name):
    return BoardShim.get_board_descr(brainflow_catalogue.board_ids()[name])


def sent(name, counts, sizes, lost=(), stamps="arrival", jitter_s=0.0, held=slice(0)):
    """Give a driver's rows, and when each came and was taken. Packets have `counts` and `sizes`."""
    layout, sizes = layout_of(name), np.broadcast_to(sizes, len(counts))
    taken_s = np.arange(sizes.sum()) / layout["sampling_rate"]
    came_s = taken_s[np.cumsum(sizes) - 1]
    came_s += np.random.default_rng(0).exponential(jitter_s, len(counts))
    came_s[held] = came_s[held].max(initial=0)
    is_kept = ~np.isin(np.arange(len(counts)), lost)
    taken_s = taken_s[np.repeat(is_kept, sizes)]
    counts, came_s, sizes = counts[is_kept], np.maximum.accumulate(came_s)[is_kept], sizes[is_kept]
    rows = np.zeros((layout["num_rows"], len(taken_s)))
    rows[layout["package_num_channel"]] = np.repeat(counts, sizes)
    rows[layout["timestamp_channel"]] = {
        "arrival": EPOCH_S + np.repeat(came_s, sizes),
        "spread": EPOCH_S + np.interp(np.arange(len(taken_s)), np.cumsum(sizes) - 1, came_s),
        "device": np.round(1000 * (EPOCH_S - 4000 + taken_s)),
    }[stamps]
    return SimpleNamespace(rows=rows, came_s=np.repeat(came_s, sizes), taken_s=taken_s)


def drained(board):
    said, pieces = [], []
    board.connect(said.append)
    with suppress(Lost):
        while not board.has_ended:
            pieces.append(board.pull(0.05, 64))
    board.release()
    values, stamps_s = (np.concatenate(part) for part in zip(*pieces, strict=True))
    timeline = Timeline(sfreq := board.seen.info.sfreq)
    packets = timeline.push(values, stamps_s) + timeline.flush()
    in_gaps = round(sum(packet.jump_s for packet in packets) * sfreq)
    return SimpleNamespace(values=values, stamps_s=stamps_s, said=said, in_gaps=in_gaps)


@pytest.fixture
def attach(clock, monkeypatch):
    def attach(name, driver):
        given = [0]

        def waiting(_):
            return np.searchsorted(driver.came_s, clock.now_s, side="right") - given[0]

        def fetch(shim):
            start, given[0] = given[0], given[0] + waiting(shim)
            return driver.rows[:, start : given[0]].copy()

        for method in ("prepare_session", "start_stream", "release_session"):
            monkeypatch.setattr(BoardShim, method, lambda *_: None)
        monkeypatch.setattr(BoardShim, "get_board_data_count", waiting)
        monkeypatch.setattr(BoardShim, "get_board_data", fetch)
        return BrainFlowBoard(name, "", {})

    return attach


@pytest.fixture
def play(clock, tmp_path):
    def play(name, driver):
        np.savetxt(path := tmp_path / "board.csv", driver.rows.T, "%.6f", "\t", header="Headings")
        return BrainFlowBoard("playback", str(path), {"master_board": name})

    return play


PACKETS = np.arange(400)
# By board: the packets' numbers, their sizes, and how the driver stamps them.
WIRELESS = {
    "muse-2": ((65400 + PACKETS) % 2**16, 12, "spread"),
    "muse-s-bled": (PACKETS, 12, "spread"),
    "explore-4-chan": (PACKETS % 256, 33, "spread"),
    "explore-8-chan": ((PACKETS * 2.28).astype(int) % 256, 16, "spread"),
    "ganglion-native": (100 + PACKETS % 100, 2, "arrival"),
    "ganglion": (np.resize([0, *range(101, 201)], 400), np.resize([1] + [2] * 100, 400), "arrival"),
}


@pytest.mark.parametrize("route", ["attach", "play"])
@pytest.mark.parametrize("lost", [(), [*range(30, 350, 20), 136, 201, 202]])
@pytest.mark.parametrize("name", WIRELESS)
def test_lost_packets_are_counted_and_keep_their_time(request, route, name, lost):
    counts, sizes, stamps = WIRELESS[name]
    driver = sent(name, counts, sizes, lost, stamps, jitter_s=0.002)
    got = drained(request.getfixturevalue(route)(name, driver))
    n_lost = np.broadcast_to(sizes, 400)[list(lost)].sum()
    assert f"has lost {n_lost} samples" in got.said[-1] if lost else not got.said
    assert np.ptp((got.stamps_s - driver.taken_s)[100:]) < 0.006
    if np.min(sizes) > 2:  # shorter losses are no gaps
        assert got.in_gaps == pytest.approx(n_lost, rel=0.02)


@pytest.mark.parametrize("name", WIRELESS)
def test_packets_that_come_late_are_not_lost(attach, name):
    counts, sizes, stamps = WIRELESS[name]
    got = drained(attach(name, sent(name, counts, sizes, (), stamps, 0.015, slice(200, 210))))
    assert not got.said and not got.in_gaps and (np.diff(got.stamps_s) >= 0).all()


@pytest.mark.parametrize("n_lost", [40, 256, 600, 2000])
@pytest.mark.parametrize(("name", "first"), [("freeeeg32", 2000), ("cyton-wifi", 1500)])
def test_a_loss_is_counted_however_often_the_counter_wraps_in_it(attach, name, first, n_lost):
    driver = sent(name, np.arange(8000) % 256, 1, range(first, first + n_lost), jitter_s=0.002)
    got = drained(attach(name, driver))
    assert f"has lost {n_lost} samples" in got.said[-1]
    assert got.in_gaps == pytest.approx(n_lost, abs=2)


def test_a_network_that_stalls_for_several_wraps_loses_nothing(attach):
    driver = sent("cyton-wifi", np.arange(8000) % 256, 1, held=slice(3000, 3900))
    got = drained(attach("cyton-wifi", driver))
    assert not got.said and not got.in_gaps


@pytest.mark.parametrize("route", ["attach", "play"])
def test_a_neurosity_s_milliseconds_are_put_on_this_computer_s_clock(request, clock, route):
    driver = sent("crown", np.arange(2560) % 256, 1, range(1500, 1532), "device")
    board = request.getfixturevalue(route)("crown", driver)
    clock.now_s += 3  # the samples wait while the session is set up
    got = drained(board)
    assert np.abs(got.stamps_s - driver.taken_s).max() < 0.01
    assert got.in_gaps == pytest.approx(32, abs=1) and "has lost 32 samples" in got.said[-1]


def test_a_board_that_comes_back_adds_to_its_losses(attach, clock):
    lost = [500, *range(1000, 3000), 3500, 3501]
    board, said = attach("cyton", sent("cyton", np.arange(4000) % 256, 1, lost)), []
    for _ in range(2):
        board.connect(said.append)
        with pytest.raises(Lost):
            while True:
                board.pull(1, 64)
    board.release()
    assert "has lost 3 samples" in said[-1]


@pytest.mark.parametrize("route", ["attach", "play"])
def test_an_ant_amplifier_gives_volts_and_triggers(request, route):
    driver = sent(name := "ant-neuro-ee-214", np.arange(100), 1)
    driver.rows[layout_of(name)["other_channels"][0], 50:60] = 5
    board = request.getfixturevalue(route)(name, driver)
    channels = board.seen.info.channels
    assert {c.unit for c in channels if c.type in ("eeg", "emg")} == {"V"}
    trigger = [c.type for c in channels].index("stim")
    assert drained(board).values[:, trigger].sum() == 50


def test_a_playback_keeps_its_markers_and_pauses_and_ends(play):
    driver = sent("cyton", np.arange(3000) % 256, 1, range(500, 2500))
    driver.rows[layout_of("cyton")["marker_channel"], [100, 900]] = 3, 4
    got = drained(board := play("cyton", driver))
    markers = got.values[:, board.seen.info.ch_names.index("Marker")]
    assert len(markers) == 1000 and markers[[100, 900]].tolist() == [3, 4]
    assert got.in_gaps == pytest.approx(2000, abs=1)


def test_a_playback_of_another_board_s_file_is_refused(play, tmp_path):
    with pytest.raises(InputError, match=r"no line of 8 numbers.*master_board"):
        play("muse-2", sent("cyton", np.arange(9), 1))
    with pytest.raises(InputError, match=r"Cannot play.*--port"):
        BrainFlowBoard("playback", str(tmp_path / "none"), {"master_board": "cyton"})
