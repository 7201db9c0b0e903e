"""When a peak of a map of effects is a focus of its own.

`heights` is the map, (n_channels,), turned so that a response is positive. `neighbours` is the
adjacency matrix, (n_channels, n_channels) of bool.
"""

import numpy as np
from scipy.sparse.csgraph import connected_components

from processors.streams import Array

_DIP = 0.7  # of the lower peak. Less of a dip is within the error of a newly confirmed effect
_ANGLES = np.pi * np.arange(1, 16) / 16  # half a turn; the other half only changes the sign
_CANCELLED = 1 / 3  # noise that two sites share can halve an effect, and no more
_SAME_COURSE = 0.5  # of a waveform's energy: most of it


def local_peaks(heights: Array, neighbours: Array, eligible: Array) -> list[int]:
    """Give the `eligible` channels that no neighbour exceeds, the highest first."""
    is_peak = eligible & (heights > 0) & ~(neighbours & (heights > heights[:, None])).any(axis=1)
    return sorted(np.flatnonzero(is_peak).tolist(), key=lambda channel: -heights[channel])


def hill(heights: Array, neighbours: Array, peak: int) -> Array:
    """Mark the channels joined to `peak` by a path that stays at `_DIP` of its height or more."""
    high, labels = heights >= _DIP * heights[peak], np.full(len(heights), -1)
    high[peak] = True
    labels[high] = connected_components(neighbours[np.ix_(high, high)], directed=False)[1]
    return labels == labels[peak]


def summits(heights: Array, neighbours: Array) -> Array:
    """Give the local peak that the steepest ascent from each channel ends at, (n_channels,)."""
    around = np.where(neighbours | np.eye(len(heights), dtype=bool), heights, -np.inf)
    uphill = np.where(around.max(axis=1) > heights, around.argmax(axis=1), np.arange(len(heights)))
    while (uphill != uphill[uphill]).any():
        uphill = uphill[uphill]
    return uphill


def mixtures(first: Array, second: Array) -> Array:
    """Give the filters `first` cos θ + `second` sin θ at all `_ANGLES`, (n_angles, n_channels).

    The two must have outputs of equal power.
    """
    return np.outer(np.cos(_ANGLES), first) + np.outer(np.sin(_ANGLES), second)


def is_cancelled(mixed: Array, first: float, second: float) -> bool:
    """Tell from the effects of the `mixtures` of two sites whether they see one rhythm.

    Then some mixture is blind to it. Of two independent rhythms, every mixture keeps a response.
    `mixed` is (n_angles,), and `first` and `second` are the two sites' own effects. All are changes
    of log power, turned so that the response is positive.
    """
    return bool(first > second / 2 and mixed.min() < _CANCELLED * min(first, second))


def is_copy(epochs: Array, others: Array) -> bool:
    """Tell whether a site's waveform is mostly that of other sites, as a dipole's second lobe is.

    `epochs` is (n_trials, n_times), and `others` is (n_trials, n_times, n_sites).
    """
    # Products of two halves of the trials, whose noise then adds nothing.
    halves = np.array([epochs[half::2].mean(axis=0) for half in (0, 1)])
    alike = (halves @ np.linalg.qr(others.mean(axis=0))[0]).prod(axis=0).sum()
    return bool(alike > _SAME_COURSE * halves.prod(axis=0).sum())
