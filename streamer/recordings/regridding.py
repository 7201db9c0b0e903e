"""Lays a recording's samples and events on one even grid, with what is missing filled and marked.

The recording is read once to survey it, and again as it is written.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from processors.errors import choices
from processors.signal.packet_timeline import Packet
from processors.signal.trigger_reader import TriggerReader
from processors.streams import Array, Channel, Marker
from sim_sources.files.recording import BREAK_S, Recording, Track
from sinks.export.recording_type import GAP, Run
from streamer.recordings.even_grid import grid_channels, grid_packets, smoothed

_CODE_TYPES = ("stim", "counter")
_ONE_SPAN_S = 1.0  # a channel's missing samples that lie nearer than this are one event

_Spans = list[list[int]]  # the start and the stop of each, in samples


def regridded(recording: Recording, more: Sequence[Marker]) -> tuple[Run, list[str]]:
    """Give the run, and what was changed for it. `more` events count from its first sample."""
    channels, sfreq = grid_channels(recording), recording.streams[0].sfreq
    survey = _Survey(channels, len(recording.streams[0].channels), sfreq)
    for packet in grid_packets(recording):
        survey.take(packet)
    marked_s = recording.marker_times_s or [marker.stamp_s for marker in recording.markers]
    events = [replace(x, stamp_s=at_s) for x, at_s in zip(recording.markers, marked_s, strict=True)]
    events += [event for track in recording.tracks for event in _triggers(recording, track)]
    first_s, last_s = survey.stamps_s[0], survey.stamps_s[-1]
    # A note may follow the session's end.
    events += [replace(x, stamp_s=min(first_s + x.stamp_s, last_s)) for x in more]
    kept = [x for x in events if first_s - 1 / sfreq <= x.stamp_s <= last_s + 1 / sfreq]
    changes = [
        f"The stream {info.name!r} is interpolated to {sfreq:g} Hz."
        + " Its trigger channels are kept only as events."
        * any(channel.type == "stim" for channel in info.channels)
        for info in recording.streams[1:]
    ]
    if len(kept) < len(events):
        changes.append(f"{len(events) - len(kept)} events before or after the signal are left out.")
    # A channel that never has a value is written as 0.
    low, high = (np.where(np.isfinite(x), x, 0.0) for x in (survey.low, survey.high))
    run = Run(
        channels=channels,
        sfreq=sfreq,
        n_samples=survey.n_samples,
        blocks=partial(_blocks, recording, np.clip(0.0, low, high)),
        low=low,
        high=high,
        holds_codes=survey.holds_codes,
        missing_s=survey.n_missing / sfreq,
        events=sorted(survey.placed(kept) + survey.marks(), key=lambda event: event.stamp_s),
    )
    return run, changes + survey.changes()


class _Survey:
    """Collects what must be known before the first sample is written.

    Attributes
    ----------
    stamps_s : list of float
        Of each packet's first and last sample. Between them they are even.
    """

    def __init__(self, channels: Sequence[Channel], n_signal: int, sfreq: float) -> None:
        self._names, self._sfreq = [channel.name for channel in channels], sfreq
        self.holds_codes = np.array([channel.type in _CODE_TYPES for channel in channels])
        self._is_measured, self._is_signal = ~self.holds_codes, np.arange(len(channels)) < n_signal
        self.low, self.high = np.full(len(channels), np.inf), np.full(len(channels), -np.inf)
        self.n_samples, self.n_missing = 0, np.zeros(len(channels), int)
        self.stamps_s: list[float] = []
        self._numbers: list[int] = []
        self._gaps: _Spans = []
        self._missing: dict[int, _Spans] = defaultdict(list)
        self._leaps: list[Marker] = []

    def take(self, packet: Packet) -> None:
        data, start = packet.data, self.n_samples
        self.n_samples += len(data)
        self.stamps_s += packet.stamps_s[[0, -1]].tolist()
        self._numbers += start, self.n_samples - 1
        if packet.jump_s:
            label = f"Gap of {packet.jump_s:.0f} s, shortened"
            self._leaps.append(Marker(label, start / self._sfreq - BREAK_S))
        if not (is_known := np.isfinite(data)).all():
            self._note_missing(is_known, start)
            data = np.where(is_known, data, np.nan)
        self.low = np.fmin(self.low, np.fmin.reduce(data))
        self.high = np.fmax(self.high, np.fmax.reduce(data))
        codes = data[:, self.holds_codes]
        self.holds_codes[self.holds_codes.copy()] = ~(codes % 1 > 0).any(axis=0)

    def placed(self, events: Sequence[Marker]) -> list[Marker]:
        """Move events from the recording's clock to their samples' times."""
        known_s = np.maximum.accumulate(self.stamps_s)
        times_s = np.interp([x.stamp_s for x in events], known_s, self._numbers) / self._sfreq
        return [replace(x, stamp_s=at_s) for x, at_s in zip(events, times_s.tolist(), strict=True)]

    def marks(self) -> list[Marker]:
        """Give an event for each stretch that is filled in."""
        spans = {f"Missing: {self._names[at]}": each for at, each in self._missing.items()}
        return self._leaps + [
            Marker(label, start / self._sfreq, (stop - start) / self._sfreq)
            for label, each in (spans | {GAP: self._gaps}).items()
            for start, stop in each
        ]

    def changes(self) -> list[str]:
        texts = [
            f"{leap.label} to {BREAK_S:g} s at {leap.stamp_s:.0f} s: it is taken for a leap of the "
            "clock. Later times are earlier by the difference."
            for leap in self._leaps
        ]
        if self._gaps:
            texts.append(
                f"{len(self._gaps)} gap(s) of {np.diff(self._gaps).sum() / self._sfreq:g} s in all "
                f"repeat the sample before, and are annotated as {GAP}."
            )
        if self._missing:
            texts.append(
                f"{choices((self._names[at] for at in sorted(self._missing)), most=8)} lack values "
                f"for up to {self.n_missing.max() / self._sfreq:g} s. These repeat the one before, "
                "and are annotated as 'Missing: NAME'."
            )
        return texts

    def _note_missing(self, is_known: Array, start: int) -> None:
        is_gap = is_known[:, self._is_measured & self._is_signal].sum(axis=1) == 0
        _extend(self._gaps, start + np.flatnonzero(is_gap), within=1)
        is_missing = ~is_known & self._is_measured & ~is_gap[:, None]
        self.n_missing += is_missing.sum(axis=0)
        for at in np.flatnonzero(is_missing.any(axis=0)).tolist():
            numbers = start + np.flatnonzero(is_missing[:, at])
            _extend(self._missing[at], numbers, within=max(1, _ONE_SPAN_S * self._sfreq))


def _extend(spans: _Spans, numbers: Array, within: float) -> None:
    """Add rising sample numbers. One that is `within` reach of the last joins its span."""
    for part in np.split(numbers, np.flatnonzero(np.diff(numbers) > within) + 1):
        if len(part) and spans and part[0] - (spans[-1][1] - 1) <= within:
            spans[-1][1] = int(part[-1]) + 1
        elif len(part):
            spans.append([int(part[0]), int(part[-1]) + 1])


def _blocks(recording: Recording, before: Array, size: int) -> Iterator[Array]:
    """Yield `size` samples at a time. What is missing repeats the value before it."""
    held, count = [], 0
    for data in (packet.data for packet in grid_packets(recording)):
        if not (is_known := np.isfinite(data)).all():
            rows = np.maximum.accumulate(is_known * np.arange(1, len(data) + 1)[:, None])
            data = np.take_along_axis(np.vstack((before, data)), rows, axis=0)
        held.append(data)
        before, count = data[-1], count + len(data)
        if count >= size:
            *whole, rest = np.split(np.concatenate(held), range(size, count + 1, size))
            held, count = [rest], len(rest)
            yield from whole
    if count:
        yield np.concatenate(held)


def _triggers(recording: Recording, track: Track) -> list[Marker]:
    """Give the events of a stream's trigger channels, but for those that are markers too."""
    reader, events = TriggerReader(track.info, recording.triggers), []
    for packet in smoothed(track) if reader.channels else ():
        events += reader.feed(packet.data, packet.stamps_s)
    marked_s: dict[str, list[float]] = {}
    for marker in recording.markers:
        marked_s.setdefault(marker.label, []).append(marker.stamp_s)
    near_s = 1.5 / track.info.sfreq
    return [
        event
        for event in events + reader.finish()
        if not (np.abs(np.subtract(marked_s.get(event.label, []), event.stamp_s)) < near_s).any()
    ]
