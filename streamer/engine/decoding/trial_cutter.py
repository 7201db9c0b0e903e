"""The trials of the classes, as their windows complete."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from processors.decoding.model_base import Summariser
from processors.streams import Array
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.targets.events import EventTarget

_SETTLE_SHARE, _LEAST_REST = 0.125, 0.25  # of the event window
_LEAST_USABLE = 0.5


@dataclass(frozen=True)
class Cut:
    """One trial to decode. `summary` is None where too much of the window was masked."""

    label: int
    onset_s: float
    summary: Array | None
    good: Array


class TrialCutter:
    """Cuts the classes' trials. `rest` numbers the class of the time between events, if any."""

    def __init__(
        self,
        plan: Plan,
        signal: Signal,
        summariser: Summariser,
        classes: Sequence[str],
        rest: int | None,
    ) -> None:
        self._summariser = summariser
        self._plan, self._signal, self._classes, self._rest = plan, signal, list(classes), rest
        self._taken: set[int] = set()
        self._free_from: int | None = None

    def new(self, targets: Sequence[EventTarget]) -> Iterator[Cut]:
        """Give the trials that have completed. Any event target ends a rest, decoded or not."""
        stop, owners = self._signal.n_steps, dict[int, list[EventTarget]]()
        first = max(0, stop - self._plan.window)
        for target in targets:
            for start in set(target.starts(first, stop)) - self._taken:
                owners.setdefault(start, []).append(target)
        self._taken = {start for start in self._taken if start >= first} | owners.keys()
        for start, found in sorted(owners.items()):
            length = max(target.length_of(start) for target in found)
            yield from self._rest_before(start)
            self._free_from = max(self._free_from or 0, start + length)
            # An event of two classes says nothing of either.
            if len(named := [each.name for each in found if each.name in self._classes]) == 1:
                yield self._cut(self._classes.index(named[0]), start, start + length)

    def _rest_before(self, stop: int) -> Iterator[Cut]:
        if self._rest is None or self._free_from is None:
            return
        plan = self._plan
        length = plan.steps(plan.event_s)
        stop -= max(plan.steps(plan.event_window_s[0]), 0)  # no later than the event itself
        start = max(stop - length, self._free_from + round(_SETTLE_SHARE * length))
        if stop - start >= (length if self._summariser.needs_whole else _LEAST_REST * length):
            yield self._cut(self._rest, start, stop)

    def _cut(self, label: int, start: int, stop: int) -> Cut:
        plan, signal = self._plan, self._signal
        start = max(start, -(-signal.first_row // plan.hop))
        onset_s = float(signal.step_times(start, start + 1)[0])
        onset_s -= plan.event_window_s[0] * (label != self._rest)
        early = max(plan.smooth - 1, 0) * plan.hop // 2  # rows are not smoothed
        rows = signal.rows(max(start * plan.hop - early, signal.first_row), stop * plan.hop - early)
        usable, summary = np.isfinite(rows[:, 0]), None
        if usable.mean() >= (1 if self._summariser.needs_whole else _LEAST_USABLE):
            summary = self._summariser.summary(rows)
        return Cut(label, round(onset_s, 3), summary, signal.good_since(start))
