"""Running means over trials, of many sites or components at once."""

import numpy as np

from processors.array_helpers import as_slice
from processors.event_related.spectrogram import Spectrogram
from processors.streams import Array


class TrialMeans:
    """Averages log power, so that one loud trial does not outweigh the others.

    Attributes
    ----------
    n_trials : ndarray of int, shape (n_rows,)
    """

    def __init__(self, spectrogram: Spectrogram, n_rows: int) -> None:
        self._spectrogram = spectrogram
        self.n_trials = np.zeros(n_rows, int)
        self._power = _Mean(n_rows, spectrogram.n_times, len(spectrogram.edges_hz) - 1)
        self._waveform = _Mean(n_rows, spectrogram.n_points)

    @property
    def power_db(self) -> Array:
        """The mean of `Spectrogram.power_db`, (n_rows, n_times, n_bands); NaN without signal."""
        return self._power.mean

    @property
    def waveforms(self) -> Array:
        """The mean in the courses' own unit, (n_rows, n_points); NaN without signal."""
        return self._waveform.mean

    def add(self, rows: Array, *trials: Array) -> None:
        """Take trials, each (n_samples, len(rows)) and NaN where masked."""
        courses = np.hstack(trials) if len(trials) > 1 else trials[0]
        power_db = self._spectrogram.power_db(courses)
        waveforms = self._spectrogram.waveform(courses)
        has_signal = np.asarray(np.isfinite(power_db).any(axis=(1, 2)))
        waveforms[~has_signal] = np.nan
        for first in range(0, len(has_signal), len(rows)):
            trial = slice(first, first + len(rows))
            self._power.add(rows, power_db[trial])
            self._waveform.add(rows, waveforms[trial])
            self.n_trials[rows] += has_signal[trial]

    def clear(self, rows: Array) -> None:
        """Forget all trials of these rows."""
        self.n_trials[rows] = 0
        self._power.clear(rows)
        self._waveform.clear(rows)


class _Mean:
    def __init__(self, *shape: int) -> None:
        self._sums, self._counts = np.zeros((2, *shape), np.float32)

    @property
    def mean(self) -> Array:
        with np.errstate(invalid="ignore"):
            return self._sums / self._counts

    def add(self, rows: Array, values: Array) -> None:
        known, own = np.isfinite(values), as_slice(rows)
        self._sums[own] += values if known.all() else np.where(known, values, 0.0)
        self._counts[own] += known

    def clear(self, rows: Array) -> None:
        self._sums[rows] = self._counts[rows] = 0
