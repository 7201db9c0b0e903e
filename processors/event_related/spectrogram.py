"""Turns one trial into its spectrogram and its waveform."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, special
from scipy.ndimage import convolve1d
from scipy.signal.windows import hann

from processors.streams import Array

# The figure's resolution. A snapshot carries a byte for each value of each site and component.
_N_TIMES, _MOST_BANDS, _MOST_POINTS = 48, 24, 256
_AFTER = 0.65  # of the event window, to show a rebound
_REST_ENDS = 0.25  # of the event window before its start, since a response may begin early
# A longer frame resolves frequency and blurs time. Its limits, in seconds, in cycles of the top
# frequency, and in samples.
_LONGEST_FRAME_S, _MOST_CYCLES, _LEAST_FRAME = 1.0, 40, 16
_CACHED_VALUES = 50_000  # frames are transformed in batches that stay in the processor's cache
_GAIN = 1e6  # without it, a square of tesla would be too small for single precision
_HANN_OVERLAP = (4 / 9, 1 / 36)  # the correlation of a bin's power with the next two bins'


def pictured_s(window_s: tuple[float, float]) -> tuple[float, float]:
    """Give the start and end of the averaged epoch, in seconds from the event."""
    start_s, end_s = window_s
    return start_s - (end_s - start_s), end_s + _AFTER * (end_s - start_s)


class Spectrogram:
    """A short-time Fourier transform with Hann windows, in bands that widen with frequency.

    The bands reach up to `top_hz`. `window_s` is the event window.

    Attributes
    ----------
    first_s, n_samples : float, int
        The epoch that it reads, from the event.
    span_s, task_s, rest_s : (float, float)
        The times that it shows, and those among them that stand for the task and for rest.
    edges_hz : ndarray, shape (n_bands + 1,)
    n_points, point_s : int, float
        The length of a waveform, and the time from one of its points to the next.
    """

    def __init__(self, sfreq: float, top_hz: float, window_s: tuple[float, float]) -> None:
        length_s = window_s[1] - window_s[0]
        first_s, last_s = pictured_s(window_s)
        self._hop = hop = max(1, round((last_s - first_s) * sfreq / _N_TIMES))
        self.n_times = max(2, round((last_s - first_s) * sfreq / hop))
        self.span_s = first_s, first_s + self.n_times * hop / sfreq
        self.task_s, self.rest_s = window_s, (first_s, window_s[0] - _REST_ENDS * length_s)
        frame_s = min(length_s / 2, _LONGEST_FRAME_S, _MOST_CYCLES / top_hz)
        size = fft.next_fast_len(max(round(frame_s * sfreq), 2 * hop, _LEAST_FRAME), real=True)
        self._margin = (size - hop) // 2
        self.first_s = first_s - self._margin / sfreq
        self.n_samples = (self.n_times - 1) * hop + size
        taper = hann(size, sym=False)
        taper *= _GAIN * np.sqrt(2 / sfreq / (taper @ taper))
        # The first bin holds what is left of an offset.
        n_bins = max(int(top_hz * size / sfreq), 3)
        edges = np.unique(np.geomspace(2, n_bins + 1, _MOST_BANDS + 1).round().astype(int))
        self.edges_hz, counts = (edges - 0.5) * sfreq / size, np.diff(edges)
        # Frames are short and few bins are wanted, so products with the bins beat an FFT.
        waves = fft.rfft(np.diag(taper), axis=0)[edges[0] : edges[-1]]
        self._waves = np.vstack((waves.real, waves.imag)).astype(np.float32)
        self._band_means = np.tile(np.diag(1 / counts).repeat(counts, axis=1), 2).astype(np.float32)
        self._offsets_db = (20 * np.log10(_GAIN) + _log_bias_db(counts)).astype(np.float32)
        self._per_point = -(-self.n_times * hop // _MOST_POINTS)
        self.n_points = self.n_times * hop // self._per_point
        self.point_s = self._per_point / sfreq

    def power_db(self, epoch: Array) -> Array:
        """Turn (n_samples, n) into (n, n_times, n_bands), in dB of the unit squared a hertz.

        Its mean over trials of steady noise is that noise's spectrum. A frame with NaN gives NaN.
        """
        size, n_bands = self._waves.shape[1], len(self._band_means)
        power = np.empty((self.n_times, n_bands, epoch.shape[1]), np.float32)
        frames = sliding_window_view(epoch, size, axis=0)[:: self._hop].swapaxes(1, 2)
        count = max(1, _CACHED_VALUES // (len(self._waves) * epoch.shape[1]))
        for own in (slice(first, first + count) for first in range(0, self.n_times, count)):
            amplitudes = self._waves @ frames[own]
            np.matmul(self._band_means, np.square(amplitudes, out=amplitudes), out=power[own])
        with np.errstate(divide="ignore"):  # a bad channel is 0
            power_db = np.log(power, out=power) * np.float32(10 / np.log(10))
        return power_db.transpose(2, 0, 1) - self._offsets_db

    def waveform(self, epoch: Array) -> Array:
        """Turn (n_samples, n) into (n, n_points), the first of which begins with `span_s`."""
        shown = epoch[self._margin :][: self.n_points * self._per_point]
        points = shown.reshape(self.n_points, self._per_point, -1).mean(axis=1).T
        # Far fewer points than samples would draw a faster rhythm as a zigzag.
        return convolve1d(points, [0.25, 0.5, 0.25]) if self._per_point > 2 else points


def _log_bias_db(counts: Array) -> Array:
    """Give how far the mean logarithm of an average of so many bins lies below its true power."""
    shared = sum(2 * r * np.maximum(counts - lag, 0) for lag, r in enumerate(_HANN_OVERLAP, 1))
    independent = counts**2 / (counts + shared)
    return 10 / np.log(10) * (special.digamma(independent) - np.log(independent))
