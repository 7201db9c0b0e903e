"""The top of the window: whether what is shown is live, and the health of the signal."""

from dataclasses import dataclass

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from processors.snapshot import Snapshot
from sinks.display.widgets import Panel, Text
from sinks.drawing.palette import DARK, Tone
from sinks.drawing.verdict_words import clock, counted

_NOTABLE_LAG_S, _GRAVE_LAG_S = 2.0, 5.0


@dataclass(frozen=True)
class Status:
    word: str
    tone: Tone
    alarm: str = ""  # written across the results


def status(
    snapshot: Snapshot | None, silence_s: float | None, frozen_at_s: float | None, unreadable: bool
) -> Status:
    """Give the state to show. Trouble comes first: a frozen view must not hide a lost stream."""
    state = snapshot["health"]["state"] if snapshot else "waiting"
    if unreadable:
        return Status("ERROR", "alarm", "NOT LIVE: unreadable results")
    if state == "lost":
        return Status("LOST", "alarm", "NOT LIVE: the stream is lost")
    if state == "stale":
        return Status("STALE", "alarm", "NOT LIVE: no signal is arriving")
    if silence_s is not None and state in ("live", "replay"):
        return Status("STALE", "alarm", f"NOT LIVE: no update for {clock(silence_s)}")
    if frozen_at_s is not None:
        return Status(f"FROZEN {clock(frozen_at_s)}", "significant")
    if snapshot and state == "live":
        behind = snapshot["health"]["lag_s"] >= _GRAVE_LAG_S
        return Status("BEHIND", "artifact") if behind else Status("LIVE", "confirmed")
    return Status(state.upper(), "significant" if state == "replay" else "muted")


class StatusBar(QWidget):
    def __init__(self, title: str) -> None:
        super().__init__()
        self.state = Text(size=2.0, bold=True)
        self.state.align, self.state.colour = Qt.AlignmentFlag.AlignHCenter, DARK.page
        self.time = Text(size=2.0, bold=True)
        self.time.align = Qt.AlignmentFlag.AlignHCenter
        self.title, self.health = Text(title, 1.15, bold=True), Text(size=1.15, tone="muted")
        self.health.align = Qt.AlignmentFlag.AlignRight
        self.warning = Text(size=1.0, tone="artifact")
        self._lamp = Panel()
        self._lamp.column.setContentsMargins(8, 3, 8, 3)
        self._lamp.column.addWidget(self.state)
        row, lines, first = QHBoxLayout(self), QVBoxLayout(), QHBoxLayout()
        row.setContentsMargins(0, 0, 6, 0)
        lines.setSpacing(0)
        first.addWidget(self.title, 2)
        first.addWidget(self.health, 3)
        lines.addLayout(first)
        lines.addWidget(self.warning)
        row.addWidget(self._lamp, 15)
        row.addWidget(self.time, 10)
        row.addLayout(lines, 75)

    def light(self, now: Status) -> None:
        self.state.say(now.word)
        self._lamp.mark(False, DARK.of(now.tone))

    def draw(self, snapshot: Snapshot) -> None:
        health = snapshot["health"]
        bad, warnings = health["bad_channels"], health["warnings"]
        parts = [f"lag {health['lag_s']:.1f} s", counted(health["gaps"], "gap")]
        if health["masked_s"] >= 1:
            parts.append(f"{health['masked_s']:.0f} s left out")
        parts.append(counted(len(bad), "bad channel") + (f": {', '.join(bad)}" if bad else ""))
        troubled = bad or health["gaps"] or health["lag_s"] >= _NOTABLE_LAG_S
        self.time.say(clock(snapshot["time_s"]))
        self.health.say(" · ".join(parts), "artifact" if troubled else "muted")
        count = f"({len(warnings)} warnings) " if len(warnings) > 1 else ""
        self.warning.say(count + warnings[-1] if warnings else "", "artifact")
