"""A note, from the display's keys to the raw view, the folder, the report and a replay."""

from PySide6.QtCore import Qt

from sim_sources.simulation import make_scene
from sinks.display.snapshot_mailbox import Mailbox
from sinks.display.window import Window
from sinks.drawing.palette import DARK
from streamer.command_options import SessionOptions
from streamer.runtime.session_outputs import Outputs
from streamer.session import feed
from tests.sinks.display.conftest import Screen
from tests.streamer.test_chart import record
from tests.support import history, mispectrum, start, summary

TEXT = "=Next: <b>p</b> & x"  # N, P and X are commands outside the field


class InProcess:
    """A real window, in place of the one in a process of its own."""

    def __init__(self, title, folder):
        self._mailbox, self._edits, self._actions = Mailbox(), [], []
        self.window = Window(
            title, self._mailbox.take, folder, self._actions.append, sweeps=self._mailbox.sweeps
        )
        self.window.views.edited.connect(self._edits.append)
        self.window.show()
        self.show, self.close = self._mailbox.add, self.window.close
        self.problems, self.presses = list, int

    def publish(self, snapshot):
        self._mailbox.put(snapshot, [])

    def edits(self):
        return [self._edits.pop(0) for _ in range(len(self._edits))]

    def actions(self):
        return [self._actions.pop(0) for _ in range(len(self._actions))]


def test_a_note_has_the_time_of_its_first_key(qtbot, tmp_path, monkeypatch):
    monkeypatch.setattr("streamer.runtime.session_outputs.DisplaySink", InProcess)
    scene, folder = make_scene("ecog", duration_s=8, n_channels=9), tmp_path / "session"
    engine = start(scene, "motor-ecog", decomposition__method="channels")
    with Outputs(engine, SessionOptions(out=folder), "title", float, quiet=True) as outputs:
        qtbot.addWidget(window := outputs._display.window)
        record(scene, folder / "recording.xdf")
        field, raw = window.views.note, window.views.raw
        for snapshot in feed(engine, scene):
            if snapshot["time_s"] in (2, 4):
                qtbot.keyClick(window, Qt.Key.Key_A)
                qtbot.keyClicks(field, "dropped" if snapshot["time_s"] == 2 else TEXT)
            if key := {3: Qt.Key.Key_Escape, 6: Qt.Key.Key_Return}.get(snapshot["time_s"]):
                qtbot.keyClick(field, key)
            outputs.publish([snapshot])
        ink = list(bytes.fromhex(DARK.unexpected[1:]))
        qtbot.waitUntil(
            lambda: raw.isVisible() and (Screen.pixels(raw) == ink).all(axis=2).any(),
            timeout=60_000,
        )
        assert [note[:2] for note in raw.history.notes] == [(TEXT, 400)] and field.isHidden()
    assert summary(folder)["notes"] == [{"time_s": 4, "text": TEXT}]
    assert not summary(folder)["actions"] and not any("notes" in x for x in history(folder))
    assert (folder / "notes.tsv").read_text() == f"onset\tnote\n4.0\t'{TEXT}\n"
    assert not mispectrum("replay", folder, "--headless", "--out", tmp_path / "again").returncode
    for each in (folder, tmp_path / "again"):
        page = (each / "report.html").read_text("utf-8")
        assert "<td>0:04</td><td>=Next: &lt;b&gt;p&lt;/b&gt; &amp; x</td>" in page
