"""The signal as the fast path's filters for envelope and phase read it."""

import numpy as np

from processors.signal.filters import CausalFilter, Decimator
from processors.signal.ring import Ring
from processors.streams import Array
from streamer.engine.setup.loop import LoopPlan

_MEMORY_S, _LEAST_S, _MOST_VALUES = 120.0, 30.0, 4_000_000


class LoopRows:
    """`rows` are NaN where masked and 0 on bad channels, and `times` has each one's."""

    def __init__(self, loop: LoopPlan, n_channels: int) -> None:
        self._filter, self._decimator = (
            CausalFilter(loop.sos, n_channels),
            Decimator(loop.decimation),
        )
        held_s = np.clip(_MOST_VALUES / n_channels / loop.sfreq, _LEAST_S, _MEMORY_S)
        self.rows = Ring(round(held_s * loop.sfreq), n_channels)
        self.times = Ring(round(held_s * loop.sfreq), dtype=np.float64)

    @property
    def start(self) -> int:
        return self.rows.start

    @property
    def stop(self) -> int:
        return self.rows.stop

    def append(self, raw: Array, times_s: Array, usable: bool, bad: Array, restart: Array) -> None:
        """Take a packet of the decomposed channels, with the quality guard's findings on it."""
        kept = self._decimator.next_rows(len(raw))
        rows = self._filter.apply(raw)[kept]
        self._filter.reset(restart)
        rows[:, bad] = 0.0
        self.rows.append(rows if usable else np.full_like(rows, np.nan))
        self.times.append(times_s[kept])

    def reset(self) -> None:
        """The packet after a break is masked, which keeps what lies on its two sides apart."""
        self._filter.reset()

    def source(self, filter_: Array, start: int, stop: int) -> Array:
        """Give these rows through a spatial filter; NaN where they are not held."""
        values = np.full(stop - start, np.nan)
        first, last = np.clip((start, stop), self.rows.start, self.rows.stop).tolist()
        if first < last:
            pieces = [each @ filter_.astype(np.float32) for each in self.rows.pieces(first, last)]
            values[first - start : last - start] = np.concatenate(pieces)
        return values
