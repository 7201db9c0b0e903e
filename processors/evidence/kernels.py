"""The inner loop of a bet."""

import numpy as np
from numba import njit

from processors.compiled import compiled
from processors.streams import Array

_FAST = {"contract", "reassoc", "nsz", "nnan"}
_LEAST_POWER = np.float32(-120)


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
def true_shares(scores: Array, boldness: Array, true: int, out: Array) -> None:
    """Write exp(boldness x score) of the `true` choice, over its mean across the choices.

    `scores` is (n_choices, n) and `out` is (len(boldness), n).
    """
    n_choices, n = scores.shape
    high, low, total = scores[0].copy(), scores[0].copy(), np.empty(n, np.float32)
    for choice in range(1, n_choices):
        for i in range(n):
            high[i], low[i] = max(high[i], scores[choice, i]), min(low[i], scores[choice, i])
    for b in range(len(boldness)):
        rate, top = boldness[b] * np.float32(1.4426950408889634), high if boldness[b] > 0 else low
        total[:] = 0
        for choice in range(n_choices):
            for i in range(n):
                total[i] += _exp2(rate * (scores[choice, i] - top[i]))
        for i in range(n):
            out[b, i] = np.float32(n_choices) * _exp2(rate * (scores[true, i] - top[i])) / total[i]
