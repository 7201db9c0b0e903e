"""The decoder and the control signal over real LSL and OSC, from a calibration and without cues."""

import re
import socket
import time
import uuid

import numpy as np
import pylsl
import pytest
from pythonosc.osc_message import OscMessage

from processors.cue_schedule import make_schedule
from processors.raw_streams.lsl_description import channel_fields
from sim_sources.simulation.cued_patient import CuedPatient
from sinks.cues.decoder_feedback import Feedback
from sinks.lsl_setup import open_outlet
from tests.support import COMMAND, arrays, mispectrum, summary


def inlet(name, signal):
    query = f"name='{name}' and contains(source_id, '{signal}')"
    found = pylsl.StreamInlet(pylsl.resolve_bypred(query, 1, 60)[0], recover=False)
    found.open_stream(10)
    return found


def pulled(source, until):
    values, stamps_s, deadline = [], [], time.monotonic() + 60
    while not (values and until(values[-1], stamps_s[-1])):
        assert time.monotonic() < deadline
        more = source.pull_chunk(0.1)
        values, stamps_s = values + more[0], stamps_s + more[1]
    return np.array(values), np.array(stamps_s)


@pytest.mark.statistical
@pytest.mark.slow
def test_the_demo_calibrates_and_a_session_without_markers_steers_from_it(rig, tmp_path):
    quick = ["--set=sources.locate=false", "--set=sources.coupling=false", "--headless"]
    quick += ["--set=ranking.surrogates=99"]
    demo = mispectrum("demo", "bci", "--speed", "max", *quick, "--out", tmp_path / "bci")
    hits, count = map(int, re.search(r"Hit rate: (\d+) of (\d+)", demo.stdout).groups())
    calibration = summary(folder := tmp_path / "bci" / "calibration")
    assert count == 12 and hits >= 9 and calibration["decoder"]["passed"]

    patient = CuedPatient("motor", make_schedule(["left", "right"], 3, (), 0, 0), 0, 500, 4)
    name, data = f"amp-{uuid.uuid4()}", arrays(patient)[0]
    amplifier = open_outlet(
        name, "EEG", name, map(channel_fields, patient.streams[0].channels), sfreq=250
    )
    with socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        listener.settimeout(30)
        osc = ["--osc", f"127.0.0.1:{listener.getsockname()[1]}", "--outlet", "--out", rig.folder]
        start = ["--config", "motor-eeg", "--start-from", folder, "--stream", name]
        rig.start([*COMMAND, "run", *start, *osc, *quick])
        decoder, control = (inlet(f"mispectrum-{kind}", name) for kind in ("decoder", "control"))
        rig.until(lambda _: True)
        zero_s = pylsl.local_clock()
        amplifier.push_chunk(data[:750], (zero_s + np.arange(750) / 250).tolist())
        values, stamps_s = pulled(decoder, lambda value, _: np.isfinite(value).all())
        pulled(decoder, lambda value, _: np.isnan(value).all())  # once the signal is away
        valid = np.isfinite(values).all(axis=1)
        assert stamps_s[valid][0] - zero_s < 2 and np.allclose(values[valid].sum(axis=1), 1)
        assert decoder.info().get_channel_labels() == ["left", "right"]
        selected = [each["selected"] is not None for each in calibration["rankings"].values()]
        assert np.isfinite(pulled(control, lambda *_: True)[0][0]).tolist() == selected
        wanted = "/mispectrum/decoder/left"
        while (sent := OscMessage(listener.recv(1024))).address != wanted or np.isnan(
            sent.params[0]
        ):
            pass
        assert sent.params[0] == values[valid][0, 0]
    feedback, deadline = Feedback(), time.monotonic() + 30
    while not feedback.levels():
        assert time.monotonic() < deadline
        time.sleep(0.05)
    assert list(feedback.levels()) == ["left", "right"]
