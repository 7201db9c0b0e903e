"""The inner loop of the mutual information between shifted signals."""

import numpy as np

from processors.numba_compiling import compiled
from processors.streams import Array


@compiled("i4[:, :, ::1](u1[:, ::1], i8[:, :], i8[:, :], i8)", nogil=True)
def joint_counts(symbols: Array, shifts: Array, pairs: Array, n_bins: int) -> Array:
    """Count joint symbols, (n_draws, n_pairs, n_bins ** 2).

    `symbols` is (n_components, n_samples); each row of `shifts` (n_draws, n_components) turns every
    component in a circle; `pairs` is (n_pairs, 2).
    """
    length = symbols.shape[1]
    twice = np.concatenate((symbols, symbols), axis=1)
    counts = np.zeros((len(shifts), len(pairs), n_bins * n_bins), np.int32)
    width = np.uint64(n_bins)  # unsigned indices spare a check for negative ones
    for draw in range(len(shifts)):
        for pair in range(len(pairs)):
            a, b = pairs[pair]
            first, second, cells = symbols[a], twice[b], counts[draw, pair]
            second = second[(shifts[draw, b] - shifts[draw, a]) % length :]
            for sample in range(length):
                cells[first[sample] * width + second[sample]] += 1
    return counts
