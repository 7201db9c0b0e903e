"""Whether a rise in high gamma is as broad as cortex's, or lies in narrow peaks.

Mains that grows with a movement, a voice and crosstalk all pass a band-pass filter. Cortex alone
raises the whole band.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.ndimage import gaussian_filter1d, median_filter

from processors.streams import Array

BIN_HZ = 5.0
_SKIRTS = (0.62, 1.5)  # times the band's edges: a strong peak passes the filter from so far off
_AROUND = 17  # bins, whose median follows any slope of cortex's, and no voice's changing pitch
_PEAK_Z = 4.5  # there are many bins, and they are looked at again and again
_TO_SHOW, _TO_STAY = 4.0, 2.5  # the t of a broad rise
# A broad rise beside a peak must be this large, and exceed the share of the peak's power that its
# onset and its own noise spill over the band.
_LEAST_DB, _SPILL = 1.5, 0.0003
_OF_MEDIAN = 0.55  # bin. A square wave's aliased harmonics raise most bins, and those between less


@dataclass(frozen=True)
class Breadth:
    """Arrays are by contact.

    Attributes
    ----------
    has_peak, is_broad : ndarray of bool
        A narrow peak rises with the task; the whole band does too.
    broad_db : ndarray
        The rise in the quarter of the band that rises least.
    """

    has_peak: Array
    is_broad: Array
    broad_db: Array


class RiseSpectra:
    """Measures and judges task against rest, bin by bin, in and beside a band."""

    def __init__(self, band_hz: tuple[float, float], sfreq: float) -> None:
        self._size = round(sfreq / BIN_HZ)
        self._taper = np.hanning(self._size + 1)[:-1].astype(np.float32)
        hz = fft.rfftfreq(self._size, 1 / sfreq)[:-1]
        low_hz, high_hz = np.multiply(_SKIRTS, band_hz)
        self._bins = np.flatnonzero((hz >= low_hz) & (hz <= high_hz))
        self._in_band = (hz[self._bins] >= band_hz[0]) & (hz[self._bins] <= band_hz[1])

    def of_trial(self, rows: Array, roles: Array) -> Array | None:
        """Give the rise in dB, (n, n_bins); None without enough task and rest.

        `rows` is (n_rows, n), NaN where masked. `roles` is 1 for the task and -1 for rest.
        """
        if len(rows) < self._size:
            return None
        hop = self._size // 3
        segments = sliding_window_view(rows, self._size, axis=0)[::hop]
        usable = sliding_window_view(roles * np.isfinite(rows[:, 0]), self._size)[::hop].sum(axis=1)
        parts = [segments[usable == role * self._size] for role in (1, -1)]
        if min(map(len, parts)) < 3:
            return None
        task, rest = (
            np.square(np.abs(fft.rfft(part * self._taper)[..., self._bins]), dtype=float).mean(0)
            for part in parts
        )
        return 10 * np.log10((task + 1e-300) / (rest + 1e-300))

    def judge(self, rises_db: Array, was_broad: Array) -> Breadth:
        """Judge (n_trials, n, n_bins) of `of_trial`."""
        n_trials, mean = len(rises_db), rises_db.mean(axis=0)
        # A burst moves all bins of a trial alike, and says nothing of the spectrum's shape.
        shapes = rises_db - rises_db.mean(axis=2, keepdims=True)
        error = np.sqrt(np.median(shapes.var(axis=0, ddof=1), axis=1) / n_trials)
        padded = np.pad(mean, ((0, 0), (0, _AROUND)), "reflect")  # cortex has faded at the top
        above = mean - median_filter(padded, (1, _AROUND), mode="nearest")[:, :-_AROUND]
        above = np.minimum(above, mean)  # the edge of a fall is no peak
        # Smoothing takes a fifth off the noise, and less off a voice.
        heights = np.maximum(above, 1.25 * gaussian_filter1d(above, 1.0, axis=1)).max(axis=1)

        # Each trial is read in the bins that are lowest in the others, so that choice adds no bias.
        own = rises_db[..., self._in_band]
        lowest = np.argsort(own.sum(axis=0) - own, axis=2)[..., : max(own.shape[2] // 4, 1)]
        floors = np.take_along_axis(own, lowest, axis=2).mean(axis=2)
        floor = floors.mean(axis=0)
        floor_error = np.maximum(floors.std(axis=0, ddof=1) / np.sqrt(n_trials), error / 2)
        spill_db = 10 * np.log10(1 + _SPILL * 10 ** (mean.max(axis=1) / 10))
        is_sure = floor > np.where(was_broad, _TO_STAY, _TO_SHOW) * floor_error
        return Breadth(
            has_peak=heights > _PEAK_Z * error,
            is_broad=is_sure
            & (floor > np.maximum(_LEAST_DB + spill_db, _OF_MEDIAN * np.median(mean, axis=1))),
            broad_db=floor,
        )
