"""The map of all tasks over its picture, which turns clicks into pixels and contacts."""

import math
from pathlib import Path

from PySide6.QtCore import QByteArray, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QImage, QMouseEvent, QPainter, QPaintEvent, QPen, QPixmap
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QSizePolicy, QWidget

from processors.snapshot import Photo, Snapshot
from sinks.drawing.contact_layout import ContactLayout
from sinks.drawing.implant_tasks import chart_of
from sinks.drawing.palette import DARK
from sinks.drawing.task_map import TaskMaps
from sinks.session_folder.implant_photo import stored_picture

_LONGEST_PX = 3000


class MapView(QWidget):
    """Shows the map, and turns clicks into contacts. It redraws only what has changed.

    Attributes
    ----------
    whole : bool
        Crop nothing from the picture.
    """

    pixel_clicked = Signal(list)
    contact_clicked = Signal(str)
    resized = Signal()

    def __init__(self, folder: Path | None) -> None:
        super().__init__()
        self.maps, self.whole, self.svg = TaskMaps(DARK), False, ""
        self.contacts = ContactLayout(1, 1)
        self._folder = folder
        self._names: list[str] = []
        self._photo: Photo | None = None
        self._image: QImage | None = None
        self._clicks: list[list[float]] = []
        self._chosen: list[str] = []
        self._backdrop: tuple[object, QPixmap] | None = None
        self._marked: tuple[object, QPixmap] | None = None
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)

    @property
    def notes(self) -> list[str]:
        if not self._photo or self._image:
            return self.contacts.notes
        why = "is missing from the session folder" if self._folder else "stays on its computer"
        return [f"The session's picture {why}.", *self.contacts.notes]

    def draw(self, snapshot: Snapshot, only: str | None) -> None:
        if (photo := chart_of(snapshot)["picture"]) != self._photo:
            self._photo, self._image, self._backdrop = photo, self._decode(photo), None
        self._names = snapshot["channels"]
        self.contacts = self.maps.layout(snapshot, self.width() / max(self.height(), 1), self.whole)
        self.svg = str(self.maps.draw(snapshot, self.contacts, only))
        self.update()

    def point_out(self, clicks: list[list[float]], contacts: list[str]) -> None:
        self._clicks, self._chosen = list(clicks), contacts
        self.update()

    def on_screen(self, x: float, y: float) -> QPointF:
        return self._origin + QPointF(x, y) * self._zoom

    def resizeEvent(self, event: object) -> None:
        self.resized.emit()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() != Qt.MouseButton.LeftButton:
            return
        at = (event.position() - self._origin) / self._zoom
        if self._image and (pixel := self.contacts.pixel(at.x(), at.y())):
            self.pixel_clicked.emit(pixel)
        away = {
            pick: math.hypot(x - at.x(), y - at.y()) / room
            for pick, (x, y, room) in self.contacts.spots.items()
        }
        if away and away[nearest := min(away, key=away.__getitem__)] < 0.5:
            self.contact_clicked.emit(self._names[nearest])

    def paintEvent(self, event: QPaintEvent) -> None:
        lie = (
            self.size(),
            self.contacts.width,
            self.contacts.height,
            self.contacts.frame,
            self.contacts.view,
        )
        if self._backdrop is None or self._backdrop[0] != lie:
            self._backdrop, self._marked = (lie, self._paint_picture()), None
        if self._marked is None or self._marked[0] != self.svg:
            self._marked = self.svg, self._paint_marks(self._backdrop[1].copy())
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._marked[1])
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            rings = [
                (self.on_screen(x, y), 0.55 * room * self._zoom)
                for pick, (x, y, room) in self.contacts.spots.items()
                if self._names[pick] in self._chosen
            ]
            if self.contacts.frame:
                rings += [(self.on_screen(*self.contacts.point(*at)), 9.0) for at in self._clicks]
            for colour, width in ((DARK.page, 8), (DARK.significant, 4)):
                painter.setPen(QPen(QColor(colour), width))
                for centre, radius in rings:
                    painter.drawEllipse(centre, radius, radius)

    @property
    def _zoom(self) -> float:
        return min(self.width() / self.contacts.width, self.height() / self.contacts.height)

    @property
    def _origin(self) -> QPointF:
        spare = QPointF(self.width(), self.height())
        return (spare - QPointF(self.contacts.width, self.contacts.height) * self._zoom) / 2

    def _decode(self, photo: Photo | None) -> QImage | None:
        image = stored_picture(self._folder, photo, _LONGEST_PX) if photo and self._folder else None
        if image is None:
            return None
        content, form = image.tobytes(), QImage.Format.Format_RGB888
        return QImage(content, *image.size, 3 * image.width, form).copy()

    def _box(self, left: float, top: float, width: float, height: float) -> QRectF:
        return QRectF(self.on_screen(left, top), self.on_screen(left + width, top + height))

    def _paint_picture(self) -> QPixmap:
        ratio = self.devicePixelRatioF()
        pixmap = QPixmap(self.size() * ratio)
        pixmap.setDevicePixelRatio(ratio)
        pixmap.fill(QColor(DARK.panel))
        if self._image and self._photo and self.contacts.frame and self.contacts.view:
            shrunk = self._image.width() / self._photo["width_px"]
            part = self._image.copy(QRectF(*(v * shrunk for v in self.contacts.view)).toRect())
            frame = self._box(*self.contacts.frame)
            smooth = Qt.TransformationMode.SmoothTransformation
            size = (frame.size() * ratio).toSize()
            part = part.scaled(size, Qt.AspectRatioMode.IgnoreAspectRatio, smooth)
            with QPainter(pixmap) as painter:
                painter.drawImage(frame, part)
        return pixmap

    def _paint_marks(self, pixmap: QPixmap) -> QPixmap:
        if self.svg:
            with QPainter(pixmap) as painter:
                whole = self._box(0, 0, self.contacts.width, self.contacts.height)
                QSvgRenderer(QByteArray(self.svg.encode())).render(painter, whole)
        return pixmap
