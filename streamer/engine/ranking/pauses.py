"""Tells when a target's events have paused."""

from bisect import bisect_right
from collections import deque

import numpy as np

from streamer.engine.setup.plan import Plan

_INTERVALS, _LEAST_S = 3, 10.0  # a pause is so many usual intervals, and no shorter than this
_RECENT, _MOST_HELD = 20, 4096


class Pauses:
    """Keeps the steps at which a target's latest trials were complete."""

    def __init__(self, plan: Plan) -> None:
        self._least, self._most = plan.steps(_LEAST_S), plan.window / 3
        self._steps: deque[int] = deque(maxlen=_MOST_HELD)
        self._recent: deque[int] = deque(maxlen=_RECENT)
        self._paused_from = np.inf

    def add(self, n_trials: int, step: int) -> None:
        """Take the trials of one update."""
        if not n_trials:
            return
        self._steps += [step] * n_trials
        self._recent.append(step)
        usual = np.median(np.diff(self._recent)) if len(self._recent) > 1 else self._most / 1.5
        # The window must not run empty meanwhile, and a slow, steady pace is no pause.
        longest = max(self._most, 1.5 * usual)
        self._paused_from = step + min(max(_INTERVALS * usual, self._least), longest)

    def is_paused(self, step: int) -> bool:
        return step > self._paused_from

    def count_after(self, step: int) -> int:
        """Give the number of trials since a step."""
        return len(self._steps) - bisect_right(self._steps, step)
