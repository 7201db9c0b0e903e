"""The component that steers a target's control signal."""

from collections import deque

from processors.streams import Array
from streamer.engine.unmixing.fit import Fit

_SWITCH_RATIO, _SWITCH_AFTER_S = 1.25, 3.0
_STEADY_R, _STEADY_S = 0.98, 10.0


class Selection:
    """Holds the `selected` id until another has been clearly better for a while."""

    def __init__(self) -> None:
        self.selected: int | None = None
        self._challenged: tuple[int, float] | None = None
        self._recent: deque[tuple[float, int, Array]] = deque()

    @property
    def is_steady(self) -> bool:
        """Whether the selected component's topography has stopped changing."""
        if not self._recent or self._recent[-1][0] - self._recent[0][0] < _STEADY_S:
            return False
        latest = self._recent[-1][2]
        return all(abs(past @ latest) >= _STEADY_R for _, _, past in self._recent)

    def update(self, fit: Fit, scores: dict[int, float], pinned: int | None, time_s: float) -> None:
        """Take the `scores` of the eligible ids. A pinned one goes before them all."""
        if pinned is not None:
            self.selected = pinned if pinned in fit.ids else None
        else:
            self._choose(scores, time_s)
        if self.selected is None or (self._recent and self._recent[-1][1] != self.selected):
            self._recent.clear()
        if self.selected is not None:
            topography = fit.topographies[fit.ids == self.selected][0]
            self._recent.append((time_s, self.selected, topography))
            while len(self._recent) > 1 and self._recent[1][0] <= time_s - _STEADY_S:
                self._recent.popleft()

    def _choose(self, scores: dict[int, float], time_s: float) -> None:
        best = max(scores, key=lambda id_: scores[id_], default=None)
        if best is None or self.selected is None or self.selected not in scores:
            self.selected, self._challenged = best, None
        elif best == self.selected or scores[best] <= _SWITCH_RATIO * max(scores[self.selected], 0):
            self._challenged = None
        elif self._challenged is None or self._challenged[0] != best:
            self._challenged = (best, time_s)
        elif time_s - self._challenged[1] >= _SWITCH_AFTER_S:
            self.selected, self._challenged = best, None
