"""An XDF file as a recording: which stream is the signal, and what goes with it."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from processors.errors import InputError, choices
from processors.raw_streams.irregular_streams import rate_warning
from processors.raw_streams.lsl_description import lag_warning
from processors.raw_streams.marker_decoding import MarkerDecoder, chosen_channel
from processors.streams import BRAIN_TYPES, Array, Marker
from sim_sources.files.recording import Recording, Track, unwound
from sim_sources.files.xdf_index import index_xdf
from sim_sources.files.xdf_tracks import (
    Timed,
    join_restarts,
    joined_track,
    looks_sampled,
    make_track,
    rate_of,
    resampled,
)

_Groups = dict[str, list[Timed]]

_TRIGGERS = "mispectrum-triggers"  # they bear the targets' names, and would pass for their events


def read_xdf(
    path: Path, wanted: str | None, joined: Sequence[str] = (), markers: Sequence[str] = ()
) -> Recording:
    """Read an XDF file.

    `wanted` is the signal's name or id; streams that share a name are told apart as "name#id".

    The channels of the streams in `joined` are added to it. `markers` is `input.markers`.
    """
    streams, warnings = index_xdf(path)
    if _TRIGGERS not in markers:
        streams = [stream for stream in streams if stream.description.name != _TRIGGERS]
    timed = [Timed(path, stream) for stream in streams if stream.pieces]
    empty = [stream.description.name for stream in streams if not stream.pieces]
    if empty:
        warnings.append(f"Streams with no samples are left out: {choices(empty)}.")
    named = [wanted, *joined] if wanted else joined
    marking = [one for one in timed if _gives_markers(one, named, markers)]
    sampled = _by_name(join_restarts([one for one in timed if one not in marking], warnings))
    tracks = {}
    for name, group in sampled.items():
        if sfreq := rate_of(group):
            tracks[name] = make_track(name, group, sfreq)
        else:
            warnings.append(f"{name!r} declares no rate and its stamps show none; it is left out.")
    if not tracks:
        raise InputError(
            f"{path} is empty: no regularly sampled stream has samples. "
            + " ".join([*warnings, "Choose another file."])
        )
    amplifiers = [_choose(path, tracks, sampled, name) for name in (wanted, *joined)]
    recording = Recording(_arranged(tracks, sampled, amplifiers, warnings), warnings=warnings)
    signal, positions = sampled[amplifiers[0]], []
    for one in timed:
        _note_clock(one, recording.tracks[0], len(timed) > 1, warnings)
        if text := lag_warning(one.stream.description, one in signal, one in marking):
            warnings.append(text)
    for one in marking:
        for position, marker in _markers(one, markers, warnings):
            positions.append(position)
            recording.markers.append(marker)
    recording.marker_times_s = _places(recording.markers, positions, signal)
    warnings[:] = dict.fromkeys(warnings)  # a sender that restarts would repeat its own
    return recording


def _gives_markers(one: Timed, signals: Sequence[str], markers: Sequence[str]) -> bool:
    about = one.stream.description
    if not about.may_be_sampled:
        return about.is_markers
    if any(about.is_named(name) or name == f"{about.name}#{one.stream.id}" for name in signals):
        return False
    return chosen_channel(about, markers) is not None or not looks_sampled(one)


def _by_name(groups: list[list[Timed]]) -> _Groups:
    shared = Counter(group[0].stream.description.name for group in groups)
    named = {}
    for group in groups:
        name = group[0].stream.description.name
        named[name if name and shared[name] == 1 else f"{name}#{group[0].stream.id}"] = group
    return named


def _arranged(
    tracks: dict[str, Track], sampled: _Groups, amplifiers: list[str], warnings: list[str]
) -> list[Track]:
    """Give the signal and then the other tracks."""
    if len(set(amplifiers)) < len(amplifiers):
        raise InputError(f"--stream names one stream twice: {choices(amplifiers)}. Give each once.")
    joined, others = [tracks[name] for name in amplifiers], []
    for name, track in tracks.items():
        is_irregular = not sampled[name][0].stream.description.sfreq
        if is_irregular:
            warnings.append(rate_warning(name, track.info.sfreq, name in amplifiers))
        if name not in amplifiers:
            others.append(resampled(track) if is_irregular else track)
    return [joined_track(joined, warnings) if joined[1:] else joined[0], *others]


def _choose(path: Path, tracks: dict[str, Track], sampled: _Groups, wanted: str | None) -> str:
    if wanted is None:
        brain = [
            n for n, t in tracks.items() if any(c.type in BRAIN_TYPES for c in t.info.channels)
        ]
        found = brain or list(tracks)
        found = [n for n in found if sampled[n][0].stream.description.sfreq] or found
    elif wanted in tracks:
        found = [wanted]
    else:
        found = [
            n
            for n in tracks
            if wanted.strip().casefold() == n.casefold()
            or any(one.stream.description.is_named(wanted) for one in sampled[n])
        ]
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
    joining = " Repeat --stream to join amplifiers." * bool(found)
    raise InputError(f"{path} has {problem}. Choose one with --stream: {listed}.{joining}")


def _note_clock(one: Timed, signal: Track, has_company: bool, warnings: list[str]) -> None:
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


def _markers(one: Timed, chosen: Sequence[str], warnings: list[str]) -> list[tuple[int, Marker]]:
    """The markers in a stream, each with its position in the file."""
    description = one.stream.description
    decoder = MarkerDecoder(description, chosen_channel(description, chosen) or "", warnings.append)
    found = []
    for position, values, stamps_s in one.blocks():
        found += [(position, marker) for marker in decoder.feed(values, stamps_s)]
        if decoder.is_measurement:
            return []
    return found


def _places(markers: list[Marker], positions: list[int], signal: list[Timed]) -> list[float] | None:
    """Place markers among the samples. Of a stamp that occurs twice, the nearer one is meant."""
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
