"""Intervals for a mean that hold at any stopping time, from Student's t."""

import numpy as np

from processors.streams import Array

# The t likelihood ratio is mixed over true means that lie a Gaussian 3 SD from the one tested.
_PRIOR_PRECISION = 1 / 3**2


def radius(n: Array | int, alpha: float) -> Array:
    """Give the half-width after `n` trials, in their SD (with divisor n); inf while it is open.

    For Gaussian trials, the true mean is ever outside with a chance of at most `alpha`. Either
    end is passed with half of that.
    """
    n = np.maximum(n, 1)
    total = n + _PRIOR_PRECISION
    root = (alpha**2 * _PRIOR_PRECISION / total) ** (1 / n)
    room = root * total - _PRIOR_PRECISION
    return np.where(room > 0, np.sqrt(total * (1 - root) / np.maximum(room, 1e-300)), np.inf)


def bounds(mean: Array, sd: Array, n: Array | int, alpha: float) -> tuple[Array, Array]:
    """Give the lower and the upper ends; infinite while there are too few trials."""
    factor = radius(np.arange(np.max(n) + 1), alpha)[np.asarray(n, int)]
    half = np.where(np.isfinite(factor), np.minimum(factor, 1e30) * sd, np.inf)
    return mean - half, mean + half
