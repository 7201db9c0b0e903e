"""When snapshots arrive: whether they have stopped, and how far the traces have scrolled."""

from collections import deque
from statistics import median

_LEAST_PATIENCE_S, _MOST_PATIENCE_S = 3.0, 30.0
_MOST_BEHIND_S = 4.0


class RedrawPace:
    """Times named `now_s` are on the wall clock; those named `time_s` on the signal's."""

    def __init__(self) -> None:
        self._intervals_s: deque[float] = deque([1.0], maxlen=5)
        self._arrived_s: float | None = None
        self._advanced_s = self._from_s = self._to_s = 0.0

    def arrive(self, time_s: float, now_s: float) -> None:
        first, self._arrived_s = self._arrived_s is None, now_s
        if time_s == self._to_s and not first:
            return
        if first or time_s < self._to_s:
            self._from_s = time_s
        else:
            self._from_s = max(self.playhead_s(now_s), time_s - _MOST_BEHIND_S)
            self._intervals_s.append(now_s - self._advanced_s)
        self._to_s, self._advanced_s = time_s, now_s

    def playhead_s(self, now_s: float) -> float:
        """Give the time to show. It glides to the newest sample, a little slower than data."""
        share = (now_s - self._advanced_s) / max(1.2 * median(self._intervals_s), 1e-3)
        return self._from_s + min(share, 1.0) * (self._to_s - self._from_s)

    def silence_s(self, now_s: float) -> float | None:
        """Give the time since the last snapshot if that is too long, and otherwise None."""
        if self._arrived_s is None:
            return None
        # The shortest interval counts, so that stalls never teach the display to expect them.
        usual_s = min(list(self._intervals_s)[-2:])
        patience_s = min(max(_LEAST_PATIENCE_S, 2.5 * usual_s), _MOST_PATIENCE_S)
        return silence_s if (silence_s := now_s - self._arrived_s) > patience_s else None
