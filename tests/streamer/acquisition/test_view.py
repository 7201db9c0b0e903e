"""`mispectrum view`, over real LSL from a session in another process."""

import json
import os
import signal
import subprocess
import sys
import threading

import pylsl
import pytest

from sinks.drawing.verdict_words import clock
from tests.support import ROOT, summary, top


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.slow
def test_the_viewer_follows_the_named_session_to_its_end(rig):
    other = pylsl.StreamInfo("mispectrum-rankings", "Rankings", 1, 0, "string", "another session")
    decoy = pylsl.StreamOutlet(other)
    rig.send()
    session = rig.run("--outlet")
    rig.until(lambda s: s["time_s"] > 0)
    command = [sys.executable, "-m", "tests.streamer.acquisition.viewer", "view", rig.name]
    viewer = rig.start(command, stdout=subprocess.PIPE, cwd=ROOT)
    watchdog = threading.Timer(90, viewer.kill)  # which ends the wait for its next line
    watchdog.start()

    def until(condition):
        found = next(filter(condition, map(json.loads, viewer.stdout)), None)
        assert found, "the window never showed it"
        return found

    try:
        live = until(lambda shown: shown["state"] == "LIVE" and shown["time"] >= "0:15")
        session.terminate()
        assert session.wait(60) == 0
        ended = until(lambda shown: shown["state"] == "ENDED")
    finally:
        watchdog.cancel()
    last = summary(rig.folder)
    assert rig.name in live["title"] and not live["can_pin"]
    assert ended["time"] == clock(last["time_s"])
    assert set(ended["cards"]) <= {each["id"] for each in last["components"]}
    assert top(last)["id"] in ended["cards"]
    assert not decoy.have_consumers()
    assert viewer.poll() is None  # the last results stay on the screen
    viewer.send_signal(signal.SIGINT)
    assert viewer.wait(30) == 0
