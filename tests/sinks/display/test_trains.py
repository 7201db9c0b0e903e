"""Trains of stimulation in the raw view and in the log form."""

import numpy as np
import pytest

from processors.signal.packet_timeline import Packet
from processors.streams import Channel, StreamInfo
from sinks.drawing.palette import DARK
from streamer.engine.signal.raw_for_display import RawTap
from tests.sinks.chart.made import STRIP, implant
from tests.sinks.display.test_map import type_in


def with_trains(*pairs, log=()):
    made = implant(STRIP, hand={"S1": 6.0})
    made["health"]["trains"] = [
        {"start_s": 65.0 + 10 * n, "stop_s": 67.0 + 10 * n, "contacts": pair.split()}
        for n, pair in enumerate(pairs)
    ]
    return made | {"chart": {"picture": None, "pixels": {}, "stimulation": list(log)}}


@pytest.fixture
def edits(screen):
    screen.window.views.edited.connect((asked := []).append)
    return asked


@pytest.mark.parametrize("is_stimulated", [False, True])
def test_a_train_is_marked_in_the_raw_view(screen, is_stimulated):
    raw_tap = RawTap(StreamInfo("x", 1000, tuple(map(Channel, STRIP))), list(range(8)))
    for start_s in np.arange(100, 106, 0.25):
        data = np.random.default_rng(0).normal(size=(250, 8))
        raw_tap.append(Packet(data, start_s + np.arange(250) / 1000, 0.0))
    if is_stimulated:
        raw_tap.mark_train("S2 + S3", 101.0, 103.0)
    sweep = raw_tap.take()
    assert sweep.trains == [("S2 + S3", 100, 300)] * is_stimulated
    screen.window.views.add(sweep)
    screen.show(with_trains())
    screen.wait(1)
    assert bool(screen.where(screen.window.views.raw, DARK.artifact).size) == is_stimulated


def test_the_form_offers_the_newest_train_and_logs_its_time(screen, edits):
    form = screen.window.views.log
    screen.show(with_trains("S1 S2", "S4 S5"))
    screen.press("l")
    screen.wait(1)
    assert form.pair.text() == "S4 + S5" and "1:15" in form.trains.currentText()
    for text in ("m", "", "hand twitch"):
        type_in(screen, text)
    entry = {"contacts": ["S4", "S5"], "finding": "hand twitch", "kind": "motor", "time_s": 75.0}
    assert edits == [{"log": entry}]
    screen.show(with_trains("S1 S2", "S4 S5", log=[entry]))
    assert form.trains.count() == 1 and not form.pair.text()


def test_a_train_does_not_change_an_entry_that_is_being_written(screen, edits):
    screen.show(with_trains())
    screen.press("l")
    type_in(screen, "S7-S8")
    screen.show(with_trains("S1 S2"))
    for text in ("n", "", ""):
        type_in(screen, text)
    assert edits == [{"log": {"contacts": ["S7", "S8"], "finding": "", "kind": "none"}}]
