"""The inner loops of a bet."""

import numpy as np
from numba import njit

from processors.numba_compiling import compiled
from processors.streams import Array

_FAST = {"contract", "reassoc", "nsz", "nnan"}
_LEAST_POWER = np.float32(-120)
_LOG2_E, _HUGE = np.float32(1.4426950408889634), np.float32(1e38)
_TILE = 256  # scores that are worked on together, in the processor's cache


@njit(inline="always", fastmath={"contract", "nnan"}, error_model="numpy")
def _exp2(x: np.float32) -> np.float32:
    """Two to the x <= 0 to single precision, in plain arithmetic that can be vectorised."""
    x = max(x, _LEAST_POWER)
    whole = np.floor(x + np.float32(0.5))
    z = (x - whole) * np.float32(0.6931471805599453)
    tail = np.float32(1 / 24) + z * (np.float32(1 / 120) + z * np.float32(1 / 720))
    series = np.float32(1) + z * (
        np.float32(1) + z * (np.float32(0.5) + z * (np.float32(1 / 6) + z * tail))
    )
    return series * np.int32((np.int32(whole) + np.int32(127)) << np.int32(23)).view(np.float32)


@compiled(
    "void(f4[:, ::1], f4[::1], i8, f4[:, ::1])", nogil=True, error_model="numpy", fastmath=_FAST
)
def true_shares(scores: Array, exponents: Array, true: int, out: Array) -> None:
    """Write exp(exponent x score) of the `true` choice, over its mean across the choices.

    `scores` is (n_choices, n) and `out` is (len(exponents), n). Where the second half of those
    is the first with the other sign, it takes the reciprocals of the first half's exponentials.
    """
    n_choices, half = len(scores), len(exponents) // 2
    is_mirrored, largest = len(exponents) == 2 * half, np.float32(0)
    for b in range(half):
        is_mirrored &= exponents[half + b] == -exponents[b]
        largest = max(largest, abs(exponents[b]))
    tile = np.empty((n_choices, _TILE), np.float32)
    high, low, total, inverses = np.empty((4, _TILE), np.float32)
    for left in range(0, scores.shape[1], _TILE):
        n = min(_TILE, scores.shape[1] - left)
        high[:], low[:] = -_HUGE, _HUGE
        for choice in range(n_choices):
            row, own = scores[choice, left:], tile[choice]
            for i in range(n):
                own[i], high[i], low[i] = row[i], max(high[i], row[i]), min(low[i], row[i])
        in_pairs = is_mirrored
        for i in range(n):  # no exponential may be cut off
            in_pairs &= largest * _LOG2_E * (low[i] - high[i]) > _LEAST_POWER
        for b in range(half if in_pairs else len(exponents)):
            rate, top = exponents[b] * _LOG2_E, high if exponents[b] > 0 else low
            total[:], inverses[:] = 0, 0
            for choice in range(n_choices):
                own = tile[choice]
                for i in range(n):
                    odds = _exp2(rate * (own[i] - top[i]))
                    total[i] += odds
                    inverses[i] += np.float32(1) / odds
            for i in range(n):
                odds = _exp2(rate * (tile[true, i] - top[i]))
                out[b, left + i] = np.float32(n_choices) * odds / total[i]
                if in_pairs:
                    out[half + b, left + i] = np.float32(n_choices) / odds / inverses[i]


@compiled(
    "void(f4[:, :, ::1], i8[:, ::1], i8[::1], f4[:, :, ::1], f4[:, :, :, :, ::1])", nogil=True
)
def add_step_scores(
    running: Array, edges: Array, onsets: Array, weights: Array, out: Array
) -> None:
    """Add each template's weighted baseline and stretch, from each onset.

    Parameters
    ----------
    running : ndarray, shape (n_times, n_bands, n_columns)
        Running sums. A template may reach beyond them.
    edges : ndarray, shape (n_templates, 4)
        The start and the stop of the baseline, and then of the stretch.
    weights : ndarray, shape (2, n_ways, n_templates)
        Of the baseline's sum and of the stretch's.
    out : ndarray, shape (n_onsets, n_bands, n_ways, n_templates, n_columns)
    """
    last = len(running) - 1
    for band in range(running.shape[1]):
        for k in range(len(onsets)):
            for t in range(len(edges)):
                rest_from = running[min(max(onsets[k] + edges[t, 0], 0), last), band]
                rest_to = running[min(max(onsets[k] + edges[t, 1], 0), last), band]
                task_from = running[min(max(onsets[k] + edges[t, 2], 0), last), band]
                task_to = running[min(max(onsets[k] + edges[t, 3], 0), last), band]
                for way in range(weights.shape[1]):
                    scores, rest, task = (
                        out[k, band, way, t],
                        weights[0, way, t],
                        weights[1, way, t],
                    )
                    for c in range(len(scores)):
                        scores[c] += rest * (rest_to[c] - rest_from[c]) + task * (
                            task_to[c] - task_from[c]
                        )


