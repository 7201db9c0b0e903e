"""The trains of stimulation that the session noticed, and that the log does not hold yet."""

from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QComboBox

from processors.snapshot import Stimulation, StimulusTrain
from sinks.drawing import words
from sinks.drawing.svg import printable


class TrainChoice(QComboBox):
    """The newest is offered once, unasked. The others can be chosen."""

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
        """`may_offer` is false while an entry is being written, which must keep its pair."""
        logged_s = {entry.get("time_s") for entry in log}
        if (still := [t for t in reversed(trains) if t["start_s"] not in logged_s]) != self._open:
            chosen, self._open = self._chosen, still
            self.clear()
            for train in still:
                pair = printable(" + ".join(train["contacts"]), 40)
                self.addItem(f"Train at {words.clock(train['start_s'])}: {pair}")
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
