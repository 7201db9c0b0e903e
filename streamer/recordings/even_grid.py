"""Reads a recording's streams piece by piece on the signal's grid, with NaN where none came."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from processors.signal.packet_timeline import Packet, Timeline
from processors.streams import Array, Channel
from sim_sources.files.recording import BREAK_S, Recording, Track, block_ranges, unwound

LONGEST_GAP_S = 4 * 3600.0  # no session pauses for longer: a clock has leapt, and would fill a disk
_REACH_S = 1.0  # streams start and end a moment apart


def grid_channels(recording: Recording) -> list[Channel]:
    """Give the signal's channels, and then the other streams' but for their triggers."""
    channels = list(recording.streams[0].channels)
    for info in recording.streams[1:]:
        taken = {channel.name for channel in channels}
        channels += [
            replace(c, name=f"{info.name}/{c.name}") if c.name in taken else c
            for c in info.channels
            if c.type != "stim"
        ]
    return channels


def grid_packets(recording: Recording) -> Iterator[Packet]:
    """Yield the `grid_channels`. Where `jump_s` is not 0, time has not passed with the samples."""
    signal, others = recording.tracks[0], [_Interpolator(x) for x in recording.tracks[1:]]
    for packet in _with_gaps(signal):
        parts = [packet.data, *(other.at(packet.stamps_s) for other in others)]
        yield replace(packet, data=np.hstack(parts, dtype=float))


def smoothed(track: Track) -> Iterator[Packet]:
    """Yield a track with its stamps smoothed as a session does it, and its clock `unwound`."""
    timeline, last_s, shift_s = Timeline(track.info.sfreq), np.empty(0), 0.0
    for data, raw_s in track.blocks():
        if len(raw_s):
            stamps_s = unwound(np.r_[last_s, raw_s])[len(last_s) :] + shift_s
            last_s, shift_s = raw_s[-1:], stamps_s[-1] - raw_s[-1]
            yield from timeline.push(data, stamps_s)
    yield from timeline.flush()


def _with_gaps(track: Track) -> Iterator[Packet]:
    sfreq, width, last_s = track.info.sfreq, len(track.info.channels), 0.0
    for packet in smoothed(track):
        is_leap = packet.jump_s > LONGEST_GAP_S
        n_lost = round(max(0.0, BREAK_S if is_leap else packet.jump_s) * sfreq)
        for start, stop in block_ranges(n_lost, width):
            shares = np.arange(start + 1, stop + 1) / (n_lost + 1)
            stamps_s = last_s + shares * (packet.stamps_s[0] - last_s)
            yield Packet(np.full((stop - start, width), np.nan), stamps_s)
        last_s = packet.stamps_s[-1]
        yield packet if is_leap else replace(packet, jump_s=0.0)


class _Interpolator:
    """Gives a stream's values at rising stamps; NaN where it has no sample within reach."""

    def __init__(self, track: Track) -> None:
        self._columns = [at for at, c in enumerate(track.info.channels) if c.type != "stim"]
        self._packets, self._reach_s = smoothed(track), max(_REACH_S, 2 / track.info.sfreq)
        self._stamps_s, self._data = np.empty(0), np.empty((0, len(self._columns)))

    def at(self, stamps_s: Array) -> Array:
        self._cover(stamps_s[0], stamps_s[-1])
        if not len(own_s := self._stamps_s):
            return np.full((len(stamps_s), len(self._columns)), np.nan)
        places = np.interp(stamps_s, own_s, np.arange(len(own_s)))
        before, after = np.floor(places).astype(int), np.ceil(places).astype(int)
        with np.errstate(invalid="ignore"):  # infinite values
            rises = self._data[after] - self._data[before]
            values = self._data[before] + (places - before)[:, None] * rises
        values[np.abs(own_s[places.round().astype(int)] - stamps_s) > self._reach_s] = np.nan
        return values

    def _cover(self, first_s: float, last_s: float) -> None:
        """Hold the samples from the last one before `first_s` to the first one after `last_s`."""
        stamps, data = [self._stamps_s], [self._data]
        while not (len(stamps[-1]) and stamps[-1][-1] >= last_s):
            if (packet := next(self._packets, None)) is None:
                break
            if packet.stamps_s[0] <= first_s:
                stamps, data = [], []
            stamps.append(packet.stamps_s)
            data.append(packet.data[:, self._columns])
        own_s = np.maximum.accumulate(np.concatenate(stamps))
        start = max(0, int(np.searchsorted(own_s, first_s)) - 1)
        self._stamps_s, self._data = own_s[start:], np.concatenate(data, dtype=float)[start:]
