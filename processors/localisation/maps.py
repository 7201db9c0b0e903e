"""Source maps made fit to look at."""

import numpy as np

from processors.streams import Array


def sharpen(values: Array, share: float = 0.02, level: float = 0.25) -> Array:
    """Scale maps (..., n_points) to 0-1 and raise each to a power (Hild and Nagarajan).

    The power is the least, from 1 up, that leaves at most `share` of the points above `level`.
    Peaks stay where they are. The width of a sharpened peak is set by `share`, so it says nothing
    about the size of the source or the certainty of its place. A flat map becomes all zero.
    """
    shifted = values - values.min(axis=-1, keepdims=True)
    top = shifted.max(axis=-1, keepdims=True)
    scaled = shifted / np.where(top > 0, top, 1)
    edge = np.quantile(scaled, 1 - share, axis=-1, keepdims=True, method="higher").astype(float)
    return scaled ** (np.log(level) / np.log(np.clip(edge, level, 1 - 1e-9)))
