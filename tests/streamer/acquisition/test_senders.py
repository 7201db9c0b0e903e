"""Senders that are odd, fail, exit and return, over real LSL."""

import io
import os
import queue
import signal
import subprocess
import sys
import threading
import time
import uuid

import numpy as np
import pylsl
import pytest
import pyxdf

from processors.streams import Chunk, Marker
from sim_sources.files import open_recording
from sinks.child_process import receive, send
from sinks.session_folder.reader import read_history
from streamer import load_settings
from streamer.acquisition.child_main import Acquisition
from streamer.acquisition.inlet import Inlet
from streamer.acquisition.inlet_set import Senders
from streamer.acquisition.lsl_discovery import Browser
from streamer.acquisition.messages import (
    Batch,
    Connected,
    Notice,
    StartStreaming,
    WantedStreams,
)
from streamer.commands.replay import open_input
from streamer.engine.pipeline import Engine
from streamer.session import feed
from tests.support import COMMAND, drain, summary, until

RNG = np.random.default_rng(0)
# It leaves once its markers are on their way, and sooner than they are collected.
SCRIPT = """
import os, sys, time, pylsl
source_id = {"none": "", "made-up": None}[sys.argv[2]]
outlet = pylsl.StreamOutlet(pylsl.StreamInfo(sys.argv[1], "Markers", 1, 0, "string", source_id))
sys.stdin.readline()
for label in "abc":
    outlet.push_sample([sys.argv[2] + label])
time.sleep(0.05)
os._exit(0)
"""


def outlet(name, kind, labels, rate=0, format="float32", source_id=None):
    source_id = source_id or str(uuid.uuid4())
    info = pylsl.StreamInfo(name, kind, len(labels), rate, format, source_id)
    info.set_channel_labels(list(labels))
    return pylsl.StreamOutlet(info)


class Running:
    """The acquisition on a thread of this process, where pylsl can be made to misbehave."""

    def __init__(self, wanted):
        reading, writing = os.pipe()
        self.commands, self._reading = os.fdopen(writing, "wb"), os.fdopen(reading, "rb")
        self._queue, self._messages = queue.SimpleQueue(), []
        send(self.commands, wanted)
        self.acquisition = Acquisition(receive(self._reading), self._queue)
        self._thread = threading.Thread(target=self.acquisition.run, daemon=True)
        self._thread.start()

    def got(self, kind):
        while not self._queue.empty():
            message = self._queue.get()
            self._messages += [message, *(message.items if isinstance(message, Batch) else ())]
        return [message for message in self._messages if isinstance(message, kind)]

    def said(self, words):
        return any(words in notice.text for notice in self.got(Notice))

    def labels(self):
        return sorted(marker.label for marker in self.got(Marker))

    def data(self):
        return [value for chunk in self.got(Chunk) for value in chunk.data[:, 0].tolist()]

    def stop(self):
        self.commands.close()
        self._thread.join()
        self._reading.close()


@pytest.fixture
def acquire(monkeypatch):
    monkeypatch.setattr(signal, "signal", lambda *_: None)  # it is for the main thread alone
    started = []
    yield lambda wanted: started.append(Running(wanted)) or started[-1]
    for running in started:
        running.stop()


def test_a_sender_elsewhere_without_an_id_is_polled(rig, monkeypatch):
    sender = pylsl.StreamOutlet(pylsl.StreamInfo(rig.name, "Markers", 1, 0, "int32", ""))
    monkeypatch.setattr("socket.gethostname", lambda: "elsewhere")
    browser, senders = Browser(), Senders(WantedStreams(markers=(rig.name,)), print)
    until(lambda: senders.inlets, lambda: senders.supervise(browser.streams()))
    (inlet,), stop = senders.inlets, threading.Event()
    sender.push_sample([4])
    until(lambda: inlet._held, lambda: senders.wait(stop, 0.05))
    del sender
    until(lambda: inlet.state == "lost", lambda: senders.wait(stop, 0.05))
    assert [data.tolist() for data, _ in inlet.drain()] == [[[4]]]


