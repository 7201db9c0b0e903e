"""Take the blinks out of an ocular component, and keep the brain signal mixed into it.

A masked sift (empirical mode decomposition) splits the signal into its oscillations and the slow
mode that they ride on. The slow mode is subtracted, and only where it holds a blink.
"""

import numpy as np

from processors.errors import InputError
from processors.streams import Array

# A mask gathers what is faster than about two thirds of its own frequency: alpha and above. A plain
# sift has no such fixed border, and puts part of each blink's steep flank among the oscillations.
_MASK_HZ = 12.0
_SIFTS = 6  # a fixed count bounds the cost
_WORKING_HZ = 100.0  # the sift runs at 1 to 2 times this rate, or at the signal's if lower
_LEAST_SFREQ = 50.0  # four samples to a cycle of the mask
_LEAST_S = 2.0  # a blink must be a small part of the signal, or it sets the median
# Hysteresis, in robust standard deviations of the slow mode: noise seldom reaches the first, and
# the second takes in a blink's flanks.
_PEAK_SD, _FLANK_SD = 4.0, 1.5
_MARGIN_S = 0.15  # dips this short are bridged, and the subtraction fades over this long


def remove_blinks(signals: Array, sfreq: float) -> Array:
    """Return `signals` without their blinks; away from a blink, samples are unchanged.

    It looks both ways in time, so it serves a stored window and not the fast path. Brain activity
    below about 7 Hz is lost for the length of each blink.

    Parameters
    ----------
    signals : ndarray, shape (n_samples,) or (n_samples, n_components)
        An unbroken stretch of 2 s or more, with the eyes still for most of it. Any sign or unit.
    sfreq : float
    """
    if signals.ndim not in (1, 2) or not np.isfinite(signals).all():
        raise InputError("Blink removal needs finite signals, (n_samples, n_components).")
    if sfreq < _LEAST_SFREQ or len(signals) < _LEAST_S * sfreq:
        raise InputError(
            f"Blinks cannot be told from rhythms in {len(signals)} samples at {sfreq:g} Hz. "
            f"Give {_LEAST_S:g} s or more, at {_LEAST_SFREQ:g} Hz or more."
        )
    cleaned = np.array(signals, dtype=float).reshape(len(signals), -1)
    for column in cleaned.T:
        column -= _blinks(column, sfreq)
    return cleaned.reshape(signals.shape)


def _blinks(signal: Array, sfreq: float) -> Array:
    from scipy import ndimage

    if not np.ptp(signal):
        return np.zeros(len(signal))
    slow = _slow_mode(signal - np.median(signal), sfreq)
    slow -= np.median(slow)
    spread = 1.4826 * np.median(np.abs(slow))  # a standard deviation that blinks hardly inflate
    size = np.abs(slow)
    # Follow each peak down its flanks, and across the undershoot that a high-pass filter adds.
    width = 2 * round(_MARGIN_S * sfreq / 2) + 1
    stretches, _ = ndimage.label(ndimage.maximum_filter1d(size > _FLANK_SD * spread, width))
    blinking = np.isin(stretches, np.unique(stretches[size > _PEAK_SD * spread]))
    widened = ndimage.maximum_filter1d(blinking.astype(float), width)
    return slow * ndimage.convolve1d(widened, np.hanning(width) / np.hanning(width).sum())


def _slow_mode(signal: Array, sfreq: float) -> Array:
    from emd.sift import get_next_imf_mask
    from scipy.signal import resample_poly

    # The slow mode needs no more than the working rate, and the sift's cost is by the sample.
    stride = max(int(sfreq // _WORKING_HZ), 1)
    margin = stride * round(0.5 * sfreq / stride)  # envelopes are unreliable at the ends
    thinned = resample_poly(np.pad(signal, margin, "reflect"), 1, stride)
    peak = np.abs(thinned).max()
    options = {"stop_method": "fixed", "max_iters": _SIFTS}
    fast, _ = get_next_imf_mask(thinned / peak, _MASK_HZ * stride / sfreq, 2.0, imf_opts=options)
    return resample_poly(thinned - peak * fast[:, 0], stride, 1)[margin : margin + len(signal)]
