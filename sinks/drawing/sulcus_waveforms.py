"""Each contact's average after the stimulus, stacked in its strip's order, negative up."""

import re
from dataclasses import dataclass

import numpy as np

from processors.snapshot import Evoked, Snapshot
from processors.streams import Array
from sinks.drawing import site_words, sulcus_words
from sinks.drawing.axes import ticks
from sinks.drawing.palette import Palette
from sinks.drawing.svg import Svg, printable
from sinks.drawing.topographies import short_names

_TEXT, _TOP, _BOTTOM = 15.0, 6.0, 26.0
_LEAST_COLUMN = 225.0
_SWING = 0.85  # of a lane, by the largest wave


@dataclass(frozen=True)
class SulcusFigure:
    svg: Svg
    caption: str


def lines_of(evoked: Evoked, pairs: list[set[str]]) -> list[list[str]]:
    """Give the strips, and a grid's column wherever the reversal lies between two of its rows."""
    strips = [strip for strip in evoked["strips"] if strip]
    lines = list(strips)
    for pair in pairs:
        if any(pair <= set(line) for line in lines):
            continue
        held = [(n, row.index(c)) for n, row in enumerate(strips) for c in pair if c in row]
        column = sorted(pair)
        if len(held) == 2:
            (first, at), (second, other) = held
            column = [strips[first][at], strips[second][other]]
            for step, row, end in ((-1, first, 0), (1, second, len(strips))):
                while at == other and 0 <= (row := row + step) < len(strips):
                    if len(strips[row]) != len(strips[first]):
                        break
                    if _stem(strips[row][at]) != _stem(column[0]):
                        break
                    column.insert(end, strips[row][at])
        lines.append(column)
    return lines


