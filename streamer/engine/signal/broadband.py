"""The signal from its slow waves to above the ranked band, to be averaged around events."""

from collections.abc import Iterator

import numpy as np

from processors.array_helpers import as_slice
from processors.event_related.spectrogram import pictured_s
from processors.signal.filters import design_filter, group_delay_s
from processors.streams import Array
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.timed import TimedRows

_LOW_HZ, _LEAST_TOP_HZ, _ABOVE_RANKED = 0.1, 42.0, 1.1
_SAMPLES_A_CYCLE = 2.4  # at the top frequency
_SLACK_S = 12.0  # for late markers and slowed updates
_MOST_VALUES = 8_000_000  # beyond what one epoch needs


class Broadband(TimedRows):
    def __init__(self, plan: Plan) -> None:
        n_channels = len(plan.picks)
        self.top_hz = min(max(_LEAST_TOP_HZ, _ABOVE_RANKED * plan.band_hz[1]), 0.45 * plan.sfreq)
        decimation = max(1, int(plan.sfreq / (_SAMPLES_A_CYCLE * self.top_hz)))
        self.sfreq = plan.sfreq / decimation
        low_hz = min(_LOW_HZ, plan.band_hz[0])
        sos = design_filter(plan.sfreq, low_hz, self.top_hz, plan.mains_hz, (1, 6))
        delay_s = group_delay_s(sos, plan.sfreq, low_hz, self.top_hz / 2)
        first_s, last_s = pictured_s(plan.event_window_s)
        wanted_s = min(plan.window_s, _MOST_VALUES / n_channels / self.sfreq)
        capacity = round(max(wanted_s, last_s - first_s + _SLACK_S) * self.sfreq)
        super().__init__(sos, n_channels, decimation=decimation, capacity=capacity, delay_s=delay_s)

    def epochs(self, firsts_s: Array, n_samples: int) -> Iterator[Array]:
        """Give (n_samples, n_channels) from each of these times on; NaN where nothing is held.

        It may be a view.
        """
        times_s, half_s = self.times_s(), 0.5 / self.sfreq
        for first_s in firsts_s[firsts_s + n_samples / self.sfreq > times_s[:1]].tolist():
            # On the samples' own grid, or rounding would take some twice and skip others.
            near = min(np.searchsorted(times_s, first_s - half_s), len(times_s) - 1)
            first_s += (times_s[near] - first_s + half_s) % (2 * half_s) - half_s
            wanted_s = first_s + np.arange(n_samples) / self.sfreq
            nearest = np.searchsorted(times_s, wanted_s - half_s).clip(max=len(times_s) - 1)
            is_missing, ring = np.abs(times_s[nearest] - wanted_s) > 2 * half_s, self._rows.ring
            if isinstance(run := as_slice(self.start + nearest), slice) and not is_missing.any():
                yield ring.get(run.start, run.stop)
            else:
                yield np.where(is_missing[:, None], np.nan, ring.take(self.start + nearest))
