"""Finds the sudden steps that a tugged lead makes."""

import numpy as np
from scipy.ndimage import binary_dilation, median_filter

from processors.array_helpers import column_medians
from processors.sites.block_filters import Filters
from processors.streams import Array

# Power is taken in bins about as short as a filtered step. The median over 25 of them is the level
# around it, which the step itself hardly moves.
_BIN_S, _AROUND_S = 0.01, 0.25
_SUDDEN = 12.0  # times the median power around it, which noise passes in one bin of 4,000
_STEP_S = (-0.03, 0.01)  # around the peak of the filtered signal, which comes a little late
_OVER_BURST = 1.5  # a step is over three times its own peak in high gamma, and a burst has none
_MARGIN_BINS = 3  # on each side, for the band-pass filter's delay and ringing


def find_jolts(passed: Array, raw: Array, filters: Filters, sfreq: float) -> tuple[Array, Array]:
    """Mark the samples that steps spoil, and the contacts at which these are largest.

    `raw` is (n_samples, n_channels), and `passed` is its high gamma through the sites' `filters`.
    The two masks are (n_samples,) and (n_channels,).
    """
    size = max(1, round(_BIN_S * sfreq))
    count = len(passed) // size
    bins = passed[: count * size].reshape(count, size, -1)
    power = np.einsum("bsc,bsc->bc", bins, bins) / np.float32(size)
    columns = np.flatnonzero(power.max(axis=0) > _SUDDEN * column_medians(power))
    spoilt, jolted = np.zeros(count, bool), np.zeros(passed.shape[1], bool)
    if len(columns):
        power = power[:, columns]
        ratios = power / (median_filter(power, (round(_AROUND_S / _BIN_S), 1)) + 1e-300)
        largest = np.full(count, -1)  # the contact of each bin that is in a sudden burst
        for first, last in _runs(ratios.max(axis=1) > _SUDDEN):
            largest[first:last] = column = columns[ratios[first:last].max(axis=0).argmax()]
            burst = np.abs(passed[first * size : last * size, column])
            peak = first * size + burst.argmax()
            start, stop = (max(peak + round(seconds * sfreq), 0) for seconds in _STEP_S)
            slow = np.convolve(
                raw[start:stop] @ filters[[column]][0], np.ones(size) / size, "valid"
            )
            jolted[column] |= np.ptp(slow) > _OVER_BURST * burst.max()
        # Two steps in quick succession may look like none, so all bursts of a jolted contact go.
        spoilt = np.isin(largest, np.flatnonzero(jolted))
    spoilt = binary_dilation(spoilt, iterations=_MARGIN_BINS)
    return np.r_[spoilt.repeat(size), np.zeros(len(passed) - count * size, bool)], jolted


def _runs(marked: Array) -> list[list[int]]:
    return np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2).tolist()
