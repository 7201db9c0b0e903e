"""The trains of cortical stimulation that a session has noticed."""

from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from processors.signal.stimulation_trains import Train, TrainDetector
from processors.streams import IMPLANTED_TYPES, Array
from streamer.engine.notices import Notices
from streamer.engine.setup.plan import Plan

_MOST_TRAINS = 500


class Trains:
    """Tells which packets to mask, and notes each train once it is over.

    Attributes
    ----------
    listeners : list of callable
        Each is told the pair of a train that is over, and its first and last stamp.
    """

    def __init__(self, plan: Plan, notices: Notices) -> None:
        self._names, self._notices = [channel.name for channel in plan.channels], notices
        # A nerve's pulses are bridged one by one, however fast they come.
        is_contact = np.isin(plan.types, IMPLANTED_TYPES) & (not plan.bridge_s)
        self._watch = TrainDetector(np.flatnonzero(is_contact), wary=plan.ranks_power)
        self._past: deque[Train] = deque(maxlen=_MOST_TRAINS)
        self.listeners: list[Callable[[str, float, float], None]] = []

    def __iter__(self) -> Iterator[Train]:
        return iter(self._past)

    def spoil(self, raw: Array, times_s: Array, origin_s: float) -> bool:
        """Take a packet of the mapped channels. `origin_s` is the stamp of time 0."""
        is_spoilt = self._watch.spoils(raw, times_s)
        while self._watch.ended:
            self._past.append(train := self._watch.ended.pop(0))
            first, second = (self._names[index] for index in train.pair)
            self._notices.note(
                f"Stimulation at {first} and {second}, from {train.start_s:.1f} to "
                f"{train.stop_s:.1f} s, is left out."
            )
            for listener in self.listeners:
                listener(f"{first} + {second}", origin_s + train.start_s, origin_s + train.stop_s)
        return is_spoilt

    def interrupt(self) -> None:
        """Close a train that is still open, at a break in the signal."""
        self._watch.end()
