"""Brings an XDF stream's stamps onto the recorder's clock. Jitter and gaps stay as they are."""

from collections.abc import Sequence

import numpy as np

from processors.streams import Array

_RESET_S = 1.0  # no drift or network delay moves an offset this far between two measurements
_REACH_S = 10.0  # offsets are measured every few seconds, so samples lie this near to one
_NOISE_S = 1e-4


class SenderClock:
    """A line fitted to the offsets between each two resets of the sender's clock.

    Parameters
    ----------
    offsets : sequence of (position in the file, sender's time in s, offset in s)
    """

    def __init__(self, offsets: Sequence[tuple[int, float, float]]) -> None:
        table = np.array(offsets or [(0, 0.0, 0.0)], dtype=float)
        steps = np.diff(table, axis=0)
        resets = np.flatnonzero((steps[:, 1] < 0) | (np.abs(steps[:, 2]) > _RESET_S)) + 1
        parts = np.split(table, resets)
        # One wild measurement between two that agree is a network delay, and no reset.
        for at in range(len(parts) - 2, 0, -1):
            if at + 1 < len(parts) and len(parts[at]) == 1:
                step = parts[at + 1][0] - parts[at - 1][-1]
                if step[1] > 0 and abs(step[2]) < _RESET_S:
                    parts[at - 1 : at + 2] = [np.concatenate([parts[at - 1], parts[at + 1]])]
        self.n_resets = len(parts) - 1
        self._first = np.array([part[0] for part in parts])
        self._last = np.array([part[-1] for part in parts])
        self._lines = np.array([_line(part[:, 1] - part[0, 1], part[:, 2]) for part in parts])

    def correct(self, stamps_s: Array, position: int | Array) -> Array:
        """Correct stamps, (n,), that were found at `position` in the file."""
        part: int | Array = 0
        if self.n_resets:
            # After a restart a clock may show the same times again; then the file's order decides.
            late_s = _outside(stamps_s, self._first[:, 1], self._last[:, 1])
            far = _outside(np.atleast_1d(position), self._first[:, 0], self._last[:, 0])
            fits = late_s <= late_s.min(axis=1, keepdims=True) + _REACH_S
            part = np.where(fits, far, np.inf).argmin(axis=1)
        slope, offset_s = self._lines[part].T
        return stamps_s + (offset_s + slope * (stamps_s - self._first[part, 1]))


def _outside(values: Array, low: Array, high: Array) -> Array:
    """Give how far each value lies outside each range: (n_values, n_ranges)."""
    return np.maximum(np.maximum(low - values[:, None], values[:, None] - high), 0)


def _line(times_s: Array, offsets_s: Array) -> tuple[float, float]:
    """Fit slope and intercept under Huber's loss, since a busy network gives outliers."""
    slope, intercept = 0.0, float(np.median(offsets_s))
    if np.ptp(times_s) < 1.0:  # too short a base for a slope
        return slope, intercept
    for _ in range(30):
        errors_s = np.abs(offsets_s - intercept - slope * times_s)
        weights = _NOISE_S / np.maximum(errors_s, _NOISE_S)
        mean_time_s = np.average(times_s, weights=weights)
        mean_offset_s = np.average(offsets_s, weights=weights)
        centred_s = times_s - mean_time_s
        slope = (weights * centred_s) @ (offsets_s - mean_offset_s) / (weights @ centred_s**2)
        intercept = mean_offset_s - slope * mean_time_s
    return slope, intercept
