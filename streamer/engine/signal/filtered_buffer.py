"""The ring buffer in which the engine keeps the signal, once for each filter that it needs."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from processors.array_helpers import as_slice
from processors.signal.filters import CausalFilter, Decimator
from processors.signal.ring_buffer import Ring
from processors.sites.block_filters import Filters, project
from processors.streams import Array
from streamer.engine.thread_pool import ONE_THREAD, ThreadPool

_PIECE_VALUES = 2**22  # about a millisecond's work, which is worth handing to another core


class Quality(NamedTuple):
    """The quality guard's findings on one packet. Channels are given by index."""

    usable: bool
    bad: Array
    restart: Array  # the channels whose filters would ring for long


class FilteredBuffer:
    """Filters and decimates packets into rows, and keeps the last `capacity` with their times.

    Rows are NaN where the signal is masked, and 0 on bad channels.

    Parameters
    ----------
    sos : ndarray or None
        None keeps the samples as they came.
    sfreq : float
        Of the samples. The attribute of this name is that of the rows.
    stride : int
        Only the rows whose number is a multiple of this are held.
    delay_s : float
        The filter's, which is taken off the times.
    """

    def __init__(
        self,
        sos: Array | None,
        n_channels: int,
        sfreq: float,
        *,
        decimation: int,
        capacity: int,
        stride: int = 1,
        delay_s: float = 0.0,
    ) -> None:
        self._filter = None if sos is None else CausalFilter(sos, n_channels)
        self._decimator, self.sfreq = Decimator(decimation), sfreq / decimation
        self._n_channels, self._stride, self._delay_s = n_channels, stride, delay_s
        self.rows = Ring(self.index(capacity), n_channels)
        self.times = Ring(self.index(capacity), dtype=np.float64)
        self.kept, self._n_rows = slice(None), 0

    def filter(self, raw: Array, every_sample: bool = False) -> Array:
        """Filter the next packet, and give its rows: the samples that are `kept`, or all."""
        self.kept = self._decimator.next_rows(len(raw))
        wanted = slice(None) if every_sample else self.kept
        return self._filter.apply(raw, wanted) if self._filter else raw[wanted].astype(np.float32)

    def store(self, rows: Array, times_s: Array, quality: Quality) -> None:
        """Keep the rows of that packet. `times_s` are those of all its samples."""
        if len(quality.restart):
            self.reset(quality.restart)
        if len(quality.bad):
            rows[:, quality.bad] = 0.0
        self._append(rows if quality.usable else np.full_like(rows, np.nan), times_s[self.kept])

    def reset(self, channels: Array | slice = slice(None)) -> None:
        """Start the filter afresh, as after a break."""
        if self._filter:
            self._filter.reset(channels)

    def fill_gap(self, times_s: Array) -> None:
        """Add masked rows at these times."""
        self._append(np.full((len(times_s), self._n_channels), np.nan), times_s)

    def index(self, row: int) -> int:
        """Give the place in `rows` of this row, or of the next one that is held."""
        return -(-row // self._stride)

    def times_s(self) -> Array:
        """Give the times of all rows that are held."""
        return self.times.get(self.times.start, self.times.stop)

    def between(
        self,
        first: int,
        last: int,
        filters: Filters | None = None,
        threads: ThreadPool = ONE_THREAD,
    ) -> Array:
        """Give a copy of these rows, through `filters` (n, n_channels); NaN where not held."""
        first, last, ring = self.index(first), self.index(last), self.rows
        width = self._n_channels if filters is None else len(filters)
        rows = np.empty((last - first, width), np.float32)
        at, end = np.clip((first, last), ring.start, ring.stop).tolist()
        rows[: max(at - first, 0)] = rows[max(end - first, 0) :] = np.nan

        def fill(start: int) -> None:
            # Read in place: a copy would cost more than the product.
            for piece in ring.pieces(start, min(start + size, end)):
                out = rows[start - first :][: len(piece)]
                if filters is None:
                    out[:] = piece
                elif len(piece):
                    project(piece, filters, out)
                start += len(piece)

        size = _PIECE_VALUES // self._n_channels
        threads.map(fill, range(at, end, size))
        return rows

    def source(self, filter_: Array, start: int, stop: int) -> Array:
        """Give these rows through one spatial filter; NaN where they are not held."""
        return self.between(start, stop, filter_[None])[:, 0].astype(np.float64)

    def during(self, first_s: float, last_s: float) -> tuple[Array, Array]:
        """Give the rows that are held of this time, and their times. They may be views."""
        first, last = (self.start + np.searchsorted(self.times_s(), (first_s, last_s))).tolist()
        return self.rows.get(first, last), self.times.get(first, last)

    def epochs(self, firsts_s: Array, n_rows: int) -> Iterator[Array]:
        """Give `n_rows` from each of these times on, perhaps as a view; NaN where not held."""
        times_s, half_s = self.times_s(), 0.5 / self.sfreq
        for first_s in firsts_s[firsts_s + n_rows / self.sfreq > times_s[:1]].tolist():
            # On the samples' own grid, or rounding would take some twice and skip others.
            near = min(np.searchsorted(times_s, first_s - half_s), len(times_s) - 1)
            first_s += (times_s[near] - first_s + half_s) % (2 * half_s) - half_s
            wanted_s = first_s + np.arange(n_rows) / self.sfreq
            nearest = np.searchsorted(times_s, wanted_s - half_s).clip(max=len(times_s) - 1)
            is_missing = np.abs(times_s[nearest] - wanted_s) > 2 * half_s
            if isinstance(run := as_slice(self.start + nearest), slice) and not is_missing.any():
                yield self.rows.get(run.start, run.stop)
            else:
                yield np.where(is_missing[:, None], np.nan, self.rows.take(self.start + nearest))

    @property
    def start(self) -> int:
        return self.rows.start

    @property
    def stop(self) -> int:
        return self.rows.stop

    def _append(self, rows: Array, times_s: Array) -> None:
        held = slice(-self._n_rows % self._stride, None, self._stride)
        self.rows.append(rows[held])
        self.times.append(times_s[held] - self._delay_s)
        self._n_rows += len(rows)
