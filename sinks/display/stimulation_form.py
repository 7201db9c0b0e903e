"""The stimulation log: state what happened at a site, take an entry back, or load a table."""

from collections.abc import Sequence
from typing import get_args

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent
from PySide6.QtWidgets import QCheckBox, QComboBox, QLineEdit, QListWidget

from processors.channels.contact_names import ContactNames
from processors.errors import choices
from processors.snapshot import Edit, FindingKind, Snapshot, Stimulation, StimulusTrain
from processors.stimulation_findings import numbered, outcome_of, read_current
from sinks.display.form_base import Form
from sinks.display.task_map_view import MapView
from sinks.drawing import finding_words, implant_tasks, verdict_words
from sinks.drawing.palette import DARK
from sinks.drawing.svg import printable


class TrainChoice(QComboBox):
    """Offers the trains that the log lacks: the newest once, unasked, and the others to choose."""

    offered = Signal(list)

    def __init__(self) -> None:
        super().__init__()
        self._open: list[StimulusTrain] = []
        self._offered_s = -1.0
        self.setPlaceholderText("Choose a train")
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.activated.connect(lambda row: self.offered.emit(self._open[row]["contacts"]))

    def draw(
        self, trains: Sequence[StimulusTrain], log: Sequence[Stimulation], may_offer: bool
    ) -> None:
        """List the trains. `may_offer` is false while an entry is written, which keeps its pair."""
        logged_s = {entry.get("time_s") for entry in log}
        if (still := [t for t in reversed(trains) if t["start_s"] not in logged_s]) != self._open:
            chosen, self._open = self._chosen, still
            self.clear()
            for train in still:
                pair = printable(" + ".join(train["contacts"]), 40)
                self.addItem(f"Train at {verdict_words.clock(train['start_s'])}: {pair}")
            self.setCurrentIndex(still.index(chosen) if chosen and chosen in still else -1)
        self.setVisible(bool(still))
        if may_offer and still and still[0]["start_s"] > self._offered_s:
            self._offered_s = still[0]["start_s"]
            self.setCurrentIndex(0)
            self.offered.emit(still[0]["contacts"])

    def take(self, contacts: Sequence[str]) -> float | None:
        """Give the chosen train's time for an entry, unless that is about other contacts."""
        train = self._chosen
        self.setCurrentIndex(-1)
        return train["start_s"] if train and set(contacts) & set(train["contacts"]) else None

    @property
    def _chosen(self) -> StimulusTrain | None:
        return self._open[row] if (row := self.currentIndex()) >= 0 else None


class KindChoice(QComboBox):
    """Offers the kinds, with none chosen. A first letter chooses one, however fast it comes."""

    def __init__(self) -> None:
        super().__init__(placeholderText="Kind")
        for kind in get_args(FindingKind):
            self.addItem("No effect" if kind == "none" else kind.capitalize(), kind)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.text().isalpha():
            self.setCurrentIndex(self.findText(event.text(), Qt.MatchFlag.MatchStartsWith))
        else:
            super().keyPressEvent(event)


