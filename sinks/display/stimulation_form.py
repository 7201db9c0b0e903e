"""The stimulation log: enter a pair and its finding, take an entry back, or load a table."""

from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QComboBox, QLineEdit, QListWidget

from processors.channels.contact_names import ContactNames
from processors.errors import choices
from processors.snapshot import Edit, Snapshot, Stimulation, StimulusTrain
from processors.stimulation_findings import Outcome, outcome, outcome_of, tasks_of
from sinks.display.form_base import Form
from sinks.display.task_map_view import MapView
from sinks.display.widgets import Text
from sinks.drawing import implant_tasks, verdict_words
from sinks.drawing.palette import DARK, Tone
from sinks.drawing.stimulation_agreement import COUNTED_AS
from sinks.drawing.svg import printable

_HELP = "Name the task in a finding, as in “{} twitch”. Check the switch beside it."
_SWITCH: dict[Outcome, int] = {"positive": 0, "negative": 1, "unclear": -1}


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


class LogForm(Form):
    def __init__(self, view: MapView) -> None:
        super().__init__("Stimulation log", view)
        self._known = ContactNames([])
        self._tasks: list[str] = []
        self._log: list[Stimulation] = []
        self.pair, self.finding = QLineEdit(maxLength=200), QLineEdit(maxLength=200)
        self.trains = TrainChoice()
        self.trains.offered.connect(self._offer)
        # It shows what the words say, until the user sets it.
        self.switch = QComboBox()
        self._stated: bool | None = None
        self.switch.addItems(["Finding", "None"])
        self.switch.setPlaceholderText("Unclear")
        self.switch.activated.connect(self._state)
        self.finding.textChanged.connect(self._follow)
        self.entries = QListWidget()
        self.entries.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.entries.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.nothing = self.button("Add: no effect", self._add_nothing)
        self.back = self.button("Take back", self._take_back)
        self.load = self.button("Load table", lambda: self.ask_for("stimulation", "Findings"))
        self.add(self.trains)
        self.trains.hide()
        self.column.addWidget(Text("Pair: type it, or click two contacts", 1.1, "muted"))
        self.add(self.pair)
        self.column.addWidget(Text("Finding", 1.1, "muted"))
        self.add(self.finding, self.switch)
        self.add(self.button("Enter  Add", lambda: self._add(self.finding.text())), self.nothing)
        self.column.addWidget(self.message)
        self.add(self.entries, stretch=1)
        self.add(self.back, self.load, self.button("Esc  Close", self.done.emit))
        self.pair.returnPressed.connect(self.finding.setFocus)
        self.pair.textChanged.connect(lambda text: view.point_out([], self._known.pair(text) or []))
        self.finding.returnPressed.connect(lambda: self._add(self.finding.text()))
        self.entries.currentRowChanged.connect(lambda row: self.back.setEnabled(row >= 0))
        self.back.setEnabled(False)
        view.contact_clicked.connect(self._pick)

    def enter(self) -> None:
        super().enter()
        self.pair.setFocus()
        self.message.clear()

    def draw(self, snapshot: Snapshot) -> None:
        if snapshot["channels"] != self._known.names:
            self._known = ContactNames(snapshot["channels"])
        self._tasks = [task.name for task in implant_tasks.tasks(snapshot)]
        if not self.message.text():
            self.say(_HELP.format(printable(next(iter(self._tasks), "hand"), 30)))
        log = implant_tasks.chart_of(snapshot)["stimulation"][::-1]
        is_blank = not (self.pair.text() or self.finding.text())
        self.trains.draw(snapshot["health"].get("trains", []), log, may_offer=is_blank)
        if log != self._log:
            grown, self._log = len(log) > len(self._log), log
            self.entries.clear()
            for row, entry in enumerate(log):
                result = outcome_of(entry)
                self.entries.addItem(_line(entry) + " (not counted)" * (result == "unclear"))
                colour = {"positive": DARK.text, "negative": DARK.muted}.get(result, DARK.artifact)
                self.entries.item(row).setForeground(QColor(colour))
            # After taking one back nothing is chosen, so a double click takes no second one.
            self.entries.setCurrentRow(0 if grown else -1)

    def _offer(self, contacts: list[str]) -> None:
        self.pair.setText(" + ".join(contacts))
        self.finding.setFocus()

    def _pick(self, name: str) -> None:
        if self.isHidden():
            return
        chosen = self._known.pair(self.pair.text()) or []
        second = len(chosen) == 1 and name not in chosen
        self.pair.setText(f"{chosen[0]} + {name}" if second else name)
        (self.finding if second else self.pair).setFocus()

    def _state(self, index: int) -> None:
        self._stated = index == _SWITCH["positive"]
        self.finding.setFocus()

    def _follow(self, text: str) -> None:
        self.switch.setCurrentIndex(_SWITCH[outcome(text or "+", self._stated)])

    def _add_nothing(self) -> None:
        self._stated = None
        self._add("none")

    def _add(self, finding: str) -> None:
        text, finding = self.pair.text().strip(), " ".join(finding.split())
        finding = finding or "none" * (self._stated is False)
        if not (contacts := self._known.pair(text)):
            known = choices(self._known.names, text, most=4)
            self.say(f"{text!r} is no contact or pair. The session has {known}.", "alarm")
            self.pair.setFocus()
        elif not finding:
            self.say("Write what happened, or “none”.", "alarm")
            self.finding.setFocus()
        else:
            entry = Stimulation(contacts=contacts, finding=finding)
            if self._stated is not None:
                entry["positive"] = self._stated
            if (time_s := self.trains.take(contacts)) is not None:
                entry["time_s"] = time_s
            result, self._stated = outcome_of(entry), None
            self.edited.emit(Edit(log=entry))
            read = COUNTED_AS[result]
            if result == "positive":
                read += f" for {', '.join(tasks_of(entry, self._tasks)) or 'no named task'}"
            tone: Tone = "artifact" if result == "unclear" else "text"
            self.say(f"{_line(entry)}\nRead as {printable(read, 80)}.", tone)
            self.pair.clear()
            self.finding.clear()
            self._follow("")
            self.pair.setFocus()

    def _take_back(self) -> None:
        if (row := self.entries.currentRow()) >= 0:
            self.edited.emit(Edit(unlog=self._log[row]))
            self.say(f"Took back {_line(self._log[row])}", "text")
            self.entries.setCurrentRow(-1)


def _line(entry: Stimulation) -> str:
    when = f"{verdict_words.clock(entry['time_s'])}  " if "time_s" in entry else ""
    return printable(f"{when}{' + '.join(entry['contacts'])}: {entry['finding']}", 90)
