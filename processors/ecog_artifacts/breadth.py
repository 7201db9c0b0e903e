"""Whether a rise in high gamma is as broad as cortex's, or lies in narrow peaks.

Mains that grows with a movement, a voice and crosstalk all pass a band-pass filter. Cortex alone
raises the whole band.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, median_filter

from processors.signal.filters import MAINS_HZ
from processors.streams import Array

BIN_HZ = 5.0
LEAST_WIDTH_HZ = 50.0  # who asks for a narrower band, such as visual gamma's, expects a peak
_SKIRTS = (0.62, 1.5)  # times the band's edges: a strong peak passes the filter from so far off
_AROUND = 17  # bins, whose median follows any slope of cortex's, and no voice's changing pitch
_PEAK_Z = 4.5  # there are many bins, and they are looked at again and again
_SURE_T, _TO_SHOW = 2.5, 1.5  # standard errors of a broad rise: over 0, and at first over its least
# A broad rise beside a peak must be this large, and exceed the share of the peak's power that its
# onset and its own noise spill over the band.
_LEAST_DB, _SPILL = 1.5, 0.0003
# A square wave's aliased harmonics make more peaks than mains or a voice can, and fill the bins
# between them too: by this share of the peak's power, or this share of the median bin's dB.
_MANY_PEAKS, _ALIASED, _OF_MEDIAN = 5, 0.007, 0.55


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
        hz = hz[self._bins]
        self._in_band = (hz >= band_hz[0]) & (hz <= band_hz[1])
        self._quarter = max(int(self._in_band.sum()) // 4, 1)
        self._is_mains = np.any([(hz + BIN_HZ) % each <= 2 * BIN_HZ for each in MAINS_HZ], axis=0)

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
        mean = rises_db.mean(axis=0)
        # A burst moves all bins of a trial alike, and says nothing of the spectrum's shape.
        shapes = rises_db - rises_db.mean(axis=2, keepdims=True)
        error = np.sqrt(np.median(shapes.var(axis=0, ddof=1), axis=1) / len(rises_db))
        above = mean - (around := self._around(mean))
        above *= above > around / 2  # less is a shoulder of the broad rise that it stands on
        # Smoothing takes a fifth off the noise, and less off a voice.
        heights = np.maximum(above, 1.25 * gaussian_filter1d(above, 1.0, axis=1)).max(axis=1)
        heights = np.maximum(heights, self._over_the_foot(mean))

        floor, floor_error = self._floor(rises_db)
        floor_error = np.maximum(floor_error, error / 2)
        least = self._least_floor(mean, above, error) + _TO_SHOW * floor_error * ~was_broad
        return Breadth(
            has_peak=heights > _PEAK_Z * error,
            is_broad=floor > np.maximum(least, _SURE_T * floor_error),
            broad_db=floor,
        )

    def _around(self, mean: Array) -> Array:
        """Give the broad level at each bin. It is 0 or more, so the edge of a fall is no peak."""
        # Cortex's rise may end just below the band, and has faded at the top.
        padded = np.pad(mean, ((0, 0), (_AROUND, 0)), "mean", stat_length=self._quarter)
        padded = np.pad(padded, ((0, 0), (0, _AROUND)), "reflect")
        return median_filter(padded, (1, _AROUND))[:, _AROUND:-_AROUND].clip(min=0)

    def _over_the_foot(self, mean: Array) -> Array:
        """Give the height of a hump over the band's lowest quarter, if that hardly rises.

        A high voice's changing pitch makes a wide one. Cortex rises most at the band's low end.
        """
        foot = mean[:, self._in_band][:, : self._quarter].mean(axis=1).clip(min=0)
        top = gaussian_filter1d(mean, 1.5, axis=1).max(axis=1)
        return 1.25 * (top - foot) * (foot < top / 4)

    def _floor(self, rises_db: Array) -> tuple[Array, Array]:
        """Give the rise in the band's least quarter, and its standard error.

        Each trial is read in the bins that are least in the others, so that choice adds no bias.
        """
        own = rises_db[..., self._in_band]
        least = np.argsort(own.sum(axis=0) - own, axis=2)[..., : self._quarter]
        floors = np.take_along_axis(own, least, axis=2).mean(axis=2)
        floor = np.minimum(floors.mean(axis=0), np.median(floors, axis=0))  # a pitch may stray
        return floor, floors.std(axis=0, ddof=1) / np.sqrt(len(floors))

    def _least_floor(self, mean: Array, above: Array, error: Array) -> Array:
        """Give the broad rise that the peaks themselves could make."""
        is_summit = (above == maximum_filter1d(above, 3, axis=1)) & (above > 3 * error[:, None])
        is_aliased = is_summit.sum(axis=1) >= _MANY_PEAKS
        is_aliased &= (is_summit & ~self._is_mains).sum(axis=1) >= 2
        spill = np.where(is_aliased, _ALIASED, _SPILL) * 10 ** (mean.max(axis=1) / 10)
        return np.maximum(
            _LEAST_DB + 10 * np.log10(1 + spill), _OF_MEDIAN * np.median(mean, axis=1)
        )
