"""The inner loops of the MI spectrum. Explicit signatures compile them at import, not mid-stream.

Counts are 16-bit and wrap: only differences are used, and none exceeds a window's length.
The last axis is always components, so that each loop over it is a vector operation.
"""

import numpy as np
from numba import njit

from processors.streams import Array


@njit("void(f4[:, ::1], f4[:, ::1], u2[:, :, ::1], i8)", cache=True, nogil=True)
def count_bins(values: Array, edges: Array, running: Array, start: int) -> None:
    """Extend `running` (time, bin, component) by `values`, the first of which is sample `start`.

    `edges` is (n_bins + 1, n_components). NaN falls in no bin.
    """
    capacity = running.shape[0]
    for t in range(values.shape[0]):
        before, after = running[(start + t) % capacity], running[(start + t + 1) % capacity]
        row = values[t]
        for b in range(running.shape[1]):
            low, high, old, new = edges[b], edges[b + 1], before[b], after[b]
            for c in range(row.shape[0]):
                new[c] = old[c] + np.uint16((row[c] >= low[c]) & (row[c] < high[c]))


@njit(
    "void(u2[:, :, ::1], u2[:, ::1], i8[:, ::1], i8[:, ::1], i8[:, ::1], i8)",
    cache=True,
    nogil=True,
)
def add_runs(
    tables: Array, running: Array, runs: Array, onsets: Array, floors: Array, floor_row: int
) -> None:
    """Add runs of samples to the joint histograms (surrogate, row, bin x component).

    Each of `runs` is (trial, start, stop, row, sign), relative to the trial's onset in each
    surrogate, `onsets` (surrogate, trial). Runs in `floor_row` begin no earlier than `floors`.
    """
    capacity, width = running.shape
    for j in range(tables.shape[0]):
        for r in range(runs.shape[0]):
            trial, row = runs[r, 0], runs[r, 3]
            start, stop = onsets[j, trial] + runs[r, 1], onsets[j, trial] + runs[r, 2]
            if row == floor_row:
                start = min(max(start, floors[j, trial]), stop)
            if runs[r, 4] < 0:
                start, stop = stop, start
            first, last = start % capacity, stop % capacity
            for i in range(width):
                tables[j, row, i] += running[last, i] - running[first, i]


@njit(
    "void(u2[:, :, :, ::1], u2[:, ::1], i8, f8[::1], f8[:, ::1])",
    cache=True,
    nogil=True,
    error_model="numpy",
)
def normalised_mi(tables: Array, total: Array, rest_row: int, n_log_n: Array, out: Array) -> None:
    """Write I / sqrt(H(bin) H(row)) of each table (surrogate, row, bin, component) to `out`.

    `rest_row` holds the samples that any event covers, and stands for its complement in `total`.
    All tables are scaled by the count and the entropies of the first. Surrogate events overlap
    more than real ones, and dividing by their larger count would make them look less related.
    """
    _, n_rows, n_bins, n_components = tables.shape
    by_bin = np.empty((n_bins, n_components), np.uint32)
    by_row = np.empty(n_components, np.uint32)
    grand = np.empty(n_components, np.uint32)
    rest = np.empty((n_bins, n_components), np.uint16)
    cells, rows, bins = np.empty(n_components), np.empty(n_components), np.empty(n_components)
    scale = np.empty(n_components)
    for j in range(tables.shape[0]):
        by_bin[:], grand[:], cells[:], rows[:], bins[:] = 0, 0, 0.0, 0.0, 0.0
        for row in range(n_rows):
            counts = tables[j, row]
            if row == rest_row:
                for b in range(n_bins):
                    for c in range(n_components):
                        rest[b, c] = total[b, c] - counts[b, c]
                counts = rest
            by_row[:] = 0
            for b in range(n_bins):
                for c in range(n_components):
                    by_bin[b, c] += counts[b, c]
                    by_row[c] += counts[b, c]
                for c in range(n_components):
                    cells[c] += n_log_n[counts[b, c]]
            for c in range(n_components):
                rows[c] += n_log_n[by_row[c]]
                grand[c] += by_row[c]
        for b in range(n_bins):
            for c in range(n_components):
                bins[c] += n_log_n[by_bin[b, c]]
        for c in range(n_components):
            whole = n_log_n[grand[c]]
            if j == 0:
                entropies = (whole - rows[c]) * (whole - bins[c])
                scale[c] = 1 / np.sqrt(entropies) if entropies > 1e-6 else 0.0
            out[j, c] = (cells[c] - rows[c] - bins[c] + whole) * scale[c]
