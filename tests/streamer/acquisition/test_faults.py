"""Faults over real LSL. Each time the planted source must come first, and `health` must tell."""

import re
import resource
import signal
import time

import numpy as np
import psutil
import pytest
import pyxdf

from sim_sources.files import open_recording
from tests.streamer.acquisition.sender import SFREQ, patient
from tests.support import arrays, history, likeness, mispectrum, snapshots, summary, top

pytestmark = pytest.mark.slow


def finish(rig, session):
    errors = session.communicate(timeout=120)[1]
    assert session.returncode == 0, errors
    last = summary(rig.folder)
    good = ~np.isin(last["channels"], last["health"]["bad_channels"])
    truth = patient().truth[0].topography
    assert likeness(np.array(top(last)["topography"])[good], truth[good]) > 0.9
    assert top(last)["significant"]
    return last, " ".join(last["health"]["warnings"])


@pytest.mark.statistical
def test_the_patient_is_found_whenever_one_of_these_sessions_may_end():
    """This is the margin of `finish`, without the minutes that the live sessions take."""
    scene = patient()
    found = snapshots(scene, duration_s=45)[14:]
    assert min(likeness(top(each), scene.truth[0]) for each in found) > 0.9
    assert all(top(each)["significant"] for each in found)
    assert top(found[10])["confirmed"]


def test_a_nan_burst(rig):
    rig.send("--fault", "nan", "--speed", 10)
    last, _ = finish(rig, rig.run("--duration", 30))
    assert 2 <= last["health"]["masked_s"] < 4


def test_lost_packets_cost_no_trial(rig):
    rig.send("--fault", "lossy", "--speed", 10)
    last, warnings = finish(rig, rig.run("--duration", 30))
    assert last["health"]["gaps"] > 10 and "short gaps" in warnings
    assert last["health"]["dropped_events"] == 0
    assert last["rankings"]["go"]["total_events"] >= len(patient().events(1, 28))


def test_a_channel_going_flat(rig):
    rig.send("--fault", "flat", "--speed", 10)
    last, warnings = finish(rig, rig.run("--duration", 30))
    assert last["health"]["bad_channels"] == [last["channels"][4]]
    assert "flat" in warnings


def test_markers_a_second_late_from_a_sender_that_is_not_there_yet(rig):
    session = rig.run("--duration", 30)
    time.sleep(2)
    rig.send("--fault", "late", "--speed", 5)
    last, _ = finish(rig, session)
    assert last["rankings"]["go"]["total_events"] >= len(patient().events(1, 24))
    assert last["health"]["late_markers"] == 0


@pytest.mark.parametrize(
    ("fault", "words"),
    [("jump", "jumped by -40"), ("signal-jump", "jumped by +100"), ("unix", "moved onto it")],
)
def test_a_clock_that_jumps_or_is_far_off(rig, fault, words):
    rig.send("--fault", fault, "--speed", 1)
    last, warnings = finish(
        rig, rig.run("--duration", 18, "--set", f"input.rebase_clocks={fault == 'unix'}")
    )
    assert words in warnings
    assert last["health"]["gaps"] == 0
    assert last["rankings"]["go"]["total_events"] >= len(patient().events(1, 17))


def test_a_frozen_sender(rig):
    sender, session = rig.send(), rig.run()
    rig.until(lambda s: s["time_s"] > 10)
    sender.send_signal(signal.SIGSTOP)
    stale = rig.until(lambda s: s["health"]["state"] == "stale")
    sender.send_signal(signal.SIGCONT)
    rig.until(lambda s: s["health"]["state"] == "live" and s["time_s"] > stale["time_s"] + 12)
    session.send_signal(signal.SIGINT)
    last, warnings = finish(rig, session)
    assert "stalled; it is back" in warnings
    assert last["health"]["lost_samples"] == 0


