"""Shows the charts of `drawing/charts.py`, each laid out for the room that it has."""

from collections.abc import Callable

from PySide6.QtCore import Signal
from PySide6.QtGui import QMouseEvent

from processors.snapshot import Snapshot
from sinks.display.widgets import Picture, scaled_font
from sinks.drawing import charts
from sinks.drawing.axes import FONT, Axes
from sinks.drawing.palette import DARK

_LEAST_SIZE = (100, 50)


class ChartPicture(Picture):
    def __init__(self) -> None:
        super().__init__()
        self.chart: Axes | None = None
        self._make: Callable[[charts.Room], Axes | None] = lambda _: None

    def plot(self, make: Callable[[charts.Room], Axes | None]) -> None:
        """Show the chart that `make` gives, now and at every new size."""
        zoom = scaled_font(self, 0.8).pixelSize() / FONT
        size = max(self.width() / zoom, _LEAST_SIZE[0]), max(self.height() / zoom, _LEAST_SIZE[1])
        self.chart = make(charts.Room(size, DARK, is_small=True))
        self._make = make  # only once it has worked, since an error in a resize would end Qt
        self.draw(str(self.chart) if self.chart else None)

    def resizeEvent(self, event: object) -> None:
        self.plot(self._make)


class SpectrumPlot(ChartPicture):
    """The MI spectrum. A click on a bar picks its component."""

    picked = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.ids: list[int] = []

    def plot_target(self, snapshot: Snapshot, target: str | None, focus: int | None) -> None:
        entries = snapshot["rankings"][target]["entries"] if target is not None else []
        self.ids = [entry["id"] for entry in entries]
        self.plot(lambda room: charts.spectrum(room, snapshot, entries, focus))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        at = self.in_figure(event.position())
        if self.chart and 0 <= (rank := round(self.chart.values(at.x(), at.y())[0])) < len(
            self.ids
        ):
            self.picked.emit(self.ids[rank])
