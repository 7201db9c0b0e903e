"""A target made of what differs between two event targets."""

from collections import deque

from processors.evidence.candidate_onsets import Span, contrast_span, labellings
from processors.mi.contrast import Group
from processors.streams import Array
from streamer.engine.notices import Notices
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.targets.base import Target
from streamer.engine.targets.events import EventTarget

_LARGEST_GROUP = 8


class ContrastTarget(Target):
    """Sorts the events of A and B into groups of neighbours, each to be labelled anew.

    Real protocols are balanced or alternate, so a label's chance is unknown. But if the tasks'
    responses are alike, neighbouring trials could have changed labels, whatever their order. A
    group is a pair, or as many events as it takes to hold one of a rare task.
    """

    def __init__(
        self,
        name: str,
        number: int,
        parts: tuple[EventTarget, EventTarget],
        *,
        plan: Plan,
        signal: Signal,
        notices: Notices,
    ) -> None:
        super().__init__(
            name, number, parts[0].n_symbols, plan=plan, signal=signal, notices=notices
        )
        self.parts, self.contrast = parts, (parts[0].name, parts[1].name)
        self._pace = pace = plan.pace
        (self.ramp,) = pace.bet_trials([0])
        self._groups: deque[Group] = deque()
        self._counts = [1, 1]  # of B and of A, among the events that have been sorted

    def may_confirm(self, filters: Array) -> Array:
        return self.parts[0].may_confirm(filters) | self.parts[1].may_confirm(filters)

    def groups(self, start: int, stop: int) -> list[Group]:
        """Give the groups that lie whole within these steps."""
        last = stop - self.ramp.length
        return [g for g in self._groups if g.onsets[0] >= start and g.onsets[-1] <= last]

    def _advance(self) -> None:
        self.total = sum(part.total for part in self.parts)
        while self._groups and self._groups[0].onsets[0] < self._signal.n_steps - self._plan.window:
            self._groups.popleft()

    def _complete(self, settled: int, final: bool) -> list[Span]:
        stop = min(settled, self._signal.n_steps - self.margins[1] * (not final))
        a, b = (set(part.starts(self._next_bet, stop)) for part in self.parts)
        waiting, spans = sorted(a ^ b), []  # an event of both tasks says nothing of either
        while len(waiting) >= (size := self._size()):
            onsets = [at for at in waiting[:size] if at - waiting[0] <= self._plan.window // 3]
            is_a = [at in a for at in onsets]
            choices = labellings(len(onsets), sum(is_a))
            used = len(onsets)
            if len(choices) > 1 and is_a in choices.tolist():
                self._groups.append(Group(tuple(onsets), tuple(is_a), choices))
                # One length for the group, or the window would give the labels away.
                length = min(part.length_of(at) for part in self.parts for at in onsets)
                (trial,) = self._pace.bet_trials(onsets[:1], {onsets[0]: length})
                spans.append(contrast_span(trial, onsets, is_a, self.margins))
            elif used == 2:  # the second of two alike can still pair with the next
                used = 1
            for label in is_a[:used]:
                self._counts[label] += 1
            self._next_bet, waiting = onsets[used - 1] + 1, waiting[used:]
        return spans

    def _size(self) -> int:
        return min(max(int(sum(self._counts) / min(self._counts)), 2), _LARGEST_GROUP)
