"""A figure with two axes, and the ticks and labels of the charts."""

import math
from typing import Any

import numpy as np

from processors.streams import Array
from sinks.drawing.palette import Palette
from sinks.drawing.svg import Svg
from sinks.drawing.verdict_words import clock

_CLOCK_STEPS_S = (1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1200, 1800, 3600)
_LEFT, _RIGHT, _TOP, _BOTTOM = 46, 14, 10, 40
_LABEL = 20  # the part of the bottom margin that a label needs
FONT = 12

Marks = list[tuple[float, str]]


def ticks(low: float, high: float, most: int = 4) -> list[tuple[float, str]]:
    rough = max(high - low, 1e-12) / most
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(factor * power for factor in (1, 2, 5, 10, 20) if factor * power >= 0.8 * rough)
    return [(value, f"{value:g}".replace("-", "−")) for value in _multiples(low, high, step)]


def clock_ticks(start_s: float, stop_s: float, most: int = 4) -> list[tuple[float, str]]:
    rough_s = (stop_s - start_s) / most
    step_s = next((s for s in _CLOCK_STEPS_S if s >= rough_s), 3600 * math.ceil(rough_s / 3600))
    return [(value, clock(value)) for value in _multiples(start_s, stop_s, step_s)]


def average_label(continuous: bool) -> str:
    return "reference level" if continuous else "seconds from the event"


def runs(values: Array) -> list[slice]:
    """Give the stretches of finite values, so that no line is drawn across a gap."""
    edges = np.flatnonzero(np.diff(np.isfinite(values), prepend=False, append=False))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2)]


def _multiples(low: float, high: float, step: float) -> list[float]:
    return [n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1)]


class Axes(Svg):
    """A figure with two axes. `x` and `y` are the ranges, and any `label` names the former."""

    def __init__(
        self,
        size: tuple[float, float],
        palette: Palette,
        *,
        x: tuple[float, float],
        y: tuple[float, float],
        label: str | None,
        y_marks: Marks | None = None,
    ) -> None:
        super().__init__(*size)
        self._palette, self._bottom = palette, _BOTTOM - _LABEL * (label is None)
        self.x, self.y = ((low, high if high > low else low + 1) for low, high in (x, y))
        for value, text in ticks(*self.y) if y_marks is None else y_marks:
            ends = [self._point(x, value) for x in self.x]
            self.line(ends, palette.rule, 0.6)
            self.text((_LEFT - 6, ends[0][1]), text, FONT, palette.muted, "end")
        if label is not None:
            self.text(
                ((_LEFT + self.width - _RIGHT) / 2, self.height - 9), label, FONT, palette.muted
            )

    @property
    def box(self) -> tuple[float, float, float, float]:
        """The room within the axes: left, top, width and height."""
        return _LEFT, _TOP, self.width - _LEFT - _RIGHT, self.height - _TOP - self._bottom

    def at(self, x: object, y: object) -> Array:
        return np.array(self._point(np.asarray(x, dtype=float), np.asarray(y, dtype=float))).T

    def values(self, x: float, y: float) -> tuple[float, float]:
        """Give the values at a point of the page."""
        (left, right), (low, high), (_, _, width, height) = self.x, self.y, self.box
        return left + (x - _LEFT) / width * (right - left), high - (y - _TOP) / height * (
            high - low
        )

    def _point(self, x: Any, y: Any) -> tuple[Any, Any]:
        """Give a point on the page. Plain numbers are many times quicker than arrays of one."""
        (left, right), (low, high), (_, _, width, height) = self.x, self.y, self.box
        return _LEFT + (x - left) / (right - left) * width, _TOP + (high - y) / (
            high - low
        ) * height

    def curve(self, x: Array, y: Array, colour: str, width: float, **style: object) -> None:
        for run in runs(y):
            self.line(self.at(x[run], y[run]), colour, width, **style)

    def label_x(self, marks: Marks, size: float = FONT) -> None:
        for value, text in marks:
            x, y = self._point(value, self.y[0])
            self.text((x, y + 11), text, size, self._palette.muted)
