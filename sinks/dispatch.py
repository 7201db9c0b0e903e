"""Hands snapshots to sinks, each on a thread of its own, so that none can hold up the rest."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from typing import Protocol

from processors.snapshot import Snapshot

_MOST_WAITING = 64  # beyond this, a sink loses its oldest snapshots
_BLOCKED_S = 2.0
_CLOSE_S = 5.0


class Sink(Protocol):
    """Receives a session's snapshots. It must not change them: other sinks hold the same ones."""

    def publish(self, snapshot: Snapshot) -> None:
        """Take the newest snapshot."""

    def close(self) -> None:
        """Finish; called once, after the last snapshot."""


class _Lane:
    def __init__(self, sink: Sink) -> None:
        self.sink, self.name = sink, type(sink).__name__
        self.waiting: deque[Snapshot] = deque(maxlen=_MOST_WAITING)
        self.changed = threading.Condition()
        self.closing = False
        self.busy_since: float | None = None
        self.error: Exception | None = None
        self.dropped = 0
        self.thread = threading.Thread(target=self._run, daemon=True)
        self.thread.start()

    def busy_for(self, seconds: float) -> bool:
        since = self.busy_since
        return since is not None and time.monotonic() - since > seconds

    def _run(self) -> None:
        while True:
            with self.changed:
                self.changed.wait_for(lambda: self.waiting or self.closing)
                snapshot = self.waiting.popleft() if self.waiting else None
                self.changed.notify_all()
            self.busy_since = time.monotonic()
            try:
                self.sink.close() if snapshot is None else self.sink.publish(snapshot)
            except Exception as error:
                self.error = error
            self.busy_since = None
            if snapshot is None:
                return


class Dispatcher:
    """Feeds `sinks`, and tells `warn(text, topic)` of any that raises or blocks.

    With `patient`, as in a replay, it waits for a sink that is merely slow.
    """

    def __init__(
        self, sinks: Iterable[Sink], warn: Callable[[str, str], None], patient: bool
    ) -> None:
        self._lanes = [_Lane(sink) for sink in sinks]
        self._warn, self._patient = warn, patient

    def publish(self, snapshot: Snapshot) -> None:
        for lane in self._lanes:
            with lane.changed:
                while self._patient and len(lane.waiting) == _MOST_WAITING:
                    if lane.busy_for(_BLOCKED_S):
                        break
                    lane.changed.wait(0.1)
                lane.dropped += len(lane.waiting) == _MOST_WAITING
                lane.waiting.append(snapshot)
                lane.changed.notify_all()
        self.report()

    def report(self) -> None:
        for number, lane in enumerate(self._lanes):
            topic = f"sink {number}"
            if error := lane.error:
                lane.error = None
                self._warn(f"{lane.name} failed: {error}", topic)
            elif lane.dropped or lane.busy_for(_BLOCKED_S):
                skipped = ", and has missed snapshots" if lane.dropped else ""
                self._warn(f"{lane.name} does not keep up{skipped}.", topic)

    def close(self) -> None:
        """Let each sink finish, but give up on one that is stuck."""
        for lane in self._lanes:
            with lane.changed:
                lane.closing = True
                lane.changed.notify_all()
        for lane in self._lanes:
            while lane.thread.is_alive() and not lane.busy_for(_CLOSE_S):
                lane.thread.join(0.1)
        self.report()
