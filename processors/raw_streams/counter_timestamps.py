"""Even stamps for samples that are stamped as they arrive, in bunches, and carry a counter."""

import math

import numpy as np

from processors.raw_streams.board_counter import BoardCounter, Numbering
from processors.streams import Array

_CREEP = 0.005  # well above a crystal's error, so that the stamps keep up with the arrivals
_WINDOW_S = 1.0  # longer than a bunch
_LONGEST_WAIT_S = 0.8  # a sample that is later than this is stamped as it arrived
_MOST_OF_A_CYCLE = 0.75  # a wait this long is taken for a whole cycle of the counter


class CountedClock:
    """Spaces samples by their counter, but stamps none later than it arrived.

    So a pause in delivery is no gap while the counter runs on, and a loss shows at its true length.
    The counter cannot show whole cycles of its own, so those are told from the time of arrival.
    A counter that does not rise evenly leaves the stamps alone.
    """

    def __init__(self, sfreq: float, numbering: Numbering | None = None) -> None:
        self.counter, self._period_s = BoardCounter(numbering or Numbering()), 1 / sfreq
        self._n_skipped = self._n_in_cycles = self._n_counted = 0
        self._last_s, self._window_end_s = -math.inf, -math.inf
        self._least_wait_s = self._behind_s = 0.0
        # When the first sample was taken, going by the count: in the last window and in this one.
        self._origin_s = self._least_origin_s = math.inf

    @property
    def n_lost(self) -> int:
        """The samples that the counter has skipped, and the cycles that have stayed away."""
        return self._n_skipped + max(0, self._n_in_cycles)

    def stamps(self, counts: Array, arrived_s: Array) -> Array:
        """Give the stamps of (n,) samples, in seconds, from their counter and times of arrival."""
        places, strides = self.counter.read(counts)
        if self.counter.is_useless:
            return arrived_s
        latest_s = self._back_dated(arrived_s, places)
        stamps_s = self._spaced(strides, latest_s)
        # A skip that took no time is no loss: the counter was reset, or a sample came twice.
        room = np.diff(stamps_s, prepend=self._last_s) / self._period_s
        strides = np.where(room > strides / 2, strides, 1)
        numbers = self._n_counted + np.cumsum(strides)
        self._n_skipped += round(strides.sum()) - len(strides)
        self._n_counted, self._last_s = round(numbers[-1]), float(stamps_s[-1])
        self._least_wait_s = min(self._least_wait_s, float((latest_s - stamps_s).min()))
        origins_s = latest_s - numbers * self._period_s
        self._least_origin_s = min(self._least_origin_s, float(origins_s.min()))
        if arrived_s[-1] > self._window_end_s:
            self._end_window(float(arrived_s[-1]))
        return stamps_s

    def _back_dated(self, arrived_s: Array, places: Array) -> Array:
        """Give the latest time at which each sample can have been taken.

        Only a packet's last stamp is its arrival. Drivers spread the others back to the packet
        before, and so over any that was lost.
        """
        packets = np.cumsum(np.r_[0, places[1:] == 0])
        lasts = np.searchsorted(packets, packets, side="right") - 1
        return arrived_s[lasts] - (places[lasts] - places) * self._period_s

    def _spaced(self, strides: Array, latest_s: Array) -> Array:
        # A board may be slower than it declares. Then even the end of each bunch seems to wait.
        steps_s = strides * self._period_s * (1 + _CREEP + self._behind_s / _WINDOW_S)
        cycle_s = self.counter.cycle * self._period_s
        longest_s = min(_LONGEST_WAIT_S, _MOST_OF_A_CYCLE * cycle_s)
        stamps_s, last_s, at = np.empty(len(steps_s)), self._last_s, 0
        while at < len(steps_s):
            if (wait_s := latest_s[at] - last_s - steps_s[at]) > longest_s:
                is_cycles = _MOST_OF_A_CYCLE * cycle_s <= wait_s < math.inf
                n_cycles = math.floor(wait_s / cycle_s + 1 - _MOST_OF_A_CYCLE) if is_cycles else 0
                last_s = last_s + n_cycles * cycle_s if is_cycles else math.inf
            ramp_s = np.cumsum(steps_s[at:])
            starts_s = np.minimum.accumulate(np.minimum(latest_s[at:] - ramp_s, last_s))
            stamps_s[at:] = starts_s + ramp_s
            overdue = np.flatnonzero((latest_s - stamps_s)[at + 1 :] > longest_s)
            at = at + 1 + int(overdue[0]) if len(overdue) else len(steps_s)
            last_s = stamps_s[at - 1]
        return np.maximum.accumulate(np.maximum(stamps_s, self._last_s))

    def _end_window(self, now_s: float) -> None:
        """Count the cycles by which even the window's promptest sample has fallen behind."""
        cycle, rise_s = self.counter.cycle, self._least_origin_s - self._origin_s
        if math.isfinite(cycle + rise_s):
            self._n_in_cycles += round(round(rise_s / self._period_s / cycle) * cycle)
        is_first = self._window_end_s == -math.inf  # it ends at once, perhaps within a bunch
        self._origin_s = math.inf if is_first else self._least_origin_s
        self._behind_s, self._window_end_s = max(0.0, self._least_wait_s), now_s + _WINDOW_S
        self._least_wait_s = self._least_origin_s = math.inf
