"""All channels as they come, scrolling, with the events. A click asks to mark one bad or good."""

import math
from collections.abc import Collection

import numpy as np
from PySide6.QtCore import QPoint, QRect, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QImage,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QPixmap,
    QWheelEvent,
)
from PySide6.QtWidgets import QSizePolicy, QWidget

from processors.signal.raw_display_chunk import Sweep
from sinks.display.raw_history import RawHistory
from sinks.display.widgets import scaled_font
from sinks.drawing.palette import DARK
from sinks.drawing.site_words import amount, usual_unit
from sinks.drawing.svg import printable

_SHOWN_S, _NARROW_S = 10.0, 5.0
_BEHIND_S, _MOST_BEHIND_S = 1.0, 4.0  # sweeps come in bursts, and the scrolling must not
_LEAST_LANE, _LEAST_PANE = 11, 280  # pixels
_MOST_SQUEEZED = 340  # channels; more would be hairlines, and are shown a page at a time
_INKS = [QColor(colour).rgb() for colour in (DARK.panel, "#cfd8e6", DARK.alarm, DARK.significant)]
_HINT = "Click a channel to mark it bad or good · wheel or + − for the size"


class RawView(QWidget):
    """Shows all channels, scrolling: many in panes side by side, and very many on pages."""

    clicked = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.history: RawHistory | None = None
        self._bad: Collection[str] = ()
        self._gain, self._head, self._moved_s = 1.0, 0.0, 0.0
        self._first = 0  # a channel on the page that is shown
        self._drawn: tuple[object, int, list[QPixmap]] | None = None
        self._names: tuple[object, QPixmap] | None = None
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def add(self, sweep: Sweep) -> None:
        self.history = self.history or RawHistory(sweep)
        self.history.add(sweep)

    def clear(self) -> None:
        """Make room for other channels."""
        self.history = self._drawn = self._names = None
        self._head, self._first = 0.0, 0

    def mark(self, bad: Collection[str]) -> None:
        self._bad = tuple(bad)

    def magnify(self, steps: float) -> None:
        self._gain = min(max(self._gain * 1.5**steps, 0.02), 50.0)

    def turn_page(self, pages: int) -> None:
        """Go on by some pages. After the last comes the first."""
        if self.history and self._panes():
            count, size = len(self.history.channels), self._page_size(self.history)
            self._first = (self._first // size + pages) % math.ceil(count / size) * size

    def scroll_to(self, now_s: float, frozen: bool = False) -> None:
        """Make a frame: move on in real time, a little faster or slower to stay near the newest."""
        passed_s, self._moved_s = min(now_s - self._moved_s, 1.0), now_s
        if (history := self.history) and not frozen:
            behind_s = (history.last - self._head) / history.sfreq
            self._head += passed_s * history.sfreq * (0.5 + 0.5 * behind_s / _BEHIND_S)
            self._head = min(
                max(self._head, history.last - _MOST_BEHIND_S * history.sfreq), history.last
            )
        if self.isVisible():
            self.update()

    def centre_of(self, name: str) -> QPoint:
        assert self.history is not None
        index = [channel.name for channel in self.history.channels].index(name)
        picks, box, lane = next(pane for pane in self._panes() if index in pane[0])
        return QPoint(box.center().x(), box.top() + lane * (index - picks.start) + lane // 2)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        at = event.position().toPoint()
        if at.y() >= self.height() - self._margin:
            self.turn_page(1)
        for picks, box, lane in self._panes():
            if self.history and box.adjusted(-self._gutter, 0, 0, 0).contains(at):
                self.clicked.emit(self.history.channels[picks[(at.y() - box.top()) // lane]].name)

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.magnify(event.angleDelta().y() / 120)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setFont(scaled_font(self, 0.9))
            if (history := self.history) is None or not (panes := self._panes()):
                painter.fillRect(self.rect(), QColor(DARK.panel))
                painter.setPen(QColor(DARK.muted))
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, "No raw signal here")
                return
            painter.drawPixmap(0, 0, self._backdrop(history, panes))
            width = panes[0][1].width()
            per_column = width / (self._shown_s(panes) * history.sfreq)
            left = round(self._head * per_column) - width
            start, traces = self._traces(history, panes, left, per_column)
            for (_, box, _), pixmap in zip(panes, traces, strict=True):
                painter.drawPixmap(box, pixmap, QRect(left - start, 0, width, box.height()))
                self._draw_events(painter, history, box, left, per_column)
                self._draw_trains(painter, history, box, left, per_column)
                self._draw_notes(painter, history, box, left, per_column)

    @property
    def _gutter(self) -> int:
        return 4 * scaled_font(self, 0.9).pixelSize()

    @property
    def _margin(self) -> int:
        return round(1.5 * scaled_font(self, 0.9).pixelSize())

    def _shown_s(self, panes: list[tuple[range, QRect, int]]) -> float:
        return _SHOWN_S if panes[0][1].width() > 2 * _LEAST_PANE else _NARROW_S

    @property
    def _room(self) -> tuple[int, int]:
        """How many panes there is room for, and how many lanes of the least height in each."""
        height = self.height() - 2 * self._margin
        return max(self.width() // _LEAST_PANE, 1), height // _LEAST_LANE

    def _page_size(self, history: RawHistory) -> int:
        count = len(history.channels)
        return count if count <= _MOST_SQUEEZED else min(count, math.prod(self._room))

    def _panes(self) -> list[tuple[range, QRect, int]]:
        """Give each pane's channels, its box, and the height of a lane."""
        (most_panes, n_lanes), height = self._room, self.height() - 2 * self._margin
        if not self.history or not self.history.channels or n_lanes < 1:
            return []
        count = self._page_size(self.history)
        page = range(len(self.history.channels))[self._first // count * count :][:count]
        n_panes = min(math.ceil(count / n_lanes), most_panes)
        size, width = math.ceil(count / n_panes), self.width() // n_panes
        lane, panes = max(height // size, 1), []
        for number, first in enumerate(range(0, len(page), size)):
            picks, left = page[first : first + size], number * width + self._gutter
            box = QRect(left, self._margin, max(width - self._gutter - 4, 1), lane * len(picks))
            panes.append((picks, box, lane))
        return panes

    def _ink(self, history: RawHistory, index: int) -> int:
        return 3 if index not in history.mapped else 1 + (history.channels[index].name in self._bad)

    def _traces(
        self,
        history: RawHistory,
        panes: list[tuple[range, QRect, int]],
        left: int,
        per_column: float,
    ) -> tuple[int, list[QPixmap]]:
        """Draw from `left` to the newest column. The next frames only shift that."""
        width, known = panes[0][1].width(), (self.size(), self._gain, self._bad, panes[0][0])
        drawn = self._drawn
        if not drawn or drawn[0] != known or left + width > drawn[1] + drawn[2][0].width():
            ahead = min(history.last * per_column, left + width + 2 * history.sfreq * per_column)
            xs, pixmaps = range(left, max(int(ahead), left + width)), []
            for picks, _, lane in panes:
                inks = np.repeat([self._ink(history, at) for at in picks], lane).astype(np.uint8)
                pixels = history.pixels(picks, xs, per_column, lane, self._gain) * inks[:, None]
                image = QImage(
                    pixels.tobytes(), len(xs), len(inks), len(xs), QImage.Format.Format_Indexed8
                )
                image.setColorTable(_INKS)
                pixmaps.append(QPixmap.fromImage(image))
            self._drawn = drawn = known, left, pixmaps
        return drawn[1], drawn[2]

    def _backdrop(self, history: RawHistory, panes: list[tuple[range, QRect, int]]) -> QPixmap:
        first = min(history.mapped)
        unit, factor = usual_unit(history.channels[first].unit)
        scale = amount(factor * history.full_lane(self._gain)[first], unit)
        known = self.size(), self._bad, scale, panes[0][0]
        if self._names and self._names[0] == known:
            return self._names[1]
        pixmap = QPixmap(self.size() * self.devicePixelRatioF())
        pixmap.setDevicePixelRatio(self.devicePixelRatioF())
        pixmap.fill(QColor(DARK.panel))
        right = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        with QPainter(pixmap) as painter:
            painter.setFont(font := scaled_font(self, 0.9))
            painter.setPen(QColor(DARK.muted))
            size = f"{self._shown_s(panes):g} s · {scale}"
            words = f"{size} from line to line · above 0.5 Hz · {_HINT}"
            short = f"{size} · click: bad or good"
            if self._page_size(history) < len(history.channels):
                shown = f"{panes[0][0].start + 1}–{panes[-1][0].stop} of {len(history.channels)}"
                words = f"Channels {shown}: click here, or Page Down, for more · {words}"
                short = f"{shown} ▸ · {size}"
            foot = QRect(0, self.height() - self._margin, self.width() - 8, self._margin)
            if painter.fontMetrics().horizontalAdvance(words) > foot.width():
                words = short
            painter.drawText(foot, right, words)
            font.setPixelSize(max(9, min(font.pixelSize(), panes[0][2] - 1)))
            every = math.ceil(font.pixelSize() / panes[0][2])
            painter.setFont(font)
            for picks, box, lane in panes:
                for row, index in list(enumerate(picks))[::every]:
                    painter.setPen(QColor(_INKS[ink := self._ink(history, index)]))
                    name = "✕ " * (ink == 2) + printable(history.channels[index].name)
                    cell = QRect(
                        box.left() - self._gutter, box.top() + row * lane, self._gutter - 5, lane
                    )
                    name = painter.fontMetrics().elidedText(
                        name, Qt.TextElideMode.ElideMiddle, cell.width()
                    )
                    painter.drawText(cell, right | Qt.TextFlag.TextDontClip, name)
        self._names = known, pixmap
        return pixmap

    def _draw_events(
        self, painter: QPainter, history: RawHistory, box: QRect, left: int, per_column: float
    ) -> None:
        faint = QPen(
            QColor(DARK.confirmed), 1, Qt.PenStyle.DotLine
        )  # an artifact must show through
        painter.setPen(faint)
        free = last_x = -1
        for label, column in history.events:
            if last_x + 2 < (x := round(column * per_column) - left) < box.width() and x >= 0:
                last_x, at = x, box.left() + x
                painter.drawLine(at, box.top(), at, box.bottom())
                needed = painter.fontMetrics().horizontalAdvance(label := printable(label, 16))
                if x > free and x + needed < box.width() + self._gutter:
                    painter.drawText(at, box.top() - self._margin // 4, label)
                    free = x + needed + 6

    def _draw_trains(
        self, painter: QPainter, history: RawHistory, box: QRect, left: int, per_column: float
    ) -> None:
        tint = QColor(DARK.artifact)
        tint.setAlphaF(0.3)
        for pair, *columns in history.trains:
            first, last = (box.left() + round(each * per_column) - left for each in columns)
            span = QRect(first, box.top(), last - first + 1, box.height()).intersected(box)
            if span.isEmpty():
                continue
            painter.fillRect(span, tint)
            text = f" Stimulation {printable(pair, 24)} "
            label = QRect(0, box.top(), painter.fontMetrics().horizontalAdvance(text), self._margin)
            label.moveLeft(max(min(span.left(), box.right() - label.width()), box.left()))
            painter.fillRect(label, QColor(DARK.artifact))
            painter.setPen(QColor(DARK.page))
            painter.drawText(label, Qt.AlignmentFlag.AlignCenter, text)

    def _draw_notes(
        self, painter: QPainter, history: RawHistory, box: QRect, left: int, per_column: float
    ) -> None:
        """Draw the notes. A slowly written one stays at the left edge until its end has passed."""
        for number, (text, *columns) in enumerate(history.notes):
            begun, finished = (box.left() + round(each * per_column) - left for each in columns)
            if finished < box.left() or begun > box.right():
                continue
            painter.setPen(QPen(QColor(DARK.unexpected), 2))
            if begun >= box.left():
                painter.drawLine(begun, box.top(), begun, box.bottom())
            text = f"{'◂' * (begun < box.left())} {printable(text)} "
            text = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, box.width())
            label = QRect(0, 0, painter.fontMetrics().horizontalAdvance(text), self._margin)
            x = max(min(begun, box.right() - label.width()), box.left())
            label.moveBottomLeft(QPoint(x, box.bottom() - number % 3 * self._margin))
            painter.fillRect(label, QColor(DARK.unexpected))
            painter.setPen(QColor(DARK.page))
            painter.drawText(label, Qt.AlignmentFlag.AlignCenter, text)
