"""The line in which a note is typed."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QLineEdit

from sinks.display.edits import Edit
from sinks.display.forms import FIELDS

_LONGEST = 500


class NoteField(QLineEdit):
    """While it is open it takes every key, so that no letter reaches the window as a command."""

    edited = Signal(object)

    def __init__(self) -> None:
        super().__init__(maxLength=_LONGEST)
        self.setPlaceholderText("Type a note. It has the time of this moment. Enter saves it.")
        self.setStyleSheet(FIELDS)
        self.hide()

    def begin(self) -> None:
        if self.isHidden():
            self.edited.emit(Edit(note=None))
        self.show()
        self.setFocus()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Escape):
            if event.key() != Qt.Key.Key_Escape and (text := self.text().strip()):
                self.edited.emit(Edit(note=text))
            self.clear()
            self.hide()
            self.window().setFocus()
        else:
            super().keyPressEvent(event)
        event.accept()
