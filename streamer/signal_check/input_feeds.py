"""What the check listens to: live streams or a board, or a recording. Nothing is recorded."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from processors.snapshot import State
from processors.streams import Chunk, Input
from streamer.acquisition.child_handle import AcquisitionLink
from streamer.acquisition.messages import Batch, Connected, Notice, StartStreaming, WantedStreams
from streamer.settings import Settings
from streamer.signal_check.recent_signal import CHECK_S, RecentSignal

_STEP_S = 0.1


class Feed(Protocol):
    """A source for the signal check. `state` is "ended" once nothing more can come."""

    recent: RecentSignal
    state: State

    def step(self) -> None:
        """Pass on what comes within a moment."""


class LiveFeed:
    def __init__(
        self, link: AcquisitionLink, connected: Connected, settings: Settings, held_s: float
    ) -> None:
        self._link, self.recent = link, RecentSignal(connected.streams, settings, held_s)
        self.recent.marker_streams = connected.marker_streams
        self.state: State = "live"
        link.send(StartStreaming(None))

    def step(self) -> None:
        self.handle(self._link.take(_STEP_S))
        if self._link.ended:
            self.state = "ended"

    def handle(self, message: object) -> None:
        if isinstance(message, Notice):
            self.recent.warnings[message.topic] = message.text
        elif isinstance(message, Batch):
            self.state = message.state
            for item in message.items:
                self.recent.take(item)


@contextmanager
def live_feed(
    settings: Settings, stop: threading.Event, held_s: float = CHECK_S
) -> Iterator[LiveFeed | None]:
    """Connect to the live streams; None if it is stopped before the signal is found."""
    with AcquisitionLink(WantedStreams.by(settings)) as link:
        feed = None
        if found := link.connected(stop):
            feed = LiveFeed(link, found[0], settings, held_s)
            for notice in found[1]:
                feed.handle(notice)
        yield feed


class RecordedFeed:
    """Gives the first `held_s` at once, and the rest in real time. Events count as a whole."""

    def __init__(self, source: Input, settings: Settings, held_s: float = CHECK_S) -> None:
        self.recent, self._items = (
            RecentSignal(source.streams, settings, held_s),
            source.read(_STEP_S),
        )
        self.recent.all_events = source.event_counts
        self.recent.use(settings)  # the labels show which codes two ports share
        self.recent.warnings |= {text: text for text in source.warnings}
        self.state: State = "replay"
        self._start_s, self._sent_s = time.monotonic() - held_s, 0.0

    def step(self) -> None:
        signal, due_s = self.recent.streams[0], time.monotonic() - self._start_s
        if self._sent_s >= due_s or self.state == "ended":
            time.sleep(_STEP_S)
        while self._sent_s < due_s and self.state != "ended":
            if (item := next(self._items, None)) is None:
                self.recent.finish()
                self.state = "ended"
                return
            self.recent.take(item)
            if isinstance(item, Chunk) and item.stream == signal.name:
                self._sent_s += len(item.data) / signal.sfreq
