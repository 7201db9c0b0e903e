"""The average reference and SSP, applied at a cost that grows with the channels alone."""

from collections.abc import Sequence

import numpy as np

from processors.streams import Array

_AVERAGED_TYPES = ("eeg", "ecog")
# The mean of fewer is mostly the signal that is sought: it makes two channels mirror images.
LEAST_AVERAGED = 4
_LEAST_LEFT = 0.01  # of a projection vector's length, as in MNE


def type_pools(types: Sequence[str], average: bool = True) -> list[str]:
    """Give each channel's pool for `Reference`: its type if that is averaged, and otherwise ""."""
    return [kind if average and kind in _AVERAGED_TYPES else "" for kind in types]


class Reference:
    """The projection that drops bad channels, and takes from each the mean of its pool.

    A sensor type with only two or three good channels keeps its recorded reference.

    Parameters
    ----------
    pools : sequence of str
        By channel, the name of its pool; "" for none.
    good : ndarray of bool, shape (n_channels,)
    vectors : ndarray, shape (n_vectors, n_channels), optional
        Further fields to project out (SSP), as far as they lie on good channels.
    """

    def __init__(self, pools: Sequence[str], good: Array, vectors: Array | None = None) -> None:
        self.good, names, averaged = good, np.array(pools), []
        for pool in sorted(set(pools) - {""}):
            members = good & (names == pool)
            if members.sum() >= (LEAST_AVERAGED if pool in _AVERAGED_TYPES else 2):
                averaged.append(members)
        self._members = np.array(averaged, np.float32).reshape(-1, len(good))
        self._removed = np.zeros((0, len(good)))
        if vectors is not None and len(vectors):
            lengths = np.linalg.norm(vectors * good, axis=1, keepdims=True)
            left = self.apply(vectors / np.where(lengths > 0, lengths, 1))
            _, sizes, axes = np.linalg.svd(left, full_matrices=False)
            self._removed = axes[sizes > _LEAST_LEFT] * left.any(axis=0)

    def projected(self, data: Array) -> Array:
        """Take only the vectors out of (n, n_channels), in place."""
        for vector in self._removed.astype(data.dtype):
            data -= np.outer(data @ vector, vector)
        return data

    # With five channels, OpenBLAS computes on unused stack too, and may report that as invalid.
    @np.errstate(invalid="ignore")
    def apply(self, data: Array, out: Array | None = None) -> Array:
        """Re-reference (n, n_channels). The projection is symmetric, so these may be filters."""
        referenced = np.multiply(data, self.good.astype(data.dtype), out=out)
        for members in self._members.astype(data.dtype):
            means, own = referenced @ members / members.sum(), members > 0
            np.subtract(referenced, means[:, None], out=referenced, where=own.all() or own)
        return self.projected(referenced)

    def variances(self, covariance: Array) -> Array:
        """Give the re-referenced variances, (n_channels,), from the recorded covariance."""
        means = self._members / np.sqrt(self._members.sum(axis=1, keepdims=True, dtype=np.float64))
        basis = np.vstack((means, self._removed))
        through = basis @ covariance
        changes = basis * (through @ basis.T @ basis - 2 * through)
        return np.diag(covariance) * self.good + changes.sum(axis=0)


def reference_matrix(pools: Sequence[str], good: Array, vectors: Array | None = None) -> Array:
    """Give a `Reference` as (n_channels, n_channels)."""
    return Reference(pools, good, vectors).apply(np.eye(len(good)))
