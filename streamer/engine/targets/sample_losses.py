"""Keeps account of the short gaps that are filled, and stops that if they follow the task."""

from collections import defaultdict, deque
from collections.abc import Sequence

import numpy as np

from processors.signal.gap_filling import GapFiller, coincide
from streamer.engine.notices import Notices
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.targets.base import TimedTarget

_MEMORY_S = 600.0


class Losses:
    """Counts filled gaps, and stops filling if they follow the task: they have less power.

    At random times that is noise. But a movement can shade an antenna, and the bets would then
    take the losses for a response.
    """

    def __init__(self, plan: Plan, signal: Signal, gap_filler: GapFiller, notices: Notices) -> None:
        self._signal, self._gap_filler, self._notices = signal, gap_filler, notices
        start_s, end_s = plan.event_window_s
        self._span_s = start_s - plan.event_s, end_s + plan.event_s
        self._gaps_s: deque[float] = deque()
        self._events_s: dict[str, deque[float]] = defaultdict(deque)

    def update(self, targets: Sequence[TimedTarget]) -> None:
        notices, signal = self._notices, self._signal
        for stamp_s, count in self._gap_filler.filled:
            notices.gaps += 1
            notices.lost_samples += count
            notices.warn(
                "Samples are being lost in short gaps, which are filled in and cost no trial. If "
                "the link is wireless, bring the receiver nearer.",
                "losses",
            )
            self._gaps_s.append(signal.time_of(stamp_s))
        self._gap_filler.filled.clear()
        for target in targets:
            self._events_s[target.name] += target.onsets_s
        for times_s in (self._gaps_s, *self._events_s.values()):
            while times_s and times_s[0] < signal.time_s - _MEMORY_S:
                times_s.popleft()
        for target in targets if self._gaps_s and self._gap_filler.enabled else ():
            if target.onsets_s and self._follow(target.name):
                self._gap_filler.enabled, signal.breaks_follow_task = False, True
                notices.warn(
                    f"Samples are lost in step with {target.name!r}, which could pass for a "
                    "response. Gaps are no longer filled in, and trials near one are dropped. Move "
                    "the receiver or the cable out of the movement's way, and start again.",
                    "losses",
                )

    def _follow(self, name: str) -> bool:
        events_s, now_s = np.array(self._events_s[name]), self._signal.time_s
        heard_s = max(0.0, now_s - _MEMORY_S), now_s
        return coincide(np.sort(self._gaps_s), events_s, self._span_s, heard_s)
