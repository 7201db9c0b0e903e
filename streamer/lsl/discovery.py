"""Finding streams, and choosing among them."""

import threading
import time
from dataclasses import dataclass
from typing import Any

from processors.description import StreamDescription, parse_description
from processors.errors import InputError, choices
from processors.streams import BRAIN_TYPES, StreamInfo
from sinks.lsl import CONTROL, RANKINGS, SCORES, load_pylsl
from streamer.engine.setup.channels import matching
from streamer.lsl.messages import Wanted

TIMEOUT_S = 2.0
_SETTLE_S = 0.8  # for all the streams that are already there to answer


@dataclass(frozen=True)
class Seen:
    """A stream that has answered with its full description."""

    handle: Any
    xml: str
    description: StreamDescription

    @property
    def info(self) -> StreamInfo:
        return StreamInfo(self.description.name, self.description.sfreq, self.description.channels)

    @property
    def is_ours(self) -> bool:
        return self.description.name in (RANKINGS, SCORES, CONTROL)

    @property
    def label(self) -> str:
        about = self.description
        return f"{about.name} ({about.source_id or about.uid} on {about.hostname})"

    def is_named(self, name: str) -> bool:
        about = self.description
        return (
            name in (about.source_id, about.uid) or name.strip().casefold() == about.name.casefold()
        )

    def is_same_source(self, other: "Seen") -> bool:
        mine, theirs = self.description, other.description
        same_place = bool(mine.source_id) or mine.hostname == theirs.hostname
        return (mine.name, mine.source_id) == (theirs.name, theirs.source_id) and same_place


class Browser:
    """The streams in sight. All are listed and then filtered, since LSL's queries break on quotes.

    Attributes
    ----------
    problems : dict
        For each stream whose description cannot be used, the reason.
    """

    def __init__(self) -> None:
        self._pylsl = load_pylsl()
        self._resolver = self._pylsl.ContinuousResolver(forget_after=3.0)
        self._seen: dict[str, Seen] = {}
        self.problems: dict[str, str] = {}

    def streams(self) -> list[Seen]:
        seen = {}
        for handle in self._resolver.results():
            uid = handle.uid()
            if uid not in self.problems and (
                found := self._seen.get(uid) or self._describe(handle)
            ):
                seen[uid] = found
        self._seen = seen
        return sorted(seen.values(), key=lambda found: found.label)

    def _describe(self, handle: Any) -> Seen | None:
        try:
            # Only an inlet gets the channels; the resolver's copy has an empty description.
            full = self._pylsl.StreamInlet(handle, max_buflen=1, recover=False).info(TIMEOUT_S)
            xml = _xml(full)
            return Seen(handle, xml, parse_description(xml))
        except InputError as error:
            self.problems[handle.uid()] = str(error)
        except RuntimeError:  # it has gone, or does not answer yet
            pass
        return None


def _xml(info: Any) -> str:
    try:
        return str(info.as_xml())
    except UnicodeDecodeError as error:  # a sender that writes "µV" in a Windows code page
        return bytes(error.object).decode("cp1252", "replace")


def wants_markers(wanted: Wanted, stream: Seen) -> bool:
    if wanted.markers:
        return any(stream.is_named(name) for name in wanted.markers)
    return stream.description.is_markers and not stream.is_ours


def find(browser: Browser, wanted: Wanted, stop: threading.Event) -> tuple[list[Seen], list[Seen]]:
    """Wait for the wanted streams. Give the sampled ones, the signal first, and the marker ones."""
    start = time.monotonic()
    settled_at = None
    while True:
        now, streams = time.monotonic(), browser.streams()
        last_try = now - start >= wanted.wait_s or stop.is_set()
        try:
            sampled = _sampled(streams, wanted, last_try)
            markers = [s for s in streams if s not in sampled and wants_markers(wanted, s)]
            for name in wanted.markers:
                if not any(stream.is_named(name) for stream in markers):
                    raise _Missing(f"No marker stream is named {name!r}")
        except _Missing as missing:
            if last_try:
                raise InputError(_explain(missing, streams, browser, wanted)) from None
        else:
            named = wanted.signal in (
                sampled[0].description.source_id or None,
                sampled[0].description.uid,
            )
            settled_at = settled_at or now + _SETTLE_S * (not (named and wanted.markers))
            if now >= settled_at or last_try:
                return sampled, markers
        stop.wait(0.05)


class _Missing(Exception):
    """A stream is not there, but may yet come."""


def _sampled(streams: list[Seen], wanted: Wanted, last_try: bool) -> list[Seen]:
    regular = [s for s in streams if not s.description.is_markers and not s.is_ours]
    if wanted.signal:
        candidates = [stream for stream in regular if stream.is_named(wanted.signal)]
    else:
        candidates = [
            stream
            for stream in regular
            if sum(channel.type in BRAIN_TYPES for channel in stream.info.channels) > 1
        ] or (regular if last_try else [])
    if not candidates:
        raise _Missing(
            f"No signal stream {f'named {wanted.signal!r} ' * bool(wanted.signal)}was found"
        )
    if len(candidates) > 1:
        raise InputError(
            f"Several streams could be the signal: {choices(s.label for s in candidates)}. "
            "Choose one with --stream, by its name or by the id in brackets."
        )
    chosen = candidates
    for name in wanted.references:
        holders = [s for s in regular if matching(s.info, name.removeprefix(f"{s.info.name}/"))]
        if not holders and not last_try:
            raise _Missing(name)
        if chosen[0] not in holders:
            # With no holder, all are passed on, for the session to list their channels.
            chosen += [stream for stream in holders or regular if stream not in chosen]
    return chosen


def _explain(missing: _Missing, streams: list[Seen], browser: Browser, wanted: Wanted) -> str:
    names = choices(stream.description.name for stream in streams if not stream.is_ours)
    return " ".join(
        [
            f"{missing} within {wanted.wait_s:g} s. Streams in sight: {names}.",
            *browser.problems.values(),
            "Start the sender and check the firewall, or wait longer with --set input.wait_s=S. "
            "`mispectrum demo` needs no hardware.",
        ]
    )
