"""The third page: the use, the tasks, the patient's files and the folder."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFileDialog,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QWidget,
)

from processors.printable_text import printable
from processors.streams import Channel
from sim_sources.files.coordinate_spaces import NAMES
from sinks.session_folder.writer import dated_name
from streamer.start_window.user_choices import Setup, Timing, Use
from streamer.start_window.widgets import PathField, Words, button, panel, row

_USES: dict[Use, tuple[str, str]] = {
    "sulcus": (
        "Central sulcus",
        "Stimulate the median nerve at 2 to 5 Hz, with a trigger. The sides may need the "
        "amplifier's polarity, which is asked below, once.",
    ),
    "map": ("Task map", "Finds the electrodes that follow each movement or task."),
    "evoked": ("Evoked response", "Finds the electrodes whose waveform follows a stimulus."),
    "calibration": ("BCI calibration", "Learns to tell the tasks apart, or one task from rest."),
    "feedback": ("BCI feedback", "Shows the subject what a calibration's decoder reads."),
}
_TIMINGS: dict[Timing, str] = {
    "cues": "Show cues",
    "spoken": "Speak commands",
    "markers": "Events that arrive",
    "reference": "Follow an EMG",
}
_IN_HIGH_GAMMA = "\n\nThe channels are an implant's, so it reads high gamma."
_IN_RHYTHMS = (
    "\n\nThe channels are the scalp's, so it reads the mu and beta rhythms. If they are "
    "implanted, give them that type in step 2."
)
_POLARITIES = {
    None: "Is the amplifier inverted? Not known",
    False: "The amplifier records upright",
    True: "The amplifier records inverted",
}
_USUAL_CUES = ("hand", "foot", "tongue", "face", "speak", "left", "right")
_MOST_LABELS = 40
_Mode = QFileDialog.FileMode


def space_box() -> QComboBox:
    box = QComboBox()
    for name in ("", *NAMES):
        box.addItem(f"Its space is {name}" if name else "Its space is as it states", name)
    return box


class SessionPage(QWidget):
    """The page of the use, the tasks and the files. It changes `setup`, and then says so."""

    changed = Signal()

    def __init__(self, setup: Setup) -> None:
        super().__init__()
        self.setup = setup
        self._labels: list[str] = []
        self._references: list[str] = []
        self._offered: list[str] = []
        self.uses = {x: button(_USES[x][0], partial(self._set, "use", x), True) for x in _USES}
        self.timings = {
            x: button(_TIMINGS[x], partial(self._set, "timing", x), True) for x in _TIMINGS
        }
        self._about, self._tasks_note, self.tasks = Words(), Words(), QListWidget()
        self.new_task = QLineEdit(placeholderText="Another task")
        self.add_task = button("Add", self._add_task)
        self.boxes = {
            "is_pooled": QCheckBox("Pool them as one task"),
            "stop_when_confirmed": QCheckBox("Stop as soon as the answer is clear"),
            "outlet": QCheckBox("Publish the results on LSL"),
        }
        self.polarity = QComboBox()
        for value, text in _POLARITIES.items():
            self.polarity.addItem(text, value)
        self.paths = {
            "calibration": PathField("A calibration", _Mode.Directory, "The calibration's folder"),
            "picture": PathField("A photo of the implant", _Mode.ExistingFile),
            "montage": PathField("The electrodes' positions", _Mode.ExistingFile),
        }
        self.anatomy = PathField("An MRI, or surfaces", _Mode.ExistingFiles)
        self.folder, self.space = PathField("The session's folder", _Mode.Directory), space_box()
        self._arrange()
        self._connect()

    def offer(self, labels: Sequence[str], channels: Sequence[Channel]) -> None:
        """Take the events that have come, and the channels. A label stays once it was seen."""
        named = [
            f"{x.replace('=', ' ').replace(',', ' ')}={x}" if {*x} & {*"=,"} else x for x in labels
        ]
        labels = list(dict.fromkeys([*self._labels, *named]))[:_MOST_LABELS]
        references = [c.name for c in channels if c.type in ("emg", "accel", "mic", "misc")]
        if (labels, references) != (self._labels, self._references):
            self._labels, self._references = labels, references
            self.draw()

    def reset(self) -> None:
        self._labels, self._references = [], []

    def draw(self) -> None:
        setup = self.setup
        for use, each in self.uses.items():
            each.setChecked(use == setup.use)
        for timing, each in self.timings.items():
            each.setChecked(timing == setup.timed_by)
            each.setEnabled(timing in setup.timings)
        band = _IN_HIGH_GAMMA if setup.is_implant else _IN_RHYTHMS
        self._about.say(_USES[setup.use][1] + band * (setup.use not in ("sulcus", "evoked")))
        for key, box in self.boxes.items():
            box.setChecked(getattr(setup, key))
        for key, field in (self.paths | {"folder": self.folder}).items():
            field.put(getattr(setup, key))
        self.polarity.setCurrentIndex(list(_POLARITIES).index(setup.invert))
        self.anatomy.put(*setup.anatomy)
        self.space.setCurrentIndex(self.space.findData(setup.space))
        self.paths["calibration"].setVisible(setup.use == "feedback")
        self.boxes["stop_when_confirmed"].setVisible(setup.use != "feedback")
        self.boxes["is_pooled"].setVisible(
            setup.timed_by == "markers" and setup.use != "calibration"
        )
        self._draw_tasks()

    def _arrange(self) -> None:
        boxes, paths, timings = self.boxes, self.paths, list(self.timings.values())
        use = panel(
            "Use",
            *(*self.uses.values(), self._about, paths["calibration"], None),
            *(self.polarity, boxes["stop_when_confirmed"], boxes["outlet"]),
        )
        tasks = panel(
            "Tasks",
            *(row(*timings[:2]), row(*timings[2:]), self.tasks, self._tasks_note),
            *(row(self.new_task, self.add_task), boxes["is_pooled"]),
        )
        files = panel(
            "Files",
            *(Words("The session's folder", "text"), self.folder),
            *(Words("A photo of the implant", "text"), paths["picture"]),
            *(Words("A table of the electrodes' positions", "text"), paths["montage"], self.space),
            *(Words("The patient's MRI or surfaces, in that space", "text"), self.anatomy, None),
        )
        self.setLayout(whole := row(use, tasks, files))
        whole.setContentsMargins(0, 0, 0, 0)
        for number, stretch in enumerate((3, 3, 4)):
            whole.setStretch(number, stretch)

    def _connect(self) -> None:
        for key, box in self.boxes.items():
            box.clicked.connect(lambda checked, key=key: self._set(key, checked))
        for key, field in self.paths.items():
            field.changed.connect(lambda key=key, field=field: self._set(key, field.text))
        self.anatomy.changed.connect(lambda: self._set("anatomy", self.anatomy.texts))
        self.folder.changed.connect(self._set_folder)
        self.polarity.activated.connect(lambda: self._set("invert", self.polarity.currentData()))
        self.space.activated.connect(lambda: self._set("space", self.space.currentData()))
        self.tasks.itemClicked.connect(
            lambda item: self._toggle(self._offered[self.tasks.row(item)])
        )
        self.new_task.returnPressed.connect(self._add_task)

    def _chosen(self) -> tuple[list[str], Sequence[str]]:
        """Give the tasks that are chosen, and those on offer."""
        setup = self.setup
        if setup.timed_by == "reference":
            return [setup.reference] * bool(setup.reference), self._references
        is_heard = setup.timed_by == "markers"
        return (setup.events, self._labels) if is_heard else (setup.cues, _USUAL_CUES)

    def _draw_tasks(self) -> None:
        chosen, usual = self._chosen()
        if (offered := list(dict.fromkeys([*usual, *chosen]))) != self._offered:
            self._offered = offered
            self.tasks.clear()
            for text in offered:
                item = QListWidgetItem(printable(text), self.tasks)
                item.setFlags(Qt.ItemFlag.ItemIsEnabled)
        for at, text in enumerate(offered):
            is_chosen = text in chosen
            self.tasks.item(at).setCheckState(
                Qt.CheckState.Checked if is_chosen else Qt.CheckState.Unchecked
            )
        note = "With none chosen, each kind of event that arrives is a task."
        self._tasks_note.say(note * (self.setup.timed_by == "markers" and not chosen))

    def _toggle(self, text: str) -> None:
        chosen = self._chosen()[0]
        tasks = [each for each in chosen if each != text] if text in chosen else [*chosen, text]
        if self.setup.timed_by == "reference":
            self._set("reference", "" if text in chosen else text)
        else:
            self._set("events" if self.setup.timed_by == "markers" else "cues", tasks)

    def _add_task(self) -> None:
        if (text := self.new_task.text().strip()) and text not in self._chosen()[0]:
            self._toggle(text)
        self.new_task.clear()

    def _set_folder(self) -> None:
        """A folder that was browsed to and holds something is meant to get the session's own."""
        folder = Path(text := self.folder.text)
        with suppress(OSError):  # the start says what is wrong with it
            if not self.folder.edit.isModified() and any(folder.iterdir()):
                text = str(folder / dated_name())
        self._set("folder", text)

    def _set(self, key: str, value: object) -> None:
        setattr(self.setup, key, value)
        self.draw()
        self.changed.emit()
