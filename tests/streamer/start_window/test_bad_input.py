"""Whatever goes wrong gets its remedy, and what was entered stays."""

import sys

import mne
import pytest
from PySide6.QtCore import Qt

from tests.streamer.commands.export.made import table
from tests.support import mispectrum, summary


@pytest.mark.slow
def test_a_stream_that_vanishes_and_returns(technician):
    me, window = technician, technician.window
    me.plug_in("strip", speed=2)
    me.choose(window.sources.streams, me.name)
    me.select(0, 7)
    me.click(window.channels.types["ecog"])
    me.until(lambda: me.column(1)[0] == "ECoG")
    command = me.command
    me.unplug()
    me.until(lambda: "has stopped sending. Check the amplifier" in window.message.text())
    assert window.channels.verdict.text == "Not ready" and window.next.isEnabled()
    me.look("2-vanished")
    me.plug_in("strip", speed=2)
    me.until(lambda: not window.message.isVisible() and window.channels.outline.text())
    assert me.column(1)[0] == "ECoG" and me.command == command


@pytest.mark.slow
def test_a_wrong_port_and_then_a_board(technician):
    me, window = technician, technician.window
    window.sources.port.setText("/no/such/port")
    me.click(window.sources.connect_board)
    me.until(lambda: "Check --port, that the dongle" in window.message.text())
    me.click(window.steps[0])
    assert window.sources.port.text() == "/no/such/port"
    window.sources.port.clear()
    window.sources.boards.setCurrentText("synthetic")
    me.click(window.sources.connect_board)
    me.until(lambda: "Full of mains: F7" in me.findings)
    window.channels.table.item(0, 0).setText("fcz")
    me.until(lambda: me.column(0)[0] == "FCz")
    assert me.command[:3] == ["run", "--board", "synthetic"] and "input.names.Fz=FCz" in me.command
    me.look("2-board")


def test_a_missing_extra_leaves_the_other_sources(technician, monkeypatch):
    monkeypatch.setitem(sys.modules, "brainflow.board_shim", None)
    technician.open_window()
    sources = technician.window.sources
    assert "brainflow>=" in sources.boards_note.text() and not sources.connect_board.isEnabled()
    technician.choose(sources.demos, "A grid")
    technician.until(lambda: technician.window.channels.verdict.text == "Ready: go on")
    assert technician.command[:4] == ["demo", "ecog", "--config", "motor-ecog"]
    technician.look("2-demo")
    technician.click(technician.window.next)
    technician.click(technician.window.next)
    assert "No task is chosen" in technician.window.message.text()


@pytest.mark.slow
def test_a_folder_that_cannot_be_written_and_a_failed_check_that_blocks_nothing(
    technician, fif, tmp_path
):
    me, window = technician, technician.window
    raw = mne.io.read_raw(fif, preload=True, verbose="error").apply_function(lambda x: 0 * x, "Cz")
    raw.save(flat := tmp_path / "flat_raw.fif", verbose="error")
    me.pick(window.sources.open_files, flat)
    me.until(lambda: "Flat: Cz" in me.findings)
    assert window.channels.verdict.text.startswith("Not ready")
    me.click(window.next)
    me.click(window.session.uses["evoked"])
    me.choose(window.session.tasks, "go")
    window.setup.more["duration_s"] = 2
    folder, command = window.setup.options().out, window.setup.arguments()
    window.session.folder.take([fif / "results"])
    me.click(window.next)
    me.until(lambda: "Cannot write to" in window.message.text())
    assert "Name another folder" in window.message.text() and window.session.isVisible()
    me.look("3-unwritable")
    window.session.folder.take([folder])
    assert me.command == command
    me.click(window.next)
    me.until(lambda: window.result.headline.text.startswith("Saved"))
    assert summary(folder)["health"]["bad_channels"] == ["Cz"]
    assert list(summary(folder)["rankings"]) == ["go"]
    me.click(window.result.stop)
    me.click(window.result.exports["slicer"])
    me.until(lambda: "Give their table" in window.message.text())


def test_an_unknown_space_is_told_of_before_the_start(technician, tmp_path):
    me, window = technician, technician.window
    me.choose(window.sources.demos, "A strip")
    me.click(window.next)
    me.pick(window.session.paths["montage"].browse, path := table(tmp_path / "strip.tsv"))
    me.until(lambda: "space of strip.tsv is not stated" in window.message.text())
    me.qtbot.keyClick(window.session.space, Qt.Key.Key_Down)
    me.until(lambda: not window.preview.advice and not window.message.isVisible())
    assert window.setup.settings().chart.space == "MNI" and str(path) in me.command


def test_without_a_screen_it_names_the_commands(monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    done = mispectrum("start")
    assert done.returncode == 2 and "mispectrum run" in done.stderr
