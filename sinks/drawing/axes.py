"""Ticks and labels of the charts."""

import math

import numpy as np

from processors.streams import Array
from sinks.drawing.words import clock

_CLOCK_STEPS_S = (1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1200, 1800, 3600)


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
