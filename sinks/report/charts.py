"""The report's charts, as SVG."""

import numpy as np

from processors.snapshot import Average, Snapshot
from processors.streams import Array
from sinks.drawing.axes import average_label, clock_ticks, runs, ticks
from sinks.drawing.evidence import EvidenceCurves, evidence_range
from sinks.drawing.palette import LIGHT
from sinks.drawing.svg import Svg
from sinks.drawing.words import standing

_LEFT, _RIGHT, _TOP, _BOTTOM = 46, 14, 10, 40
_FONT = 12


class _Chart(Svg):
    def __init__(
        self, width: int, height: int, x: tuple[float, float], y: tuple[float, float], label: str
    ) -> None:
        super().__init__(width, height)
        self._x, self._y = ((low, high if high > low else low + 1) for low, high in (x, y))
        for value, text in ticks(*self._y):
            ends = self.at(self._x, [value, value])
            self.line(ends, LIGHT.rule, 0.6)
            self.text((_LEFT - 6, ends[0, 1]), text, _FONT, LIGHT.muted, "end")
        self.text(((_LEFT + width - _RIGHT) / 2, height - 9), label, _FONT, LIGHT.muted)

    def at(self, x: object, y: object) -> Array:
        (left, right), (low, high) = self._x, self._y
        across = (np.asarray(x, dtype=float) - left) / (right - left)
        down = (high - np.asarray(y, dtype=float)) / (high - low)
        inner = np.array([self.width - _LEFT - _RIGHT, self.height - _TOP - _BOTTOM])
        return np.column_stack([across, down]) * inner + [_LEFT, _TOP]

    def label_x(self, marks: list[tuple[float, str]], size: float = _FONT) -> None:
        for value, text in marks:
            self.text(self.at([value], [self._y[0]])[0] + [0, 11], text, size, LIGHT.muted)


def spectrum(snapshot: Snapshot, target: str) -> str:
    entries = snapshot["rankings"][target]["entries"]
    top = 1.08 * max(1e-6, *(max(entry["mi"], entry["mi_threshold"]) for entry in entries))
    chart = _Chart(560, 270, (-0.6, len(entries) - 0.4), (0, top), "component, by rank")
    steps = []
    for rank, entry in enumerate(entries):
        corners = chart.at(
            rank + np.array([-0.4, -0.4, 0.4, 0.4]), [0, entry["mi"], entry["mi"], 0]
        )
        chart.area([corners], LIGHT.of(standing(snapshot, entry)[1]))
        steps += list(chart.at([rank - 0.5, rank + 0.5], [entry["mi_threshold"]] * 2))
    chart.line(steps, LIGHT.text, 1.3, stroke_dasharray="5 3")
    labels = [(float(rank), str(entry["id"])) for rank, entry in enumerate(entries)]
    chart.label_x(labels[:: 1 + (len(labels) - 1) // 18], 11)
    return str(chart)


def average(curve: Average, continuous: bool, colour: str) -> str | None:
    x, mean, sem = (np.array(v, dtype=float) for v in (curve["x"], curve["mean"], curve["sem"]))
    if not np.isfinite(mean).any():
        return None
    spread = np.nan_to_num(sem)
    low, high = np.nanmin(mean - spread), np.nanmax(mean + spread)
    y = (low - 0.05 * (high - low), high + 0.05 * (high - low))
    chart = _Chart(290, 170, (x[0], x[-1]), y, average_label(continuous))
    chart.label_x(ticks(x[0], x[-1]))
    if not continuous and x[0] <= 0 <= x[-1]:
        chart.line(chart.at([0, 0], y), LIGHT.muted, 1)
    for run in runs(mean + sem):
        edges = [
            chart.at(x[run], mean[run] + sem[run]),
            chart.at(x[run], mean[run] - sem[run])[::-1],
        ]
        chart.area([np.vstack(edges)], colour, fill_opacity=0.22)
    for run in runs(mean):
        chart.line(chart.at(x[run], mean[run]), colour, 2)
    return str(chart)


def evidence(
    curves: EvidenceCurves, target: str, id_: int, log10_threshold: float, colour: str
) -> str:
    times_s, values = curves.curve(target, id_)
    span_s = (curves.start_s, max(curves.stop_s, curves.start_s + 1))
    chart = _Chart(290, 170, span_s, evidence_range(values, log10_threshold), "session time")
    chart.label_x(clock_ticks(*span_s))
    chart.line(chart.at(span_s, [log10_threshold] * 2), LIGHT.text, 1.3, stroke_dasharray="5 3")
    if values:
        points = chart.at(times_s, values)
        chart.line(points, colour, 2)
        chart.circle(points[-1], 3, fill=colour)
    return str(chart)
