"""The signal through a filter of its own, with the time of each row."""

import numpy as np

from processors.signal.filters import CausalFilter, Decimator
from processors.signal.ring_buffer import Ring
from processors.streams import Array
from streamer.engine.setup.closed_loop import LoopPlan
from streamer.engine.signal.held import HeldRows

_LOOP_MEMORY_S, _LOOP_LEAST_S, _LOOP_MOST_VALUES = 120.0, 30.0, 4_000_000


class TimedRows:
    """Rows are NaN where masked and 0 on bad channels. Their times allow for `delay_s`."""

    def __init__(
        self, sos: Array, n_channels: int, *, decimation: int, capacity: int, delay_s: float = 0.0
    ) -> None:
        self._filter, self._decimator = CausalFilter(sos, n_channels), Decimator(decimation)
        self._rows, self._times = HeldRows(capacity, n_channels), Ring(capacity, dtype=np.float64)
        self._delay_s = delay_s

    @property
    def start(self) -> int:
        return self._times.start

    @property
    def stop(self) -> int:
        return self._times.stop

    def append(self, raw: Array, times_s: Array, usable: bool, bad: Array, restart: Array) -> None:
        """Take a packet of the decomposed channels, with the quality guard's findings on it."""
        kept = self._decimator.next_rows(len(raw))
        rows = self._filter.apply(raw, kept)
        self._filter.reset(restart)
        rows[:, bad] = 0.0
        self._rows.append(rows if usable else np.full_like(rows, np.nan))
        self._times.append(times_s[kept] - self._delay_s)

    def reset(self) -> None:
        """The packet after a break is masked, which keeps what lies on its two sides apart."""
        self._filter.reset()

    def times_s(self) -> Array:
        """Give those of the rows from `start` to `stop`."""
        return self._times.get(self.start, self.stop)

    def source(self, filter_: Array, start: int, stop: int) -> Array:
        """Give these rows through a spatial filter; NaN where they are not held."""
        return self._rows.between(start, stop, filter_[None])[:, 0].astype(np.float64)


def loop_rows(loop: LoopPlan, n_channels: int) -> TimedRows:
    """Give the rows that the fast path's filters for envelope and phase read."""
    held_s = np.clip(_LOOP_MOST_VALUES / n_channels / loop.sfreq, _LOOP_LEAST_S, _LOOP_MEMORY_S)
    capacity = round(held_s * loop.sfreq)
    return TimedRows(loop.sos, n_channels, decimation=loop.decimation, capacity=capacity)
