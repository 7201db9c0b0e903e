"""Even stamps for samples that are stamped as they arrive, in bunches, and carry a counter."""

import math

import numpy as np

from processors.streams import Array

# The counter's step is the median of its first rises, if this share of them agree. The rest may be
# losses.
_LEARNT_FROM, _STEADY_SHARE = 64, 0.75
_CREEP = 0.005  # well above a crystal's error, so that the stamps keep up with the arrivals
_WINDOW_S = 1.0  # longer than a bunch
_LONGEST_WAIT_S = 0.8  # a counter of one byte wraps in a second, and cannot show a longer gap


class CountedClock:
    """Spaces samples by their counter, but stamps none later than it arrived.

    So a pause in delivery is no gap while the counter runs on, and a loss shows at its true length.
    A counter that does not rise evenly with each sample, as one of packets, leaves stamps alone.

    Attributes
    ----------
    n_lost : int
        The samples that the counter has skipped.
    """

    def __init__(self, sfreq: float) -> None:
        self._period_s, self.n_lost = 1 / sfreq, 0
        self._opening: list[float] = []
        self._step: float | None = None  # 0 if the counter is of no use
        self._count, self._lowest, self._highest = math.nan, math.inf, -math.inf
        self._last_s, self._window_end_s = -math.inf, -math.inf
        self._least_wait_s = self._behind_s = 0.0

    def stamps(self, counts: Array, arrived_s: Array) -> Array:
        """Give the stamps of (n,) samples, in seconds, from their counter and times of arrival."""
        strides = self._strides(counts)
        if self._step == 0:
            return arrived_s
        # A board may be slower than it declares. Then even the end of each bunch seems to wait.
        spacing_s = self._period_s * (1 + _CREEP + self._behind_s / _WINDOW_S)
        stamps_s = self._spaced(strides * spacing_s, arrived_s)
        room = np.diff(stamps_s, prepend=self._last_s) / self._period_s
        self.n_lost += round((np.minimum(strides, np.ceil(room)) - 1).clip(min=0).sum())
        self._last_s = float(stamps_s[-1])
        self._least_wait_s = min(self._least_wait_s, float((arrived_s - stamps_s).min()))
        if arrived_s[-1] > self._window_end_s:
            self._behind_s, self._least_wait_s = self._least_wait_s, math.inf
            self._window_end_s = arrived_s[-1] + _WINDOW_S
        return stamps_s

    def _strides(self, counts: Array) -> Array:
        """Give the samples from each one's forerunner to itself: 1, unless some are lost."""
        rises = np.diff(counts, prepend=self._count)
        self._count = float(counts[-1])
        self._lowest = min(self._lowest, float(counts.min()))
        self._highest = max(self._highest, float(counts.max()))
        if self._step is None:
            self._opening += rises[np.isfinite(rises)].tolist()
            if len(self._opening) >= _LEARNT_FROM:
                usual = float(np.median(self._opening))
                is_steady = np.mean(np.array(self._opening) == usual) >= _STEADY_SHARE
                self._step = max(usual, 0.0) * is_steady
        if not self._step:
            return np.ones(len(counts))
        rises[rises < 0] += self._highest - self._lowest + self._step
        return np.fmax(np.round(rises / self._step), 1.0)

    def _spaced(self, steps_s: Array, arrived_s: Array) -> Array:
        stamps_s, last_s, at = np.empty(len(steps_s)), self._last_s, 0
        while at < len(steps_s):
            if arrived_s[at] - last_s - steps_s[at] > _LONGEST_WAIT_S:
                last_s = math.inf
            ramp_s = np.cumsum(steps_s[at:])
            starts_s = np.minimum.accumulate(np.minimum(arrived_s[at:] - ramp_s, last_s))
            stamps_s[at:] = starts_s + ramp_s
            overdue = np.flatnonzero((arrived_s - stamps_s)[at + 1 :] > _LONGEST_WAIT_S)
            at = at + 1 + int(overdue[0]) if len(overdue) else len(steps_s)
            last_s = stamps_s[at - 1]
        return stamps_s