def test_a_sender_that_is_killed_comes_back_wrong_and_then_right(rig):
    sender, session = rig.send(), rig.run()
    before = rig.until(lambda s: s["rankings"]["go"]["selected"] is not None and s["time_s"] > 25)
    epoch = [sender.stdout.readline() for _ in range(2)][1].strip()
    sender.kill()
    rig.until(lambda s: s["health"]["state"] == "lost")
    wrong = rig.send("--fault", "fewer", "--epoch", epoch)
    refused = rig.until(lambda s: "other channels" in " ".join(s["health"]["warnings"]))
    assert refused["health"]["state"] == "lost"
    wrong.kill()
    rig.send("--epoch", epoch)
    back = rig.until(lambda s: s["health"]["gaps"] == 1)
    count = back["rankings"]["go"]["total_events"]
    rig.until(lambda s: s["rankings"]["go"]["total_events"] > count + 8)
    session.send_signal(signal.SIGTERM)
    last, warnings = finish(rig, session)
    assert "was lost; it is back" in warnings
    assert last["health"]["lost_samples"] > SFREQ
    assert top(last)["confirmed_at_s"] <= before["time_s"]


def recorded(folder):
    """Check the recording against what was sent, and give its length in seconds."""
    data = arrays(open_recording(folder / "recording.xdf"))[0]
    np.testing.assert_array_equal(data, arrays(patient())[0][: len(data), :19].astype(np.float32))
    return len(data) / SFREQ


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_after_a_stop_nothing_is_missing_and_replay_reproduces_the_session(rig, how, tmp_path):
    rig.send("--speed", 5)
    session = rig.run(window=True)
    rig.until(lambda s: s["time_s"] > 25)
    children = psutil.Process(session.pid).children(recursive=True)
    assert len(children) == 2
    for process in (session, *children):  # as a terminal or a service manager does
        process.send_signal(how)
    last, _ = finish(rig, session)
    assert not any(child.is_running() for child in children)
    assert recorded(rig.folder) == pytest.approx(last["time_s"], abs=0.01)
    assert len(pyxdf.load_xdf(rig.folder / "recording.xdf")[0]) == 2
    assert (
        mispectrum("replay", rig.folder, "--headless", "--out", tmp_path / "again").returncode == 0
    )
    again = summary(tmp_path / "again")
    assert likeness(top(again)["topography"], top(last)["topography"]) > 0.98
    if not any("behind" in text for text in last["health"]["warnings"]):
        assert again["rankings"] == last["rankings"]


@pytest.mark.parametrize("children_too", [False, True])
def test_after_sigkill_the_folder_is_usable(rig, children_too, tmp_path):
    rig.send("--speed", 5)
    session = rig.run()
    rig.until(lambda s: s["time_s"] > 12 and summary(rig.folder)["components"])
    time.sleep(np.random.default_rng(children_too).uniform(0, 1))
    children = psutil.Process(session.pid).children(recursive=True)
    for process in (session, *children * children_too):
        process.kill()
    session.communicate(timeout=30)  # ends once no child holds its stderr
    assert recorded(rig.folder) >= history(rig.folder)[-1]["time_s"]
    assert mispectrum("report", rig.folder).returncode == 0
    assert (rig.folder / "components-ica.fif").is_file()
    assert (
        mispectrum(
            "replay", rig.folder / "recording.xdf", "--headless", "--out", tmp_path / "again"
        ).returncode
        == 0
    )


def test_a_full_disk_is_loud_and_mapping_goes_on(rig):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000))

    rig.send("--speed", 10)
    last, warnings = finish(rig, rig.run("--duration", 35, preexec_fn=limit_files))
    assert "THE RECORDING IS NOT BEING SAVED" in warnings
    assert 10 < recorded(rig.folder) < 30 < last["time_s"]
    rest = re.search(r"goes on in (.*?\.xdf)", warnings)[1]
    assert rest in (rig.folder / "report.html").read_text("utf-8")
    assert recorded(rig.folder) + open_recording(rest).duration_s > last["time_s"] - 0.1


def test_overload_sheds_analysis_and_loses_no_sample(rig):
    rig.send("--speed", 3)
    session = rig.run()
    before = rig.until(lambda s: s["time_s"] > 5)
    session.send_signal(signal.SIGSTOP)
    time.sleep(4)
    session.send_signal(signal.SIGCONT)
    rig.until(lambda s: s["time_s"] > before["time_s"] + 18 and s["health"]["lag_s"] < 0.5)
    session.send_signal(signal.SIGINT)
    last, warnings = finish(rig, session)
    assert "less often" in warnings
    assert recorded(rig.folder) == pytest.approx(last["time_s"], abs=0.01)
