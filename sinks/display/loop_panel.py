"""The closed loop's panel: how well envelope and phase match the truth, and the phases hit."""

from itertools import zip_longest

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
        self.name = Text(size=1.3, bold=True)
        self.lines = [Text(size=1.2) for _ in range(_LINES)]
        self.plots = [Picture() for _ in range(_PLOTS)]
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
        # Those with a rule go first, in the order of their plots.
        listed = sorted(loops.items(), key=lambda item: item[1]["triggers"] is None)
        for line, shown in zip_longest(self.lines, listed[:_LINES]):
            line.say(f"{shown[0]}: {drawing.line(shown[1])}" if shown else "")
            line.setVisible(shown is not None)
        records = [x for _, loop in listed if (x := loop["triggers"]) and any(x["hit"]["counts"])]
        for plot, record in zip_longest(self.plots, records[:_PLOTS]):
            plot.draw(record and drawing.draw_phases(record["hit"], record["phase_deg"], DARK))
            plot.setVisible(record is not None)