@compiled("f4[:, ::1](f4[:, ::1])", nogil=True, error_model="numpy")
def standardised(values: Array) -> Array:
    """Scale each column to mean 0 and variance 1 over its finite values. The rest become NaN."""
    n, zero, infinity = values.shape[1], np.float32(0), np.float32(np.inf)
    counts, sums, squares = np.zeros(n, np.float32), np.zeros(n), np.zeros(n)
    for t in range(len(values)):
        for c in range(n):
            value = values[t, c]
            counts[c] += np.float32(abs(value) < infinity)
            sums[c] += value if abs(value) < infinity else zero
    means, scales = np.empty(n, np.float32), np.empty(n, np.float32)
    for c in range(n):
        means[c] = sums[c] / max(counts[c], 1)
    for t in range(len(values)):
        for c in range(n):
            deviation = values[t, c] - means[c]
            squares[c] += np.float64(deviation if abs(deviation) < infinity else zero) ** 2
    for c in range(n):
        scales[c] = np.sqrt(counts[c] / squares[c]) if squares[c] > 0 else 1.0
    out = np.empty_like(values)
    for t in range(len(values)):
        for c in range(n):
            deviation = values[t, c] - means[c]
            out[t, c] = deviation * scales[c] if abs(deviation) < infinity else np.float32(np.nan)
    return out


@compiled("f4[:, ::1](f4[:, ::1])", nogil=True, error_model="numpy")
def tamed(values: Array) -> Array:
    """Give tanh(values / 2), several times as fast as NumPy does without AVX-512. NaN stays."""
    out, one = np.empty_like(values), np.float32(1)
    for t in range(len(values)):
        for c in range(values.shape[1]):
            value = values[t, c]
            is_known = value == value
            odds = _exp2(-_LOG2_E * (abs(value) if is_known else one))
            out[t, c] = np.copysign((one - odds) / (one + odds), value) if is_known else value
    return out


@compiled("f4[:, ::1](f4[:, ::1])", nogil=True)
def running_sums(values: Array) -> Array:
    """Give each column's sum before each row and after the last. NaN counts as 0."""
    out = np.zeros((len(values) + 1, values.shape[1]), np.float32)
    for t in range(len(values)):
        for c in range(values.shape[1]):
            out[t + 1, c] = out[t, c] + (np.float32(0) if np.isnan(values[t, c]) else values[t, c])
    return out


@compiled("f8[:, ::1](f4[:, ::1])", nogil=True, error_model="numpy")
def centred_sums(values: Array) -> Array:
    """Give `running_sums` in double precision, of each column less its finite values' mean."""
    n = values.shape[1]
    counts, sums, out = np.zeros(n), np.zeros(n), np.zeros((len(values) + 1, n))
    for t in range(len(values)):
        for c in range(n):
            counts[c] += abs(values[t, c]) < np.inf
            sums[c] += values[t, c] if abs(values[t, c]) < np.inf else 0.0
    for t in range(len(values)):
        for c in range(n):
            deviation = values[t, c] - sums[c] / max(counts[c], 1.0)
            out[t + 1, c] = out[t, c] + (deviation if abs(deviation) < np.inf else 0.0)
    return out


@compiled("void(f4[:, ::1], i8[:, ::1], i8[::1], f4[:, :, ::1])", nogil=True, fastmath=_FAST)
def part_sums(running: Array, runs: Array, onsets: Array, out: Array) -> None:
    """Add each of `runs`, (start, stop, part) from each onset, to `out` (column, part, onset).

    `running` is (column, time); a run may reach beyond it. The sums are centred over the onsets.
    """
    last, n = running.shape[1] - 1, len(onsets)
    bounds = np.empty((len(runs), 2, n), np.uint32)
    for r in range(len(runs)):
        for side in range(2):
            for k in range(n):
                bounds[r, side, k] = min(max(onsets[k] + runs[r, side], 0), last)
    for c in range(len(running)):
        own = running[c]
        for r in range(len(runs)):
            sums, starts, stops = out[c, runs[r, 2]], bounds[r, 0], bounds[r, 1]
            for k in range(n):
                sums[k] += own[stops[k]] - own[starts[k]]
        for part in range(out.shape[1]):
            total = np.float32(0)
            for k in range(n):
                total += out[c, part, k]
            for k in range(n):
                out[c, part, k] -= total / np.float32(n)


@compiled("void(f8[:, :, ::1])", nogil=True, error_model="numpy", fastmath=_FAST)
def invert(matrices: Array) -> None:
    """Invert small positive definite matrices in place, by Gauss-Jordan elimination.

    LAPACK spends longer on each call than on such a matrix.
    """
    size = matrices.shape[1]
    pivot_row = np.empty(size)
    for m in range(len(matrices)):
        for pivot in range(size):
            scale, matrices[m, pivot, pivot] = 1 / matrices[m, pivot, pivot], 1.0
            for k in range(size):
                pivot_row[k] = scale * matrices[m, pivot, k]
            for row in range(size):
                factor, matrices[m, row, pivot] = matrices[m, row, pivot], 0.0
                for k in range(size):
                    matrices[m, row, k] -= factor * pivot_row[k]
            for k in range(size):
                matrices[m, pivot, k] = pivot_row[k]
