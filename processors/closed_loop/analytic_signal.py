"""The analytic signal of a band: the two-sided truth, and the causal filter that comes closest.

The causal one is a complex FIR filter fitted by least squares, with the error weighted by the
signal's own spectrum (Smetanin, Belinskaya, Lebedev and Ossadtchi 2019). That is Wiener's filter.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, linalg

from processors.streams import Array

BandHz = tuple[float, float]

_ORDER = 12  # of the Butterworth band-pass that the truth is run through, forward and backward
_TAPS_CYCLES, _MARGIN_CYCLES = 4.0, 8.0  # times 1 / bandwidth
# Limits on both: a very wide band still gets enough taps, and a very narrow one a bounded cost.
_LEAST_TAPS, _MOST_TAPS_S, _MOST_MARGIN_S = 32, 2.0, 4.0
# The past that the autoregressive model reads, and the limits of its order. A longer past resolves
# narrower peaks, and needs more signal to fit.
_MODEL_S, _ORDERS = 0.25, (16, 128)
_FLOOR = 1e-5  # of the power, as white noise; it keeps the filter from inverting a notch
_POINTS = 8192  # of the frequency grid on which spectra and filters are computed


@dataclass(frozen=True)
class Spectrum:
    """An autoregressive model of a signal at `sfreq`: each sample from those before it."""

    sfreq: float
    coefficients: Array

    @classmethod
    def of(cls, values: Array, sfreq: float) -> "Spectrum":
        """Solve the Yule-Walker equations. `values`, (n_rows,), are NaN where masked."""
        order = int(np.clip(round(_MODEL_S * sfreq), *_ORDERS))
        transform = fft.rfft(np.nan_to_num(values), fft.next_fast_len(len(values) + order, True))
        lagged = fft.irfft(np.square(np.abs(transform)))[: order + 1]
        lagged[0] *= 1 + _FLOOR
        return cls(sfreq, linalg.solve_toeplitz(lagged[:-1], lagged[1:]))

    def at(self, hz: Array) -> Array:
        """Give the power density, up to its scale. Beyond the Nyquist frequency it stays level."""
        densities = np.abs(fft.rfft(np.r_[1, -self.coefficients], _POINTS)) ** -2
        return np.interp(np.abs(hz), fft.rfftfreq(_POINTS, 1 / self.sfreq), densities)

    def peak_hz(self, band_hz: BandHz) -> float:
        """Give the frequency that stands out most from the power law through the band."""
        hz = np.geomspace(*band_hz, 200)
        log_hz, log_density = np.log(hz), np.log(self.at(hz))
        trend = np.polyval(np.polyfit(log_hz, log_density, 1), log_hz)
        return float(hz[np.argmax(log_density - trend)])


@dataclass(frozen=True)
class Analytic:
    """One band of rows at `sfreq`. They came through `sos` at `sos_sfreq`, whose lag is undone."""

    band_hz: BandHz
    sfreq: float
    sos: Array
    sos_sfreq: float

    @property
    def centre_hz(self) -> float:
        """The geometric mean of the band's edges."""
        return math.sqrt(self.band_hz[0] * self.band_hz[1])

    @property
    def margin(self) -> int:
        """The rows before and after a moment that its truth depends on."""
        return math.ceil(min(_MARGIN_CYCLES / np.ptp(self.band_hz), _MOST_MARGIN_S) * self.sfreq)

    def truth(self, values: Array, delay_s: float) -> Array:
        """Give for each row the analytic signal of `delay_s` before. It is NaN near masked rows.

        `values` is (n_rows,), and so is the complex result. The band-pass is zero-phase.
        """
        reach, hz = self.margin + math.ceil(abs(delay_s) * self.sfreq), self._hz(len(values))
        transform = fft.fft(np.nan_to_num(values), len(hz)) * self._response(hz, delay_s)
        return np.where(_is_clear(values, reach, reach), fft.ifft(transform)[: len(values)], np.nan)

    def taps(self, spectrum: Spectrum, delay_s: float) -> Array:
        """Solve the Wiener-Hopf equations for the causal filter that comes closest to `truth`.

        It is complex, (n_taps,), with the newest row's weight first.
        """
        count = n_taps(self.band_hz, self.sfreq, delay_s)
        hz = self._hz(_POINTS)
        densities = spectrum.at(hz)
        lagged = fft.ifft(densities).real[:count]
        wanted = fft.ifft(densities * self._response(hz, delay_s))[:count]
        parts = linalg.solve_toeplitz(lagged, np.column_stack((wanted.real, wanted.imag)))
        return parts @ [1, 1j]

    def _hz(self, n_rows: int) -> Array:
        return fft.fftfreq(fft.next_fast_len(n_rows), 1 / self.sfreq)

    def _response(self, hz: Array, delay_s: float) -> Array:
        from scipy.signal import sosfreqz

        response, inside = np.zeros(len(hz), complex), hz > 0
        hz = hz[inside]
        detuning = (hz**2 - self.centre_hz**2) / (hz * np.ptp(self.band_hz))
        lag = np.angle(sosfreqz(self.sos, hz, fs=self.sos_sfreq)[1]) + 2 * np.pi * hz * delay_s
        response[inside] = 2 / (1 + detuning ** (2 * _ORDER)) * np.exp(-1j * lag)
        return response


def n_taps(band_hz: BandHz, sfreq: float, delay_s: float) -> int:
    """Give the FIR filter's length in rows. A narrower band and a longer delay need more."""
    span_s = min(_TAPS_CYCLES / (band_hz[1] - band_hz[0]), _MOST_TAPS_S) + max(delay_s, 0.0)
    return max(round(span_s * sfreq), _LEAST_TAPS)


def longest_taps(sfreq: float, delay_s: float) -> int:
    """Give the most that `n_taps` is for any band."""
    return max(round((_MOST_TAPS_S + max(delay_s, 0.0)) * sfreq), _LEAST_TAPS)


def filtered(values: Array, taps: Array) -> Array:
    """Run the FIR filter `taps` over (n_rows,). It gives NaN while they reach a masked row."""
    size = fft.next_fast_len(len(values) + len(taps))
    output = fft.ifft(fft.fft(np.nan_to_num(values), size) * fft.fft(taps, size))[: len(values)]
    return np.where(_is_clear(values, len(taps) - 1, 0), output, np.nan)


def _is_clear(values: Array, before: int, after: int) -> Array:
    padded = np.pad(~np.isfinite(values), (before + 1, after), constant_values=True)
    counts = np.cumsum(padded)
    return counts[before + after + 1 :] == counts[: len(values)]
