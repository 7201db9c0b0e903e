"""Re-referencing, scaling and whitening, as one matrix."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processors.streams import Array

_AVERAGED_TYPES = ("eeg", "ecog")
# The mean of fewer is mostly the signal that is sought: it makes two channels mirror images.
LEAST_AVERAGED = 4
_RANK_TOLERANCE = 1e-6  # of the largest variance; well above the rounding of float32 products


def type_pools(types: Sequence[str], average: bool = True) -> list[str]:
    """Give the pools of the average reference, or of none."""
    return [kind if average and kind in _AVERAGED_TYPES else "" for kind in types]


def reference_matrix(pools: Sequence[str], good: Array) -> Array:
    """Give the projection that drops bad channels, and takes from each the mean of its pool.

    A sensor type with only two or three good channels keeps its recorded reference.
    """
    matrix = np.diag(good.astype(np.float64))
    for pool in set(pools) - {""}:
        members = np.flatnonzero(good & (np.array(pools) == pool))
        if len(members) >= (LEAST_AVERAGED if pool in _AVERAGED_TYPES else 2):
            matrix[np.ix_(members, members)] -= 1 / len(members)
    return matrix


@dataclass(frozen=True)
class Whitening:
    """Between the channels and their principal components of unit variance.

    Attributes
    ----------
    filters : ndarray, shape (rank, n_channels)
        From recorded channels to white components, re-referencing included.
    patterns : ndarray, shape (rank, n_channels)
        The white components on the re-referenced channels, in the recorded units.
    covariance : ndarray, shape (n_channels, n_channels)
        Of the recorded channels.
    reference : ndarray, shape (n_channels, n_channels)
        See `reference_matrix`.
    scale : ndarray, shape (n_channels,)
        The usual amplitude of each channel's sensor type.
    """

    filters: Array
    patterns: Array
    covariance: Array
    reference: Array
    scale: Array

    @property
    def good(self) -> Array:
        return np.diag(self.reference) > 0

    def truncated(self, rank: int) -> "Whitening":
        """Keep the `rank` strongest components."""
        filters, patterns = self.filters[:rank], self.patterns[:rank]
        return Whitening(filters, patterns, self.covariance, self.reference, self.scale)

    def carry(self, filters: Array) -> Array:
        """Give the correlation (n, rank) of what `filters` extract with each white component."""
        through = filters @ self.covariance
        spread = np.sqrt(np.maximum(np.einsum("kc,kc->k", through, filters), 1e-300))
        return through @ self.filters.T / spread[:, None]


def whiten(
    data: Array, types: Sequence[str], good: Array, pools: Sequence[str] | None = None
) -> Whitening:
    """Whiten (n_samples, n_channels) of zero-mean data to its true rank, whatever its units.

    Without `pools`, the reference is the average.
    """
    # Squares of femtoteslas in tesla, 1e-30, still lie well within single precision.
    covariance = (data.T @ data).astype(np.float64) / len(data)
    reference = reference_matrix(pools or type_pools(types), good)
    referenced = reference @ covariance @ reference
    scale = np.ones(len(good))
    for kind in set(types):
        members = np.array(types) == kind
        variances = np.diag(referenced)[members & good]
        if len(variances) and np.median(variances) > 0:
            scale[members] = np.sqrt(np.median(variances))
    variances, axes = np.linalg.eigh(referenced / np.outer(scale, scale))
    kept = np.flatnonzero(variances > _RANK_TOLERANCE * max(variances[-1], 1e-300))[::-1]
    spread, axes = np.sqrt(variances[kept])[:, None], axes[:, kept].T
    return Whitening(
        (axes / spread / scale) @ reference,
        axes * spread * scale * good,
        covariance,
        reference,
        scale,
    )
