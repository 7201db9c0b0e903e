"""An XDF file as a recording: which stream is the signal, and what goes with it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from processors.errors import InputError, choices
from processors.signal.triggers import marker_text
from processors.streams import BRAIN_TYPES, Array, Marker, StreamInfo
from sim_sources.files.recording import UNIX_MS, Recording, Track, unwound
from sim_sources.files.xdf_clock import Clock
from sim_sources.files.xdf_index import XdfStream, index_xdf, read_pieces

_MOST_CODES = 1000  # an irregular stream with more distinct numbers is a measurement


@dataclass
class _Timed:
    """A stream that has samples, on the recorder's clock."""

    path: Path
    stream: XdfStream

    @cached_property
    def clock(self) -> Clock:
        return Clock(self.stream.offsets)

    @cached_property
    def in_ms(self) -> bool:
        return self.stream.pieces[0].first_s > UNIX_MS

    @cached_property
    def positions(self) -> Array:
        return np.repeat([piece.position for piece in self.stream.pieces], 2)

    @cached_property
    def edges_s(self) -> Array:
        """The first and the last stamp of each piece in turn."""
        stamps_s = np.ravel([(piece.first_s, piece.last_s) for piece in self.stream.pieces])
        return self._corrected(stamps_s, self.positions)

    def blocks(self) -> Iterator[tuple[int, Array, Array]]:
        for piece, values, stamps_s in read_pieces(self.path, self.stream):
            yield piece.position, values, self._corrected(stamps_s, piece.position)

    def _corrected(self, stamps_s: Array, position: int | Array) -> Array:
        return self.clock.correct(stamps_s / 1000 if self.in_ms else stamps_s, position)


def read_xdf(path: Path, wanted: str | None, joined: Sequence[str] = ()) -> Recording:
    """`wanted` is the signal's name; streams that share a name are told apart as "name#id"."""
    streams, warnings = index_xdf(path)
    timed = [_Timed(path, stream) for stream in streams if stream.pieces]
    empty = [stream.description.name for stream in streams if not stream.pieces]
    if empty:
        warnings.append(f"Streams with no samples are left out: {choices(empty)}.")
    groups = _join_restarts([one for one in timed if not one.stream.description.is_markers])
    shared = Counter(group[0].stream.description.name for group in groups)
    sampled = {}
    for group in groups:
        name = group[0].stream.description.name
        sampled[name if name and shared[name] == 1 else f"{name}#{group[0].stream.id}"] = group
    tracks = {name: _track(name, group) for name, group in sampled.items()}
    if not tracks:
        raise InputError(
            f"{path} is empty: no regularly sampled stream has samples. "
            + " ".join([*warnings, "Choose another file."])
        )
    signal = tracks.pop(_choose(path, tracks, wanted))
    recording = Recording([signal, *tracks.values()], warnings=warnings)
    positions: list[int] = []
    for one in timed:
        _note_clock(one, signal, len(timed) > 1, warnings)
        if one.stream.description.is_markers:
            for position, marker in _markers(one, warnings):
                positions.append(position)
                recording.markers.append(marker)
    recording.marker_times_s = _places(recording.markers, positions, sampled[signal.info.name])
    return recording


def _join_restarts(timed: list[_Timed]) -> list[list[_Timed]]:
    """Group the streams that one sender wrote one after another."""
    groups: list[list[_Timed]] = []
    for one in sorted(timed, key=lambda one: one.positions[0]):
        for group in groups:
            last = group[-1]
            same = replace(one.stream.description, uid="") == replace(
                last.stream.description, uid=""
            )
            # A restart may set the clock back; then only the order in the file shows it.
            follows = one.edges_s[0] > last.edges_s[-1] or one.stream.position > last.positions[-1]
            if same and follows:
                group.append(one)
                break
        else:
            groups.append([one])
    return groups


