"""Hands snapshots from one thread to a slower one."""

import threading

from processors.snapshot import Snapshot
from sinks.drawing.evidence import Reading

Delivery = tuple[Snapshot, list[Reading]]
_MOST_READINGS = 1024


class Mailbox:
    """Keeps the newest snapshot, and the evidence of those it replaced.

    On overflow every second reading goes, so the curves get coarser and stay true.
    """

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._snapshot: Snapshot | None = None
        self._readings: list[Reading] = []
        self._closed = False

    def put(self, snapshot: Snapshot, readings: list[Reading]) -> None:
        with self._changed:
            self._snapshot = snapshot
            self._readings += readings
            if len(self._readings) > _MOST_READINGS:
                del self._readings[1:-1:2]
            self._changed.notify()

    def take(self, wait: bool = False) -> Delivery | None:
        """Give None if there is nothing new; with `wait`, only once the box is closed."""
        with self._changed:
            if wait:
                self._changed.wait_for(lambda: self._snapshot is not None or self._closed)
            if self._snapshot is None or self._closed:
                return None
            delivery = self._snapshot, self._readings
            self._snapshot, self._readings = None, []
            return delivery

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()
