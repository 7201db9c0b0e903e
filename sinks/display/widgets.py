"""Small widgets whose text is always plain, and grows with the window."""

from PySide6.QtCore import QByteArray, QPointF, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QColor, QFont, QMouseEvent, QPainter, QPaintEvent, QPen, QPixmap
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QSizePolicy, QVBoxLayout, QWidget

from sinks.drawing.palette import DARK, Tone
from sinks.drawing.svg import printable


def scaled_font(widget: QWidget, size: float, bold: bool = False) -> QFont:
    """Give a font of `size` times the window's unit."""
    window, font = widget.window(), QFont(widget.font())
    font.setPixelSize(max(9, round(size * min(window.height() / 54, window.width() / 96))))
    font.setBold(bold)
    return font


class Text(QWidget):
    """One line that shrinks a little, and then is cut, where it does not fit."""

    def __init__(
        self, text: str = "", size: float = 1.0, tone: Tone = "text", bold: bool = False
    ) -> None:
        super().__init__()
        self.text, self.colour, self._size, self._bold = printable(text), DARK.of(tone), size, bold
        self.align = Qt.AlignmentFlag.AlignLeft
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def say(self, text: str, tone: Tone | None = None) -> None:
        shown = printable(text, 400), DARK.of(tone) if tone else self.colour
        if shown != (self.text, self.colour):
            self.text, self.colour = shown
            self.update()

    def sizeHint(self) -> QSize:
        return QSize(10, round(1.3 * scaled_font(self, self._size).pixelSize()))

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setFont(scaled_font(self, self._size, self._bold))
            if (needed := painter.fontMetrics().horizontalAdvance(self.text)) > self.width():
                share = max(min(0.7, 1.2 / self._size), 0.9 * self.width() / needed)
                painter.setFont(scaled_font(self, share * self._size, self._bold))
            painter.setPen(QColor(self.colour))
            text = painter.fontMetrics().elidedText(
                self.text, Qt.TextElideMode.ElideRight, self.width()
            )
            painter.drawText(self.rect(), self.align | Qt.AlignmentFlag.AlignVCenter, text)


class Picture(QWidget):
    """An SVG figure, or words that say why there is none."""

    resized = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.svg: str | None = None
        self.absent, self.faint = "", False
        self._rendered: tuple[QSize, QPixmap] | None = None
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)

    def draw(self, svg: str | None, absent: str = "", faint: bool = False) -> None:
        if (svg, absent, faint) != (self.svg, self.absent, self.faint):
            self.svg, self.absent, self.faint, self._rendered = svg, absent, faint, None
            self.update()

    def resizeEvent(self, event: object) -> None:
        self.resized.emit()

    def in_figure(self, point: QPointF) -> QPointF:
        """Turn a point of the widget into the figure's own coordinates."""
        box = QSvgRenderer(QByteArray((self.svg or "").encode())).viewBoxF()
        zoom = min(self.width() / max(box.width(), 1), self.height() / max(box.height(), 1))
        return box.center() + (point - QRectF(self.rect()).center()) / zoom

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.svg is not None and (self._rendered is None or self._rendered[0] != self.size()):
            self._rendered = self.size(), self._render(self.svg)
        with QPainter(self) as painter:
            if self._rendered is not None:
                painter.setOpacity(0.55 if self.faint else 1.0)
                painter.drawPixmap(0, 0, self._rendered[1])
                return
            painter.setFont(scaled_font(self, 1.15))
            painter.setPen(QColor(DARK.muted))
            flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
            painter.drawText(self.rect(), flags, self.absent)

    def _render(self, svg: str) -> QPixmap:
        pixmap = QPixmap(self.size() * self.devicePixelRatioF())
        pixmap.setDevicePixelRatio(self.devicePixelRatioF())
        pixmap.fill(Qt.GlobalColor.transparent)
        renderer = QSvgRenderer(QByteArray(svg.encode()))
        renderer.setAspectRatioMode(Qt.AspectRatioMode.KeepAspectRatio)
        with QPainter(pixmap) as painter:
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            renderer.render(painter, QRectF(self.rect()))
        return pixmap


class CaptionedPicture(QWidget):
    """A small figure over its name. It is hidden while there is none."""

    def __init__(self) -> None:
        super().__init__()
        self.picture, self.caption = Picture(), Text(size=0.9, tone="muted")
        self.caption.align = Qt.AlignmentFlag.AlignHCenter
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.picture, 1)
        column.addWidget(self.caption)

    def draw(self, caption: str | None = None, svg: str | None = None) -> None:
        self.picture.draw(svg)
        self.caption.say(caption or "")
        self.setVisible(caption is not None)


class Panel(QWidget):
    """A rounded plate, with an outline while it is the chosen one."""

    clicked = Signal()

    def __init__(self, heading: str | None = None) -> None:
        super().__init__()
        self.chosen, self._fill = False, DARK.panel
        self.column = QVBoxLayout(self)
        self.column.setContentsMargins(12, 8, 12, 8)
        self.column.setSpacing(1)
        if heading is not None:
            self.heading = Text(heading, 1.0, "muted", bold=True)
            self.column.addWidget(self.heading)

    def mark(self, chosen: bool, fill: str = DARK.panel) -> None:
        if (chosen, fill) != (self.chosen, self._fill):
            self.chosen, self._fill = chosen, fill
            self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.clicked.emit()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setBrush(QColor(self._fill))
            painter.setPen(QPen(QColor(DARK.text if self.chosen else self._fill), 2.5))
            painter.drawRoundedRect(QRectF(self.rect()).adjusted(1.5, 1.5, -1.5, -1.5), 8, 8)


class Veil(QWidget):
    """Dims results that are not current, and says so across them."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.text, self._opaque = "", False
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.hide()

    def lie_on(self, view: QWidget) -> None:
        if self.parentWidget() is not view:
            self.setParent(view)
            self.setVisible(bool(self.text))
        self.setGeometry(view.rect())

    def cover(self, text: str, opaque: bool) -> None:
        if (text, opaque) != (self.text, self._opaque):
            self.text, self._opaque = text, opaque
            self.setVisible(bool(text))
            self.raise_()
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            shade = QColor(DARK.page)
            shade.setAlpha(255 if self._opaque else 175)
            painter.fillRect(self.rect(), shade)
            band = QRectF(0, 0.42 * self.height(), self.width(), 0.16 * self.height())
            painter.fillRect(band, QColor(DARK.alarm))
            painter.setFont(scaled_font(self, 3.2, bold=True))
            painter.setPen(QColor(DARK.page))
            painter.drawText(band, Qt.AlignmentFlag.AlignCenter, self.text)
