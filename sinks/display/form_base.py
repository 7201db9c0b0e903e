"""The base of the forms beside the map, and the line in which a note is typed."""

from collections.abc import Callable
from typing import Literal

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import (
    QFileDialog,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QPushButton,
    QSizePolicy,
    QWidget,
)

from processors.snapshot import Edit, Snapshot
from sinks.display.controls import STYLE
from sinks.display.task_map_view import MapView
from sinks.display.widgets import Panel, Text, scaled_font
from sinks.drawing.palette import DARK, Tone

_LONGEST = 500
FIELDS = f"""
QLineEdit, QComboBox, QListWidget {{ color: {DARK.text}; background: {DARK.page};
    border: 1px solid {DARK.rule}; border-radius: 6px; padding: 4px;
    selection-background-color: {DARK.significant}; selection-color: {DARK.page}; }}
QCheckBox {{ color: {DARK.text}; }}
QCheckBox:disabled {{ color: {DARK.rule}; }}
QLineEdit:focus, QComboBox:focus {{ border: 2px solid {DARK.significant}; }}
QComboBox QAbstractItemView {{ color: {DARK.text}; background: {DARK.page}; }}
QPushButton {{ padding: 5px 6px; }}
"""


class Form(Panel):
    """A form beside the map. It takes every key, so that none reaches the window as a command."""

    edited = Signal(object)
    done = Signal()

    def __init__(self, title: str, view: MapView) -> None:
        super().__init__()
        self.view = view
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.column.setSpacing(6)
        self.column.addWidget(Text(title, 1.6, bold=True))
        self.message = QLabel(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        self._styled: list[QWidget] = [self.message]

    def draw(self, snapshot: Snapshot) -> None:
        raise NotImplementedError

    def enter(self) -> None:
        self.show()
        self.setFocus()

    def leave(self) -> None:
        self.view.point_out([], [])
        self.hide()

    def say(self, text: str, tone: Tone = "muted") -> None:
        self.message.setText(text)
        if (style := f"color: {DARK.of(tone)};") != self.message.styleSheet():
            self.message.setStyleSheet(style)

    def add(self, *widgets: QWidget, stretch: int = 0) -> None:
        """Put fields or buttons in a row."""
        row = QHBoxLayout()
        for widget in widgets:
            widget.setStyleSheet(STYLE + FIELDS)
            row.addWidget(widget, 1)
        self._styled += widgets
        self.column.addLayout(row, stretch)

    def button(self, text: str, act: Callable[[], object]) -> QPushButton:
        button = QPushButton(text)
        button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        button.clicked.connect(lambda: act())
        return button

    def ask_for(self, key: Literal["picture", "pixels", "stimulation"], title: str) -> None:
        """Let the user choose a file, while the map goes on."""
        dialog = QFileDialog(self.window(), title)
        dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.fileSelected.connect(lambda path: self.edited.emit({key: path}))
        dialog.open()

    def rescale(self) -> None:
        for widget in self._styled:
            widget.setFont(scaled_font(self, 1.05 if isinstance(widget, QPushButton) else 1.25))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.done.emit()


class NoteField(QLineEdit):
    """The line for a note. It takes every key, so that none reaches the window as a command."""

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
