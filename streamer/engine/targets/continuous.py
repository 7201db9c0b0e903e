"""A target made of a continuous reference, whose channel may have its own rate and clock."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from processors.mi.surrogate_trials import Trial, block_trial, reference_levels
from processors.signal.emg_envelope import QUICK_HZ, Envelope, OnsetDetector
from processors.signal.filters import Decimator
from processors.signal.packet_timeline import Packet
from processors.signal.ring_buffer import Ring
from processors.streams import Array, StreamInfo
from streamer.engine.notices import Notices
from streamer.engine.setup.plan import LEVELS, Plan
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.targets.base import TimedTarget

_SFREQ = 100.0
_KEEP_S = 30.0
_REFERENCE_LAG_S = 0.3  # the envelope's own delay, and then some
_HOLD_S = 0.05
_MOST_ONSETS = 1000
_RESTING, _RANGES_HELD = 0.1, 20  # a block with less of the range of the last active ones is rest


class ReferenceChannel:
    """One channel's envelope by time stamp, and the movement onsets in it."""

    def __init__(self, info: StreamInfo, column: int, mains_hz: Sequence[float]) -> None:
        self.name, self._column = info.channels[column].name, column
        self._envelope = Envelope(info.sfreq, info.channels[column].type, mains_hz)
        self._decimator = Decimator(max(1, int(info.sfreq / _SFREQ)))
        self._sfreq = info.sfreq / self._decimator.factor
        self._quick = Envelope(info.sfreq, info.channels[column].type, mains_hz, QUICK_HZ)
        self._detector = OnsetDetector(self._sfreq, rectified=self._quick.rectifies)
        self._past = self._new_ring()

    def append(self, packet: Packet) -> list[float]:
        """Take a packet of the channel's stream, and give the stamps of new onsets."""
        if packet.jump_s:
            self._envelope.reset()
            self._quick.reset()
        kept = self._decimator.next_rows(len(packet.data))
        samples = packet.data[:, self._column].astype(np.float64)
        values = self._envelope.apply(samples)[kept]
        stamps = packet.stamps_s[kept] - self._envelope.delay_s
        past = self._past
        if len(stamps) and past.stop and stamps[0] < past.get(past.stop - 1, past.stop)[0, 0]:
            self._past = self._new_ring()
        self._past.append(np.column_stack((stamps, values)))
        quick = self._quick.apply(samples)[kept]
        return self._detector.feed(quick, packet.stamps_s[kept] - self._quick.delay_s)

    def at(self, stamps_s: Array) -> Array:
        """Interpolate the envelope; NaN where the stream had no samples."""
        if self._past.stop < 2:
            return np.full(len(stamps_s), np.nan)
        known_s, known = self._past.get(self._past.start, self._past.stop).T
        after = np.clip(np.searchsorted(known_s, stamps_s), 1, len(known_s) - 1)
        bridged = known_s[after] - known_s[after - 1] > max(0.1, 3 / self._sfreq)
        return np.where(bridged, np.nan, np.interp(stamps_s, known_s, known, np.nan, np.nan))

    def _new_ring(self) -> Ring:
        return Ring(max(2, round(_KEEP_S * self._sfreq)), 2, dtype=np.float64)


class ContinuousTarget(TimedTarget):
    """An envelope, force or glove channel, sorted into levels and cut into blocks."""

    continuous = True

    def __init__(
        self,
        reference: ReferenceChannel,
        name: str,
        number: int,
        *,
        plan: Plan,
        signal: Signal,
        notices: Notices,
    ) -> None:
        super().__init__(name, number, LEVELS, plan=plan, signal=signal, notices=notices)
        self._reference = reference
        self._hold = max(1, plan.steps(_HOLD_S))
        self.reach = self._hold * max(1, plan.steps(plan.block_s) // self._hold)
        self._values = Ring(plan.capacity // plan.hop)
        self._thresholds: Array | None = None
        self._trials: dict[int, Trial] = {}
        self._moved_s: deque[float] = deque(maxlen=_MOST_ONSETS)
        self._ranges: deque[float] = deque(maxlen=_RANGES_HELD)
        self._n_active = 0

    @property
    def n_active(self) -> int:
        return self._n_active

    def update(self, final: bool) -> None:
        super().update(final)
        self._n_active = 0
        for span in self.due:
            values = self.values_at(span.trial.onset + np.arange(span.trial.length))
            size = float(np.nanmax(values) - np.nanmin(values))
            if not self._ranges or size > _RESTING * np.quantile(self._ranges, 0.8):
                self._ranges.append(size)
                self._n_active += 1

    def add(self, stamp_s: float) -> None:
        """Take the onset of a movement. It is only pictured: the tests go by the levels."""
        self._moved_s.append(stamp_s)

    def _advance(self) -> None:
        signal, start = self._signal, self._values.stop
        stop = max(start, signal.n_steps - self._plan.steps(_REFERENCE_LAG_S))
        values = self._reference.at(signal.step_times(start, stop) + (signal.origin_s or 0.0))
        self._values.append(values)
        while self._moved_s and signal.origin_s is not None:
            self.onsets_s.append(signal.time_of(self._moved_s.popleft()))
        self.total += stop // self.reach - start // self.reach
        if start > self._plan.steps(2.0) and len(values) and np.isnan(values).all():
            self._notices.warn(
                f"The reference {self.name!r} had no samples for a time, or is on another clock.",
                f"reference {self.name}",
            )

    def values_at(self, steps: Array) -> Array:
        """Give the reference at these steps; NaN where it is not known yet."""
        held = (steps >= self._values.start) & (steps < self._values.stop)
        values = np.full(steps.shape, np.nan, np.float32)
        values[held] = self._values.take(steps[held])
        return values

    def relevel(self) -> None:
        """Fit the levels anew at the next use."""
        self._thresholds = None

    def trials(self, start: int, stop: int) -> list[Trial]:
        values, size = self._values, self.reach
        if self._thresholds is None:
            recent = values.get(max(values.start, values.stop - self._plan.window), values.stop)
            self._thresholds, self._trials = reference_levels(recent[:: self._hold], LEVELS), {}
        start, stop = max(start, values.start), min(stop, values.stop)
        onsets = range(-(-start // size) * size, stop - size + 1, size)
        for onset in onsets:
            if onset not in self._trials:
                held = values.get(onset, onset + size).reshape(-1, self._hold).mean(axis=1)
                self._trials[onset] = block_trial(onset, held, self._thresholds, self._hold)
        return [self._trials[onset] for onset in onsets if self._trials[onset].runs]

    def _span_width(self, trial: Trial) -> int:
        return 2 * self.reach
