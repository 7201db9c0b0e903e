"""The widgets that the pages share, in the display's style."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import (
    QBoxLayout,
    QFileDialog,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QPushButton,
    QWidget,
)

from sinks.display.controls import STYLE
from sinks.display.form_base import FIELDS
from sinks.display.widgets import Panel
from sinks.drawing.palette import DARK, Tone

_MORE = f"""
QLabel, QCheckBox {{ color: {DARK.text}; }}
QPushButton {{ padding: 6px 12px; }}
QPushButton:checked, QPushButton#go {{ color: {DARK.page}; background: {DARK.significant}; }}
QPushButton#go:disabled {{ color: {DARK.rule}; background: {DARK.panel}; }}
QCheckBox::indicator, QListWidget::indicator {{ width: 0.8em; height: 0.8em; border-radius: 3px;
    border: 1px solid {DARK.muted}; }}
QCheckBox::indicator:checked, QListWidget::indicator:checked {{ background: {DARK.confirmed}; }}
QListWidget::item {{ padding: 3px; }}
QTableWidget, QPlainTextEdit {{ color: {DARK.text}; background: {DARK.page}; border: none;
    selection-background-color: {DARK.significant}; selection-color: {DARK.page}; }}
QHeaderView, QHeaderView::section {{ color: {DARK.muted}; background: {DARK.panel}; border: none; }}
QScrollBar {{ background: {DARK.panel}; }}
QScrollBar::handle {{ background: {DARK.rule}; border-radius: 4px; min-height: 2em; }}
QScrollBar::add-line, QScrollBar::sub-line {{ height: 0; width: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
QFileDialog, QFileDialog QAbstractItemView {{ color: {DARK.text}; background: {DARK.panel}; }}
QFileDialog QToolButton {{ background: {DARK.muted}; border-radius: 4px; }}
"""


def style_sheet(font_px: int) -> str:
    family = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont).family()
    typed = f'color: {DARK.muted}; font-family: "{family}"; font-size: {round(0.85 * font_px)}px;'
    return f"QWidget {{ font-size: {font_px}px; }}{STYLE}{FIELDS}{_MORE}#typed {{ {typed} }}"


class Words(QLabel):
    """Plain text that wraps."""

    def __init__(self, text: str = "", tone: Tone = "muted") -> None:
        super().__init__(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        self.say(text, tone)

    def say(self, text: str, tone: Tone = "muted") -> None:
        self.setText(text)
        if (style := f"color: {DARK.of(tone)};") != self.styleSheet():
            self.setStyleSheet(style)


class PathField(QWidget):
    """A path, or several, to type or to browse for."""

    changed = Signal()

    def __init__(self, title: str, mode: QFileDialog.FileMode, hint: str = "none") -> None:
        super().__init__()
        self.edit = QLineEdit(placeholderText=hint)
        self.edit.textEdited.connect(self.changed)
        self.browse = button("Browse…", lambda: choose_paths(self, title, mode, self.take))
        self.setLayout(layout := row(self.edit, self.browse))
        layout.setContentsMargins(0, 0, 0, 0)

    @property
    def text(self) -> str:
        return self.edit.text().strip()

    @property
    def texts(self) -> list[str]:
        return [part.strip() for part in self.text.split(" | ") if part.strip()]

    def put(self, *texts: str) -> None:
        if (text := " | ".join(texts)) != self.text:
            self.edit.setText(text)

    def take(self, paths: Sequence[Path]) -> None:
        self.put(*map(str, paths))
        self.changed.emit()


def choose_paths(
    parent: QWidget, title: str, mode: QFileDialog.FileMode, take: Callable[[list[Path]], object]
) -> None:
    """Ask without blocking, so that the traces go on."""
    dialog = QFileDialog(parent.window(), title)
    dialog.setFileMode(mode)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.filesSelected.connect(lambda names: take([Path(name) for name in sorted(names)]))
    dialog.open()


def button(text: str, act: Callable[[], object], checkable: bool = False) -> QPushButton:
    made = QPushButton(text)
    made.setCheckable(checkable)
    made.clicked.connect(lambda: act())
    return made


def row(*parts: QWidget | QLayout | None) -> QHBoxLayout:
    """Lay widgets side by side. None is room that stretches."""
    fill(layout := QHBoxLayout(), parts)
    return layout


def panel(heading: str, *parts: QWidget | QLayout | None) -> Panel:
    made = Panel(heading)
    made.column.setSpacing(6)
    fill(made.column, parts)
    return made


def fill(layout: QBoxLayout, parts: Sequence[QWidget | QLayout | None]) -> None:
    for part in parts:
        if part is None:
            layout.addStretch()
        elif isinstance(part, QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(part)
