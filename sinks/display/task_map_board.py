"""An implant's results: the map of all tasks, each task's verdict, and the sulcus."""

from pathlib import Path

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QHBoxLayout, QSizePolicy, QVBoxLayout, QWidget

from processors.snapshot import Snapshot
from sinks.display.task_map_view import MapView
from sinks.display.widgets import Panel, Picture, Text, scaled_font
from sinks.drawing import (
    contrasts,
    implant_tasks,
    map_progress,
    sulcus_words,
    task_map_marks,
    verdict_words,
)
from sinks.drawing.brain import BrainMaps
from sinks.drawing.palette import DARK
from sinks.drawing.sulcus_waveforms import draw_sulcus
from sinks.drawing.svg import Svg
from sinks.drawing.task_map_key import TEXT, draw_key

_ROWS, _ROWS_BESIDE_SULCUS, _ROWS_BESIDE_KEY = 6, 3, 3


class TaskRow(Panel):
    def __init__(self) -> None:
        super().__init__()
        self.swatch, self.name = Picture(), Text(size=1.5, bold=True)
        self.headline, self.contacts = Text(size=2.1, bold=True), Text(size=1.5, bold=True)
        self.progress, self.detail = Text(size=1.3, bold=True), Text(size=1.15, tone="muted")
        self.swatch.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Ignored)
        lines, row = QVBoxLayout(), QHBoxLayout()
        for line in (self.name, self.headline, self.contacts, self.progress, self.detail):
            lines.addWidget(line)
        row.addWidget(self.swatch)
        row.addSpacing(8)
        row.addLayout(lines, 1)
        self.column.addLayout(row)
        self.column.setContentsMargins(10, 5, 10, 5)

    def draw(self, snapshot: Snapshot, target: str, roomy: bool, with_contacts: bool) -> None:
        verdict, unit_px = (
            verdict_words.verdict(snapshot, target),
            scaled_font(self, 1.0).pixelSize(),
        )
        task = next((each for each in implant_tasks.tasks(snapshot) if each.name == target), None)
        swatch = Svg(24, 24)
        if task:
            task_map_marks.disc(swatch, (12, 12, 22), [(task, 1.0)])
        self.swatch.draw(str(swatch))
        self.swatch.setFixedWidth(round(3.6 * unit_px))
        done = snapshot["rankings"][target]["answers"]
        self.name.say(f"{target} · {done['n_done']} of {done['n_cues']} done" if done else target)
        self.headline.say(verdict.headline, verdict.tone)
        most = max(round(self.contacts.width() / (0.8 * unit_px)), 20)
        named = implant_tasks.listed(implant_tasks.responding_names(snapshot, target), most)
        if not task:
            named = contrasts.summary(snapshot, target, most)
        if (told := sulcus_words.tell(snapshot, target)) and told.sides:
            named = told.sides
        self.contacts.say(named)
        self.contacts.setVisible(with_contacts or bool(roomy and told and told.sides))
        ranking = snapshot["rankings"][target]
        left = map_progress.progress(ranking, snapshot["health"]["state"] == "ended")
        self.progress.say(
            left[:1].upper() + left[1:], "text" if ranking["complete"] else "artifact"
        )
        self.progress.setVisible(bool(left))
        self.detail.say(verdict.detail.removeprefix(f"{named} · ").removesuffix(f" · {left}"))
        self.detail.setVisible(roomy)


