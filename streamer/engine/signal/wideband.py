"""The last stretch of the signal in a wide band, where artifacts show what they are."""

import numpy as np

from processors.array_helpers import as_slice
from processors.signal.filters import MAINS_HZ, CausalFilter, Decimator, design_filter
from processors.signal.ring_buffer import Ring
from processors.streams import Array
from processors.unmixing.average_reference import Reference
from streamer.engine.setup.plan import Plan

_HELD_S = 40.0  # some ten blinks, and several bursts of muscle
_MOST_VALUES = 4_000_000  # beyond this, as little as half of that time is held
_TOP_HZ, _SFREQ = 80.0, 200.0


class Wideband:
    """Usable packets end to end: the decomposed channels, then the EOG and ECG channels."""

    def __init__(self, plan: Plan) -> None:
        columns = [*plan.picks, *plan.eog_ecg]
        self._columns, self._n_picks = as_slice(columns), len(plan.picks)
        self._kinds = np.array(list(plan.eog_ecg.values()), str)
        top_hz, mains_hz = min(_TOP_HZ, 0.45 * plan.sfreq), plan.mains_hz
        # A steeper high-pass would give each blink an undershoot, and so hide its skewness.
        sos = design_filter(plan.sfreq, min(0.5, top_hz / 4), top_hz, mains_hz or MAINS_HZ, (1, 4))
        self._filter = CausalFilter(sos, len(columns))
        self._decimator = Decimator(max(1, int(plan.sfreq / _SFREQ)))
        self.sfreq = plan.sfreq / self._decimator.factor
        held_s = np.clip(_MOST_VALUES / len(columns) / self.sfreq, _HELD_S / 2, _HELD_S)
        capacity = max(1, round(held_s * self.sfreq))
        self._rows = Ring(capacity, len(columns))
        self._times = Ring(capacity, dtype=np.float64)

    @property
    def seen_s(self) -> float:
        return self._rows.stop / self.sfreq

    def append(self, data: Array, times_s: Array, usable: bool, bad: Array, restart: Array) -> None:
        """Take a packet of all the stream's channels, with the quality guard's verdict on it."""
        kept = self._decimator.next_rows(len(data))
        rows = self._filter.apply(data[:, self._columns], kept)
        self._filter.reset(np.flatnonzero(restart))
        if usable:
            rows[:, np.flatnonzero(bad)] = 0.0
            rows[~(np.abs(rows) < 1e30)] = 0.0  # nothing guards the EOG and the ECG
            self._rows.append(rows)
            self._times.append(times_s[kept])

    def reset(self) -> None:
        self._filter.reset()

    def times(self) -> Array:
        return self._times.get(self._times.start, self._times.stop)

    def held(self, reference: Reference) -> tuple[Array, dict[str, Array]]:
        """Give copies of the decomposed channels, re-referenced, and of the others by type.

        Each is (n_channels, n_samples).
        """
        rows = np.concatenate(self._rows.pieces(self._rows.start, self._rows.stop))
        data, others = rows[:, : self._n_picks], rows[:, self._n_picks :].T
        by_kind = {kind: others[self._kinds == kind] for kind in ("eog", "ecg")}
        return reference.apply(data, out=data).T, by_kind
