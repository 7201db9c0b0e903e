"""A trigger channel that is taken for a digital port, for as long as it behaves like one."""

import math
from collections.abc import Sequence

import numpy as np

from processors.signal.analogue_pulses import is_flicker
from processors.signal.trigger_codes import CodeReader
from processors.streams import Array, Marker

_RESTLESS = 12  # so many changes in a row are no codes
# Readers and senders turn a channel that is declared in mV or uV into volts, codes and all.
_SCALES = (1.0, 1e-3, 1e-6)


class Port:
    """Finds the size of code 1, passes the codes on, and notices when the channel turns analogue.

    Samples are (2, n_samples): the values, and their stamps in seconds.

    Parameters
    ----------
    first : (float, float)
        The channel's first sample.
    scale : float
        The size of code 1, or 0 to take it from the first change.
    is_certain : bool
        The user has said that these are codes, so the channel is never given up.

    Attributes
    ----------
    last : (float, float)
        The latest sample that was read as a code.
    is_analogue : bool
        What follows `last` is no codes.
    """

    def __init__(
        self, codes: CodeReader, first: Sequence[float], *, scale: float, is_certain: bool
    ) -> None:
        self.codes, self._scale, self._is_certain = codes, scale, is_certain
        self._unread_first: Sequence[float] | None = first  # it waits for the scale
        self.last = first
        self.is_analogue = False

    def read(self, samples: Array, final: bool) -> tuple[list[Marker], Array]:
        """Give the events, and the samples left over: those that are not yet, or not, codes.

        Samples are (2, n): the values, and their stamps in seconds.
        """
        n_codes, self.is_analogue = self._extent_of_codes(samples[0], final)
        markers = []
        if n_codes:
            self.last = samples[:, n_codes - 1].tolist()
        if n_codes and self._scale:
            if self._unread_first:
                value, stamp_s = self._unread_first
                self.codes.feed(np.array([value / self._scale]), np.array([stamp_s]))
                self._unread_first = None
            markers = self.codes.feed(samples[0, :n_codes] / self._scale, samples[1, :n_codes])
        if final or self.is_analogue:
            markers += self.codes.finish()
        return markers, samples[:, n_codes:]

    def _extent_of_codes(self, values: Array, final: bool) -> tuple[int, bool]:
        """Count the samples that are surely codes, and tell whether what follows surely is not."""
        changed = np.diff(values, prepend=self.last[0]) != 0
        edges = np.flatnonzero(np.diff(changed, prepend=False, append=False)).reshape(-1, 2)
        for start, stop in edges.tolist():  # a stretch of changes, up to a value that holds
            moving = values[start : min(stop, start + _RESTLESS)]
            is_restless = len(moving) == _RESTLESS
            if not is_restless and stop == len(values) and not final:
                return start, False  # later samples will show whether it settles
            if not self._scale:
                self._scale = self._first_scale(
                    values[start - 1] if start else self.last[0], moving
                )
            if not self._is_certain and (is_restless or not self._scale):
                return start, True
        return len(values), False

    def _first_scale(self, before: float, moving: Array) -> float:
        # A pulse of one sample is back at rest by the time that the channel holds still.
        if moving[-1] == before or len(moving) == _RESTLESS:
            level = moving[np.abs(moving - before).argmax()]
        else:
            level = moving[-1]
        return _code_scale(before, level) or (1.0 if self._is_certain else 0.0)


def is_noisy(values: Array) -> bool:
    """Tell noise, which wanders, from codes, which hold still and return to the usual value."""
    changed, away = np.diff(values) != 0, values != np.sort(values)[len(values) // 2]
    stays_away = away[1:] & away[:-1]
    wanders = changed.mean() > 0.2 and np.mean(changed & stays_away) > changed.mean() / 3
    flickers = stays_away.mean() < away.mean() / 2 and is_flicker(values)
    return bool(changed.mean() > 0.45 or wanders or flickers)


def _code_scale(rest: float, level: float) -> float:
    """Give the size of code 1, or 0 if this first change is none of codes."""
    for scale in _SCALES:
        old, new = rest / scale, level / scale
        is_whole = max(abs(old - round(old)), abs(new - round(new))) < 1e-3
        fits = scale == 1 or (max(abs(level), abs(rest)) < 1 and round(old) == 0 < new < 2**16)
        if is_whole and fits and round(old) != round(new):
            return scale
    # A file's calibration seldom hits whole numbers exactly.
    scale = next((s for s in _SCALES if abs(level - rest) >= 0.75 * s), math.inf)
    old, new = rest / scale, level / scale
    is_near = abs(old) < 0.25 and abs(new - round(new)) < 0.25 and 0.5 < new < 2**16
    return scale if is_near else 0.0
