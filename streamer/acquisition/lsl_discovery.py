"""Finding streams, and choosing among them."""

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from processors.errors import InputError, choices
from processors.raw_streams.irregular_streams import declares_measurement
from processors.raw_streams.lsl_description import StreamDescription, parse_description
from processors.raw_streams.marker_decoding import chosen_channel
from processors.streams import BRAIN_TYPES, StreamInfo
from sinks.lsl_setup import CONTROL, DECODER, RANKINGS, SCORES, TRIGGERS, load_pylsl
from streamer.acquisition.messages import WantedStreams
from streamer.engine.setup.channel_picks import matching

TIMEOUT_S = 2.0
_SETTLE_S = 0.8  # for all the streams that are already there to answer


@dataclass(frozen=True)
class Seen:
    """A stream that has answered with its full description.

    A board is no LSL stream. It has no `handle`, and `connect` gives its connection.
    """

    handle: Any
    xml: str
    description: StreamDescription
    connect: Callable[[Callable[[str], None]], Any] | None = None

    @property
    def info(self) -> StreamInfo:
        return StreamInfo(self.description.name, self.description.sfreq, self.description.channels)

    @property
    def is_ours(self) -> bool:
        return self.description.name in (RANKINGS, SCORES, CONTROL, DECODER, TRIGGERS)

    @property
    def label(self) -> str:
        about = self.description
        return f"{about.name} ({about.source_id or about.uid} on {about.hostname})"

    @property
    def can_be_sampled(self) -> bool:
        about = self.description
        return (about.may_be_sampled or not about.is_markers) and not self.is_ours


class Browser:
    """The streams in sight. All are listed and then filtered, since LSL's queries break on quotes.

    Attributes
    ----------
    problems : dict
        For each stream whose description cannot be used, the reason.
    """

    def __init__(self, boards: Sequence[Seen] = ()) -> None:
        self._pylsl, self._boards = load_pylsl(), boards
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
        return sorted([*self._boards, *seen.values()], key=lambda found: found.label)

    def _describe(self, handle: Any) -> Seen | None:
        try:
            # Only an inlet gets the channels; the resolver's copy has an empty description.
            full = self._pylsl.StreamInlet(handle, max_buflen=1, recover=False).info(TIMEOUT_S)
            xml = xml_of(full)
            return Seen(handle, xml, parse_description(xml))
        except InputError as error:
            self.problems[handle.uid()] = str(error)
        except RuntimeError:  # it has gone, or does not answer yet
            pass
        except Exception as error:  # one odd stream must not hide the others
            self.problems[handle.uid()] = f"A stream's description cannot be read ({error!r})."
        return None


def xml_of(info: Any) -> str:
    try:
        return str(info.as_xml())
    except UnicodeDecodeError as error:  # a sender that writes "µV" in a Windows code page
        return bytes(error.object).decode("cp1252", "replace")


def wants_markers(wanted: WantedStreams, stream: Seen) -> bool:
    if wanted.markers:
        return chosen_channel(stream.description, wanted.markers) is not None
    return stream.description.is_markers and not stream.is_ours


def find(
    browser: Browser, wanted: WantedStreams, stop: threading.Event
) -> tuple[list[Seen], list[Seen]]:
    """Wait for the wanted streams, and give the sampled ones and the marker ones.

    The former are the signal, the streams to join to it, and then those that hold references.
    """
    start = time.monotonic()
    settled_at = None
    while True:
        now, streams = time.monotonic(), browser.streams()
        last_try = now - start >= wanted.wait_s or stop.is_set()
        try:
            sampled = _sampled(streams, wanted, last_try)
            markers = [s for s in streams if s not in sampled and wants_markers(wanted, s)]
            for name in wanted.markers:
                if all(chosen_channel(s.description, [name]) is None for s in markers):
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


def _sampled(streams: list[Seen], wanted: WantedStreams, last_try: bool) -> list[Seen]:
    usable = [
        stream
        for stream in streams
        if stream.can_be_sampled
        and (stream.description.sfreq or chosen_channel(stream.description, wanted.markers) is None)
    ]
    joined = [_only(_named(usable, name), name) for name in wanted.joined]
    rest = [stream for stream in usable if stream not in joined]
    candidates = _named(usable, wanted.signal) if wanted.signal else _likely(rest, last_try)
    chosen = [_only(candidates, wanted.signal), *joined]
    if len({stream.description.uid for stream in chosen}) < len(chosen):
        raise InputError(
            f"--stream names one stream twice: {choices(s.label for s in chosen)}. Give each once."
        )
    amplifiers = chosen.copy()
    for name in wanted.references:
        holders = [s for s in usable if matching(s.info, name.removeprefix(f"{s.info.name}/"))]
        if not holders and not last_try:
            raise _Missing(name)
        if not any(stream in holders for stream in amplifiers):
            # With no holder, all are passed on, for the session to list their channels.
            regular = [s for s in usable if s.description.sfreq or _measures(s)]
            chosen += [stream for stream in holders or regular if stream not in chosen]
    return chosen


def _named(streams: list[Seen], name: str) -> list[Seen]:
    return [stream for stream in streams if stream.description.is_named(name)]


def _measures(stream: Seen) -> bool:
    return declares_measurement(stream.description)


def _likely(streams: list[Seen], last_try: bool) -> list[Seen]:
    """The streams that could be the signal. One without a rate or a type may well be markers."""
    brain = [s for s in streams if sum(c.type in BRAIN_TYPES for c in s.info.channels) > 1]
    found = [s for s in brain if s.description.sfreq] or [s for s in brain if _measures(s)]
    return found or ([s for s in streams if s.description.sfreq] or brain if last_try else [])


def _only(candidates: list[Seen], name: str) -> Seen:
    if not candidates:
        raise _Missing(f"No signal stream {f'named {name!r} ' * bool(name)}was found")
    if len(candidates) > 1:
        raise InputError(
            f"Several streams could be the signal: {choices(s.label for s in candidates)}. "
            "Choose one with --stream, by its name or by the id in brackets, or repeat --stream "
            "to join them."
        )
    return candidates[0]


def _explain(
    missing: _Missing, streams: list[Seen], browser: Browser, wanted: WantedStreams
) -> str:
    names = choices(stream.description.name for stream in streams if not stream.is_ours)
    return " ".join(
        [
            f"{missing} within {wanted.wait_s:g} s. Streams in sight: {names}.",
            *browser.problems.values(),
            "Start the sender and check the firewall, or wait longer with --set input.wait_s=S. "
            "`mispectrum demo` needs no hardware.",
        ]
    )
