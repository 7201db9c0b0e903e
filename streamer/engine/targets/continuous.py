"""A target made of a continuous reference."""

from collections import deque

import numpy as np

from processors.mi.trials import Trial, block_trial, reference_levels
from processors.signal.ring import Ring
from processors.streams import Array
from streamer.engine.notices import Notices
from streamer.engine.setup.plan import LEVELS, Plan
from streamer.engine.signal.buffer import Signal
from streamer.engine.targets.base import TimedTarget
from streamer.engine.targets.references import ReferenceChannel

_REFERENCE_LAG_S = 0.3  # the envelope's own delay, and then some
_HOLD_S = 0.05
_MOST_ONSETS = 1000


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