class MapBoard(QWidget):
    """Shows the map of all tasks, and their verdicts. Choosing a target shows it alone."""

    chosen = Signal()

    def __init__(self, folder: Path | None) -> None:
        super().__init__()
        self.target: str | None = None
        self._targets: list[str] = []
        self._page: list[str] = []
        self.map, self.key, self.notes = MapView(folder), Picture(), Text(size=1.1, tone="artifact")
        self._side_key, self.brain, self._brains = Picture(), Picture(), BrainMaps(DARK, folder)
        self.brain.hide()
        for key in (self.key, self._side_key):
            key.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._map_panel, self.side = Panel(), QWidget()
        for part, stretch in ((self.notes, 0), (self.map, 1), (self.brain, 1), (self.key, 0)):
            self._map_panel.column.addWidget(part, stretch)
        self.rows = [TaskRow() for _ in range(_ROWS)]
        self.more = Text(size=1.15, tone="muted")
        self.sulcus_panel, self.sulcus = Panel("Averages"), Picture()
        self.sulcus_panel.column.addWidget(self.sulcus, 1)
        self._column = QVBoxLayout(self.side)
        self._row = QHBoxLayout(self)
        for layout in (self._column, self._row):
            layout.setContentsMargins(0, 0, 0, 0)
        for number, row in enumerate(self.rows):
            self._column.addWidget(row)
            row.clicked.connect(lambda number=number: self._toggle(self._page[number]))
        self._column.addWidget(self.more)
        self._column.addWidget(self.sulcus_panel, 1)
        self._column.addStretch(0)
        self._column.addWidget(self._side_key)
        self._row.addWidget(self._map_panel, 64)
        self._row.addWidget(self.side, 36)
        # The figures are laid out for the room that they have, which settles after drawing.
        self._settle = QTimer(self, singleShot=True, interval=0)
        self._settle.timeout.connect(self.chosen)
        for figure in (self.map, self.brain):
            figure.resized.connect(self._settle.start)

    def choose_target(self, number: int) -> None:
        if 0 <= number < len(self._targets):
            self._toggle(self._targets[number])

    def step_target(self, step: int) -> None:
        ring = [None, *self._targets]
        self.target = ring[(ring.index(self.target) + step) % len(ring)]
        self.chosen.emit()

    def choose_component(self, id_: None) -> None:
        """Go back to all tasks, as the board goes back to the selected component."""
        self.target = None
        self.chosen.emit()

    def step_component(self, step: int) -> None:
        """Do nothing, since the map has no components."""

    def draw(self, snapshot: Snapshot, on_brain: bool = False) -> None:
        self._targets = list(snapshot["rankings"])
        if self.target not in self._targets:
            self.target = None
        only = self.target
        said = self._draw_map(snapshot, on_brain)
        notes = [f"Only {only} is shown; Esc shows all tasks."] * (only is not None)
        self.notes.say(" ".join(notes + said), "artifact" if notes else "muted")
        self.notes.setVisible(bool(self.notes.text))
        looked = [target for target in self._targets if sulcus_words.tell(snapshot, target)]
        looked.sort(key=lambda t: (t != self.target, not snapshot["rankings"][t]["reversal"]))
        self._draw_rows(snapshot, looked)
        zoom = scaled_font(self, 1.15).pixelSize() / TEXT
        # The map needs all the height it can get.
        beside = not looked and len(self._page) <= _ROWS_BESIDE_KEY and not self.side.isHidden()
        self.key.setVisible(not beside and not self.map.whole)
        self._side_key.setVisible(beside)
        shown, room = (
            (self._side_key, self.side)
            if beside
            else (self.key, self.brain if on_brain else self.map)
        )
        key = draw_key(snapshot, DARK, room.width() / zoom, with_tasks=self.side.isHidden())
        shown.draw(str(key))
        shown.setFixedHeight(round(zoom * key.height))
        self.sulcus_panel.setVisible(bool(looked))
        self._row.setStretch(1, 72 if looked else 36)
        if looked:
            width, height = self.sulcus.width() / zoom, max(self.sulcus.height() / zoom, 120)
            drawn = draw_sulcus(snapshot, looked[0], DARK, max(width, 250), height)
            self.sulcus.draw(str(drawn.svg) if drawn else None, "No averages yet")
            lead = f"{looked[0]}: " * (len(self._targets) > 1)
            self.sulcus_panel.heading.say(lead + (drawn.caption if drawn else "Averages"))

    def _draw_map(self, snapshot: Snapshot, on_brain: bool) -> list[str]:
        """Give what is to be said of it."""
        self.map.setVisible(not on_brain)
        self.brain.setVisible(on_brain)
        if not on_brain:
            self.map.draw(snapshot, self.target)
            return self.map.notes
        aspect = self.brain.width() / max(self.brain.height(), 1)
        self.brain.draw(str(self._brains.draw(snapshot, aspect, self.target)))
        return [self._brains.caption(snapshot)]

    def _draw_rows(self, snapshot: Snapshot, looked: list[str]) -> None:
        most = _ROWS_BESIDE_SULCUS if looked else _ROWS
        ordered = sorted(self._targets, key=lambda target: target not in looked)
        first = 0 if self.target is None else ordered.index(self.target) // most * most
        self._page = ordered[first:][:most]
        for number, row in enumerate(self.rows):
            row.setVisible(number < len(self._page))
            if number < len(self._page):
                target = self._page[number]
                roomy = target == looked[0] if looked else len(self._page) < 5
                row.draw(snapshot, target, roomy, with_contacts=not looked)
                row.mark(target == self.target)
        rest = len(ordered) - len(self._page)
        self.more.say(f"{verdict_words.counted(rest, 'more target')}: press ↓" if rest else "")
        if not ordered:
            self.more.say("Waiting for events")
        self.more.setVisible(bool(self.more.text))

    def _toggle(self, target: str) -> None:
        self.target = None if target == self.target else target
        self.chosen.emit()
