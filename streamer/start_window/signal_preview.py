"""Runs the signal check on a thread, for as long as a source is chosen."""

import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

from processors.errors import InputError
from processors.signal.raw_display_chunk import Sweep
from processors.streams import Channel, Input
from sim_sources.simulation import make_scene
from streamer.chart.contacts_on_brain import AnatomySources, locate_contacts
from streamer.recordings.opening import open_input
from streamer.settings import Settings
from streamer.signal_check.findings import LEAST_S, Checked, examine
from streamer.signal_check.input_feeds import Feed, RecordedFeed, live_feed
from streamer.start_window.channel_edits import has_implant
from streamer.start_window.user_choices import Source

_EXAMINE_S, _RETRY_S, _CLOSING_S = 1.0, 2.0, 12.0
_DEMO_S = 600.0
_SILENT = (
    "{!r} has stopped sending. Check the amplifier, its cable or battery, and its program. It is "
    "taken up when it returns, and what you entered is kept."
)


def _with_input(settings: Settings, **changes: object) -> Settings:
    return settings.model_copy(update={"input": settings.input.model_copy(update=changes)})


class Preview:
    """The thread replaces these attributes, and never changes one in place.

    Attributes
    ----------
    channels : tuple of Channel
        As the settings make them; empty until the source is open.
    checked : Checked or None
    problem : str
        Why there is no signal, or the settings do not fit it; with the remedy.
    advice : str
        Why the contacts would not be shown on a brain.
    sweeps : deque of Sweep
        For someone to take away. One that starts before the last, or has other channels, begins
        the traces anew.
    """

    def __init__(self, source: Source, settings: Settings) -> None:
        self.source, self._settings = source, _with_input(settings, implant=False)
        self.channels: tuple[Channel, ...] = ()
        self.checked: Checked | None = None
        self.sweeps: deque[Sweep] = deque(maxlen=64)
        self._failure = self._misfit = self.advice = ""
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    @property
    def problem(self) -> str:
        return self._failure or self._misfit

    def use(self, settings: Settings) -> None:
        """Take new settings. The channels choose the preset, so it has no say in their types."""
        if (settings := _with_input(settings, implant=False)) != self._settings:
            self._settings = settings

    def close(self) -> None:
        """Stop, and wait until the source is free: a board can have one reader only."""
        self._stop.set()
        self._thread.join(_CLOSING_S if self.source.kind in ("board", "stream") else 0)

    def _run(self) -> None:
        while not self._stop.is_set():
            try:
                with self._opened(self._settings) as feed:
                    if feed:
                        self._listen(feed)
            except Exception as error:
                self._failure, self.checked = str(error), None
                self._stop.wait(_RETRY_S)

    @contextmanager
    def _opened(self, settings: Settings) -> Iterator[Feed | None]:
        """Open it without the user's corrections, so that one that does not fit can be undone."""
        plain = _with_input(settings, names={}, types={}, bad_channels=(), montage="")
        if self.source.kind in ("board", "stream"):
            with live_feed(plain, self._stop) as feed:
                yield feed
        else:
            yield RecordedFeed(self._recording(plain), plain)

    def _recording(self, settings: Settings) -> Input:
        if self.source.kind == "demo":
            return make_scene(self.source.name, seed=settings.seed, duration_s=_DEMO_S)
        return open_input(self.source.files[0], settings)

    def _why_no_brain(self, settings: Settings) -> str:
        asked, recording = AnatomySources.of(settings.chart), next(iter(self.source.files), None)
        sources = asked.or_table_of(settings.input.montage, recording)
        try:
            if asked or (sources.table and has_implant(self.channels)):
                locate_contacts(sources, {c.name: c.position_m for c in self.channels}, recording)
        except InputError as error:
            return f"The contacts will not be shown on a brain. {error}"
        return ""

    def _listen(self, feed: Feed) -> None:
        recent, used, due_s = feed.recent, None, 0.0
        while not self._stop.is_set():
            if used is not self._settings:
                used, due_s = self._settings, 0.0
                try:
                    recent.use(used)
                    self._misfit = ""
                except InputError as error:
                    self._misfit = str(error)
                self.channels = recent.streams[0].channels
                self.advice = self._why_no_brain(used)
            feed.step()
            if sweep := recent.raw_tap.take():
                self.sweeps.append(sweep)
            is_silent = feed.state in ("stale", "lost")
            self._failure = _SILENT.format(recent.streams[0].name) * is_silent
            if is_silent:
                self.checked = None
            elif recent.heard_s >= LEAST_S and time.monotonic() >= due_s:
                self.checked, due_s = examine(recent), time.monotonic() + _EXAMINE_S
