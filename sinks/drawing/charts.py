"""The MI spectrum, an average and the evidence, for both the display and the report."""

from typing import NamedTuple

import numpy as np

from processors.snapshot import Average, Entry, Snapshot
from sinks.drawing.axes import Axes, Marks, average_label, clock_ticks, runs, ticks
from sinks.drawing.evidence_curves import EvidenceCurves, evidence_range
from sinks.drawing.palette import Palette
from sinks.drawing.verdict_words import standing

_LEAST_RANKS, _MOST_NAMED = 4, 18
_LEAST_SD = 0.5  # of an average's range, which keeps noise looking as small as it is
_LEAST_SPAN_S = 10.0


class Room(NamedTuple):
    """Where a chart goes. One that `is_small` has fewer ticks, and no label on its axis."""

    size: tuple[float, float]
    palette: Palette
    is_small: bool = False

    @property
    def n_ticks(self) -> int:
        return 3 if self.is_small else 4

    def axes(
        self,
        x: tuple[float, float],
        y: tuple[float, float],
        label: str,
        y_marks: Marks | None = None,
    ) -> Axes:
        marks = ticks(*y, most=self.n_ticks) if y_marks is None else y_marks
        return Axes(
            self.size, self.palette, x=x, y=y, label=None if self.is_small else label, y_marks=marks
        )


def spectrum(
    room: Room, snapshot: Snapshot, entries: list[Entry], focus: int | None = None
) -> Axes:
    """Draw each component's MI by rank, under its threshold. A small one names only the `focus`.

    The scale is the root's: on a linear one, one strong component presses all else flat.
    """
    mi, limits = np.sqrt(
        np.maximum([[e[key] for e in entries] for key in ("mi", "mi_threshold")], 0)
    )
    top = 1.08 * max([*mi, *limits, 0.0]) or 1.0
    levels = [float(f"{(share * top) ** 2:.1g}") for share in (0, 0.4, 0.8) if entries]
    ranks = -0.6, max(len(entries), _LEAST_RANKS) - 0.4
    chart = room.axes(ranks, (0, top), "component, by rank", [(x**0.5, f"{x:g}") for x in levels])
    for rank, entry in enumerate(entries):
        corners = chart.at(
            rank + np.array([-0.4, -0.4, 0.4, 0.4]), mi[rank] * np.array([0, 1, 1, 0])
        )
        chart.area([corners], room.palette.of(standing(snapshot, entry)[1]))
    if entries:
        edges = (np.arange(len(entries))[:, None] + [-0.5, 0.5]).ravel()
        _threshold(chart, edges, np.repeat(limits, 2), room.palette)
    ids = [(float(rank), entry["id"]) for rank, entry in enumerate(entries)]
    if room.is_small:
        chart.label_x([(rank, f"#{id_}") for rank, id_ in ids if id_ == focus])
    else:
        chart.label_x([(rank, str(id_)) for rank, id_ in ids[:: 1 + len(ids) // _MOST_NAMED]], 11)
    return chart


def average(room: Room, curve: Average | None, continuous: bool, colour: str) -> Axes | None:
    """Draw a mean with its standard error; None if it has no value yet."""
    if curve is None or all(value is None for value in curve["mean"]):
        return None
    x, mean, sem = (np.array(v, dtype=float) for v in (curve["x"], curve["mean"], curve["sem"]))
    spread = np.nan_to_num(sem)
    y = (
        1.1 * min(np.nanmin(mean - spread), -_LEAST_SD),
        1.1 * max(np.nanmax(mean + spread), _LEAST_SD),
    )
    chart = room.axes((x[0], x[-1]), y, average_label(continuous))
    chart.label_x(ticks(x[0], x[-1], room.n_ticks))
    if not continuous and x[0] <= 0 <= x[-1]:
        chart.line(chart.at([0, 0], y), room.palette.muted, 1)
    for run in runs(mean + sem):
        edges = [
            chart.at(x[run], mean[run] + sem[run]),
            chart.at(x[run], mean[run] - sem[run])[::-1],
        ]
        chart.area([np.vstack(edges)], colour, fill_opacity=0.22)
    chart.curve(x, mean, colour, 2.5)
    return chart


def evidence(
    room: Room,
    curves: EvidenceCurves,
    target: str,
    id_: int,
    *,
    log10_threshold: float,
    colour: str,
) -> Axes:
    """Draw a component's evidence since the block began, and the level that confirms."""
    times_s, values = curves.curve(target, id_)
    span_s = (curves.start_s, max(curves.stop_s, curves.start_s + _LEAST_SPAN_S))
    chart = room.axes(span_s, evidence_range(values, log10_threshold), "session time")
    chart.label_x(clock_ticks(*span_s, room.n_ticks))
    _threshold(chart, span_s, [log10_threshold] * 2, room.palette)
    if values:
        points = chart.at(times_s, values)
        chart.line(points, colour, 2.5)
        chart.circle(points[-1], 3, fill=colour)
    return chart


def _threshold(chart: Axes, x: object, y: object, palette: Palette) -> None:
    chart.line(chart.at(x, y), palette.text, 1.3, stroke_dasharray="5 3")
