"""Writes XDF as the samples arrive, so that a file is readable whenever the writer dies."""

import os
import struct
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from functools import reduce
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from processors.errors import InputError
from processors.raw_streams.lsl_description import SAMPLE_DTYPES, parse_description, well_formed
from processors.streams import Array

_FILE_HEADER, _STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET, _BOUNDARY, _FOOTER = range(1, 7)
_BOUNDARY_MARK = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
_CHUNK_BYTES = 1 << 20


class _Span(NamedTuple):
    n_samples: int = 0
    first_s: float = 0.0
    last_s: float = 0.0

    def then(self, later: "_Span") -> "_Span":
        first_s = self.first_s if self.n_samples else later.first_s
        return _Span(self.n_samples + later.n_samples, first_s, later.last_s)


@dataclass
class _Stream:
    id: int
    n_channels: int
    dtype: np.dtype
    rows: bytearray = field(default_factory=bytearray)
    held: _Span = field(default_factory=_Span)
    written: _Span = field(default_factory=_Span)
    has_offset: bool = False


class _Chunk(NamedTuple):
    """Bytes that reach the file whole or not at all. Only those with a `stream` hold samples."""

    content: bytes
    stream: _Stream | None = None
    span: _Span = _Span()


class XdfWriter:
    """An XDF file that grows by whole chunks. Use it from one thread at a time.

    Samples reach the disk at `flush` and `close`. After an OSError the file is still a valid
    prefix, and what was not written waits for the next `flush`.

    Parameters
    ----------
    path : Path
        Must not exist.
    max_buffer_bytes : int
        Overflow policy: past this size `write` flushes by itself. If that fails, the oldest
        samples are dropped, counted in `lost_samples`, and the OSError is raised.
    """

    def __init__(self, path: Path, max_buffer_bytes: int = 1 << 27) -> None:
        try:
            self._file: BinaryIO = Path(path).open("xb", buffering=0)  # noqa: SIM115
        except FileExistsError:
            raise InputError(
                f"{path} exists and is not overwritten. Choose another name."
            ) from None
        self.lost_samples = 0
        self._max_buffer_bytes = max_buffer_bytes
        self._streams: list[_Stream] = []
        self._queue: deque[_Chunk] = deque()
        self._heading: list[_Chunk] = []  # all that holds no samples
        self._queued_bytes = 0
        self._size = 0
        self._is_torn = False
        header = b'<?xml version="1.0"?><info><version>1.0</version></info>'
        self._enqueue(_Chunk(b"XDF:" + _chunk(_FILE_HEADER, header)))

    @property
    def buffered_bytes(self) -> int:
        return self._queued_bytes + sum(len(stream.rows) for stream in self._streams)

    def add_stream(self, header_xml: str) -> int:
        """Declare a stream by LSL's <info> XML, at any time. Returns the id to write to."""
        description = parse_description(header_xml)
        dtype = np.dtype(SAMPLE_DTYPES[description.channel_format])
        stream = _Stream(len(self._streams) + 1, len(description.channels), dtype)
        self._streams.append(stream)
        content = struct.pack("<I", stream.id) + well_formed(header_xml).encode()
        self._enqueue(_Chunk(_chunk(_STREAM_HEADER, content)))
        return stream.id

    def write(self, stream_id: int, data: Array, stamps_s: Array) -> None:
        """Copy samples, (n_samples, n_channels), and their corrected stamps into the buffer."""
        if self._file.closed or not 1 <= stream_id <= len(self._streams):
            raise ValueError(f"Stream {stream_id} is not open.")
        stream, count = self._streams[stream_id - 1], len(stamps_s)
        if count == 0:
            return
        if np.shape(data) != (count, stream.n_channels):
            raise ValueError(f"Expected shape {(count, stream.n_channels)}, not {np.shape(data)}.")
        if not stream.has_offset:
            # One offset of zero tells a reader that the stamps need no correction.
            content = struct.pack("<Idd", stream.id, stamps_s[0], 0.0)
            self._enqueue(_Chunk(_chunk(_CLOCK_OFFSET, content)))
            stream.has_offset = True
        stream.rows += _encode(stream, data, stamps_s)
        stream.held = stream.held.then(_Span(count, float(stamps_s[0]), float(stamps_s[-1])))
        if len(stream.rows) >= _CHUNK_BYTES:
            self._seal(stream)
        if self.buffered_bytes > self._max_buffer_bytes:
            try:
                self.flush()
            except OSError:
                self._drop_oldest()
                raise

    def flush(self) -> None:
        """Hand everything to the operating system, where it outlives this process."""
        for stream in self._streams:
            self._seal(stream)
        while self._queue:
            content, owner, span = self._queue[0]
            self._append(content)
            self._queue.popleft()
            self._queued_bytes -= len(content)
            if owner is not None:
                owner.written = owner.written.then(span)

    def continue_in(self, path: Path) -> None:
        """Go on in a new file, from the samples that wait. If that fails, nothing has changed."""
        for stream in self._streams:
            self._seal(stream)
        chunks = [*self._heading, *(chunk for chunk in self._queue if chunk.stream)]
        file: BinaryIO = path.open("xb")
        try:
            with file:
                file.writelines(chunk.content for chunk in chunks)
            file = path.open("r+b", buffering=0)
        except OSError:
            path.unlink()
            raise
        with suppress(OSError):
            self._file.close()
        self._file, self._size, self._is_torn = file, file.seek(0, os.SEEK_END), False
        self._queue, self._queued_bytes = deque(), 0
        for stream in self._streams:
            spans = (chunk.span for chunk in chunks if chunk.stream is stream)
            stream.written = reduce(_Span.then, spans, _Span())

    def close(self) -> None:
        """Write the rest and the footers. The file is closed even if that fails."""
        if self._file.closed:
            return
        with self._file:
            try:
                self.flush()
            except OSError:
                self.lost_samples += sum(chunk.span.n_samples for chunk in self._queue)
                raise
            self._append(b"".join(_footer(stream) for stream in self._streams))
            os.fsync(self._file.fileno())

    def _enqueue(self, chunk: _Chunk) -> None:
        self._heading += [chunk] * (chunk.stream is None)
        self._queue.append(chunk)
        self._queued_bytes += len(chunk.content)

    def _seal(self, stream: _Stream) -> None:
        if stream.rows:
            content = struct.pack("<I", stream.id) + _varying(stream.held.n_samples) + stream.rows
            # The boundary lets a reader find its way again after damage.
            sealed = _chunk(_SAMPLES, content) + _chunk(_BOUNDARY, _BOUNDARY_MARK)
            self._enqueue(_Chunk(sealed, stream, stream.held))
            stream.rows, stream.held = bytearray(), _Span()

    def _drop_oldest(self) -> None:
        """Free a quarter of the buffer, so that the next writes do not each try the disk."""
        kept: deque[_Chunk] = deque()
        for chunk in self._queue:
            if chunk.stream is None or self._queued_bytes <= 0.75 * self._max_buffer_bytes:
                kept.append(chunk)
            else:
                self._queued_bytes -= len(chunk.content)
                self.lost_samples += chunk.span.n_samples
        self._queue = kept

    def _append(self, content: bytes) -> None:
        try:
            self._mend()
            self._is_torn = True
            rest = memoryview(content)
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError:
            with suppress(OSError):  # tried again before the next chunk
                self._mend()
            raise
        self._size += len(content)
        self._is_torn = False

    def _mend(self) -> None:
        """Take off a chunk that was written in part."""
        if self._is_torn:
            self._file.truncate(self._size)
            self._file.seek(self._size)
            self._is_torn = False


