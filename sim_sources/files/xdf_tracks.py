"""The streams of an XDF file on the recorder's clock, and the tracks that they make."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from processors.errors import InputError
from processors.raw_streams.amplifier_joining import Joiner
from processors.raw_streams.irregular_streams import OPENING_S, Resampler, is_sampled, taken_rate
from processors.streams import Array, Chunk, StreamInfo
from sim_sources.files.recording import UNIX_MS, Recording, Track, unwound
from sim_sources.files.xdf_clock import SenderClock
from sim_sources.files.xdf_index import XdfStream, read_pieces

_RATE_STAMPS = 100_000


@dataclass(eq=False)
class Timed:
    """A stream that has samples, on the recorder's clock."""

    path: Path
    stream: XdfStream

    @cached_property
    def clock(self) -> SenderClock:
        return SenderClock(self.stream.offsets)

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


def join_restarts(timed: list[Timed], warnings: list[str]) -> list[list[Timed]]:
    """Group the streams that one sender wrote one after another."""
    groups: list[list[Timed]] = []
    for one in sorted(timed, key=lambda one: one.positions[0]):
        about = one.stream.description
        ended = [
            group
            for group in groups
            if about.is_alike(group[-1].stream.description) and _follows(one, group[-1])
        ]
        same = [g for g in ended if about.is_same_source(g[-1].stream.description)]
        if same:
            same[0].append(one)
        elif len(ended) == 1:  # of two, nothing tells which has come back
            ended[0].append(one)
            warnings.append(
                f"{about.name!r} ends, and comes back from the same computer with a new source "
                "id. It is taken as the same sender."
            )
        else:
            groups.append([one])
    return groups


def _follows(one: Timed, last: Timed) -> bool:
    # A restart may set the clock back; then only the order in the file shows it.
    return bool(one.edges_s[0] > last.edges_s[-1] or one.stream.position > last.positions[-1])


def looks_sampled(one: Timed) -> bool:
    """Judge a stream without a rate as a live session would, or as the one that recorded it did."""
    description = one.stream.description
    if description.taken_sfreq is not None:
        return description.taken_sfreq > 0
    opening = []
    for _, values, stamps_s in one.blocks():
        opening.append((values, stamps_s))
        if stamps_s[-1] > opening[0][1][0] + OPENING_S:
            break
    return is_sampled(description, *(np.concatenate(part) for part in zip(*opening, strict=True)))


def rate_of(group: list[Timed]) -> float | None:
    description = group[0].stream.description
    if sfreq := description.sfreq or description.taken_sfreq:
        return sfreq
    stamps, count = [], 0
    for _, _, stamps_s in (block for one in group for block in one.blocks()):
        stamps.append(stamps_s)
        if (count := count + len(stamps_s)) >= _RATE_STAMPS:
            break
    return taken_rate(np.concatenate(stamps))


def make_track(name: str, group: list[Timed], sfreq: float) -> Track:
    description = group[0].stream.description
    dtype = np.float32 if description.channel_format == "float32" else np.float64

    def blocks() -> Iterator[tuple[Array, Array]]:
        for one in group:
            for _, values, stamps_s in one.blocks():
                yield values.astype(dtype), stamps_s

    edges_s = unwound(np.concatenate([one.edges_s for one in group]))
    return Track(
        StreamInfo(name, sfreq, description.channels),
        blocks,
        sum(one.stream.n_samples for one in group),
        float(edges_s[0]),
        float(edges_s[-1] - edges_s[0]) + 1 / sfreq,
    )


def resampled(track: Track) -> Track:
    def blocks() -> Iterator[tuple[Array, Array]]:
        resampler = Resampler(track.info)
        even = (resampler.push(data, stamps_s) for data, stamps_s in track.blocks())
        yield from (block for block in even if len(block[1]))
        if len((rest := resampler.flush())[1]):
            yield rest

    return replace(track, blocks=blocks)


def joined_track(tracks: Sequence[Track], warnings: list[str]) -> Track:
    first, infos = tracks[0], [track.info for track in tracks]
    names = [info.name for info in infos]
    for track in tracks[1:]:
        ends_s = [each.start_s + each.duration_s for each in (first, track)]
        if min(ends_s) <= max(first.start_s, track.start_s):
            raise InputError(
                f"{names[0]!r} and {track.info.name!r} have no time in common, so they cannot be "
                "joined: they ran one after the other, or on different clocks. Give one --stream."
            )

    def blocks() -> Iterator[tuple[Array, Array]]:
        joiner = Joiner(infos)
        for chunk in Recording(list(tracks)).read(0.5):
            assert isinstance(chunk, Chunk)
            yield from joiner.push(names.index(chunk.stream), chunk.data, chunk.stamps_s)
        yield from joiner.flush()

    planned = Joiner(infos)
    warnings += planned.warnings
    return replace(first, info=planned.info, blocks=blocks)