def test_a_stream_is_stalled_only_once_it_has_been_asked_in_vain(rig, monkeypatch):
    sender, browser = outlet(rig.name, "EMG", ["EMG"], 1000), Browser()
    until(lambda: any(seen.info.name == rig.name for seen in browser.streams()))
    (seen,) = (seen for seen in browser.streams() if seen.info.name == rig.name)
    inlet = Inlet(seen, rig.name, is_markers=False, rebase=False, warn=print)
    monkeypatch.setattr("streamer.acquisition.inlet._STALE_S", -0.001)
    time.sleep(0.01)
    assert inlet.state == "live"
    assert not inlet.drain()
    assert inlet.state == "stale"
    del sender


def test_no_sender_takes_anything_else_with_it(rig, tmp_path, monkeypatch, acquire):
    name = rig.name
    scripts = [
        rig.start([sys.executable, "-P", "-c", SCRIPT, f"{name}-task", id], stdin=subprocess.PIPE)
        for id in ("none", "made-up")
    ]
    amp, twin = (outlet(name, "EEG", ["C3\x02", "C4"], 100, source_id=name + id) for id in "ab")
    wide = outlet(f"{name}-wide", "Markers", ["code"], format="int64")
    broken = outlet(f"{name}-broken", "Markers", ["code"], format="int8")

    def as_on_windows(*_):
        raise NotImplementedError("int64 support isn't enabled on your platform")

    table = pylsl.inlet.fmt2pull_chunk
    monkeypatch.setattr(pylsl.inlet, "fmt2pull_chunk", [*table[:6], None, as_on_windows])
    until(lambda: len(pylsl.resolve_byprop("name", f"{name}-task", 2, 1.0)) == 2)
    markers = tuple(f"{name}-{kind}" for kind in ("task", "wide", "broken"))
    running = acquire(WantedStreams(f"{name}a", markers, wait_s=60))
    until(lambda: running.got(Connected))
    assert running.got(Connected)[0].streams[0].ch_names == ["C3", "C4"]
    send(running.commands, StartStreaming(tmp_path / "recording.xdf"))
    until(lambda: len(running.acquisition._inlets) == 5 and running.got(Batch))

    wide.push_sample([2**40])
    amp.push_chunk([[1, 0]] * 10)
    for script in scripts:
        script.communicate("\n")
    expected = sorted([str(2**40), *(id + end for id in ("none", "made-up") for end in "abc")])
    until(lambda: running.said("-task' was lost") and running.labels() == expected)
    assert running.said("-broken' failed")

    until(lambda: len(running.data()) == 10)
    del amp
    until(lambda: running.said("may be another amplifier"), lambda: twin.push_sample([-1, 0]))
    amp = outlet(name, "EEG", ["C3\x02", "C4"], 100)
    until(lambda: running.said("new source id"))
    amp.push_chunk([[2, 0]] * 10)
    until(lambda: len(running.data()) == 20)
    running.stop()
    del broken
    recorded = drain(open_recording(tmp_path / "recording.xdf"))
    assert recorded.data[:, 0].tolist() == running.data() == [1] * 10 + [2] * 10
    assert sorted(label for label, _ in recorded.markers) == expected