def _varying(number: int) -> bytes:
    width = 1 if number < 1 << 8 else 4 if number < 1 << 32 else 8
    return bytes([width]) + number.to_bytes(width, "little")


def _chunk(tag: int, content: bytes) -> bytes:
    return _varying(len(content) + 2) + struct.pack("<H", tag) + content


def _encode(stream: _Stream, data: Array, stamps_s: Array) -> bytes:
    if stream.dtype != object:
        row = [("width", "u1"), ("stamp", "<f8"), ("values", stream.dtype, (stream.n_channels,))]
        rows = np.empty(len(data), row)
        rows["width"], rows["stamp"], rows["values"] = 8, stamps_s, data
        return rows.tobytes()
    parts = []
    for values, stamp_s in zip(data, stamps_s, strict=True):
        parts.append(struct.pack("<Bd", 8, stamp_s))
        for value in values:
            text = value if isinstance(value, bytes) else str(value).encode("utf-8", "replace")
            parts += [_varying(len(text)), text]
    return b"".join(parts)


def _footer(stream: _Stream) -> bytes:
    count, first_s, last_s = stream.written
    xml = (
        f'<?xml version="1.0"?><info><first_timestamp>{first_s!r}</first_timestamp>'
        f"<last_timestamp>{last_s!r}</last_timestamp><sample_count>{count}</sample_count></info>"
    )
    return _chunk(_FOOTER, struct.pack("<I", stream.id) + xml.encode())
