"""A preallocated ring buffer, addressed by the count of rows ever written."""

import numpy as np
from numpy.typing import DTypeLike

from processors.streams import Array


class Ring:
    """Holds the rows `start` to `stop`; the oldest give way to new ones."""

    def __init__(self, capacity: int, *row_shape: int, dtype: DTypeLike = np.float32) -> None:
        # Written once now, so that the pages are in memory before the first sample arrives.
        self._rows = np.full((capacity, *row_shape), 0, dtype)
        self.stop = 0

    @property
    def start(self) -> int:
        """The number of the oldest row that it holds."""
        return max(0, self.stop - len(self._rows))

    def append(self, rows: Array) -> None:
        """Add (n, *row_shape)."""
        first, self.stop = self.stop % len(self._rows), self.stop + len(rows)
        if first + len(rows) <= len(self._rows):
            self._rows[first : first + len(rows)] = rows
        else:
            kept = rows[-len(self._rows) :]
            self.put(self.stop - len(kept), kept)

    def put(self, start: int, rows: Array) -> None:
        """Overwrite rows that the ring holds."""
        head, tail = self.pieces(start, start + len(rows))
        head[:], tail[:] = rows[: len(head)], rows[len(head) :]

    def get(self, start: int, stop: int, columns: list[int] | None = None) -> Array:
        """Give rows, as a view where they are contiguous: copy what must outlive an append."""
        head, tail = self.pieces(start, stop)
        if columns is not None:
            head, tail = head[:, columns], tail[:, columns]
        return np.concatenate((head, tail)) if len(tail) else head

    def take(self, indices: Array) -> Array:
        """Give a copy of the rows with these numbers, (*indices.shape, *row_shape)."""
        if indices.size:
            self._check(indices.min(), indices.max() + 1)
        return self._rows.take(indices % len(self._rows), axis=0)

    def pieces(self, start: int, stop: int) -> tuple[Array, Array]:
        """Give the rows as two views, one after the other."""
        self._check(start, stop)
        first = start % len(self._rows)
        head = self._rows[first : first + stop - start]
        return head, self._rows[: stop - start - len(head)]

    def _check(self, start: int, stop: int) -> None:
        if not self.start <= start <= stop <= self.stop:
            raise IndexError(f"rows {start}:{stop} are outside {self.start}:{self.stop}")
