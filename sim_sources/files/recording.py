"""What every reader makes of a file: tracks of stamped samples, replayed in time order."""

import heapq
import math
from bisect import bisect, insort
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import starmap
from pathlib import Path

import numpy as np

from processors.signal.trigger_labels import PortEvent, codes_of_ports, one_event_s, shared_codes
from processors.signal.trigger_reader import TriggerReader, TriggerRules
from processors.streams import Array, Channel, Chunk, Marker, StreamInfo

SIGNAL = "signal"  # the stream's name where a format has none; the same for all runs of a subject
UNIX_MS = 1e11  # a stamp above this is Unix time in milliseconds; in seconds it is the year 5138
_BLOCK_VALUES = 500_000  # no power of two, which makes the transposing of 1,024 channels slow
_JUMP_S = 1.0  # well above the jitter of any stamps
BREAK_S = 2.0  # stands for a pause whose length is not known
Read = Callable[[int, int], Array]  # from start and stop to (n_samples, n_channels)


@dataclass(frozen=True)
class Track:
    """One sampled stream of a file.

    Attributes
    ----------
    blocks : callable
        Yields (data, stamps_s) from the start, in pieces of the reader's own choosing.
    stamp_of : callable or None
        The stamps of times that count from the first sample, where that is not a plain sum.
    gains : array, shape (n_channels,), or None
        What the file's values were multiplied by, to give volts.
    """

    info: StreamInfo
    blocks: Callable[[], Iterator[tuple[Array, Array]]]
    n_samples: int
    start_s: float
    duration_s: float
    stamp_of: Callable[[Array], Array] | None = None
    gains: Array | None = None

    def with_channels(self, channels: Sequence[Channel]) -> "Track":
        return replace(self, info=replace(self.info, channels=tuple(channels)))

    def decided(self, info: StreamInfo) -> "Track":
        """Take the final description. Triggers get the file's own values, which are the codes."""
        is_trigger = np.array([channel.type == "stim" for channel in info.channels])
        if self.gains is None or (self.gains[is_trigger] == 1).all():
            return replace(self, info=info)
        undone = np.where(is_trigger, self.gains, 1.0)
        channels = [replace(c, unit="") if c.type == "stim" else c for c in info.channels]
        return replace(
            self,
            info=replace(info, channels=tuple(channels)),
            blocks=lambda: ((data / undone, stamps_s) for data, stamps_s in self.blocks()),
            gains=self.gains / undone,
        )


@dataclass
class Recording:
    """An `Input` made of tracks, the signal first, and markers.

    Attributes
    ----------
    files : list of Path
        The files and folders that hold it, without the sidecars. The last is what was opened.
    marker_times_s : list of float, or None
        Where the clock steps back: each marker's place among the signal's `unwound` stamps.
    first_sample : int
        The number that MNE gives the first sample.
    date_s : float or None
        The Unix time of MNE's sample number 0, if the file has a date.
    """

    tracks: list[Track]
    markers: list[Marker] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    marker_times_s: list[float] | None = None
    triggers: TriggerRules = field(default_factory=TriggerRules)
    first_sample: int = 0
    date_s: float | None = None

    @property
    def streams(self) -> Sequence[StreamInfo]:
        return [track.info for track in self.tracks]

    @property
    def duration_s(self) -> float:
        return self.tracks[0].duration_s

    @cached_property
    def port_events(self) -> list[list[PortEvent]]:
        """By track, the events on its trigger channels. Reading them may add to `warnings`."""
        found = []
        for track in self.tracks:
            reader, events = TriggerReader(track.info, self.triggers), []
            for data, stamps_s in track.blocks() if reader.channels else ():
                events += reader.by_port(data, stamps_s)
            found.append(events + reader.finish_by_port())
            self.warnings += reader.doubts
        return found

    @property
    def event_counts(self) -> Mapping[str, int]:
        """The events by label: the markers, and the `port_events`."""
        counts = Counter(marker.label for marker in self.markers)
        marked_s = defaultdict(list)
        for marker in sorted(self.markers, key=lambda marker: marker.stamp_s):
            marked_s[marker.label].append(marker.stamp_s)
        for track, events in zip(self.tracks, self.port_events, strict=True):
            # An event may come as a marker and on several channels; a session takes it once.
            reader, near_s = TriggerReader(track.info, self.triggers), one_event_s(track.info.sfreq)
            for event in starmap(reader.labelled, events):
                others_s, at_s = marked_s[event.label], event.stamp_s
                if bisect(others_s, at_s - near_s) == bisect(others_s, at_s + near_s):
                    counts[event.label] += 1
                    insort(others_s, at_s)
        return dict(sorted(counts.items()))

    def read(self, chunk_s: float = 0.25) -> Iterator[Chunk | Marker]:
        times_s = self.marker_times_s or [marker.stamp_s for marker in self.markers]
        pending = sorted(zip(times_s, self.markers, strict=True), key=lambda pair: pair[0])
        pending.reverse()
        signal = self.tracks[0].info.name
        # Other streams go ahead of the signal that they overlap, as markers do, so that a
        # reference is never late.
        for _, end_s, chunk in heapq.merge(
            *(_chunks(track, chunk_s) for track in self.tracks),
            key=lambda piece: piece[1] if piece[2].stream == signal else piece[0],
        ):
            while pending and pending[-1][0] < end_s:
                yield pending.pop()[1]
            yield chunk
        yield from (marker for _, marker in reversed(pending))


