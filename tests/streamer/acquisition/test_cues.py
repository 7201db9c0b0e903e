"""Cues over real LSL."""

import subprocess
import threading

import numpy as np
import pylsl
import pytest

from processors.cue_schedule import make_schedule
from sinks.cues import CueOptions, Presenter
from tests.support import COMMAND, mispectrum, summary, until


def test_the_command_publishes_each_label_as_often_as_asked_and_ends():
    options = ["--now", "--hold", "0.1", "--rest", "0.05", "0.1", "--repeats", "2"]
    with subprocess.Popen([*COMMAND, "cues", "=1+1", "Fuß", *options]) as process:
        (info,) = pylsl.resolve_bypred("name='mispectrum-cues'", 1, 60)
        inlet = pylsl.StreamInlet(info)
        labels, stamps_s = zip(*(inlet.pull_sample(30) for _ in range(4)), strict=True)
        assert process.wait(30) == 0
    assert sorted(labels) == [["=1+1"], ["=1+1"], ["Fuß"], ["Fuß"]]
    assert (np.diff(stamps_s) >= 0.1).all()


def test_a_sessions_cue_stream_outlasts_the_last_cue():
    """The session still records the last response, and would warn that the stream was lost."""
    schedule = make_schedule(["hand"], 0.1, (0.05, 0.1), 1, 0)
    with Presenter(CueOptions(schedule, "outlasting", in_session=True)) as presenter:
        assert presenter.wait_until_ready(threading.Event())
        presenter.press()
        until(lambda: presenter.is_over)
        assert not presenter.gone.wait(1.5)
        assert pylsl.resolve_bypred("source_id='outlasting'", 1, 60)
    assert presenter.gone.wait(30) and not presenter.has_failed


@pytest.mark.statistical
@pytest.mark.slow
def test_the_demos_patient_obeys_and_the_session_stops_by_itself(tmp_path):
    options = ["--cues", "hand,foot", "--stop-when-confirmed", "--headless", "--speed", "max"]
    result = mispectrum(
        "demo", "ecog", *options, "--set", "sources.locate=false", "--out", tmp_path
    )
    last = summary(tmp_path)
    assert result.returncode == 0 and last["time_s"] < 240
    assert all(found["complete"] for found in last["rankings"].values())
    for name, found in last["rankings"].items():
        assert f"{name}: the planted source peaks at {found['place']}." in result.stdout
