"""The acquisition process's queue towards the session."""

import contextlib
import threading
from collections import deque
from dataclasses import replace
from typing import IO

from processors.streams import Chunk
from sinks.child_process import send
from streamer.acquisition.messages import Batch, Notice

_OVERFLOW = Notice(
    "The analysis fell too far behind and skipped signal. The recording still holds it.", "skipped"
)


class SendQueue:
    """Sends to the session without blocking. Past `most_bytes` it drops the oldest batches."""

    def __init__(self, pipe: IO[bytes], most_bytes: int = 2**28) -> None:
        self._pipe, self._most_bytes = pipe, most_bytes
        self._batches: deque[Batch] = deque()
        self._others: dict[object, object] = {}  # a notice replaces an unsent one on its topic
        self._bytes = 0
        self._closing = False
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def put(self, message: object) -> None:
        with self._changed:
            if isinstance(message, Batch):
                self._batches.append(message)
                self._bytes += _size(message)
                while self._bytes > self._most_bytes and len(self._batches) > 1:
                    self._bytes -= _size(dropped := self._batches.popleft())
                    heir = self._batches[0]  # the recording does not hold the triggers
                    self._batches[0] = replace(heir, fired=dropped.fired + heir.fired)
                    self._others[_OVERFLOW.topic] = _OVERFLOW
            else:
                self._others[getattr(message, "topic", type(message))] = message
            self._changed.notify()

    def close(self) -> None:
        """Wait until all is sent, or the session is gone."""
        with self._changed:
            self._closing = True
            self._changed.notify()
        self._thread.join()

    def _run(self) -> None:
        with contextlib.suppress(OSError):
            while (message := self._take()) is not None:
                send(self._pipe, message)

    def _take(self) -> object:
        with self._changed:
            self._changed.wait_for(lambda: self._others or self._batches or self._closing)
            if self._others:
                return self._others.pop(next(iter(self._others)))
            if self._batches:
                self._bytes -= _size(self._batches[0])
                return self._batches.popleft()
            return None


def _size(batch: Batch) -> int:
    return 200 + sum(
        item.data.nbytes + item.stamps_s.nbytes
        if isinstance(item, Chunk)
        else 100 + len(item.label)
        for item in batch.items
    )