def tell_ports_apart(runs: Sequence[Recording], wanted: Collection[str] = ()) -> None:
    """Label with its port each code that two ports share in these runs, or that is `wanted` so."""
    shared = frozenset[str]().union(*(run.triggers.shared for run in runs))
    for at, info in enumerate(runs[0].streams):
        ports = [channel.name for channel in info.channels if channel.type == "stim"]
        shared |= codes_of_ports(wanted, ports)
        if len(ports) > 1:
            shared |= shared_codes([run.port_events[at] for run in runs], info.sfreq)
    for run in runs:
        run.triggers = replace(run.triggers, shared=shared, shared_is_complete=True)


def block_ranges(n_samples: int, n_channels: int) -> Iterator[tuple[int, int]]:
    """Give the (start, stop) of pieces that take a few megabytes each."""
    size = max(1, _BLOCK_VALUES // max(1, n_channels))
    return ((start, min(start + size, n_samples)) for start in range(0, n_samples, size))


def unwound(stamps_s: Array) -> Array:
    """Take every jump back of the clock out of the stamps: for order and length, not for use."""
    steps_s = np.diff(stamps_s, prepend=stamps_s[:1])
    return stamps_s - np.cumsum(np.where(steps_s < -_JUMP_S, steps_s, 0.0))


def _chunks(track: Track, chunk_s: float) -> Iterator[tuple[float, float, Chunk]]:
    """Yield each chunk with its unwound start and end. No chunk spans a break."""
    sfreq = track.info.sfreq
    size = max(1, round(min(chunk_s * sfreq, track.n_samples)))
    last_s, shift_s = math.nan, 0.0
    for data, stamps_s in _at_least(size, track.blocks()):
        steps_s = np.diff(stamps_s, prepend=last_s)
        breaks = np.flatnonzero((steps_s < -_JUMP_S) | (steps_s > _JUMP_S + 1 / sfreq))
        starts = np.union1d(np.arange(0, len(data), size), breaks).tolist()
        for start, stop in zip(starts, [*starts[1:], len(data)], strict=True):
            if steps_s[start] < -_JUMP_S:
                shift_s -= steps_s[start]
            chunk = Chunk(track.info.name, data[start:stop], stamps_s[start:stop])
            yield stamps_s[start] + shift_s, chunk.stamps_s.max() + 1 / sfreq + shift_s, chunk
        last_s = stamps_s[-1]


def _at_least(size: int, blocks: Iterator[tuple[Array, Array]]) -> Iterator[tuple[Array, Array]]:
    """Regroup blocks so that all but the last hold a whole multiple of `size` samples."""
    held: list[tuple[Array, Array]] = []
    count = 0
    for block in blocks:
        held.append(block)
        count += len(block[1])
        if count >= size:
            data, stamps_s = (np.concatenate(part) for part in zip(*held, strict=True))
            count %= size
            whole = len(data) - count
            held = [(data[whole:], stamps_s[whole:])]
            yield data[:whole], stamps_s[:whole]
    if count:
        data, stamps_s = (np.concatenate(part) for part in zip(*held, strict=True))
        yield data, stamps_s


def even_track(
    info: StreamInfo,
    read: Read,
    n_samples: int,
    breaks: Sequence[int] | Array = (),
    *,
    pauses_s: Array | float = BREAK_S,
    start_s: float = 0.0,
) -> Track:
    """Make a track at the stream's rate, with a pause before each sample in `breaks`."""
    lost_s = start_s + np.r_[0.0, np.cumsum(np.broadcast_to(pauses_s, len(breaks)))]

    def stamp_of(times_s: Array) -> Array:
        return times_s + lost_s[np.searchsorted(breaks, times_s * info.sfreq + 0.25, side="right")]

    def blocks() -> Iterator[tuple[Array, Array]]:
        for start, stop in block_ranges(n_samples, len(info.channels)):
            yield read(start, stop), stamp_of(np.arange(start, stop) / info.sfreq)

    duration_s = round(n_samples / info.sfreq + float(lost_s[-1]) - start_s, 9)
    return Track(info, blocks, n_samples, start_s, duration_s, stamp_of)


def stamped_track(info: StreamInfo, read: Read, stamps_s: Array) -> Track:
    def blocks() -> Iterator[tuple[Array, Array]]:
        for start, stop in block_ranges(len(stamps_s), len(info.channels)):
            yield read(start, stop), stamps_s[start:stop]

    duration_s = float(unwound(stamps_s)[-1] - stamps_s[0]) + 1 / info.sfreq
    return Track(info, blocks, len(stamps_s), float(stamps_s[0]), duration_s)


def breaks_warning(count: int) -> str:
    return (
        f"The recording was paused or cut {count} time(s). "
        f"Each is replayed as a break of {BREAK_S:g} s."
    )
