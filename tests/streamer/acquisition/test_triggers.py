"""Phase and triggers over real LSL, from an amplifier that sends in real time."""

import time
import uuid

import numpy as np
import pylsl
import pytest

from processors.raw_streams.lsl_description import channel_fields
from sim_sources.files import open_recording
from sinks.lsl_setup import open_outlet
from tests.streamer.acquisition.test_decoder import inlet
from tests.streamer.engine.test_loop import NAME, RULE, folder, subject  # noqa: F401
from tests.support import COMMAND, summary


@pytest.mark.statistical
@pytest.mark.slow
def test_triggers_go_out_are_recorded_and_are_never_taken_for_events(rig, folder):  # noqa: F811
    made, name = subject(), f"amp-{uuid.uuid4()}"
    amplifier = open_outlet(name, "EEG", name, map(channel_fields, made.info.channels), sfreq=250)
    told = ["--config", folder / "config.toml", "--start-from", folder, "--stream", name]
    told += ["--set", "control.output=phase", "--set", RULE, "--outlet", "--headless"]
    session = rig.start([*COMMAND, "run", *told, "--out", rig.folder])
    triggers, control = (inlet(f"mispectrum-{kind}", name) for kind in ("triggers", "control"))
    rig.until(lambda _: True)
    heard, zero_s = [], pylsl.local_clock()
    for at in range(0, len(made.data), 2):
        time.sleep(max(0.0, zero_s + (at + 1) / 250 - pylsl.local_clock()))
        amplifier.push_chunk(made.data[at : at + 2], (zero_s + made.times_s[at : at + 2]).tolist())
        heard += zip(*triggers.pull_chunk(0.0), strict=True)
        if len(heard) >= 5:
            break
    assert [label for label, _ in heard[:5]] == [[NAME]] * 5
    phases, stamps_s = (np.ravel(each) for each in control.pull_chunk(1.0, 30_000))
    assert np.nanmax(np.abs(phases)) <= np.pi + 1e-6 and control.info().get_channel_units() == [
        "rad"
    ]
    # The outlet's phase is 100 ms late, and the triggers' is not.
    later = np.interp([s + 0.1 for _, s in heard[:4]], stamps_s, np.cos(phases))
    assert np.nanmean(later) < -0.3
    session.terminate()
    session.wait(60)
    rows = (rig.folder / "triggers.tsv").read_text().splitlines()[1:]
    recorded_s = [float(row.split("\t")[2]) for row in rows]
    np.testing.assert_allclose(recorded_s[:5], [s for _, s in heard[:5]], atol=1e-5, rtol=0)
    assert summary(rig.folder)["rankings"][NAME]["total_events"] == 0
    assert NAME not in open_recording(rig.folder / "recording.xdf").event_counts
