"""The display as a process of its own, and the viewer."""

import os
import shutil
import signal
import subprocess
import sys
import time

import psutil
import pytest
from PySide6.QtWidgets import QApplication

from processors.errors import InputError
from sinks.display import DisplaySink, view
from sinks.display.snapshot_validation import validate
from sinks.display.window import Window
from tests.sinks.chart.made import implant
from tests.sinks.display.made import located, snapshot

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals")
linux = pytest.mark.skipif(sys.platform != "linux", reason="needs X11")


def until(condition):
    deadline_s = time.monotonic() + 60
    while not (result := condition()):
        assert time.monotonic() < deadline_s, "it never happened"
        time.sleep(0.02)
    return result


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def start(tmp_path):
    sinks = []
    yield lambda: sinks.append(DisplaySink("title", tmp_path)) or sinks[-1]
    for sink in sinks:
        sink.close()


@pytest.fixture
def no_screen(monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)


@posix
def test_the_window_survives_ctrl_c_and_the_session_survives_its_death(start):
    sink = start()
    child, broken = psutil.Process(sink.pid), snapshot()
    del broken["detail"]["traces"]
    until(lambda: child.nice() > os.nice(0))
    child.send_signal(signal.SIGINT)
    sink.publish(broken)
    assert "cannot show a snapshot" in until(sink.problems)[0]
    child.kill()
    sink.wait()
    sink.publish(snapshot())
    assert sink.problems() == ["The display was ended by signal 9; going on in the terminal."]


@posix
def test_a_hung_window_holds_up_neither_publish_nor_close(start):
    sink = start()
    child, made = psutil.Process(sink.pid), located(snapshot())
    child.suspend()
    for _ in range(2000):
        sink.publish(made)
    sink.close()
    assert not child.is_running()
    assert sink.problems() == []


@posix
def test_the_window_ends_with_a_killed_session_that_never_loaded_qt():
    script = (
        "import pathlib, sys; from sinks.display import DisplaySink;"
        "sink = DisplaySink('t', pathlib.Path());"
        "print(sink.pid, 'PySide6' in sys.modules, flush=True); sink.wait()"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as session:
        try:
            pid, loaded = session.stdout.readline().split()
            child = psutil.Process(int(pid))
            until(lambda: child.num_threads() > 1)
        finally:
            session.kill()
    assert until(lambda: has_ended(child))
    assert loaded == b"False"


@linux
@pytest.mark.skipif(not (shutil.which("Xvfb") and shutil.which("xdotool")), reason="needs Xvfb")
def test_a_key_on_a_real_screen_reaches_the_session(start, no_screen, monkeypatch):
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1280x720x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            monkeypatch.setenv("DISPLAY", f":{int(server.stdout.readline())}")
            sink = start()
            sink.publish(snapshot())
            find = ["xdotool", "search", "--sync", "--onlyvisible", "--name", "title"]
            subprocess.run([*find, "windowfocus"], check=True, timeout=60)

            def pressed():
                subprocess.run(["xdotool", "key", "p"], check=True)
                return sink.actions()

            assert until(pressed)[0] == {"action": "pin", "target": "move", "id": 7}
            sink.publish(implant(hand={}))

            def logged():
                keys = ["Escape", "l", "ctrl+a", "g", "1", "Return", "m", "Return", "Return"]
                keys += ["ctrl+a", "o", "k", "Return"]
                subprocess.run(["xdotool", "key", *keys], check=True)
                return sink.edits()

            entry = {"contacts": ["G1"], "finding": "ok", "kind": "motor"}
            assert until(logged)[0] == {"log": entry}
            sink.close()
        finally:
            server.terminate()


@linux
def test_without_a_screen_the_session_goes_on(start, no_screen):
    sink = start()
    sink.publish(snapshot())
    sink.wait()
    [problem] = sink.problems()
    assert problem.startswith("No screen") and problem.endswith("going on in the terminal.")
    assert sink.problems() == sink.actions() == []


@linux
def test_a_broken_library_is_named(start, no_screen, monkeypatch, tmp_path):
    (tmp_path / "libxcb-icccm.so.4").write_bytes(b"")
    monkeypatch.setenv("LD_LIBRARY_PATH", str(tmp_path))
    monkeypatch.setenv("QT_QPA_PLATFORM", "xcb")
    sink = start()
    sink.wait()
    assert "libxcb-icccm.so.4" in sink.problems()[0]


@linux
def test_the_viewer_refuses_where_qt_would_abort(no_screen, monkeypatch):
    monkeypatch.delitem(sys.modules, "PySide6.QtWidgets")
    monkeypatch.setenv("QT_QPA_PLATFORM", "no-such-platform")
    with pytest.raises(InputError, match="No screen"):
        view(lambda: None, "title")


def test_the_viewer_outlives_a_malformed_snapshot_and_ends_on_ctrl_c(qapp):
    coming, seen = [["nonsense"], None, snapshot(), None], []

    def next_snapshot():
        [window] = [
            w for w in QApplication.topLevelWidgets() if isinstance(w, Window) and w.isVisible()
        ]
        seen.append(window.status.state.text)
        if coming:
            return coming.pop(0)
        return signal.raise_signal(signal.SIGINT)

    handler = signal.getsignal(signal.SIGINT)
    view(next_snapshot, "title")
    assert "ERROR" in seen and seen[-1] == "LIVE"
    assert signal.getsignal(signal.SIGINT) is handler


@pytest.mark.parametrize(
    "damage",
    [
        lambda made: made.update(format=2),
        lambda made: made.update(time_s=float("nan")),
        lambda made: made.update(time_s="1.0"),
        lambda made: made.update(time_s=1e300),
        lambda made: made.update(detail=None),
        lambda made: made["health"].update(state="asleep"),
        lambda made: made.pop("health"),
        lambda made: made["channels"].pop(),
        lambda made: made["components"].pop(),
        lambda made: made["components"][0]["topography"].__setitem__(0, None),
        lambda made: made["rankings"]["move"]["entries"][1].update(confirmed="false"),
    ],
)
def test_malformed_snapshots_are_refused(damage):
    validate(made := located(snapshot()))
    damage(made)
    with pytest.raises(InputError):
        validate(made)


def test_a_later_release_may_add_keys_and_a_refusal_names_the_value():
    made = located(snapshot()) | {"new": [None]}
    made["rankings"]["move"]["entries"][0]["new"] = {}
    validate(made)
    made["rankings"]["move"]["entries"][1]["mi"] = None
    with pytest.raises(InputError, match=r"snapshot\.rankings\.move\.entries\.1\.mi is malformed"):
        validate(made)
