"""Scores one target's envelope, phase and triggers, once the signal after them is there too."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from processors.closed_loop.analytic_signal import filtered
from processors.closed_loop.phase_accuracy import Angles, Match
from processors.streams import Array
from streamer.engine.closed_loop.filter_fitter import Fitted
from streamer.engine.setup.closed_loop import LoopPlan
from streamer.engine.signal.filtered_buffer import FilteredBuffer

_KEPT_S = 10.0  # a trigger can be reported this late


class Hit(NamedTuple):
    """A trigger, with the true phase and envelope where they are known.

    `envelope` is in units of the median of the estimate.
    """

    target: str
    time_s: float
    stamp_s: float
    phase: float | None = None
    envelope: float | None = None


class _Stretch(NamedTuple):
    """Rows that came while a fit was in force, which had seen none of them."""

    start: int
    stop: int
    fitted: Fitted


class PhaseScoring:
    """Scores envelope, phase and `n_fired` triggers afterwards. `hits` are their true phases."""

    def __init__(self, loop: LoopPlan, rows: FilteredBuffer) -> None:
        self._loop, self._rows = loop, rows
        self.match, self.hits, self.n_fired = Match(), Angles(), 0
        self._task_and_rest, self._waiting = deque[_Stretch](), deque[Hit]()
        self._noted = self._scored = rows.stop

    def fire(self, hit: Hit) -> None:
        self._waiting.append(hit)
        self.n_fired += 1

    def update(self, in_force: Fitted | None, final: bool) -> list[Hit]:
        """Take the fit behind the rows since the last update. Give the triggers now judged."""
        start, self._noted = self._noted, self._rows.stop
        if in_force and start < self._noted:
            self._task_and_rest.append(_Stretch(start, self._noted, in_force))
        for stretch in self._task_and_rest:
            is_ripe = stretch.stop + self._reach(stretch.fitted) <= self._noted
            if stretch.start >= self._scored and (is_ripe or final):
                self._score(stretch)
        judged, times_s = [], self._rows.times_s() if self._waiting else np.empty(0)
        while self._waiting and (hit := self._judged(self._waiting[0], times_s, final)):
            judged.append(hit)
            self._waiting.popleft()
        while (
            self._task_and_rest
            and self._task_and_rest[0].stop < self._scored - _KEPT_S * self._loop.sfreq
        ):
            self._task_and_rest.popleft()
        return judged

    def _reach(self, fitted: Fitted) -> int:
        return fitted.analytic.margin + math.ceil(abs(self._loop.delay_s) * self._loop.sfreq) + 1

    def _score(self, stretch: _Stretch) -> None:
        fitted, tuning = stretch.fitted, stretch.fitted.tuning
        reach = max(self._reach(fitted), tuning.taps.shape[1])
        values = self._rows.source(tuning.filter, stretch.start - reach, stretch.stop + reach)
        estimate = filtered(values, tuning.taps[0])[reach:-reach]
        truth = fitted.analytic.truth(values, self._loop.delay_s)[reach:-reach]
        self.match.add(estimate / tuning.mean, truth / tuning.mean)
        self._scored = stretch.stop

    def _judged(self, hit: Hit, times_s: Array, final: bool) -> Hit | None:
        """Give a trigger its true phase; None while that may yet come. `times_s` are those held."""
        if not len(times_s) or hit.time_s > times_s[-1]:
            return hit if final else None
        at = int(np.searchsorted(times_s, hit.time_s))
        row = self._rows.start + at
        if not (
            fitted := next((x.fitted for x in self._task_and_rest if x.start <= row < x.stop), None)
        ):
            return hit
        if row + (reach := self._reach(fitted) + 1) >= self._rows.stop:
            return hit if final else None
        values = self._rows.source(fitted.tuning.filter, row - reach, row + reach + 1)
        delay_s = self._loop.delays_s[1] + min(times_s[at] - hit.time_s, 1 / self._loop.sfreq)
        if not np.isfinite(truth := fitted.analytic.truth(values, delay_s)[reach]):
            return hit
        self.hits.add(np.angle([truth]))
        median = fitted.tuning.quantiles[0, 50]
        return hit._replace(phase=float(np.angle(truth)), envelope=float(abs(truth) / median))
