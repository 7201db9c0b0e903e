"""The cue window, on a clock that the test moves."""

from collections import deque
from types import SimpleNamespace

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QImage

from processors.cue_schedule import make_schedule
from sinks.cues import CueOptions
from sinks.cues.child_main import kept_awake
from sinks.cues.window import CueWindow


@pytest.fixture
def staged(qtbot):
    def make(labels=("hand", "<b>foot"), **options):
        it = SimpleNamespace(now_s=0.0, sent=[], said=[], commands=deque(), read=False)
        cue_options = CueOptions(make_schedule(labels, 1.0, (1.0, 1.0), 2, 0), "test", **options)
        it.stage = CueWindow(
            cue_options,
            lambda: it.now_s,
            lambda *cue: it.sent.append(cue),
            lambda: it.read,
            it.commands,
        )
        it.stage.said.connect(lambda *message: it.said.append(message))
        qtbot.addWidget(it.stage)
        with qtbot.waitExposed(it.stage):
            it.stage.open()

        def wait(seconds):
            for _ in range(round(4 * seconds)):
                it.now_s += 0.25
                it.stage.tick()
                qtbot.wait(1)

        it.wait = wait
        return it

    return make


def test_a_key_starts_and_pauses_and_each_cue_is_published_once(staged, qtbot):
    it = staged()
    it.wait(3)
    assert it.stage.isFullScreen() and not it.sent
    qtbot.keyClick(it.stage, Qt.Key.Key_A)
    it.wait(1.5)
    qtbot.keyClick(it.stage, Qt.Key.Key_Space)
    it.wait(5)
    assert [stamp_s for _, stamp_s in it.sent] == [4.0] and "Paused" in it.stage.slide.notes[0]
    it.commands.append(["press"])
    it.wait(8)
    assert sorted(label for label, _ in it.sent) == ["<b>foot", "<b>foot", "hand", "hand"]
    assert ("over", None) in it.said and not it.stage.isVisible()


def test_the_start_waits_for_a_reader_and_a_cue_that_is_never_painted_is_not_published(staged):
    it = staged()
    it.commands.append(["start"])
    it.wait(3)
    assert not it.sent
    it.read = True
    it.wait(1.5)
    assert len(it.sent) == 1
    it.stage.hide()
    it.wait(3)
    assert len(it.sent) == 1


def test_in_the_manual_mode_only_keys_mark(staged, qtbot):
    it = staged(manual=True)
    it.commands.append(["start"])
    it.read = True
    it.wait(3)
    qtbot.keyClick(it.stage, Qt.Key.Key_2)
    it.wait(2)
    assert "“hand”" in it.stage.slide.notes[0]
    qtbot.keyClick(it.stage, Qt.Key.Key_Space)
    qtbot.keyClick(it.stage, Qt.Key.Key_7)
    it.wait(3)
    assert it.sent == [("<b>foot", 3.0), ("hand", 5.0)]


def test_a_picture_is_shown_and_a_bad_one_or_a_missing_screen_stops_nothing(staged, tmp_path):
    picture = QImage(20, 10, QImage.Format.Format_RGB32)
    picture.fill(QColor("red"))
    picture.save(str(tmp_path / "a.png"))
    (tmp_path / "b.png").write_text("no picture")
    it = staged("ab", pictures={x: str(tmp_path / f"{x}.png") for x in "ab"}, screen=2)
    it.commands.append(["press"])
    colours = {}
    for _ in range(5):
        it.wait(1)
        shot = it.stage.grab().toImage()
        colours[it.stage.slide.label] = shot.pixelColor(
            shot.width() // 4, shot.height() // 2
        ).name()
    assert (colours["a"], colours["b"]) == ("#ff0000", "#000000")
    problems = " ".join(text for _, text in it.said)
    assert "no screen 2" in problems and "b.png" in problems and not it.stage.isFullScreen()


def test_cues_on_a_screen_keep_it_awake(monkeypatch):
    monkeypatch.setenv("WAKEPY_FAKE_SUCCESS", "yes")  # wakepy's own stand-in for a desktop
    with kept_awake("xcb") as mode, kept_awake("offscreen") as unseen:
        assert (mode.name, mode.active, unseen) == ("keep.presenting", True, None)
