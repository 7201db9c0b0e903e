"""Whether the trials so far single out one channel."""

import numpy as np
from scipy.special import stdtrit

from processors.streams import Array

_SHARE = 0.55  # of any other channel's size. Two hemispheres may respond alike
_FEW = 16  # channels; among more, the largest always stands out from the smallest
_ALPHA = 0.01  # one-sided, and strict since the question is asked after every few trials


def t_values(values: Array) -> Array:
    """Give the one-sample t statistic along the first axis; 0 where nothing varies."""
    error = values.std(axis=0, ddof=1) / np.sqrt(len(values))
    return values.mean(axis=0) / np.where(error > 0, error, np.inf)


def significant_peak(
    sizes: Array, eligible: Array, present: int | None, good: Array | None = None
) -> int | None:
    """Give the largest `eligible` channel if it is surely over half of every other, else `present`.

    "Surely" is by a paired, one-sided t-test against each channel. To replace `present`, it must be
    surely larger than that. On a few `good` channels it must be surely larger than the smallest, or
    chance would pick the side. `sizes` is (n_trials, n_channels), and the masks are (n_channels,).
    """
    means = sizes.mean(axis=0)
    leader, shares = int(np.where(eligible, means, -np.inf).argmax()), np.full(len(means), _SHARE)
    if good is not None and good.sum() <= _FEW:
        shares[np.where(good, means, np.inf).argmin()] = 1.0
    if present is not None:
        shares[present] = 1.0
    lead = t_values(sizes[:, [leader]] - shares * sizes)
    return leader if lead.min() > stdtrit(len(sizes) - 1, 1 - _ALPHA) else present
