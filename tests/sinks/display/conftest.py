import re
from xml.etree import ElementTree

import numpy as np
import pytest
from PySide6.QtGui import QImage

from sinks.display.snapshot_mailbox import Mailbox
from sinks.display.window import Window
from sinks.drawing.evidence_curves import EvidenceSample


class Screen:
    """A real window, on a clock that the test moves."""

    def __init__(self, qtbot, folder, read_only=False):
        self.qtbot, self.asked, self.failures, self.now_s = qtbot, [], [], 0.0
        self._mailbox = Mailbox()
        act = None if read_only else self.asked.append
        self.window = Window("title", self._mailbox.take, folder, act, clock=lambda: self.now_s)
        self.window.failed.connect(self.failures.append)
        self.board = self.window.board
        qtbot.addWidget(self.window)
        self.window.resize(1280, 720)
        self.window.show()

    def show(self, *snapshots):
        for snapshot in snapshots:
            self._mailbox.put(snapshot, [EvidenceSample.of(snapshot)])
        self.wait(1.0)

    def wait(self, seconds):
        self.now_s += seconds
        self.window.tick()
        self.qtbot.wait(1)

    def press(self, key):
        self.qtbot.keyClick(self.window, key)

    @property
    def cards(self):
        return [card.id for card in self.board.cards]

    @staticmethod
    def pixels(widget):
        image = widget.grab().toImage().convertToFormat(QImage.Format.Format_RGBA8888)
        return np.array(image.constBits()).reshape(image.height(), -1, 4)[..., :3].astype(int)

    @staticmethod
    def plotted(picture, **style):
        """Read the x and y values of a chart's paths of this `style` off its axes."""
        paths = ElementTree.fromstring(picture.svg).findall(".//{*}path")
        own = (x for x in paths if all(x.get(k.replace("_", "-")) == v for k, v in style.items()))
        points = (np.array(re.findall(r"(-?[\d.]+),(-?[\d.]+)", x.get("d")), float) for x in own)
        return [picture.chart.values(*each.T) for each in points]

    def where(self, widget, colour):
        """Give the rows and columns that are drawn in `colour`, as shares of the widget."""
        match = (self.pixels(widget) == list(bytes.fromhex(colour[1:]))).all(axis=2)
        return (np.argwhere(match) / match.shape).T


@pytest.fixture
def screen(qtbot, tmp_path):
    return Screen(qtbot, tmp_path)


@pytest.fixture
def read_only_screen(qtbot, tmp_path):
    return Screen(qtbot, tmp_path, read_only=True)
