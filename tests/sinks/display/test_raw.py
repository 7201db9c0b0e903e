"""The raw view, fed as a session feeds it."""

import numpy as np
import pytest
from PySide6.QtCore import Qt

from processors.signal.packet_timeline import Packet
from processors.streams import Channel, StreamInfo
from sinks.display.raw_history import RawHistory
from sinks.drawing.palette import DARK
from streamer.engine.signal.raw_for_display import RawTap
from tests.sinks.display.made import snapshot


def swept(names, data, events=(), jump_at=None):
    raw_tap = RawTap(StreamInfo("x", 1000, tuple(map(Channel, names))), list(range(len(names) - 1)))
    for label, stamp_s in events:
        raw_tap.mark(label, stamp_s)
    for at in range(0, len(data), 250):
        stamps_s = 100 + np.arange(at, at + 250) / 1000
        raw_tap.append(Packet(data[at : at + 250], stamps_s, float(at == jump_at)))
    return raw_tap.take()


def test_a_spike_of_one_sample_is_drawn_in_its_lane_at_its_event_and_a_gap_is_blank():
    data = np.random.default_rng(0).normal(size=(4000, 3))
    data[1234, 1] = 100
    sweep = swept("abc", data, [("go", 101.234), ("later", 200)], jump_at=3000)
    (history := RawHistory(sweep)).add(sweep)
    pixels = history.pixels(range(3), range(225), 0.5, 60, 0.3)
    assert sweep.events == [("go", 123)] and np.flatnonzero(pixels[60]).tolist() == [61]
    assert not pixels[0].any() and not pixels[:, 152:174].any() and pixels[:, 180].any()


@pytest.mark.parametrize("extra", [1, 240])
def test_a_click_asks_to_mark_a_channel_and_a_bad_one_stands_out(screen, extra):
    made = snapshot()
    names = [*made["channels"], *(f"x{n}" for n in range(extra))]
    raw, name = screen.window.views.raw, names[3]
    screen.window.views.add(swept(names, np.random.default_rng(0).normal(size=(3000, len(names)))))
    screen.show(made)
    assert not raw.isVisible()
    screen.press(Qt.Key.Key_R)
    screen.wait(1)
    assert not screen.where(raw, DARK.alarm).size
    for clicked in (name, names[-1]):
        screen.qtbot.mouseClick(raw, Qt.MouseButton.LeftButton, pos=raw.centre_of(clicked))
    screen.show({**made, "health": {**made["health"], "bad_channels": [name]}})
    rows = screen.where(raw, DARK.alarm)[0] * raw.height()
    assert abs(np.median(rows) - raw.centre_of(name).y()) < 5
    screen.qtbot.mouseClick(raw, Qt.MouseButton.LeftButton, pos=raw.centre_of(name))
    assert [(a["action"], a["channel"]) for a in screen.asked] == [
        ("mark_bad", name),
        ("mark_good", name),
    ]


def test_a_thousand_channels_come_on_pages_that_leave_none_out(screen):
    made = snapshot()
    names = [*(f"x{n}" for n in range(1000)), *made["channels"], "EMG"]
    raw, seen = screen.window.views.raw, []
    screen.window.views.add(swept(names, np.random.default_rng(0).normal(size=(1000, len(names)))))
    screen.show(made)
    screen.press(Qt.Key.Key_R)
    screen.wait(1)
    while not seen or raw._panes()[0][0].start:
        assert all(lane >= 11 for *_, lane in raw._panes())
        seen += [names[at] for picks, *_ in raw._panes() for at in picks]
        screen.press(Qt.Key.Key_PageDown)
    assert seen == names
    screen.qtbot.mouseClick(raw, Qt.MouseButton.LeftButton, pos=raw.rect().bottomLeft())
    assert raw._panes()[0][0].start > 0
    while len(names) - 2 not in [at for picks, *_ in raw._panes() for at in picks]:
        screen.press(Qt.Key.Key_PageUp)
    screen.qtbot.mouseClick(raw, Qt.MouseButton.LeftButton, pos=raw.centre_of(names[-2]))
    assert [(a["action"], a["channel"]) for a in screen.asked] == [("mark_bad", names[-2])]
