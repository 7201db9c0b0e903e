"""The signal through one feature's filter, at that feature's own rate."""

import numpy as np

from processors.signal.ring_buffer import Ring
from processors.sites.block_filters import Filters, project
from processors.streams import Array
from streamer.engine.thread_pool import ONE_THREAD, ThreadPool

_PIECE_VALUES = 2**22  # about a millisecond's work, which is worth handing to another core


class HeldRows:
    """Of the last `capacity` rows, those whose number is a multiple of `stride`."""

    def __init__(self, capacity: int, n_channels: int, stride: int = 1) -> None:
        self.ring, self._stride = Ring(-(-capacity // stride), n_channels), stride
        self._n_channels, self._n_rows = n_channels, 0

    def append(self, rows: Array) -> None:
        self.ring.append(rows[-self._n_rows % self._stride :: self._stride])
        self._n_rows += len(rows)

    def index(self, row: int) -> int:
        """Give the place in `ring` of this row, or of the next one that is kept."""
        return -(-row // self._stride)

    def between(
        self,
        first: int,
        last: int,
        filters: Filters | None = None,
        threads: ThreadPool = ONE_THREAD,
    ) -> Array:
        """Give the kept ones of these rows, through `filters` (n, n_channels) if there are any.

        They are NaN where they are not held. The result is a new array.
        """
        first, last, ring = self.index(first), self.index(last), self.ring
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
