"""Notices a fault in the very sample that brings it, long before the engine's quality guard can.

Its limits are lower than that guard's, and on single samples, so it masks what that one will.
"""

import numpy as np
from numba import njit

from processors.streams import Array

# Times a channel's usual absolute value: on any one channel, and on 30% of them at once.
_SINGLE, _WIDESPREAD, _SUSPECT, _WIDE_SHARE = 30.0, 10.0, 5.0, 0.3
CALM, SUSPECT, LOUD = range(3)
_MEMORY_S, _LEARNING_S = 10.0, 0.5  # of the usual level; until it is learnt, all counts as loud
# One channel must repeat for both of the first two, since a few samples can be equal by chance. All
# channels at once do not, so the third suffices for them.
_FLAT_S, _FLAT_SAMPLES, _ALL_FLAT_SAMPLES = 0.05, 8, 2
# How long a fall of the stamps, and the largest of them, are remembered. A jump beyond the third is
# a change of clock, and no jitter.
_FALL_MEMORY_S, _JITTER_MEMORY_S, _MOST_JITTER_S = 1.0, 30.0, 0.5


@njit(inline="always")
def loudness(values: Array, usual: Array, good: Array, n_seen: int, sfreq: float) -> int:
    """Judge one sample of each channel, and let `usual` follow. A level that lasts becomes it.

    The arrays are (n_channels,). It gives `CALM`, `SUSPECT` or `LOUD`.
    """
    is_learning = n_seen < _LEARNING_S * sfreq
    rate, is_single = 1 / min(n_seen + 1, _MEMORY_S * sfreq), False
    n_good = n_wide = n_suspect = 0
    for c in range(len(values)):
        size = abs(values[c])
        if good[c]:
            n_good += 1
            n_wide += size > _WIDESPREAD * usual[c]
            n_suspect += size > _SUSPECT * usual[c]
            is_single |= size > _SINGLE * usual[c]
        if size > 0:  # which leaves out a dead channel, and NaN
            is_new = is_learning or usual[c] == 0
            usual[c] += rate * ((size if is_new else min(size, 5 * usual[c])) - usual[c])
    if is_learning or is_single or n_wide > _WIDE_SHARE * n_good:
        return LOUD
    return SUSPECT if n_suspect > _WIDE_SHARE * n_good else CALM


@njit(inline="always")
def is_dead(values: Array, before: Array, repeats: Array, good: Array, sfreq: float) -> bool:
    """Tell whether a channel is not finite, flat or railed. It keeps `before` and `repeats`."""
    n_repeating, n_zeros, n_good, is_single = 0, 0, 0, False
    for c in range(len(values)):
        repeats[c] = repeats[c] + 1 if values[c] == before[c] else 0.0
        before[c] = values[c]
        if good[c]:
            n_good += 1
            n_repeating += repeats[c] >= _ALL_FLAT_SAMPLES
            n_zeros += values[c] == 0
            is_single |= not np.isfinite(values[c])
            is_single |= repeats[c] >= max(_FLAT_S * sfreq, _FLAT_SAMPLES)
    return is_single or (max(n_repeating, n_zeros) == n_good and n_good > 2)


@njit(inline="always")
def is_gap(stamp_s: float, clock: Array, sfreq: float) -> bool:
    """Tell whether samples are missing before this stamp.

    `clock` holds the last stamp, how far the stamps have just fallen back, and their jitter.

    Stamps that jitter fall back as far as they run ahead, and after a gap they do not. So the
    jitter is learnt from their falls alone, and gaps teach it nothing however often they come.
    """
    last_s, fallen_s, jitter_s = clock
    surprise_s = stamp_s - last_s - 1 / sfreq
    is_steady = abs(surprise_s) <= 0.5 / sfreq + 2 * jitter_s
    if abs(surprise_s) < _MOST_JITTER_S:
        fallen_s = max(fallen_s * (1 - 1 / (_FALL_MEMORY_S * sfreq)) - surprise_s, 0.0)
    jitter_s = max(jitter_s * (1 - 1 / (_JITTER_MEMORY_S * sfreq)), fallen_s)
    clock[0], clock[1], clock[2] = stamp_s, fallen_s, jitter_s
    return not is_steady
