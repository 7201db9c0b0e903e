"""A target made of events."""

from bisect import bisect_left, bisect_right, insort

from processors.mi.surrogate_trials import Trial
from processors.ssep.epochs import TIMES_S, Epochs
from processors.ssep.marker_offset import REACH_S
from processors.streams import Array
from streamer.engine.notices import Notices
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.signal.stimulus_bridging import Pulses
from streamer.engine.targets.base import TimedTarget

MAX_EVENT_RATE = 40  # a second, over any five seconds
_MOST_WAITING = 10_000


class EventTarget(TimedTarget):
    """Markers, triggers or movement onsets, each expanded into a ramp."""

    def __init__(
        self,
        name: str,
        number: int,
        *,
        plan: Plan,
        signal: Signal,
        pulses: Pulses,
        notices: Notices,
    ) -> None:
        pace = plan.pace
        super().__init__(name, number, pace.n_steps, plan=plan, signal=signal, notices=notices)
        self._pace, self.length = pace, pace.length
        self._waiting: list[tuple[float, float]] = []
        self._starts: list[int] = []
        self._lengths: dict[int, int] = {}
        self._pulses = pulses
        self.epochs = Epochs() if plan.keeps_epochs else None

    def may_confirm(self, filters: Array) -> Array:
        if not (self.epochs and self._pulses.is_bridging):
            return super().may_confirm(filters)
        # Any remnant of the artifact follows the events, so no test of timing can rule it out.
        start_s, end_s = self._plan.event_window_s
        return self.epochs.depart_from_decay(filters, (max(start_s, self._plan.bridge_s[1]), end_s))

    def new_block(self) -> None:
        super().new_block()
        self.epochs = self.epochs and Epochs()

    def add(self, stamp_s: float, duration_s: float = 0.0) -> None:
        """Add an event. With a duration, its window ends when the event does, if that is sooner."""
        insort(self._waiting, (stamp_s, duration_s))
        if len(self._waiting) > _MOST_WAITING:
            self._waiting.pop()
            self._notices.warn(
                f"Over {_MOST_WAITING} events of {self.name!r} lie ahead of the signal, and the "
                "latest were dropped. Are the markers on another clock?"
            )

    def _advance(self) -> None:
        signal, (start_s, end_s) = self._signal, self._plan.event_window_s
        end_s = max(end_s, TIMES_S[-1]) + REACH_S if self.epochs else end_s
        ready_s = signal.time_s - max(end_s, 0) - self._plan.delay_s - 2 / self._plan.step_sfreq
        waiting, self._waiting = self._waiting, []
        for stamp_s, duration_s in waiting:
            time_s = signal.time_of(stamp_s)
            if time_s > ready_s:
                self._waiting.append((stamp_s, duration_s))
            elif not -10 < time_s + start_s < 0:  # those just before the first sample are no fault
                time_s += self._pulses.true_stamp(stamp_s) - stamp_s
                start = signal.step_at(time_s + start_s)
                if self._accept(start, self._length(duration_s)):
                    self.onsets_s.append(time_s)
                    self._keep_epoch(stamp_s)
        gone = bisect_left(self._starts, signal.first_row // self._plan.hop)
        for start in self._starts[:gone]:
            del self._lengths[start]
        del self._starts[:gone]

    def _keep_epoch(self, stamp_s: float) -> None:
        if self.epochs and (epoch := self._pulses.epoch(stamp_s)) is not None:
            self.epochs.add(epoch)

    def _length(self, duration_s: float) -> int:
        start_s, end_s = self._plan.event_window_s
        if not 0 < duration_s < end_s:
            return self.length
        return min(max(self._plan.steps(duration_s - start_s), 1), self.length)

    def length_of(self, start: int) -> int:
        """Give the steps in the window of the event at `start`."""
        return self._lengths.get(start, self.length)

    def _accept(self, start: int | None, length: int) -> bool:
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
            self._lengths[start] = length
            self.total += 1
            return True
        return False

    def end_run(self) -> None:
        """Drop the events whose windows the run ended in; the next run has another clock."""
        self._waiting.clear()

    def recent_times(self, start: int) -> list[float]:
        """Give the times of the events from step `start` on, those still waiting included."""
        signal, start_s = self._signal, self._plan.event_window_s[0]
        steps = self.starts(start, signal.n_steps)
        times = [float(signal.step_times(step, step + 1)[0]) - start_s for step in steps]
        waiting = self._waiting[:100] if signal.origin_s is not None else []
        return times + [signal.time_of(stamp_s) for stamp_s, _ in waiting]

    def starts(self, start: int, stop: int) -> list[int]:
        """Give the first steps of the event windows that lie whole within these steps."""
        first, last = (
            bisect_left(self._starts, start),
            bisect_right(self._starts, stop - self.length),
        )
        return self._starts[first:last]

    def trials(self, start: int, stop: int) -> list[Trial]:
        return self._pace.bet_trials(self.starts(start, stop), self._lengths)

    def surrogate_trials(self, start: int, stop: int) -> list[Trial]:
        return self._pace.surrogate_trials(self.starts(start, stop), self._lengths)

    def _span_width(self, trial: Trial) -> int:
        return self._pace.span_width(self._starts, trial)