def draw_sulcus(
    snapshot: Snapshot, target: str, palette: Palette, width: float, height: float
) -> SulcusFigure | None:
    """Draw as many strips as fit, those with the reversal first; None without averages."""
    evoked, told = sulcus_words.evoked_of(snapshot, target), sulcus_words.tell(snapshot, target)
    if not evoked or not told or not evoked["n_events"]:
        return None
    units = dict(zip(snapshot["channels"], snapshot["detail"]["sensors"]["units"], strict=True))
    usual = {name: site_words.usual_unit(units.get(name, "")) for name in evoked["means"]}
    means = {n: usual[n][1] * np.array(mean) for n, mean in evoked["means"].items() if mean[1:]}
    pairs = [set(pair) for pair in told.pairs]
    lines = [line for line in lines_of(evoked, pairs) if means.keys() & line]
    if not lines:
        return None
    unit = printable(next(iter(usual.values()))[0], 5)
    times_s = evoked["start_s"] + np.arange(len(next(iter(means.values())))) / evoked["sfreq"]
    # What is left of the artifact must not set the scale.
    after = times_s > min(max([0.0, *evoked["bridged_s"]]), times_s[-2])
    found = snapshot["rankings"][target]["reversal"]
    latency_s = found["latency_s"] if found else evoked["latency_s"]

    def peak(line: list[str]) -> float:
        return max(float(np.abs(means[name][after]).max()) for name in line if name in means)

    def weight(at: int) -> tuple[bool, bool, float]:
        own = set(line := lines[at])
        return any(pair <= own for pair in pairs), not own.isdisjoint(evoked["near"]), peak(line)

    ranked = sorted(range(len(lines)), key=weight, reverse=True)
    if marked := [at for at in ranked if any(weight(at)[:2])]:
        ranked = marked
    shown = [lines[at] for at in sorted(ranked[: max(int(width // _LEAST_COLUMN), 1)])]
    lane = (height - _TOP - _BOTTOM) / (max(map(len, shown)) + 0.7)
    gain = _SWING * lane / (max(map(peak, shown)) or 1.0)
    svg = Svg(width, height)
    for number, line in enumerate(shown):
        column = _Column(Svg(width / len(shown), height), line, times_s, lane, palette)
        column.frame(evoked["bridged_s"], latency_s)
        column.traces(means, gain, evoked, latency_s, unit)
        column.mark(told, evoked["near"])
        if number == 0:
            column.scale(gain, unit)
        svg.include(column.svg, (number * column.svg.width, 0))
    parts = [f"Mean of {evoked['n_events']} stimuli, {unit or 'unit unknown'}, negative up"]
    parts += ["the recording's sign is reversed"] * bool(evoked.get("inverted"))
    parts += ["shaded: bridged"] * bool(evoked["bridged_s"])
    if len(lines) > len(shown) and not marked:
        parts.append(f"the largest {len(shown)} of {len(lines)} rows")
    elif len(marked) > len(shown):
        parts.append(f"{len(shown)} of {len(marked)} rows that change sign")
    elif len(lines) > len(shown):
        parts.append("only rows that change sign")
    return SulcusFigure(svg, " · ".join(parts))


class _Column:
    def __init__(
        self, svg: Svg, line: list[str], times_s: Array, lane: float, palette: Palette
    ) -> None:
        self.svg, self._line, self._times_s = svg, line, times_s
        self._lane, self._palette, self._size = lane, palette, min(1.15 * _TEXT, 0.8 * lane)
        self._labels = [printable(name, 8) for name in short_names(line)]
        self._left = 0.72 * self._size * max(map(len, self._labels)) + 12
        self._right = svg.width - 4.7 * min(self._size, _TEXT)
        self._bottom = svg.height - _BOTTOM

    def frame(self, bridged_s: list[float], latency_s: float | None) -> None:
        svg, palette, bottom = self.svg, self._palette, self._bottom
        if bridged_s:
            start, stop = self._x(min(bridged_s)), self._x(max(bridged_s))
            svg.rect(start, _TOP, stop - start, bottom - _TOP, fill=palette.rule, fill_opacity=0.6)
        svg.line([(self._left, bottom), (self._right, bottom)], palette.muted, 1)
        marks = ticks(1000 * self._times_s[0], 1000 * self._times_s[-1] + 1e-6, 3)
        for value, label in marks:
            x = self._x(value / 1000)
            svg.line([(x, bottom), (x, bottom + 4)], palette.muted, 1)
            svg.text((x, bottom + 14), label, 0.9 * _TEXT, palette.muted)
        svg.text((self._right + 14, bottom + 14), "ms", 0.9 * _TEXT, palette.muted, "start")
        if latency_s is not None:
            x = self._x(latency_s)
            svg.line([(x, _TOP), (x, bottom)], palette.muted, 1, stroke_dasharray="3 3")

    def traces(
        self,
        means: dict[str, Array],
        gain: float,
        evoked: Evoked,
        latency_s: float | None,
        unit: str,
    ) -> None:
        svg, palette, size = self.svg, self._palette, min(self._size, _TEXT)
        xs = np.linspace(self._left, self._right, len(self._times_s))
        for row, (name, label) in enumerate(zip(self._line, self._labels, strict=True)):
            y, colour = self._y(row), palette.text
            if name in evoked["negative"] or name in evoked["positive"]:
                colour = palette.signed[0 if name in evoked["negative"] else -1]
            svg.text((self._left - 6, y), label, self._size, colour, "end", bold=True)
            svg.line([(self._left, y), (self._right, y)], palette.rule, 0.7)
            if name not in means:
                svg.text((self._right + 5, y), "bad", size, palette.alarm, "start")
                continue
            swing = np.clip(gain * means[name], -self._lane, self._lane)
            svg.line(np.column_stack([xs, y + swing]), colour, 2.2)
            if latency_s is not None:
                value = float(np.interp(latency_s, self._times_s, means[name]))
                digits = f"{value:+.{int(abs(value) < 9.95)}f}".replace("-", "−")
                svg.text((self._right + 4, y), f"{digits} {unit}", 0.9 * size, colour, "start")

    def mark(self, told: sulcus_words.ReversalWords, near: list[str]) -> None:
        svg, colour, line = self.svg, self._palette.confirmed, self._line
        size = min(0.9 * _TEXT, 0.45 * self._lane + 2)
        for behind, front in told.pairs:
            if behind in line and front in line:
                back, ahead = self._y(line.index(behind)), self._y(line.index(front))
                y, up = (back + ahead) / 2, -1 if back < ahead else 1
                svg.line([(2, y), (svg.width - 8, y)], colour, 3)
                for text, side in (("behind", up), ("in front", -up)) * bool(told.sides):
                    at = self._right - 2, y + side * (0.6 * size + 2)
                    svg.text(at, text, size, colour, "end", bold=True)
        for name in set(near) & set(line):
            box = 2, self._y(line.index(name) - 0.45), svg.width - 6, 0.9 * self._lane
            svg.rect(*box, rx=6, fill="none", stroke=colour, stroke_width=2, stroke_dasharray="7 5")

    def scale(self, gain: float, unit: str) -> None:
        value, label = ticks(0, 0.6 * self._lane / gain, 3)[-1]
        x, palette = self._right + 5, self._palette
        svg, top = self.svg, self._bottom - gain * value
        svg.line([(x, top), (x, self._bottom)], palette.muted, 2)
        size = 0.85 * min(self._size, _TEXT)
        svg.text(
            (x + 4, self._bottom - 0.5 * size), f"{label} {unit}", size, palette.muted, "start"
        )

    def _x(self, time_s: float) -> float:
        return float(np.interp(time_s, self._times_s[[0, -1]], [self._left, self._right]))

    def _y(self, row: float) -> float:
        return _TOP + (row + 0.8) * self._lane


def _stem(name: str) -> str:
    return re.sub(r"\d+", "", name)
