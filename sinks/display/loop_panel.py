"""The closed loop's panel: how well envelope and phase match the truth, and the phases hit."""

from itertools import zip_longest

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout

from processors.snapshot import Snapshot
from sinks.display.widgets import Panel, Picture, Text
from sinks.drawing import loop as drawing
from sinks.drawing.palette import DARK

_LINES, _PLOTS = 4, 2


class LoopPanel(Panel):
    """It is hidden in a session without envelope, phase or triggers."""

    def __init__(self) -> None:
        super().__init__()
        self.name = Text(size=1.1, bold=True)
        self.lines = [Text(size=1.1) for _ in range(_LINES)]
        self.plots = [(Picture(), Text(size=0.9, tone="muted")) for _ in range(_PLOTS)]
        lines, row = QVBoxLayout(), QHBoxLayout()
        for line in (self.name, *self.lines):
            lines.addWidget(line)
        lines.addStretch()
        row.addLayout(lines, 8)
        for plot, caption in self.plots:
            caption.align = Qt.AlignmentFlag.AlignHCenter
            cell = QVBoxLayout()
            cell.addWidget(plot, 1)
            cell.addWidget(caption)
            row.addLayout(cell, 1)
        self.column.addLayout(row)
        self.hide()

    def draw(self, snapshot: Snapshot) -> None:
        self.setVisible(bool(loops := snapshot.get("loop", {})))
        if not loops:
            return
        self.name.say("Envelope and phase, against the two-sided truth")
        listed = sorted(loops.items(), key=lambda item: item[1]["triggers"] is None)
        texts = [
            f"{name}: {text}"
            for name, loop in listed
            for text in (drawing.match(loop) or "no component is selected", drawing.triggers(loop))
            if text
        ]
        for line, text in zip_longest(self.lines, texts[:_LINES]):
            line.say(text or "")
            line.setVisible(bool(text))
        phased = [
            (n, x) for n, loop in listed if (x := loop["triggers"]) and x["phase_deg"] is not None
        ]
        for (plot, caption), shown in zip_longest(self.plots, phased[:_PLOTS]):
            plot.draw(shown and drawing.draw_phases(shown[1]["hit"], shown[1]["phase_deg"], DARK))
            caption.say(shown[0] if shown else "")
            for part in (plot, caption):
                part.setVisible(shown is not None)
