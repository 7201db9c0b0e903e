"""The signal from its slow waves to above the ranked band, to be averaged around events."""

from collections.abc import Iterator

import numpy as np

from processors.related.spectrogram import pictured_s
from processors.signal.filters import CausalFilter, Decimator, design_filter, group_delay_s
from processors.signal.ring import Ring
from processors.streams import Array
from streamer.engine.setup.plan import Plan

_LOW_HZ, _LEAST_TOP_HZ, _ABOVE_RANKED = 0.1, 42.0, 1.1
_SAMPLES_A_CYCLE = 2.4  # at the top frequency
_SLACK_S = 20.0  # for late markers and slowed updates
_MOST_VALUES = 16_000_000  # beyond what one epoch needs


class Broadband:
    """Rows with their times in the session; NaN where masked, and 0 on bad channels."""

    def __init__(self, plan: Plan) -> None:
        n_channels = len(plan.picks)
        self.top_hz = min(max(_LEAST_TOP_HZ, _ABOVE_RANKED * plan.band_hz[1]), 0.45 * plan.sfreq)
        self._decimator = Decimator(max(1, int(plan.sfreq / (_SAMPLES_A_CYCLE * self.top_hz))))
        self.sfreq = plan.sfreq / self._decimator.factor
        low_hz = min(_LOW_HZ, plan.band_hz[0])
        sos = design_filter(plan.sfreq, low_hz, self.top_hz, plan.mains_hz, (1, 6))
        self._filter = CausalFilter(sos, n_channels)
        self._delay_s = group_delay_s(sos, plan.sfreq, low_hz, self.top_hz / 2)
        first_s, last_s = pictured_s(plan.event_window_s)
        wanted_s = min(plan.window_s, _MOST_VALUES / n_channels / self.sfreq)
        capacity = round(max(wanted_s, last_s - first_s + _SLACK_S) * self.sfreq)
        self._rows, self._times = Ring(capacity, n_channels), Ring(capacity, dtype=np.float64)

    def append(self, raw: Array, times_s: Array, usable: bool, bad: Array, restart: Array) -> None:
        """Take a packet of the decomposed channels, with the quality guard's findings on it."""
        kept = self._decimator.next_rows(len(raw))
        rows = self._filter.apply(raw)[kept]
        self._filter.reset(restart)
        rows[:, bad] = 0.0
        self._rows.append(rows if usable else np.full_like(rows, np.nan))
        self._times.append(times_s[kept] - self._delay_s)

    def reset(self) -> None:
        self._filter.reset()

    def epochs(self, firsts_s: Array, n_samples: int) -> Iterator[Array]:
        """Give (n_samples, n_channels) from each of these times on; NaN where nothing is held."""
        start = self._times.start
        times_s = self._times.get(start, self._times.stop)
        half_s = 0.5 / self.sfreq
        for first_s in firsts_s[firsts_s + n_samples / self.sfreq > times_s[:1]].tolist():
            # On the samples' own grid, or rounding would take some twice and skip others.
            near = min(np.searchsorted(times_s, first_s - half_s), len(times_s) - 1)
            first_s += (times_s[near] - first_s + half_s) % (2 * half_s) - half_s
            wanted_s = first_s + np.arange(n_samples) / self.sfreq
            nearest = np.searchsorted(times_s, wanted_s - half_s).clip(max=len(times_s) - 1)
            epoch = self._rows.take(start + nearest)
            epoch[np.abs(times_s[nearest] - wanted_s) > 2 * half_s] = np.nan
            yield epoch
