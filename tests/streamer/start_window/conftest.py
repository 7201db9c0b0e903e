import os
import shlex
import subprocess
import sys
import threading
import uuid
from pathlib import Path

import pytest
from PySide6.QtCore import QObject, Qt, QUrl, Slot
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QFileDialog

from streamer.start_window.window import StartWindow
from tests.support import ROOT


class Technician(QObject):
    """Has a mouse, and looks. With SCREENSHOTS set to a folder, each look is saved there."""

    def __init__(self, qtbot):
        super().__init__()
        self.qtbot, self.name, self.senders, self.opened = qtbot, f"amp-{uuid.uuid4()}"[:12], [], []
        self.window = None
        self.open_window()

    def open_window(self):
        self.close_window()
        self._stop = threading.Event()
        self.window = StartWindow(False, self._stop)
        self.window.resize(1366, 768)
        self.window.show()

    def close_window(self):
        if self.window:
            self._stop.set()
            self.window.tick()
            assert not self.window.isVisible()

    @Slot(QUrl)
    def browse(self, url):
        self.opened.append(Path(url.toLocalFile()))

    def plug_in(self, kind, speed):
        module = [sys.executable, "-m", "tests.streamer.start_window.amplifier"]
        self.senders.append(subprocess.Popen([*module, kind, self.name, str(speed)], cwd=ROOT))

    def unplug(self):
        while self.senders:
            self.senders[-1].kill()
            self.senders.pop().wait()

    def until(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=150_000)

    def click(self, widget):
        self.until(lambda: widget.isVisible() and widget.isEnabled())
        self.qtbot.mouseClick(widget, Qt.MouseButton.LeftButton)

    def choose(self, listed, text):
        self.until(
            lambda: listed.isVisible() and listed.findItems(text, Qt.MatchFlag.MatchStartsWith)
        )
        listed.scrollToItem(item := listed.findItems(text, Qt.MatchFlag.MatchStartsWith)[0])
        self._click_item(listed, item, Qt.KeyboardModifier.NoModifier)

    def select(self, first, last):
        table = self.window.channels.table
        self.until(lambda: table.rowCount() > last)
        self._click_item(table, table.item(first, 1), Qt.KeyboardModifier.NoModifier)
        self._click_item(table, table.item(last, 1), Qt.KeyboardModifier.ShiftModifier)

    def pick(self, browse, path):
        self.click(browse)
        (dialog,) = (each for each in self.window.findChildren(QFileDialog) if each.isVisible())
        dialog.setDirectory(str(path.parent))
        dialog.selectFile(path.name)
        dialog.accept()

    def column(self, number):
        table = self.window.channels.table
        return [table.item(row, number).text() for row in range(table.rowCount())]

    @property
    def findings(self):
        return self.window.channels.findings.toPlainText()

    @property
    def command(self):
        return shlex.split(self.window.command.toPlainText())[1:]

    def look(self, name):
        if folder := os.environ.get("SCREENSHOTS"):
            for size in ((1920, 1080), (1366, 768)):
                self.window.resize(*size)
                self.qtbot.wait(1200)
                self.window.grab().save(f"{folder}/{name}-{size[0]}.png")

    def _click_item(self, view, item, modifier):
        at = view.visualItemRect(item).center()
        self.qtbot.mouseClick(view.viewport(), Qt.MouseButton.LeftButton, modifier, at)


@pytest.fixture
def technician(qtbot, tmp_path, monkeypatch):
    monkeypatch.setattr(
        "streamer.start_window.saved_setups.user_config_path", lambda *_, **__: tmp_path / "shelf"
    )
    monkeypatch.chdir(tmp_path)
    technician = Technician(qtbot)
    QDesktopServices.setUrlHandler("file", technician, "browse")
    yield technician
    QDesktopServices.unsetUrlHandler("file")
    technician.close_window()
    technician.unplug()