class LogForm(Form):
    """Takes a site, a kind, a current and words. Enter leads from each to the next."""

    def __init__(self, view: MapView) -> None:
        super().__init__("Stimulation log", view)
        self._known = ContactNames([])
        self._log: list[Stimulation] = []
        self._pixel: list[float] | None = None
        self.pair = QLineEdit(maxLength=200, placeholderText="Pair, or click it")
        self.current = QLineEdit(maxLength=10, placeholderText="mA")
        self.finding = QLineEdit(maxLength=200, placeholderText="In your own words")
        self.probe, self.afterdischarge = QCheckBox("Probe"), QCheckBox("Afterdischarge")
        self.trains, self.kind, self.task = TrainChoice(), KindChoice(), QComboBox()
        self.task.addItem("No task")
        self.task.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.entries = QListWidget()
        self.entries.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.entries.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.nothing = self.button("Add: no effect", lambda: self._add("none"))
        self.back = self.button("Take back", self._take_back)
        self.load = self.button("Load table", lambda: self.ask_for("stimulation", "Findings"))
        self.add(self.trains)
        self.trains.hide()
        self.add(self.pair, self.probe)
        self.add(self.kind, self.current)
        self.add(self.finding)
        self.add(self.task, self.afterdischarge)
        self.add(self.button("Enter  Add", self._add), self.nothing)
        self.column.addWidget(self.message)
        self.add(self.entries, stretch=1)
        self.add(self.back, self.load, self.button("Esc  Close", self.done.emit))
        self.trains.offered.connect(self._offer)
        self.probe.toggled.connect(self._switch_site)
        self.pair.textChanged.connect(lambda text: view.point_out([], self._known.pair(text) or []))
        self.entries.currentRowChanged.connect(lambda row: self.back.setEnabled(row >= 0))
        self.back.setEnabled(False)
        view.contact_clicked.connect(self._pick)
        view.pixel_clicked.connect(self._tag)

    def enter(self) -> None:
        super().enter()
        self.pair.setFocus()
        self.message.clear()

    def leave(self) -> None:
        self.probe.setChecked(False)
        super().leave()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            steps = {self.pair: self.kind, self.kind: self.current, self.current: self.finding}
            if following := steps.get(self.focusWidget()):
                following.setFocus()
            else:
                self._add()
        super().keyPressEvent(event)

    def draw(self, snapshot: Snapshot) -> None:
        if snapshot["channels"] != self._known.names:
            self._known = ContactNames(snapshot["channels"])
        for task in implant_tasks.tasks(snapshot):
            if self.task.findData(task.name) < 0:
                self.task.addItem(printable(task.name, 30), task.name)
        if not self.message.text():
            self.say("Enter leads to the next field. A kind is chosen by its first letter.")
        chart = implant_tasks.chart_of(snapshot)
        self.probe.setEnabled(bool(chart["picture"]))
        is_begun = self.pair.text() or self.finding.text() or self.kind.currentData()
        is_blank = not (is_begun or self.probe.isChecked())
        log = chart["stimulation"][::-1]
        self.trains.draw(snapshot["health"].get("trains", []), log, may_offer=is_blank)
        if log != self._log:
            grown, self._log = len(log) > len(self._log), log
            self.entries.clear()
            for row, (number, entry) in enumerate(numbered(chart["stimulation"])[::-1]):
                self.entries.addItem(_line(entry, number))
                tones = {"positive": DARK.text, "negative": DARK.muted}
                colour = tones.get(outcome_of(entry), DARK.artifact)
                self.entries.item(row).setForeground(QColor(colour))
            # After taking one back nothing is chosen, so a double click takes no second one.
            self.entries.setCurrentRow(0 if grown else -1)

    def _offer(self, contacts: list[str]) -> None:
        self.probe.setChecked(False)
        self.pair.setText(" + ".join(contacts))
        self.kind.setFocus()

    def _switch_site(self, is_probe: bool) -> None:
        """Change between contacts and a hand-held probe, which may be anywhere on the picture."""
        self._pixel, self.view.whole = None, is_probe
        self.pair.clear()
        self.pair.setEnabled(not is_probe)
        self.view.point_out([], [])
        self.say("Click the picture where the probe was." if is_probe else "")
        self.view.resized.emit()

    def _pick(self, name: str) -> None:
        if self.isHidden() or self.probe.isChecked():
            return
        chosen = self._known.pair(self.pair.text()) or []
        second = len(chosen) == 1 and name not in chosen
        self.pair.setText(f"{chosen[0]} + {name}" if second else name)
        (self.kind if second else self.pair).setFocus()

    def _tag(self, pixel: list[float]) -> None:
        if self.probe.isChecked():
            self._pixel = [round(value, 1) for value in pixel]
            self.view.point_out([self._pixel], [])
            self.kind.setFocus()

    def _add(self, kind: FindingKind | None = None) -> None:
        text, kind = self.pair.text().strip(), kind or self.kind.currentData()
        contacts, current_ma = self._known.pair(text) or [], read_current(self.current.text())
        if self.probe.isChecked() and not self._pixel:
            self.say("Click the picture where the probe was.", "alarm")
        elif not (contacts or self._pixel):
            known = choices(self._known.names, text, most=4)
            self.say(f"{text!r} is no contact or pair. The session has {known}.", "alarm")
            self.pair.setFocus()
        elif not kind:
            self.say("Choose a kind: no effect, motor, sensory, language or other.", "alarm")
            self.kind.setFocus()
        elif self.current.text().strip() and not current_ma:
            self.say("Write the current in mA, as 4.5, or leave it empty.", "alarm")
            self.current.setFocus()
        else:
            words = " ".join(self.finding.text().split())
            self._send(Stimulation(contacts=contacts, finding=words, kind=kind), current_ma)

    def _send(self, entry: Stimulation, current_ma: float | None) -> None:
        """Complete and log an entry. Every field is cleared, so none passes for the next one's."""
        if current_ma:
            entry["current_ma"] = current_ma
        if self.afterdischarge.isChecked():
            entry["afterdischarge"] = True
        if task := self.task.currentData():
            entry["task"] = task
        if self._pixel:
            entry["pixel"] = self._pixel
        if (time_s := self.trains.take(entry["contacts"])) is not None:
            entry["time_s"] = time_s
        self.edited.emit(Edit(log=entry))
        self.say(f"Added {_line(entry)}", "text")
        for field in (self.pair, self.current, self.finding):
            field.clear()
        self.kind.setCurrentIndex(-1)
        self.task.setCurrentIndex(0)
        self.afterdischarge.setChecked(False)
        self._pixel = None
        self.view.point_out([], [])
        self.pair.setFocus()

    def _take_back(self) -> None:
        if (row := self.entries.currentRow()) >= 0 and self._log[row].get("earlier"):
            self.say(
                "That is an earlier run's. Mend it in that run's chart-stimulation.tsv.", "alarm"
            )
        elif row >= 0:
            self.edited.emit(Edit(unlog=self._log[row]))
            self.say(f"Took back {_line(self._log[row])}", "text")
            self.entries.setCurrentRow(-1)


def _line(entry: Stimulation, number: int | None = None) -> str:
    when = f" at {verdict_words.clock(entry['time_s'])}" if "time_s" in entry else ""
    return printable(finding_words.line(number, entry) + when, 90)
