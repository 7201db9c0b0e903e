"""The charts: the MI spectrum, an average, and the evidence.

No user's text goes into pyqtgraph, whose labels are HTML.
"""

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPen
from PySide6.QtWidgets import QSizePolicy

# isort: split
# pyqtgraph takes the Qt binding that is loaded already.
import pyqtgraph as pg

from processors.snapshot import Average, Snapshot
from sinks.display.widgets import scaled_font
from sinks.drawing.axes import clock_ticks, runs, ticks
from sinks.drawing.evidence_curves import EvidenceCurves, evidence_range
from sinks.drawing.palette import DARK
from sinks.drawing.verdict_words import standing

Marks = list[tuple[float, str]]


def dashed(colour: str) -> QPen:
    return pg.mkPen(colour, width=2, style=Qt.PenStyle.DashLine)


class Plot(pg.PlotWidget):
    """A chart that cannot be dragged or zoomed by accident."""

    def __init__(self, left_em: float = 2.7) -> None:
        super().__init__(background=DARK.panel, enableMenu=False)
        self._left_em = left_em
        self.hideButtons()
        self.getPlotItem().setContentsMargins(0, 6, 0, 0)
        self.disableAutoRange()
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        for side in ("left", "bottom"):
            axis = self.getAxis(side)
            axis.setPen(DARK.rule)
            axis.setTextPen(DARK.muted)
            axis.setTicks([[]])

    def add_curve(self, pen: QPen | None = None) -> pg.PlotCurveItem:
        curve = pg.PlotCurveItem(pen=pen, antialias=True, connect="finite")
        self.addItem(curve)
        return curve

    def frame(self, x: tuple[float, float], y: tuple[float, float], marks: Marks) -> None:
        self.setRange(xRange=x, yRange=y, padding=0)
        self.getAxis("bottom").setTicks([marks])
        self.getAxis("left").setTicks([ticks(*y, most=3)])

    def rescale(self) -> None:
        font = scaled_font(self, 0.8)
        for side in ("left", "bottom"):
            self.getAxis(side).setStyle(tickFont=font, tickLength=3, hideOverlappingLabels=False)
        self.getAxis("left").setWidth(self._left_em * font.pixelSize() + 8)
        self.getAxis("bottom").setHeight(1.3 * font.pixelSize() + 4)


class SpectrumPlot(Plot):
    """Every component's MI by rank, under the surrogate threshold."""

    picked = Signal(int)

    def __init__(self) -> None:
        super().__init__(left_em=3.6)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents, False)
        self.setMouseEnabled(False, False)
        self.ids: list[int] = []
        self.bars = pg.BarGraphItem(x=[0], height=[0], width=0.8, pen=pg.mkPen(None))
        self.addItem(self.bars)
        self.threshold = self.add_curve(pg.mkPen(DARK.text, width=1.5))

    def draw(self, snapshot: Snapshot, target: str | None, focus: int | None) -> None:
        entries = snapshot["rankings"][target]["entries"] if target is not None else []
        self.ids = [entry["id"] for entry in entries]
        ranks = np.arange(len(entries))
        # On a linear scale, one strong component presses the rest and the threshold flat.
        mi, limits = (
            np.sqrt(np.maximum(values, 0))
            for values in ([e["mi"] for e in entries], [e["mi_threshold"] for e in entries])
        )
        self.bars.setVisible(bool(entries))
        if entries:
            brushes = [DARK.of(standing(snapshot, entry)[1]) for entry in entries]
            self.bars.setOpts(x=ranks, height=mi, brushes=brushes)
        self.threshold.setData((ranks[:, None] + [-0.5, 0.5]).ravel(), np.repeat(limits, 2))
        marks = [(float(self.ids.index(focus)), f"#{focus}")] if focus in self.ids else []
        top = 1.08 * max([*mi, *limits, 0.0]) or 1.0
        self.frame((-0.8, max(len(entries), 4) - 0.2), (0, top), marks)
        levels = [float(f"{(share * top) ** 2:.1g}") for share in (0, 0.4, 0.8) if entries]
        self.getAxis("left").setTicks([[(level**0.5, f"{level:g}") for level in levels]])

    def mousePressEvent(self, event: QMouseEvent) -> None:
        at = self.getViewBox().mapSceneToView(self.mapToScene(event.position().toPoint()))
        if 0 <= (rank := round(at.x())) < len(self.ids):
            self.picked.emit(self.ids[rank])


class AveragePlot(Plot):
    def __init__(self) -> None:
        super().__init__()
        self._onset = self.add_curve(pg.mkPen(DARK.muted, width=1))
        self.spread = pg.QtWidgets.QGraphicsPathItem()
        self.spread.setPen(pg.mkPen(None))
        self.addItem(self.spread)
        self.mean = self.add_curve()

    def draw(self, average: Average | None, continuous: bool, colour: str) -> None:
        curves = (average["x"], average["mean"], average["sem"]) if average else ([], [], [])
        x, mean, sem = (np.array(values, dtype=float) for values in curves)
        band, fill = pg.QtGui.QPainterPath(), QColor(colour)
        for run in runs(mean + sem):
            edge = np.concatenate([(mean + sem)[run], (mean - sem)[run][::-1]])
            band.addPath(pg.arrayToQPath(np.concatenate([x[run], x[run][::-1]]), edge))
        fill.setAlpha(75)
        self.spread.setPath(band)
        self.spread.setBrush(fill)
        self.mean.setData(x, mean, pen=pg.mkPen(colour, width=3), connect="finite")
        known = bool(np.isfinite(mean).any())
        self._onset.setVisible(known and not continuous)
        if not known:
            self.frame((0, 1), (-1, 1), [])
            return
        # A least range keeps noise looking as small as it is.
        spread = np.nan_to_num(sem)
        y = (1.1 * min(np.nanmin(mean - spread), -0.5), 1.1 * max(np.nanmax(mean + spread), 0.5))
        self._onset.setData([0, 0], list(y))
        self.frame((x[0], x[-1] + 0.06 * (x[-1] - x[0])), y, ticks(x[0], x[-1], most=3))


class EvidencePlot(Plot):
    def __init__(self) -> None:
        super().__init__()
        self.threshold = self.add_curve(dashed(DARK.text))
        self.curve = self.add_curve()

    def draw(
        self, curves: EvidenceCurves, target: str, id_: int, log10_threshold: float, colour: str
    ) -> None:
        times_s, values = curves.curve(target, id_)
        start_s, stop_s = curves.start_s, max(curves.stop_s, curves.start_s + 10)
        self.curve.setData(times_s, values, pen=pg.mkPen(colour, width=3))
        self.threshold.setData([start_s, stop_s], [log10_threshold] * 2)
        self.frame(
            (start_s, stop_s + 0.08 * (stop_s - start_s)),
            evidence_range(values, log10_threshold),
            clock_ticks(start_s, stop_s, most=3),
        )
