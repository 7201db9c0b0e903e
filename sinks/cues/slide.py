"""What the patient sees: a word or a picture, or a cross to rest the eyes on, and feedback."""

from collections.abc import Callable

from PySide6.QtCore import QRect, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QImage, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QWidget

from sinks.drawing.palette import DARK
from sinks.drawing.svg import printable

_CENTRED = Qt.AlignmentFlag.AlignCenter


class Slide(QWidget):
    """Tells `painted` of a cue within the paint event that first draws it."""

    def __init__(self, pictures: dict[str, QImage], painted: Callable[[str], None]) -> None:
        super().__init__()
        self._pictures, self._painted = pictures, painted
        self._scaled: dict[str, QImage] = {}
        self._is_new = False
        self.label: str | None = None
        self.notes: list[str] = []
        self._levels: dict[str, int] = {}
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def present(self, label: str | None, notes: list[str], is_new: bool = False) -> None:
        """Show a cue. `notes` are for the examiner."""
        if is_new or (label, notes) != (self.label, self.notes):
            self._is_new = is_new or (self._is_new and label == self.label)
            self.label, self.notes = label, notes
            self.repaint()

    def level(self, probabilities: dict[str, float]) -> None:
        """Show a bar for each class; an empty one for NaN."""
        levels = {name: round(100 * p) if p >= 0 else 0 for name, p in probabilities.items()}
        if levels != self._levels:
            self._levels = levels
            self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        # Scaled now, since a large photo would make its cue late.
        size, mode = self.size() * 0.9, Qt.TransformationMode.SmoothTransformation
        self._scaled = {
            label: picture.scaled(size, Qt.AspectRatioMode.KeepAspectRatio, mode)
            for label, picture in self._pictures.items()
        }

    def paintEvent(self, event: QPaintEvent) -> None:
        whole = self.rect()
        with QPainter(self) as painter:
            painter.fillRect(whole, QColor("black"))
            box = whole.adjusted(0, 0, 0, -round(0.6 * whole.height()) * bool(self._levels))
            if picture := self._scaled.get(self.label or ""):
                place = QRect(box.topLeft(), picture.size() * (box.height() / whole.height()))
                place.moveCenter(box.center())
                painter.drawImage(place, picture)
            elif self.label is None:
                self._write(painter, box, "+", 0.12, DARK.muted)
            else:
                self._write(painter, box, self.label, 0.2 if self._levels else 0.28, "white")
            self._draw_bars(painter)
            height = round(0.06 * whole.height())
            for number, note in enumerate(reversed(self.notes), start=1):
                line = QRect(
                    0, whole.height() - number * height - height // 2, whole.width(), height
                )
                self._write(painter, line, note, 0.04, DARK.muted)
        if self._is_new and self.label is not None:
            self._is_new = False
            self._painted(self.label)

    def _draw_bars(self, painter: QPainter) -> None:
        step, height = self.width() // (len(self._levels) + 2), round(0.38 * self.height())
        for number, (name, percent) in enumerate(self._levels.items(), start=1):
            bar = QRect(number * step + step // 4, round(0.4 * self.height()), step // 2, height)
            painter.fillRect(bar, QColor(DARK.panel))
            colour = DARK.confirmed if name == self.label else DARK.muted
            painter.fillRect(bar.adjusted(0, height * (100 - percent) // 100, 0, 0), QColor(colour))
            below = QRect(number * step, bar.bottom(), step, round(0.09 * self.height()))
            self._write(painter, below, name, 0.06, "white")

    def _write(self, painter: QPainter, box: QRect, text: str, share: float, colour: str) -> None:
        font, text = QFont(self.font()), printable(text)
        font.setPixelSize(size := max(9, round(share * self.height())))
        painter.setFont(font)
        if (needed := painter.fontMetrics().horizontalAdvance(text)) > 0.92 * box.width():
            font.setPixelSize(max(9, int(size * 0.92 * box.width() / needed)))
            painter.setFont(font)
        painter.setPen(QColor(colour))
        painter.drawText(QRectF(box), _CENTRED, text)
