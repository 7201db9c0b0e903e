"""Finds the sound chunks of an XDF file, and decodes them one at a time.

pyxdf loads a file whole, and can return wrong values for one that is cut inside a chunk.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from processors.errors import InputError
from processors.raw_streams.lsl_description import (
    SAMPLE_DTYPES,
    StreamDescription,
    parse_description,
)
from processors.signal.marker_labels import marker_text
from processors.streams import Array

_FILE_HEADER, _STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET, _BOUNDARY, _FOOTER = range(1, 7)
_BOUNDARY_MARK = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
_LARGEST_CHUNK = 1 << 30  # a damaged length must not be taken for a size to load


class Piece(NamedTuple):
    """Where a chunk's samples are, with their first and last stamp on the sender's clock."""

    position: int
    size: int
    n_samples: int
    first_s: float
    last_s: float


@dataclass
class XdfStream:
    """One stream's description and chunks.

    `offsets` holds (position in the file, sender's time, what to add to it), in seconds.
    """

    id: int
    description: StreamDescription
    position: int
    pieces: list[Piece] = field(default_factory=list)
    offsets: list[tuple[int, float, float]] = field(default_factory=list)
    has_footer: bool = False
    last_s: float = 0.0  # NaN after damage, when stamps that were left out cannot be counted on

    @property
    def n_samples(self) -> int:
        return sum(piece.n_samples for piece in self.pieces)


class _CutError(ValueError):
    """The file ends before the chunk does."""


def index_xdf(path: Path) -> tuple[list[XdfStream], list[str]]:
    """The streams of a file, and what was lost."""
    streams: dict[int, XdfStream] = {}
    refused: dict[int, str] = {}
    unknown: set[int] = set()
    lost, damages, tail = 0, 0, 0
    size = path.stat().st_size
    with path.open("rb") as file:
        if file.read(4) != b"XDF:":
            raise InputError(f"{path} does not begin as an XDF file does. Check that it is one.")
        latest: XdfStream | None = None
        while (start := file.tell()) < size:
            try:
                latest = _take_chunk(file, size, streams, refused, unknown)
            except (ValueError, IndexError, struct.error) as error:
                resume = _next_boundary(file, start + 1)
                if resume is None and isinstance(error, _CutError):
                    tail = size - start
                    break
                # Damage that shows here may have begun among the values of the chunk before.
                if latest is not None:
                    start, latest = latest.pieces.pop().position, None
                lost, damages = lost + (resume or size) - start, damages + 1
                for stream in streams.values():
                    stream.last_s = np.nan
                file.seek(resume or size)
    warnings = [f"A stream is left out. {reason}" for reason in refused.values()]
    if unknown:
        tags = ", ".join(map(str, sorted(unknown)[:8]))
        warnings.append(f"Chunks of a kind that XDF 1.0 does not define are skipped (tag {tags}).")
    if damages:
        warnings.append(f"The file is damaged at {damages} place(s); {lost} bytes are left out.")
    if tail:
        warnings.append(f"The file is cut short; its last {tail} bytes are left out.")
    elif not all(stream.has_footer for stream in streams.values()):
        warnings.append("The file was not closed properly, so its end may be missing.")
    return list(streams.values()), warnings


def read_pieces(path: Path, stream: XdfStream) -> Iterator[tuple[Piece, Array, Array]]:
    """Yield each piece with its values, (n_samples, n_channels), and its uncorrected stamps."""
    with path.open("rb") as file:
        for piece in stream.pieces:
            file.seek(piece.position)
            try:
                values, stamps_s = _decode(file.read(piece.size), stream.description)
            except (ValueError, IndexError, struct.error) as error:
                raise InputError(f"{path} changed while it was read. Open it again.") from error
            stamps_s[0] = piece.first_s
            yield piece, values, _filled(stamps_s, np.nan, stream.description.sfreq)


def _take_chunk(
    file: BinaryIO,
    size: int,
    streams: dict[int, XdfStream],
    refused: dict[int, str],
    unknown: set[int],
) -> XdfStream | None:
    """Enter the next chunk in `streams`. Returns its stream if it added samples."""
    width = file.read(1)[0]
    if width not in (1, 4, 8):
        raise ValueError("no chunk begins here")
    length = int.from_bytes(file.read(width), "little")
    position = file.tell()
    if position + max(length, 1) > size:
        raise _CutError
    if length > _LARGEST_CHUNK:
        raise ValueError("the length is not credible")
    chunk = file.read(length)
    (tag,) = struct.unpack_from("<H", chunk)
    if tag in (_FILE_HEADER, _BOUNDARY):
        return None
    if not _FILE_HEADER <= tag <= _FOOTER:
        if _is_damage(chunk, file, streams):
            raise ValueError("no chunk begins here")
        unknown.add(tag)
        return None
    (number,) = struct.unpack_from("<I", chunk, 2)
    if tag == _STREAM_HEADER and number not in streams:
        try:
            description = parse_description(marker_text(chunk[6:]))
            streams[number] = XdfStream(number, description, position)
        except InputError as error:
            refused[number] = str(error)
        return None
    if tag == _STREAM_HEADER:
        raise ValueError("a second header")
    if number not in streams:
        refused.setdefault(number, f"The header of stream {number} is missing.")
        return None
    stream = streams[number]
    if tag == _FOOTER:
        stream.has_footer = True
    elif tag == _CLOCK_OFFSET:
        time_s, offset_s = struct.unpack("<dd", chunk[6:])
        if np.isfinite(time_s + offset_s):
            stream.offsets.append((position, time_s, offset_s))
    else:
        stamps_s = _decode(chunk[6:], stream.description)[1]
        stamps_s = _filled(stamps_s, stream.last_s, stream.description.sfreq)
        if len(stamps_s):
            stream.last_s = float(stamps_s[-1])
        if len(stamps_s) and np.isfinite(stamps_s).all():
            first_s = float(stamps_s[0])
            stream.pieces.append(
                Piece(position + 6, length - 6, len(stamps_s), first_s, stream.last_s)
            )
            return stream
    return None


def _is_damage(chunk: bytes, file: BinaryIO, streams: dict[int, XdfStream]) -> bool:
    """Tell a chunk with an unknown tag from stray bytes, and from samples whose tag is spoilt."""
    following = file.read(1)
    file.seek(-len(following), 1)
    if following not in (b"", b"\1", b"\4", b"\10") or _BOUNDARY_MARK in chunk:
        return True
    try:
        description = streams[int.from_bytes(chunk[2:6], "little")].description
        return len(_decode(chunk[6:], description)[1]) > 0
    except (LookupError, ValueError, struct.error):
        return False


def _next_boundary(file: BinaryIO, position: int) -> int | None:
    """The place just after the next boundary chunk, where reading can begin again."""
    while True:
        file.seek(position)
        block = file.read(1 << 20)
        if (at := block.find(_BOUNDARY_MARK)) >= 0:
            return position + at + len(_BOUNDARY_MARK)
        if len(block) < 1 << 20:
            return None
        position += len(block) - len(_BOUNDARY_MARK)


def _varying(content: bytes, at: int) -> tuple[int, int]:
    """A number of variable width, and the place after it."""
    end = at + 1 + content[at]
    if content[at] not in (1, 4, 8) or end > len(content):
        raise ValueError("no number begins here")
    return int.from_bytes(content[at + 1 : end], "little"), end


def _decode(content: bytes, description: StreamDescription) -> tuple[Array, Array]:
    """Decode values and stamps (NaN where left out). Raise unless they fill `content` exactly."""
    count, at = _varying(content, 0)
    n_channels, dtype = (
        len(description.channels),
        np.dtype(SAMPLE_DTYPES[description.channel_format]),
    )
    is_text = description.channel_format == "string"
    width = n_channels * (2 if is_text else dtype.itemsize)  # for text, the least it can be
    if count * (1 + width) > len(content) - at:
        raise ValueError("more samples than bytes")
    if not is_text and count * (9 + width) == len(content) - at:
        row = np.dtype([("flag", "u1"), ("stamp", "<f8"), ("values", dtype, (n_channels,))])
        rows = np.frombuffer(content, row, count, at)
        if (rows["flag"] != 8).any():
            raise ValueError("a stamp has no valid width")
        return rows["values"], rows["stamp"].copy()
    stamps_s = np.full(count, np.nan)
    parts = []
    for sample in range(count):
        if content[at] == 8:
            (stamps_s[sample],) = struct.unpack_from("<d", content, at + 1)
        elif content[at] != 0:
            raise ValueError("a stamp has no valid width")
        at += 1 + content[at]
        for _ in range(n_channels if is_text else 1):
            length, at = _varying(content, at) if is_text else (width, at)
            parts.append(content[at : at + length])
            at += length
    if at != len(content):
        raise ValueError("the samples do not fill the chunk")
    values = np.array(parts, dtype=object) if is_text else np.frombuffer(b"".join(parts), dtype)
    return values.reshape(count, n_channels), stamps_s


def _filled(stamps_s: Array, before_s: float, sfreq: float) -> Array:
    """Count stamps that were left out on from the last one given, at the nominal rate."""
    if not np.isnan(stamps_s).any():
        return stamps_s
    known_s = np.concatenate([[before_s], stamps_s])
    places = np.arange(len(known_s))
    last_given = np.maximum.accumulate(np.where(np.isnan(known_s), 0, places))
    return (known_s[last_given] + (places - last_given) * (1 / sfreq if sfreq else 0.0))[1:]
