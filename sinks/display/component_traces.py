"""The scrolling traces of one component and of the reference, with the events."""

import numpy as np

from processors.snapshot import Snapshot
from processors.streams import Array
from sinks.display.plots import Plot, pg
from sinks.drawing.palette import DARK

SPAN_S = 10.0
_LIMIT = 4.0  # standard deviations; a larger artifact must not flatten the rest
_LANE = 6.0


class TracePlot(Plot):
    """The axis counts seconds before the right edge, and stays put while the curves move."""

    def __init__(self) -> None:
        super().__init__()
        self.hideAxis("left")
        self.markers = self.add_curve(pg.mkPen(DARK.text, width=2))
        self.reference = self.add_curve(pg.mkPen(DARK.text, width=2))
        self.component = self.add_curve()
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
        self.frame((-SPAN_S, 0), y, [(-s, f"−{s} s") for s in (8, 6, 4, 2)])
        return bool(values)

    def scroll_to(self, playhead_s: float) -> None:
        if playhead_s != self.playhead_s:
            self.playhead_s = playhead_s
            for curve in (self.markers, self.reference, self.component):
                curve.setPos(-playhead_s, 0)


def _series(values: list[float | None], time_s: float, sfreq: float) -> tuple[Array, Array]:
    times_s = time_s - np.arange(len(values), 0, -1) / sfreq
    return times_s, np.clip(np.array(values, dtype=float), -_LIMIT, _LIMIT)
