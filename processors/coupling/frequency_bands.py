"""Frequency bands, and the checks that both coupling measures make of their input."""

from collections.abc import Mapping

import numpy as np

from processors.errors import InputError
from processors.streams import Array

Bands = Mapping[str, tuple[float, float]]

# After Antonakakis et al. 2013.
BANDS_HZ: Bands = {
    "delta": (0.5, 4.0),
    "theta": (4.0, 8.0),
    "alpha1": (8.0, 10.0),
    "alpha2": (10.0, 13.0),
    "beta": (13.0, 30.0),
    "gamma": (30.0, 58.0),
}
LEAST_S = 10.0  # a shorter signal has too few cycles of the slowest band to estimate from


def usable_bands(bands_hz: Bands | None, sfreq: float) -> Bands:
    """Check `bands_hz`; for None, return the usual bands as far as `sfreq` carries them."""
    if bands_hz is None:
        top_hz = 0.45 * sfreq
        bands_hz = {k: (lo, min(hi, top_hz)) for k, (lo, hi) in BANDS_HZ.items() if lo + 1 < top_hz}
    if not bands_hz:
        raise InputError(f"No band is left to measure at {sfreq:g} Hz. Give at least one.")
    for name, (low, high) in bands_hz.items():
        if not 0 < low < high < sfreq / 2:
            raise InputError(
                f"The band {name!r} runs from {low:g} to {high:g} Hz. "
                f"Give rising edges above 0 and below {sfreq / 2:g} Hz."
            )
    return bands_hz


def standardised(signals: Array, sfreq: float) -> Array:
    """Check (n_samples, n_components) and return it with zero mean and unit variance."""
    if signals.ndim != 2 or signals.shape[1] < 2:
        raise InputError(
            f"The signals have shape {signals.shape}. Give (n_samples, n_components), "
            "with two components or more."
        )
    if len(signals) < LEAST_S * sfreq:
        raise InputError(
            f"{len(signals) / sfreq:.1f} s is too short to measure coupling. "
            f"Give {LEAST_S:g} s or more."
        )
    if not np.isfinite(signals).all() or not np.ptp(signals, axis=0).all():
        raise InputError("A signal is flat or not finite. Leave it out, or give a clean stretch.")
    return (signals - signals.mean(axis=0, dtype=float)) / signals.std(axis=0, dtype=float)
