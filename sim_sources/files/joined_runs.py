"""Several recordings as the runs of one session."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from processors.channels.labels import counterparts
from processors.errors import InputError, choices
from processors.streams import BRAIN_TYPES, Array, Channel
from sim_sources.files.recording import BREAK_S, Recording, Track, tell_ports_apart

_REMEDY = "Several files must be runs of one recording, so replay these one by one."


def align_runs(runs: Sequence[Recording], names: Sequence[str]) -> None:
    """Give every run the first one's channels, in its order. What one sets aside, all do."""
    first = runs[0]
    for run, name in zip(runs[1:], names[1:], strict=True):
        if [(s.name, s.sfreq) for s in run.streams] != [(s.name, s.sfreq) for s in first.streams]:
            raise InputError(
                f"{name} ({run.streams[0].sfreq:g} Hz) and {names[0]} ({first.streams[0].sfreq:g} "
                f"Hz) differ in streams or rate. {_REMEDY}"
            )
        pairs = zip(run.tracks, first.tracks, strict=True)
        run.tracks = [_reordered(track, model, f"{name} and {names[0]}") for track, model in pairs]
        _share_types(first, run.streams[0].channels, name)
    for run in runs[1:]:
        run.tracks[0] = run.tracks[0].with_channels(first.streams[0].channels)
    tell_ports_apart(runs)


def _share_types(first: Recording, others: Sequence[Channel], name: str) -> None:
    channels, units = list(first.streams[0].channels), set()
    for at, (own, other) in enumerate(zip(channels, others, strict=True)):
        channels[at] = own = replace(own, bad=own.bad or other.bad)
        if own.type in BRAIN_TYPES and other.type not in BRAIN_TYPES:
            channels[at] = replace(own, type=other.type)
            first.warnings.append(f"{own.name!r} is {other.type} in {name}, and so in all runs.")
        elif own.type in BRAIN_TYPES and own.unit and other.unit not in ("", own.unit):
            units.add(f"{name} is in {other.unit}, and is read as the first run's {own.unit}.")
    first.warnings += [f"{text} Save the runs in one unit." for text in sorted(units)]
    first.tracks[0] = first.tracks[0].with_channels(channels)


def _reordered(track: Track, model: Track, both: str) -> Track:
    ours, theirs = model.info.channels, track.info.channels
    found = counterparts(ours, track.info.ch_names)
    columns = list(found.values())
    odd = [c.name for at, c in enumerate(ours) if at not in found]
    if odd := odd + [c.name for at, c in enumerate(theirs) if at not in columns]:
        raise InputError(
            f"{both} differ in their channels; in only one of them: {choices(sorted(odd))}. "
            f"{_REMEDY}"
        )
    if columns == sorted(columns):
        return track

    def blocks() -> Iterator[tuple[Array, Array]]:
        return ((data[:, columns], stamps_s) for data, stamps_s in track.blocks())

    return replace(track, blocks=blocks, gains=None).with_channels([theirs[at] for at in columns])


def joined_runs(runs: Sequence[Recording], names: Sequence[str]) -> Recording:
    """Lay the runs of one file end to end, with a break after each. They have one track each."""
    align_runs(runs, names)
    tracks = [run.tracks[0] for run in runs]
    starts_s = np.r_[0.0, np.cumsum([track.duration_s + BREAK_S for track in tracks])].tolist()
    shifts_s = [at_s - track.start_s for at_s, track in zip(starts_s, tracks, strict=False)]

    def blocks() -> Iterator[tuple[Array, Array]]:
        for track, shift_s in zip(tracks, shifts_s, strict=True):
            yield from ((data, stamps_s + shift_s) for data, stamps_s in track.blocks())

    n_samples = sum(track.n_samples for track in tracks)
    markers = [
        replace(marker, stamp_s=marker.stamp_s + shift_s)
        for run, shift_s in zip(runs, shifts_s, strict=True)
        for marker in run.markers
    ]
    warnings = [
        f"{choices(names, most=4)} are taken as runs of one session, {BREAK_S:g} s apart. Choose "
        "one with --set input.reader.data=NAME.",
        *dict.fromkeys(text for run in runs for text in run.warnings),
    ]
    track = Track(tracks[0].info, blocks, n_samples, 0.0, round(starts_s[-1] - BREAK_S, 9))
    return Recording([track], markers, warnings)
