"""The scrolling traces of one component and of the reference, with the events.

No user's text goes into pyqtgraph, whose labels are HTML.
"""

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSizePolicy

# isort: split
# pyqtgraph takes the Qt binding that is loaded already.
import pyqtgraph as pg

from processors.snapshot import Snapshot
from processors.streams import Array
from sinks.display.widgets import scaled_font
from sinks.drawing.palette import DARK

SPAN_S = 10.0
_LIMIT = 4.0  # standard deviations; a larger artifact must not flatten the rest
_LANE = 6.0


class TracePlot(pg.PlotWidget):
    """The axis counts seconds before the right edge, and stays put while the curves move."""

    def __init__(self) -> None:
        super().__init__(background=DARK.panel, enableMenu=False)
        self.hideButtons()
        self.hideAxis("left")
        self.getPlotItem().setContentsMargins(0, 6, 0, 0)
        self.disableAutoRange()
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)  # no drag, and no zoom
        self._axis = self.getAxis("bottom")
        self._axis.setPen(DARK.rule)
        self._axis.setTextPen(DARK.muted)
        self._axis.setTicks([[(-s, f"−{s} s") for s in (8, 6, 4, 2)]])
        self.markers, self.reference, self.component = curves = [
            pg.PlotCurveItem(pen=pg.mkPen(DARK.text, width=2), antialias=True) for _ in range(3)
        ]
        for curve in curves:
            self.addItem(curve)
        for curve in (self.reference, self.component):
            # Qt strokes a long wide path slowly, and separate segments fast.
            curve.setSegmentedLineMode("on")
        self.playhead_s = 0.0

    def draw(self, snapshot: Snapshot, target: str | None, id_: int | None, colour: str) -> bool:
        """Tell whether the snapshot holds a trace of the component."""
        values: list[float | None] = []
        reference: list[float | None] = []
        events_s: list[float] = []
        sfreq = 1.0
        if "detail" in snapshot and target is not None:
            traces = snapshot["detail"]["traces"]
            values = next((t["values"] for t in traces["components"] if t["id"] == id_), [])
            reference, sfreq = traces["references"].get(target, []), traces["sfreq"]
            contrast = snapshot["rankings"][target]["contrast"]  # it has no events of its own
            events_s = traces["events"].get(contrast[0] if contrast else target, [])
        self.component.setData(
            *_series(values, snapshot["time_s"], sfreq),
            pen=pg.mkPen(colour, width=2),
            connect="finite",
        )
        times_s, levels = _series(reference, snapshot["time_s"], sfreq)
        if np.isfinite(levels).any():
            # Force may rest at either end of its range, so the range is fitted into the lane.
            levels -= np.nanmin(levels)
            levels *= 0.85 * _LANE / max(np.nanmax(levels), _LIMIT)
        self.reference.setData(times_s, levels - _LIMIT - 0.95 * _LANE, connect="finite")
        y = (-_LIMIT - (_LANE if reference else 0), _LIMIT)
        self.markers.setData(np.repeat(events_s, 2), np.tile(y, len(events_s)), connect="pairs")
        self.setRange(xRange=(-SPAN_S, 0), yRange=y, padding=0)
        return bool(values)

    def rescale(self) -> None:
        font = scaled_font(self, 0.8)
        self._axis.setStyle(tickFont=font, tickLength=3, hideOverlappingLabels=False)
        self._axis.setHeight(1.3 * font.pixelSize() + 4)

    def scroll_to(self, playhead_s: float) -> None:
        if playhead_s != self.playhead_s:
            self.playhead_s = playhead_s
            for curve in (self.markers, self.reference, self.component):
                curve.setPos(-playhead_s, 0)


def _series(values: list[float | None], time_s: float, sfreq: float) -> tuple[Array, Array]:
    times_s = time_s - np.arange(len(values), 0, -1) / sfreq
    return times_s, np.clip(np.array(values, dtype=float), -_LIMIT, _LIMIT)
