"""The closed loop's panel: how well envelope and phase match the truth, and the phases hit."""

from itertools import zip_longest

from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout

from processors.snapshot import Snapshot
from sinks.display.widgets import CaptionedPicture, Panel, Text
from sinks.drawing import loop as drawing
from sinks.drawing.palette import DARK

_LINES, _PLOTS = 4, 2


class LoopPanel(Panel):
    """It is hidden in a session without envelope, phase or triggers."""

    def __init__(self) -> None:
        super().__init__()
        self.name = Text(size=1.1, bold=True)
        self.lines = [Text(size=1.1) for _ in range(_LINES)]
        self.plots = [CaptionedPicture() for _ in range(_PLOTS)]
        lines, row = QVBoxLayout(), QHBoxLayout()
        for line in (self.name, *self.lines):
            lines.addWidget(line)
        lines.addStretch()
        row.addLayout(lines, 8)
        for plot in self.plots:
            row.addWidget(plot, 1)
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
        drawn = [
            (name, drawing.draw_phases(fired["hit"], fired["phase_deg"], DARK))
            for name, loop in listed
            if (fired := loop["triggers"]) and fired["phase_deg"] is not None
        ]
        for plot, shown in zip_longest(self.plots, drawn[:_PLOTS]):
            plot.draw(*shown or ())
