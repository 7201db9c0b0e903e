"""The buttons at the bottom of the window, each with its key."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from sinks.display.widgets import Text, scaled_font
from sinks.drawing.palette import DARK

STYLE = f"""
QPushButton {{ color: {DARK.text}; background: {DARK.panel}; border: 1px solid {DARK.rule};
    border-radius: 6px; padding: 5px 14px; }}
QPushButton:hover {{ border-color: {DARK.text}; }}
QPushButton:pressed {{ background: {DARK.rule}; }}
QPushButton:disabled {{ color: {DARK.rule}; }}
"""


class Controls(QWidget):
    def __init__(self, read_only: bool) -> None:
        super().__init__()
        self.setStyleSheet(STYLE)
        column, row = QVBoxLayout(self), QHBoxLayout()
        column.setContentsMargins(0, 0, 6, 0)
        column.setSpacing(2)
        column.addLayout(row)
        row.setSpacing(6)
        labels = ("P  Pin", "X  Exclude", "N  New block", "F  Freeze", "S  Save picture")
        self.buttons = {label[0]: QPushButton(label) for label in labels}
        self.pin, self.exclude, self.block, self.freeze, self.save = self.buttons.values()
        self._read_only = read_only
        self.note, self.related, self.raw, self.view, self.brain, self.place, self.log = (
            self.buttons.setdefault(label[0], QPushButton(label))
            for label in (
                "A  Note",
                "T  Time-frequency",
                "R  Raw signal",
                "M  Components",
                "B  Brain",
                "C  Place contacts",
                "L  Stimulation log",
            )
        )
        for button in self.buttons.values():
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            row.addWidget(button)
        for button in (self.pin, self.exclude, self.block):
            button.setEnabled(False)
            button.setHidden(read_only)
        self.note.setHidden(read_only)
        self.note.setEnabled(not read_only)
        self.offer_raw(False)
        self.message = Text(tone="muted")
        self.message.align = Qt.AlignmentFlag.AlignRight
        row.addStretch()
        column.addWidget(self.message)
        self.offer(has_map=False, on_map=False)

    def offer(
        self, has_map: bool, on_map: bool, has_brain: bool = False, on_brain: bool = False
    ) -> None:
        """Show the buttons of the view in front. A component out of sight cannot be pinned."""
        self.view.setText("M  Components" if on_map else "M  Map")
        self.brain.setText("B  Flat map" if on_brain else "B  Brain")
        for button in (self.pin, self.exclude):
            button.setVisible(not on_map and not self._read_only)
        editable = on_map and not self._read_only
        for button, offered in (
            (self.view, has_map),
            (self.brain, on_map and has_brain),
            (self.place, editable),
            (self.log, editable),
        ):
            button.setVisible(offered)
            button.setEnabled(offered)

    def offer_raw(self, offered: bool) -> None:
        self.raw.setVisible(offered)
        self.raw.setEnabled(offered)

    def press(self, key: str) -> None:
        if (button := self.buttons.get(key)) and not button.isHidden():
            button.click()

    def rescale(self) -> None:
        for button in self.buttons.values():
            button.setFont(scaled_font(self, 1.0))
