"""Partial directed coherence (PDC): which component drives which, band by band."""

import numpy as np

from processors.coupling.autoregression import fit_autoregression
from processors.coupling.frequency_bands import Bands, standardised, usable_bands
from processors.coupling.surrogate_thresholds import Coupling, check_level, family_thresholds
from processors.streams import Array

_FREQS_PER_BAND = 12  # at which PDC is averaged; the cost grows with them
# Sign flips are exact only for endless signals. On a minute of null data they gave false links in
# 7% of runs at alpha 0.05, which this margin on the thresholds takes back.
_MARGIN = 1.05
_FLATTEN_S = 6.0  # long enough to follow a high-pass near 1 Hz


def pdc(coefficients: Array, freqs_hz: Array, sfreq: float) -> Array:
    """Return the PDC, (n_freqs, sink, source), of `coefficients` (order, sink, source).

    The squares of what leaves one source sum to 1 at each frequency.
    """
    sizes = np.abs(_inverse_transfer(coefficients, freqs_hz, sfreq))
    return sizes / np.linalg.norm(sizes, axis=1, keepdims=True)


def band_pdc(
    signals: Array,
    sfreq: float,
    *,
    bands_hz: Bands | None = None,
    alpha: float = 0.05,
    n_surrogates: int = 499,
    max_order: int = 24,
    seed: int = 0,
) -> Coupling:
    """Integrate the PDC over each band and divide by the band's width, giving 0 to 1.

    A surrogate flips the sign of the model's noise in random stretches, which gives the PDC that
    estimation error alone would put on an absent link. Shifting whole signals would test only
    that nothing at all is coupled; this also holds beside true links and under shared bursts.

    A link means that the source's past helps to predict the sink. A driver outside `signals`, or
    one source that leaks into two of them, makes links too.

    Parameters
    ----------
    signals : ndarray, shape (n_samples, n_components)
        An unbroken stretch of 10 s or more. Each is scaled to unit variance.
    sfreq : float
        Best not far above twice the highest band, since the model spans `max_order` samples.
    bands_hz : mapping of str to (low, high), optional
        `BANDS_HZ` by default, as far as `sfreq` allows.
    alpha : float
        The chance of any false link in any band.
    n_surrogates, max_order, seed : int
    """
    check_level(alpha, n_surrogates)
    signals, bands_hz = standardised(signals, sfreq), usable_bands(bands_hz, sfreq)
    model = fit_autoregression(_flattened(signals, sfreq), max_order)
    width = signals.shape[1]
    signs = np.random.default_rng(seed).choice([-1.0, 1.0], (n_surrogates, len(model.influences)))
    errors = np.tensordot(signs, model.influences, 1).swapaxes(0, 1).reshape(model.order, -1)
    values = np.empty((len(bands_hz), width, width))
    surrogates = np.empty((n_surrogates, *values.shape))
    for band, (low, high) in enumerate(bands_hz.values()):
        freqs_hz = low + (high - low) * (np.arange(_FREQS_PER_BAND) + 0.5) / _FREQS_PER_BAND
        values[band] = pdc(model.coefficients, freqs_hz, sfreq).mean(axis=0)
        outflow = np.linalg.norm(_inverse_transfer(model.coefficients, freqs_hz, sfreq), axis=1)
        sizes = np.abs(_delays(model.order, freqs_hz, sfreq) @ errors)
        by_source = sizes.reshape(_FREQS_PER_BAND, n_surrogates, width, width)
        surrogates[:, band] = np.einsum("fdij,fj->dij", by_source, 1 / outflow) / _FREQS_PER_BAND

    between = ~np.eye(width, dtype=bool)
    thresholds = np.full_like(values, np.inf)
    thresholds[:, between] = _MARGIN * family_thresholds(surrogates[:, :, between], alpha)
    return Coupling("pdc", tuple(bands_hz), values * between, thresholds)


def _flattened(signals: Array, sfreq: float) -> Array:
    """Take out the spectral shape that the signals share, such as that of a band-pass or a notch.

    One filter on all signals leaves the true PDC as it is. But no short model can follow a filter's
    stop band, and the misfit would show as links, mostly against the true direction.
    """
    from scipy.signal import fftconvolve, get_window, welch

    length = 2 * round(min(_FLATTEN_S * sfreq, len(signals) / 5) / 2)
    _, power = welch(signals, window="blackmanharris", nperseg=length, detrend=False, axis=0)
    power[[0, -1]] *= 2  # a one-sided spectrum halves its two ends
    shared = np.exp(np.log(power + 1e-12 * power.mean()).mean(axis=1))
    taps = np.fft.fftshift(np.fft.irfft(shared**-0.5)) * get_window("hann", length)
    return fftconvolve(signals, taps[:, None], "valid", axes=0)


def _delays(order: int, freqs_hz: Array, sfreq: float) -> Array:
    return np.exp(-2j * np.pi * np.outer(freqs_hz, np.arange(1, order + 1)) / sfreq)


def _inverse_transfer(coefficients: Array, freqs_hz: Array, sfreq: float) -> Array:
    delays = _delays(len(coefficients), freqs_hz, sfreq)
    return np.eye(coefficients.shape[1]) - np.tensordot(delays, coefficients, 1)
