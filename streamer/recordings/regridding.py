"""Lays a recording's samples and events on one even grid, with its gaps filled and marked."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from processors.signal.packet_timeline import Timeline
from processors.signal.trigger_reader import TriggerReader
from processors.streams import Array, Marker, StreamInfo
from sim_sources.files.recording import Recording, Track, unwound
from sinks.export.recording_type import GAP, Run

_LONGEST_GAP_S = 600.0  # a clock that leaps must not fill the disk


def regridded(recording: Recording, more: Sequence[Marker]) -> tuple[Run, list[str]]:
    """Give the run, and what was changed for it. `more` events count from its first sample."""
    signal, *others = recording.tracks
    sfreq, (data, raw_s) = signal.info.sfreq, _whole(signal)
    stamps_s, numbers = _grid(unwound(raw_s), sfreq)
    grid_s = np.interp(np.arange(numbers[-1] + 1), numbers, stamps_s)

    def placed(event: Marker, stamp_s: float) -> Marker:
        return replace(event, stamp_s=float(np.interp(stamp_s, stamps_s, numbers)) / sfreq)

    channels, is_missing = list(signal.info.channels), np.ones(len(grid_s), bool)
    is_missing[numbers] = ~np.isfinite(data).any(axis=1)
    columns = [_filled(column, numbers) for column in data.T]
    marked_s = recording.marker_times_s or [marker.stamp_s for marker in recording.markers]
    events = list(zip(recording.markers, marked_s, strict=True))
    events += _triggers(recording, signal.info, data, stamps_s)
    events += [(event, stamps_s[0] + event.stamp_s) for event in more]
    warnings = []
    for track in others:
        values, own_s = _whole(track)
        own_s = _grid(unwound(own_s), track.info.sfreq)[0]
        events += _triggers(recording, track.info, values, own_s)
        for channel, column in zip(track.info.channels, values.T, strict=True):
            if channel.type != "stim":  # its codes are among the events
                is_taken = any(each.name == channel.name for each in channels)
                name = f"{track.info.name}/{channel.name}" if is_taken else channel.name
                channels.append(replace(channel, name=name))
                columns.append(np.interp(grid_s, own_s, _filled(column, np.arange(len(column)))))
        warnings.append(f"The stream {track.info.name!r} is interpolated to {sfreq:g} Hz.")
    end_s, period_s = stamps_s[-1], 1 / sfreq
    kept = [
        placed(x, at_s) for x, at_s in events if stamps_s[0] - period_s <= at_s <= end_s + period_s
    ]
    if len(kept) < len(events):
        warnings.append(
            f"{len(events) - len(kept)} events before or after the signal are left out."
        )
    gaps = np.flatnonzero(np.diff(is_missing, prepend=False, append=False)).reshape(-1, 2) / sfreq
    kept += [Marker(GAP, first_s, last_s - first_s) for first_s, last_s in gaps.tolist()]
    if len(gaps) or not np.isfinite(data).all():
        warnings.append(f"Missing samples repeat the one before. Gaps are annotated as {GAP}.")
    return Run(channels, sfreq, columns, sorted(kept, key=lambda event: event.stamp_s)), warnings


def _whole(track: Track) -> tuple[Array, Array]:
    data, stamps_s = (np.concatenate(part) for part in zip(*track.blocks(), strict=True))
    return data, stamps_s


def _grid(raw_s: Array, sfreq: float) -> tuple[Array, Array]:
    """Give the samples' stamps as a session smooths them, and their numbers with gaps counted."""
    timeline, nothing = Timeline(sfreq), np.empty((len(raw_s), 0))
    packets = timeline.push(nothing, raw_s) + timeline.flush()
    strides = np.ones(len(raw_s), int)
    starts = np.cumsum([0, *(len(packet.data) for packet in packets[:-1])])
    strides[starts] += [round(np.clip(x.jump_s, 0, _LONGEST_GAP_S) * sfreq) for x in packets]
    stamps_s = np.concatenate([packet.stamps_s for packet in packets])
    return np.maximum.accumulate(stamps_s), np.cumsum(strides) - strides[0]


def _filled(column: Array, numbers: Array) -> Array:
    """Spread the values to their `numbers`. What is missing repeats the value before it."""
    known = np.flatnonzero(np.isfinite(column))
    if not len(known):
        return np.zeros(numbers[-1] + 1, column.dtype)
    starts = np.r_[0, numbers[known[1:]], numbers[-1] + 1]
    return np.repeat(column[known], np.diff(starts))


def _triggers(
    recording: Recording, info: StreamInfo, data: Array, stamps_s: Array
) -> list[tuple[Marker, float]]:
    """Give the events of a stream's trigger channels, but for those that are markers too."""
    reader = TriggerReader(info, recording.triggers)
    marked_s: dict[str, list[float]] = {}
    for marker in recording.markers:
        marked_s.setdefault(marker.label, []).append(marker.stamp_s)
    return [
        (event, event.stamp_s)
        for event in reader.feed(data, stamps_s) + reader.finish()
        if not (
            np.abs(np.subtract(marked_s.get(event.label, []), event.stamp_s)) < 1.5 / info.sfreq
        ).any()
    ]
