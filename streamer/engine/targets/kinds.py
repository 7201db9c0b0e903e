"""Targets: what the components are ranked against, as trials on the feature's steps."""

from abc import ABC, abstractmethod
from bisect import bisect_left, bisect_right, insort

import numpy as np

from processors.mi.trials import Trial, block_trial, reference_levels
from processors.signal.ring import Ring
from processors.streams import Array
from streamer.engine.notices import Notices
from streamer.engine.setup.plan import LEVELS, Plan
from streamer.engine.signal.buffer import Signal
from streamer.engine.targets.references import Reference

MAX_EVENT_RATE = 40  # a second, over any five seconds
_MOST_WAITING = 10_000
_REFERENCE_LAG_S = 0.3  # the envelope's own delay, and then some
_HOLD_S = 0.05


class Target(ABC):
    """A named reference signal.

    Attributes
    ----------
    total : int
        Events or blocks since the session or the round began.
    """

    continuous: bool
    n_symbols: int
    reach: int

    def __init__(self, name: str, plan: Plan, signal: Signal, notices: Notices) -> None:
        self.name, self._plan, self._signal, self._notices = name, plan, signal, notices
        self.total = 0

    @abstractmethod
    def advance(self) -> None:
        """Catch up with the signal."""

    @abstractmethod
    def trials(self, start: int, stop: int) -> list[Trial]:
        """Give the trials that lie whole within these steps, in order."""

    def surrogate_trials(self, start: int, stop: int) -> list[Trial]:
        """Give the same as the pieces that a surrogate moves."""
        return self.trials(start, stop)

    @abstractmethod
    def span_width(self, trial: Trial) -> int:
        """Give the range of candidate onsets for a bet on `trial`."""


class EventTarget(Target):
    """Markers, triggers or movement onsets, each expanded into a ramp."""

    continuous = False

    def __init__(self, name: str, plan: Plan, signal: Signal, notices: Notices) -> None:
        super().__init__(name, plan, signal, notices)
        self._pace = pace = plan.pace
        self.length, self.n_symbols, self.reach = pace.length, pace.n_steps, pace.reach
        self._waiting: list[float] = []
        self._starts: list[int] = []

    def add(self, stamp_s: float) -> None:
        insort(self._waiting, stamp_s)
        if len(self._waiting) > _MOST_WAITING:
            self._waiting.pop()
            self._notices.warn(
                f"Over {_MOST_WAITING} events of {self.name!r} lie ahead of the signal, and the "
                "latest were dropped. Are the markers on another clock?"
            )

    def advance(self) -> None:
        signal, (start_s, end_s) = self._signal, self._plan.event_window_s
        ready_s = signal.time_s - max(end_s, 0) - self._plan.delay_s - 2 / self._plan.step_sfreq
        waiting, self._waiting = self._waiting, []
        for stamp_s in waiting:
            time_s = signal.time_of(stamp_s)
            if time_s > ready_s:
                self._waiting.append(stamp_s)
            elif not -10 < time_s + start_s < 0:  # those just before the first sample are no fault
                self._accept(signal.step_at(time_s + start_s))
        del self._starts[: bisect_left(self._starts, signal.first_row // self._plan.hop)]

    def _accept(self, start: int | None) -> None:
        if start is None or start < self._signal.n_steps - self._plan.window:
            self._notices.late_markers += 1
            self._notices.warn(
                "Markers came too late to be used. If their clock differs from the signal's, "
                "use --set input.rebase_clocks=true."
            )
        elif self._signal.is_broken(start, start + self.length):
            self._notices.dropped_events += 1
        elif (
            len(self.starts(start - self._plan.steps(5), start + self.length)) >= 5 * MAX_EVENT_RATE
        ):
            self._notices.warn(
                f"{self.name!r} has over {MAX_EVENT_RATE} events a second; some are left out. "
                "Choose a rarer label with --event, or give a continuous channel as --reference."
            )
        # The same event may arrive twice, as a marker and on a trigger channel.
        elif bisect_left(self._starts, start - 1) == bisect_right(self._starts, start + 1):
            insort(self._starts, start)
            self.total += 1

    def end_run(self) -> None:
        """Drop the events whose windows the run ended in; the next run has another clock."""
        self._waiting.clear()

    def recent_times(self, start: int) -> list[float]:
        """Give the times of the events from step `start` on, those still waiting included."""
        signal, start_s = self._signal, self._plan.event_window_s[0]
        steps = self.starts(start, signal.n_steps)
        times = [float(signal.step_times(step, step + 1)[0]) - start_s for step in steps]
        waiting = self._waiting[:100] if signal.origin_s is not None else []
        return times + [signal.time_of(stamp_s) for stamp_s in waiting]

    def starts(self, start: int, stop: int) -> list[int]:
        """Give the first steps of the event windows that lie whole within these steps."""
        first, last = (
            bisect_left(self._starts, start),
            bisect_right(self._starts, stop - self.length),
        )
        return self._starts[first:last]

    def trials(self, start: int, stop: int) -> list[Trial]:
        return self._pace.bet_trials(self.starts(start, stop))

    def surrogate_trials(self, start: int, stop: int) -> list[Trial]:
        return self._pace.surrogate_trials(self.starts(start, stop))

    def span_width(self, trial: Trial) -> int:
        return self._pace.span_width(self._starts, trial)


class ContinuousTarget(Target):
    """An envelope, force or glove channel, sorted into levels and cut into blocks."""

    continuous = True
    n_symbols = LEVELS

    def __init__(
        self, reference: Reference, name: str, plan: Plan, signal: Signal, notices: Notices
    ) -> None:
        super().__init__(name, plan, signal, notices)
        self._reference = reference
        self._hold = max(1, plan.steps(_HOLD_S))
        self.reach = self._hold * max(1, plan.steps(plan.block_s) // self._hold)
        self._values = Ring(plan.capacity // plan.hop)
        self._thresholds: Array | None = None
        self._trials: dict[int, Trial] = {}

    def advance(self) -> None:
        signal, start = self._signal, self._values.stop
        stop = max(start, signal.n_steps - self._plan.steps(_REFERENCE_LAG_S))
        values = self._reference.at(signal.step_times(start, stop) + (signal.origin_s or 0.0))
        self._values.append(values)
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

    def span_width(self, trial: Trial) -> int:
        return 2 * self.reach
