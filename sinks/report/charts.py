"""The report's charts, as SVG."""

import numpy as np

from processors.snapshot import Average, Entry, Snapshot
from sinks.drawing.axes import Axes, average_label, clock_ticks, runs, ticks
from sinks.drawing.evidence_curves import EvidenceCurves, evidence_range
from sinks.drawing.palette import LIGHT
from sinks.drawing.verdict_words import standing


def spectrum(snapshot: Snapshot, entries: list[Entry]) -> str:
    top = 1.08 * max(1e-6, *(max(entry["mi"], entry["mi_threshold"]) for entry in entries))
    chart = Axes(
        (560, 270), LIGHT, x=(-0.6, len(entries) - 0.4), y=(0, top), label="component, by rank"
    )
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
    chart = Axes((290, 170), LIGHT, x=(x[0], x[-1]), y=y, label=average_label(continuous))
    chart.label_x(ticks(x[0], x[-1]))
    if not continuous and x[0] <= 0 <= x[-1]:
        chart.line(chart.at([0, 0], y), LIGHT.muted, 1)
    for run in runs(mean + sem):
        edges = [
            chart.at(x[run], mean[run] + sem[run]),
            chart.at(x[run], mean[run] - sem[run])[::-1],
        ]
        chart.area([np.vstack(edges)], colour, fill_opacity=0.22)
    chart.curve(x, mean, colour, 2)
    return str(chart)


def evidence(
    curves: EvidenceCurves, target: str, id_: int, log10_threshold: float, colour: str
) -> str:
    times_s, values = curves.curve(target, id_)
    span_s = (curves.start_s, max(curves.stop_s, curves.start_s + 1))
    heights = evidence_range(values, log10_threshold)
    chart = Axes((290, 170), LIGHT, x=span_s, y=heights, label="session time")
    chart.label_x(clock_ticks(*span_s))
    chart.line(chart.at(span_s, [log10_threshold] * 2), LIGHT.text, 1.3, stroke_dasharray="5 3")
    if values:
        points = chart.at(times_s, values)
        chart.line(points, colour, 2)
        chart.circle(points[-1], 3, fill=colour)
    return str(chart)