class Patient(threading.Thread):
    """Two amplifiers, the first without a rate; a glove; cues in two layouts; an eye tracker."""

    def __init__(self, name):
        super().__init__(daemon=True)
        self.over, self.sent = threading.Event(), {}
        self.outlets = {
            "a": outlet(f"{name}-a", "EEG", ["F3", "F4", "P3"]),
            "b": outlet(f"{name}-b", "EEG", ["C3", "C4", "P3"], 250, "int16"),
            "glove": outlet(f"{name}-glove", "MoCap", ["Thumb", "Ring"]),
            "gaze": outlet(f"{name}-gaze", "", ["x", "y"]),
            "hot": outlet(f"{name}-hot", "annotations", ["left", "right"], format="double64"),
            "three": outlet(f"{name}-3", "Markers", ["Time", "Value", "Now"], format="double64"),
        }
        times = {"a": np.arange(12_000) / 100, "b": 0.0013 + np.arange(30_000) / 250.02}
        times["glove"] = times["gaze"] = np.cumsum(RNG.uniform(0.01, 0.03, 6000))
        times["hot"] = times["three"] = cues_s = np.cumsum(RNG.uniform(0.6, 1.0, 140))
        values = {key: 20 * RNG.normal(size=(len(times[key]), 3)) for key in "ab"}
        since_s = times["b"] - cues_s[np.searchsorted(cues_s, times["b"]) - 1]
        values["b"][:, 0] += 80 * np.exp(-(((since_s - 0.2) / 0.05) ** 2))
        values["glove"] = values["gaze"] = RNG.normal(size=(6000, 2))
        values["hot"] = -np.eye(2)[np.arange(140) % 2]
        values["three"] = np.column_stack([1.7e9 + cues_s, np.full(140, 7), 1.7e9 + cues_s])
        self.times, self.values = times, values

    def run(self):
        """Ahead of the clock for the first 20 s of signal, to keep the test short."""
        while not all(each.have_consumers() for each in self.outlets.values()):
            if self.over.wait(0.02):
                return
        start_s = pylsl.local_clock()
        while not self.over.wait(0.02):
            elapsed_s = pylsl.local_clock() - start_s
            for key, times_s in self.times.items():
                stop = np.searchsorted(times_s, min(10 * elapsed_s, 20 + elapsed_s))
                for at in range(self.sent.get(key, 0), stop):
                    row = self.values[key][at].astype(int if key == "b" else float).tolist()
                    self.outlets[key].push_sample(row, start_s + times_s[at])
                self.sent[key] = stop


@pytest.mark.skipif(os.name != "posix", reason="it needs a pseudo-terminal")
def test_a_joined_session_outlasts_its_terminal_and_replays_alike(rig):
    name, (terminal, inside) = rig.name, os.openpty()
    (patient := Patient(name)).start()
    streams = ["--stream", f"{name}-a", "--stream", f"{name}-b", "--reference", "Ring"]
    events = ["--event", "left", "--event", "7", "--outlet", "--headless"]
    quick = ["ranking.surrogates=99", "sources.locate=false", "sources.coupling=false"]
    settings = [f"--set={text}" for text in (*quick, "input.wait_s=60")]
    command = [*COMMAND, "run", *streams, *events, *settings, "--out", rig.folder]
    session = rig.start(
        command,
        stdout=inside,
        stderr=inside,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
    )
    os.close(inside)
    os.set_blocking(terminal, False)
    with io.FileIO(terminal) as screen:

        def has_mapped():
            assert session.poll() is None
            screen.read()
            latest = [each for each in read_history(rig.folder)[-1:] if each["time_s"] > 18]
            return any(each["rankings"]["7"]["place"] for each in latest)

        until(has_mapped)
        found = pylsl.resolve_byprop("name", "mispectrum-control", timeout=60)[0]
        assert pylsl.StreamInlet(found, recover=False).pull_sample(60)[1]
    os.killpg(session.pid, signal.SIGHUP)
    assert session.wait(120) == 0
    patient.over.set()
    patient.join()

    live = summary(rig.folder)
    assert (rig.folder / "report.html").is_file()
    assert live["channels"] == ["F3", "F4", "P3", "C3", "C4", f"{name}-b/P3"]
    assert live["rankings"]["7"]["place"] == "C3"
    warnings = " ".join(live["health"]["warnings"])
    assert "stalled" not in warnings
    assert "at 100 Hz" in warnings
    assert "only recorded" in warnings
    raw = pyxdf.load_xdf(rig.folder / "recording.xdf", dejitter_timestamps=False)[0]
    raw = {each["info"]["name"][0].removeprefix(f"{name}-"): each for each in raw}
    assert all("footer" in each for each in raw.values())
    for key, kind in [("a", np.float32), ("b", np.int16), ("glove", np.float32), ("hot", float)]:
        got = raw[key]["time_series"]
        assert len(got) > 15
        np.testing.assert_array_equal(got, patient.values[key][: len(got)].astype(kind))

    saved = load_settings(str(rig.folder / "config.toml"))
    source = open_input(rig.folder, saved)
    assert set(source.event_counts) == {"left", "right", "7"}
    list(feed(engine := Engine(source.streams, saved, source.event_counts), source))
    again = engine.snapshot("ended")
    assert again["time_s"] == live["time_s"]
    if "behind" not in warnings:
        assert again["rankings"] == live["rankings"]
