import io
import threading

import numpy as np
from rich.console import Console

from sim_sources.simulation import make_scene
from sinks.terminal import Terminal
from streamer import Session
from tests.support import arrays, settings, snapshots


class Collecting:
    def __init__(self):
        self.times, self.closed = [], 0

    def publish(self, snapshot):
        self.times.append(snapshot["time_s"])

    def close(self):
        self.closed += 1


class Raising(Collecting):
    def publish(self, snapshot):
        raise OSError("no paper")


class Blocking(Collecting):
    release = threading.Event()

    def publish(self, snapshot):
        self.release.wait()


def test_a_sink_that_raises_or_blocks_is_reported_and_holds_up_no_other():
    scene, good = make_scene("null", duration_s=80, n_channels=19), Collecting()
    session = Session(scene.streams, settings(), [Raising(), Blocking(), good])
    returned = session.push(arrays(scene)[0])
    Blocking.release.set()
    last = session.finish()
    assert good.times == [snapshot["time_s"] for snapshot in (*returned, last)]
    assert np.diff(good.times).max() <= 1
    assert good.closed == 1
    assert "Raising failed: no paper" in last["health"]["warnings"]
    assert any(text.startswith("Blocking does not keep up") for text in last["health"]["warnings"])


def test_labels_stay_text_in_the_terminal():
    name = "[bold red]x[/] \x1b[2J :smile:"
    scene = make_scene("evoked", duration_s=15, n_channels=19)
    found = snapshots(scene, targets__events={name: ["stimulus"]})
    for on_terminal in (True, False):
        out = io.StringIO()
        console = Console(
            file=out,
            force_terminal=on_terminal,
            width=120,
            markup=False,
            emoji=False,
            highlight=False,
        )
        terminal = Terminal(name, 15.0, console)
        for snapshot in found:
            terminal.publish(snapshot)
        terminal.close()
        assert "[bold red]x[/] \\x1b[2J :smile:" in out.getvalue()
        assert "\x1b[2J" not in out.getvalue()
        assert ("\x1b[" in out.getvalue()) == on_terminal
