"""The last seconds of the signal as it came, where a muscle's spectrum and a lead's steps show."""

import numpy as np

from processors.ecog_artifacts.trial_covariances import TOP_HZ
from processors.signal.filters import CausalFilter, Decimator, design_filter
from processors.signal.ring_buffer import Ring
from processors.streams import Array
from streamer.engine.setup.plan import Plan

_SAMPLES_A_CYCLE = 3.2  # at the top frequency
_SLACK_S = 6.0  # for late markers and slowed updates


class Unfiltered:
    """Only a fast amplifier's samples are low-passed, so that most of them can be dropped."""

    def __init__(self, plan: Plan) -> None:
        top_hz, n_channels = max(TOP_HZ, 1.5 * plan.band_hz[1]), len(plan.picks)
        self._decimator = Decimator(max(1, int(plan.sfreq / (_SAMPLES_A_CYCLE * top_hz))))
        self.sfreq = plan.sfreq / self._decimator.factor
        self._filter = None
        if self._decimator.factor > 1:
            sos = design_filter(plan.sfreq, None, 0.4 * self.sfreq, (), (1, 6))
            self._filter = CausalFilter(sos, n_channels)
        capacity = round((max(8 * plan.event_s, 4 * plan.block_s) + _SLACK_S) * self.sfreq)
        self._rows = Ring(capacity, n_channels)
        self._times, self._usable = Ring(capacity, dtype=np.float64), Ring(capacity, dtype=bool)

    def append(self, raw: Array, times_s: Array, usable: bool, bad: Array) -> None:
        """Take a packet of the decomposed channels, with the quality guard's findings on it."""
        kept = self._decimator.next_rows(len(raw))
        rows = (self._filter.apply(raw, kept) if self._filter else raw[kept]).astype(np.float32)
        rows[:, bad | (not usable)] = 0.0
        self._rows.append(rows)
        self._times.append(times_s[kept])
        self._usable.append(np.full(len(rows), usable))

    def between(self, first_s: float, last_s: float) -> tuple[Array, Array, Array]:
        """Give the samples that are held of this time, their times, and which are usable."""
        start, times_s = self._times.start, self._times.get(self._times.start, self._times.stop)
        first, last = (start + np.searchsorted(times_s, (first_s, last_s))).tolist()
        return (
            self._rows.get(first, last),
            self._times.get(first, last),
            self._usable.get(first, last),
        )
