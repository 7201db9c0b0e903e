"""Mutual information between components, band by band."""

import numpy as np

from processors.coupling.frequency_bands import Bands, standardised, usable_bands
from processors.coupling.surrogate_thresholds import Coupling, check_level, family_thresholds
from processors.streams import Array

N_BINS = 6  # of equal counts; the MI's bias grows with (N_BINS - 1)², and fewer bins lose detail
_EDGE_S = 1.0  # filters ring at both ends of all signals at once, which would look like coupling
_APART_S = 1.0  # the least shift between two signals in a surrogate


def band_mi(
    signals: Array,
    sfreq: float,
    *,
    bands_hz: Bands | None = None,
    alpha: float = 0.05,
    n_surrogates: int = 199,
    seed: int = 0,
) -> Coupling:
    """Measure the MI, in bits, between the band-passed waveforms of every two components.

    Surrogates turn each component in a circle by its own amount. Any dependence counts: a shared
    source, a shared change of amplitude, or a common driver.

    Parameters
    ----------
    signals : ndarray, shape (n_samples, n_components)
        An unbroken stretch of 10 s or more. The cost grows with the square of `n_components`.
    sfreq : float
    bands_hz : mapping of str to (low, high), optional
        `BANDS_HZ` by default, as far as `sfreq` allows.
    alpha : float
        The chance of any link in any band between independent signals.
    n_surrogates, seed : int
    """
    from processors.coupling.mutual_information_kernel import joint_counts

    check_level(alpha, n_surrogates)
    signals, bands_hz = standardised(signals, sfreq), usable_bands(bands_hz, sfreq)
    width = signals.shape[1]
    pairs = np.column_stack(np.triu_indices(width, 1))
    apart = _APART_S / (len(signals) / sfreq - 2 * _EDGE_S)
    turns = np.vstack([np.zeros(width), _turns(seed, n_surrogates, width, apart)])
    by_band = []
    for band_hz in bands_hz.values():
        symbols = _symbols(signals, sfreq, band_hz)
        shifts = (turns * symbols.shape[1]).astype(np.int64)
        by_band.append(_bits(joint_counts(symbols, shifts, pairs, N_BINS)))
    bits = np.stack(by_band, axis=1)

    values = np.zeros((len(bands_hz), width, width))
    thresholds = np.full_like(values, np.inf)
    limits = family_thresholds(bits[1:], alpha)
    for rows, columns in (pairs.T, pairs.T[::-1]):
        values[:, rows, columns], thresholds[:, rows, columns] = bits[0], limits
    return Coupling("mi", tuple(bands_hz), values, thresholds)


def _turns(seed: int, count: int, width: int, apart: float) -> Array:
    """Draw shares of a full turn, (count, width), spaced so that no true coupling survives."""
    rng = np.random.default_rng(seed)
    apart = min(apart, 0.5 / width)
    slack = np.sort(rng.uniform(0, 1 - width * apart, (count, width)), axis=1)
    return rng.permuted(slack + apart * np.arange(width), axis=1)


def _symbols(signals: Array, sfreq: float, band_hz: tuple[float, float]) -> Array:
    """Band-pass, thin out and sort into equal-count bins, (n_components, n_kept)."""
    from scipy.signal import butter, sosfiltfilt

    sos = butter(5, band_hz, "bandpass", fs=sfreq, output="sos")
    edge, stride = round(_EDGE_S * sfreq), max(int(sfreq / (2 * band_hz[1])), 1)
    kept = sosfiltfilt(sos, signals.T, padtype="even", padlen=edge)[:, edge:-edge:stride]
    ranks = kept.argsort(axis=1).argsort(axis=1)
    return np.ascontiguousarray(ranks * N_BINS // kept.shape[1], np.uint8)


def _bits(counts: Array) -> Array:
    """Return the MI of joint counts (..., N_BINS ** 2), all of which have the same margins."""
    margin = counts[0, 0].reshape(N_BINS, N_BINS).sum(axis=1)
    total = margin.sum()
    every = np.arange(margin.max() + 1)
    table = every * np.log2(np.maximum(every, 1))
    return (table[counts].sum(axis=-1) - 2 * table[margin].sum()) / total + np.log2(total)
