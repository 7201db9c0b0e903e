"""The inner loops of the MI spectrum. Explicit signatures compile them at import, not mid-stream.

Counts are 16-bit and wrap: only differences are used, and none exceeds a window's length.
The last axis is always components, so that each loop over it is a vector operation. Unsigned
indices spare the check for negative ones, which would keep a loop from being one.
"""

import math

import numpy as np
from numba import njit, uint64

from processors.numba_compiling import compiled
from processors.streams import Array

_ROOT_HALF_BITS = np.int32(0x3F3504F3)
_LINE_BYTES = 64


def zero_counts(*shape: int) -> Array:
    """Give counts that begin on a cache line, where `add_runs` takes a quarter less time."""
    size = math.prod(shape)
    room = np.full(size + _LINE_BYTES, 0, np.uint16)  # written now, so that it is in memory
    return room[-room.ctypes.data % _LINE_BYTES // room.itemsize :][:size].reshape(shape)


@compiled("void(f4[:, ::1], f4[:, ::1], u2[:, :, ::1], i8)", nogil=True)
def count_bins(values: Array, edges: Array, running: Array, start: int) -> None:
    """Extend `running` (time, bin, component) by `values`, the first of which is sample `start`.

    `edges` is (n_bins + 1, n_components). NaN falls in no bin.
    """
    capacity, n_bins, n_components = running.shape
    counts = running[start % capacity].copy()
    for t in range(values.shape[0]):
        after = (start + t + 1) % capacity
        for b in range(n_bins):
            for c in range(n_components):
                counts[b, c] += (values[t, c] >= edges[b, c]) & (values[t, c] < edges[b + 1, c])
                running[after, b, c] = counts[b, c]


@compiled(
    "void(u2[:, :, ::1], u2[:, ::1], i8[:, ::1], i8[:, ::1], i8[:, ::1], i8)",
    nogil=True,
    error_model="numpy",
)
def add_runs(
    tables: Array, running: Array, runs: Array, onsets: Array, floors: Array, floor_row: int
) -> None:
    """Add runs of samples to the joint histograms (surrogate, row, bin x component).

    Each of `runs` is (trial, start, stop, row, sign), relative to the trial's onset in each
    surrogate, `onsets` (surrogate, trial). Runs in `floor_row` begin no earlier than `floors`.
    """
    capacity, width = running.shape
    bounds = np.empty((len(runs), 2), np.uint64)
    for j in range(tables.shape[0]):
        for r in range(len(runs)):
            trial = runs[r, 0]
            start, stop = onsets[j, trial] + runs[r, 1], onsets[j, trial] + runs[r, 2]
            if runs[r, 3] == floor_row:
                start = min(max(start, floors[j, trial]), stop)
            if runs[r, 4] < 0:
                start, stop = stop, start
            bounds[r, 0], bounds[r, 1] = (
                uint64(start) % uint64(capacity),
                uint64(stop) % uint64(capacity),
            )
        for r in range(len(runs)):
            first, last, row = bounds[r, 0], bounds[r, 1], uint64(runs[r, 3])
            for i in range(width):
                tables[j, row, i] += running[last, i] - running[first, i]


@njit(inline="always", fastmath={"contract"}, error_model="numpy")
def _log(x: np.float32) -> np.float32:
    """The logarithm of x > 0 to single precision, in plain arithmetic that can be vectorised."""
    bits = np.float32(x).view(np.int32)
    power = np.int32(np.int32(bits - _ROOT_HALF_BITS) >> np.int32(23))
    near_one = np.int32(bits - np.int32(power << np.int32(23))).view(np.float32)
    s = (near_one - np.float32(1)) / (near_one + np.float32(1))
    z = s * s
    series = np.float32(2 / 3) + z * (
        np.float32(2 / 5) + z * (np.float32(2 / 7) + z * np.float32(2 / 9))
    )
    return np.float32(power) * np.float32(0.6931471805599453) + s * (np.float32(2) + z * series)


@compiled(
    "void(u2[:, :, :, ::1], u2[:, ::1], i8, f8[:, ::1])",
    nogil=True,
    error_model="numpy",
    fastmath={"contract"},
)
def shared_information(tables: Array, total: Array, rest_row: int, out: Array) -> None:
    """Write count x MI, in nats, of each table (surrogate, row, bin, component) to `out`.

    `rest_row` holds the samples that any event covers, and stands for its complement in `total`.
    """
    _, n_rows, n_bins, n = tables.shape
    counts = np.empty((n_rows, n_bins, n), np.float32)
    by_row, by_bin = np.empty((n_rows, n), np.float32), np.empty((n_bins, n), np.float32)
    grand, shared = np.empty(n, np.float32), np.empty(n, np.float32)
    one = np.float32(1)
    for j in range(tables.shape[0]):
        by_row[:], by_bin[:], grand[:], shared[:] = 0, 0, 0, 0
        for row in range(n_rows):
            for b in range(n_bins):
                if row == rest_row:
                    for c in range(n):
                        counts[row, b, c] = np.uint16(total[b, c] - tables[j, row, b, c])
                else:
                    for c in range(n):
                        counts[row, b, c] = tables[j, row, b, c]
                for c in range(n):
                    by_row[row, c] += counts[row, b, c]
                    by_bin[b, c] += counts[row, b, c]
        for b in range(n_bins):
            for c in range(n):
                grand[c] += by_bin[b, c]
        for b in range(n_bins):
            for c in range(n):
                by_bin[b, c] = max(grand[c], one) / max(by_bin[b, c], one)
        for row in range(n_rows):
            for c in range(n):
                by_row[row, c] = one / max(by_row[row, c], one)
            for b in range(n_bins):
                for c in range(n):
                    count = counts[row, b, c]
                    shared[c] += count * _log(max(count, one) * by_row[row, c] * by_bin[b, c])
        for c in range(n):
            out[j, c] = shared[c]
