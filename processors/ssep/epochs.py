"""The signal around each pulse, by the millisecond, and averages that a few jolts do not move."""

from collections import deque
from typing import NamedTuple

import numpy as np

from processors.streams import Array

TIMES_S = np.arange(-10, 100) / 1000
_MOST = 400  # the latest epochs are averaged
_LOUD = 2.0  # times the median power; a louder epoch is weighted by its inverse power
_TRIMMED = 0.1  # from each end
# All that an amplifier's recovery from an artifact can look like, undershoot included.
_DECAYS_S = np.array([0.0015, 0.004, 0.012, 0.04, np.inf])
# An average departs from those decays if, in a bin of so many ms, what they leave of it reaches
# this z and this share of its range.
_BIN, _DEPARTS_Z, _DEPARTS_SHARE = 3, 4.8, 0.2


class Epoch(NamedTuple):
    """One pulse's signal, (len(TIMES_S), n_channels). From `bridged_s` on it is as recorded."""

    data: Array
    bridged_s: float = 0.0


class Epochs:
    """The latest pulses of one target.

    Attributes
    ----------
    count : int
        All that were added.
    """

    def __init__(self) -> None:
        self._held: deque[Array] = deque(maxlen=_MOST)
        self._powers: deque[Array] = deque(maxlen=_MOST)
        self._bridged_s: deque[float] = deque(maxlen=_MOST)
        self._stacked: Array | None = None
        self.count = 0

    @property
    def bridged_s(self) -> float:
        """Where the bridge over the artifact has ended in all but a few; 0 without one."""
        return float(np.quantile(self._bridged_s or [0.0], 1 - _TRIMMED))

    def add(self, epoch: Epoch) -> None:
        """Keep an epoch, less its mean before the pulse. A channel with a gap counts as 0."""
        known = np.isfinite(epoch.data).all(axis=0)
        data = np.where(known, epoch.data - epoch.data[TIMES_S < -0.002].mean(axis=0), 0.0)
        self._held.append(data.astype(np.float32))
        self._powers.append(np.square(data).mean(axis=0))
        self._bridged_s.append(epoch.bridged_s)
        self._stacked, self.count = None, self.count + 1

    def weighted(self) -> Array:
        """Give (n, n_times, n_channels), scaled so that loud epochs count for less in a mean."""
        if self._stacked is None:
            powers = np.array(self._powers)
            ratios = powers / np.maximum(np.median(powers, axis=0), 1e-300)
            # One weight for all channels lets their common noise cancel. A lone jolt gets its own.
            usual = np.median(ratios, axis=1, keepdims=True)
            weights = _LOUD / np.maximum(np.maximum(usual, ratios / 30), _LOUD)
            weights = (weights / weights.mean(axis=0)).astype(np.float32)
            self._stacked = np.array(self._held) * weights[:, None]
        return self._stacked

    def depart_from_decay(self, filters: Array, window_s: tuple[float, float]) -> Array:
        """Mark the filters, (n, n_channels), whose average is more than an artifact's tail."""
        inside = np.flatnonzero((window_s[0] <= TIMES_S) & (window_s[1] > TIMES_S))
        inside = inside[: len(inside) // _BIN * _BIN]
        if self.count < 8 or len(inside) <= _BIN * len(_DECAYS_S):
            return np.zeros(len(filters), bool)
        values = self.weighted()[:, inside[0] : inside[-1] + 1] @ filters.T.astype(np.float32)
        values = values.reshape(len(values), -1, _BIN, len(filters)).mean(axis=2, dtype=np.float64)
        lags_s = TIMES_S[inside[::_BIN]] - TIMES_S[inside[0]]
        basis = np.linalg.qr(np.exp(-lags_s[:, None] / _DECAYS_S))[0]
        left, z = trimmed(values - basis @ (basis.T @ values))
        whole = np.ptp(values.mean(axis=0), axis=0)
        return ((np.abs(z) > _DEPARTS_Z) & (np.abs(left) > _DEPARTS_SHARE * whole)).any(axis=0)


def trimmed(values: Array) -> tuple[Array, Array]:
    """Give the trimmed mean along the first axis, and Yuen's t for it as a normal deviate."""
    cut, ordered = int(_TRIMMED * len(values)), np.sort(values, axis=0)
    kept = ordered[cut : len(values) - cut]
    mean, free = kept.mean(axis=0), len(kept) - 1
    variance = ordered.clip(kept[0], kept[-1]).var(axis=0) * len(values) / (len(kept) * free)
    squared = np.square(mean) / np.where(variance > 0, variance, np.inf)
    return mean, np.sign(mean) * np.sqrt((free - 0.5) * np.log1p(squared / free))
