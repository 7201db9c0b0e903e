"""What the patient sees: a word or a picture, or a cross to rest the eyes on."""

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
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def present(self, label: str | None, notes: list[str], is_new: bool = False) -> None:
        """`notes` are for the examiner."""
        if is_new or (label, notes) != (self.label, self.notes):
            self._is_new = is_new or (self._is_new and label == self.label)
            self.label, self.notes = label, notes
            self.repaint()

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
            if picture := self._scaled.get(self.label or ""):
                painter.drawImage(whole.center() - picture.rect().center(), picture)
            elif self.label is None:
                self._write(painter, whole, "+", 0.12, DARK.muted)
            else:
                self._write(painter, whole, self.label, 0.28, "white")
            height = round(0.06 * whole.height())
            for number, note in enumerate(reversed(self.notes), start=1):
                line = QRect(
                    0, whole.height() - number * height - height // 2, whole.width(), height
                )
                self._write(painter, line, note, 0.04, DARK.muted)
        if self._is_new and self.label is not None:
            self._is_new = False
            self._painted(self.label)

    def _write(self, painter: QPainter, box: QRect, text: str, share: float, colour: str) -> None:
        font, text = QFont(self.font()), printable(text)
        font.setPixelSize(size := max(9, round(share * self.height())))
        painter.setFont(font)
        if (needed := painter.fontMetrics().horizontalAdvance(text)) > 0.92 * box.width():
            font.setPixelSize(max(9, int(size * 0.92 * box.width() / needed)))
            painter.setFont(font)
        painter.setPen(QColor(colour))
        painter.drawText(QRectF(box), _CENTRED, text)