def _track(name: str, group: list[_Timed]) -> Track:
    description = group[0].stream.description
    dtype = np.float32 if description.channel_format == "float32" else np.float64

    def blocks() -> Iterator[tuple[Array, Array]]:
        for one in group:
            for _, values, stamps_s in one.blocks():
                yield values.astype(dtype), stamps_s

    edges_s = unwound(np.concatenate([one.edges_s for one in group]))
    return Track(
        StreamInfo(name, description.sfreq, description.channels),
        blocks,
        sum(one.stream.n_samples for one in group),
        float(edges_s[0]),
        float(edges_s[-1] - edges_s[0]) + 1 / description.sfreq,
    )


def _choose(path: Path, tracks: dict[str, Track], wanted: str | None) -> str:
    if wanted is None:
        brain = [
            n for n, t in tracks.items() if any(c.type in BRAIN_TYPES for c in t.info.channels)
        ]
        found = brain or list(tracks)
    elif wanted in tracks:
        found = [wanted]
    else:
        key = wanted.strip().casefold()
        found = [n for n in tracks if key in (n.casefold(), n.casefold().rpartition("#")[0])]
    if len(found) == 1:
        return found[0]
    listed = "; ".join(
        f"{name!r} ({len(track.info.channels)} channels, {track.n_samples} samples)"
        for name, track in tracks.items()
        if name in found or not found
    )
    problem = (
        "several streams that could be the signal"
        if found
        else f"no sampled stream {wanted!r} with samples"
    )
    raise InputError(f"{path} has {problem}. Choose one with --stream: {listed}.")


def _note_clock(one: _Timed, signal: Track, has_company: bool, warnings: list[str]) -> None:
    name = one.stream.description.name
    if one.in_ms:
        warnings.append(f"The stamps of {name!r} are Unix time in milliseconds; read as such.")
    if one.clock.n_resets:
        warnings.append(f"The clock of {name!r} was reset {one.clock.n_resets} time(s).")
    if has_company and not one.stream.offsets:
        warnings.append(
            f"{name!r} has no clock offsets. It is in step only with streams from its own computer."
        )
    apart_s = max(
        one.edges_s.min() - signal.start_s - signal.duration_s, signal.start_s - one.edges_s.max()
    )
    if apart_s > 60:
        warnings.append(
            f"{name!r} lies {apart_s:.0f} s away from the signal, so the two cannot be aligned. "
            "Its sender probably stamps with another clock, such as Unix time."
        )


def _markers(one: _Timed, warnings: list[str]) -> list[tuple[int, Marker]]:
    """The markers in a stream's first channel, each with its position in the file."""
    description = one.stream.description
    is_text = description.channel_format == "string"
    found, labels = [], set()
    for position, values, stamps_s in one.blocks():
        for value, stamp_s in zip(values[:, 0], stamps_s.tolist(), strict=True):
            # An outlet that closes may leave an empty last sample.
            if (label := marker_text(value)).strip("\0 \t\r\n"):
                found.append((position, Marker(label, stamp_s)))
                labels.add(label)
        if not (is_text or description.has_marker_type) and len(labels) > _MOST_CODES:
            warnings.append(f"{description.name!r} has no regular rate and is left out.")
            return []
    if len(description.channels) > 1:
        warnings.append(f"Only the first channel of {description.name!r} is read as markers.")
    return found


def _places(
    markers: list[Marker], positions: list[int], signal: list[_Timed]
) -> list[float] | None:
    """Where a clock steps back a stamp occurs twice; the nearer place in the file is meant."""
    edges_s = np.concatenate([one.edges_s for one in signal])
    shifts_s = unwound(edges_s) - edges_s
    if not shifts_s.any():
        return None
    edge_positions = np.concatenate([one.positions for one in signal])
    eras = np.split(np.arange(len(edges_s)), np.flatnonzero(np.diff(shifts_s) > 0.5) + 1)

    def distance(era: Array, stamp_s: float, position: int) -> tuple[bool, float]:
        nearest = era[np.abs(edges_s[era] - stamp_s).argmin()]
        outside = not edges_s[era[0]] - 1 <= stamp_s <= edges_s[era[-1]] + 1
        return outside, abs(edge_positions[nearest] - position)

    places_s = []
    for marker, position in zip(markers, positions, strict=True):
        _, first = min((distance(era, marker.stamp_s, position), era[0]) for era in eras)
        places_s.append(marker.stamp_s + float(shifts_s[first]))
    return places_s
