"""Hands snapshots from one thread to a slower one."""

import threading
from collections import deque

from processors.signal.raw_display_chunk import Sweep
from processors.snapshot import Snapshot
from sinks.drawing.evidence_curves import EvidenceSample

Delivery = tuple[Snapshot, list[EvidenceSample]]
_MOST_SAMPLES, _MOST_SWEEPS = 1024, 64


class Mailbox:
    """Keeps the newest snapshot, and the evidence of those it replaced.

    On overflow every second sample goes, so the curves get coarser and stay true.
    """

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._snapshot: Snapshot | None = None
        self._samples: list[EvidenceSample] = []
        self._sweeps: deque[Sweep] = deque(maxlen=_MOST_SWEEPS)
        self._closed = False

    def put(self, snapshot: Snapshot, samples: list[EvidenceSample]) -> None:
        with self._changed:
            self._snapshot = snapshot
            self._samples += samples
            if len(self._samples) > _MOST_SAMPLES:
                del self._samples[1:-1:2]
            self._changed.notify()

    def add(self, sweep: Sweep) -> None:
        with self._changed:
            self._sweeps.append(sweep)
            self._changed.notify()

    def wait(self) -> bool:
        """Block until there is something to take. Give False once the box is closed."""
        with self._changed:
            self._changed.wait_for(lambda: self._snapshot or self._sweeps or self._closed)
            return not self._closed

    def sweeps(self) -> list[Sweep]:
        with self._changed:
            return [self._sweeps.popleft() for _ in range(len(self._sweeps))]

    def take(self) -> Delivery | None:
        """Take the newest snapshot; None if there is nothing new."""
        with self._changed:
            if self._snapshot is None or self._closed:
                return None
            delivery = self._snapshot, self._samples
            self._snapshot, self._samples = None, []
            return delivery

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()
