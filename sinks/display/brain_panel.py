"""The contacts on a brain, below the map of all tasks."""

from pathlib import Path

from processors.snapshot import Snapshot
from sinks.display.widgets import Panel, Picture, Text
from sinks.drawing.brain import BrainMaps
from sinks.drawing.palette import DARK


class BrainPanel(Panel):
    def __init__(self, folder: Path | None) -> None:
        super().__init__()
        self._maps = BrainMaps(DARK, folder)
        self.figure, self.caption = Picture(), Text(size=0.95, tone="muted")
        self.column.addWidget(self.figure, 1)
        self.column.addWidget(self.caption)
        self.hide()

    def draw(self, snapshot: Snapshot, only: str | None) -> None:
        self.figure.draw(str(self._maps.draw(snapshot, only)))
        self.caption.say(self._maps.caption(snapshot))
