"""The average reference, applied at a cost that grows with the channels and not their square."""

from collections.abc import Sequence

import numpy as np

from processors.streams import Array

_AVERAGED_TYPES = ("eeg", "ecog")
# The mean of fewer is mostly the signal that is sought: it makes two channels mirror images.
LEAST_AVERAGED = 4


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
    """

    def __init__(self, pools: Sequence[str], good: Array) -> None:
        self.good, names, averaged = good, np.array(pools), []
        for pool in sorted(set(pools) - {""}):
            members = good & (names == pool)
            if members.sum() >= (LEAST_AVERAGED if pool in _AVERAGED_TYPES else 2):
                averaged.append(members)
        self._members = np.array(averaged, np.float32).reshape(-1, len(good))

    # With five channels, OpenBLAS computes on unused stack too, and may report that as invalid.
    @np.errstate(invalid="ignore")
    def apply(self, data: Array, out: Array | None = None) -> Array:
        """Re-reference (n, n_channels). The projection is symmetric, so these may be filters."""
        referenced = np.multiply(data, self.good.astype(data.dtype), out=out)
        for members in self._members.astype(data.dtype):
            means, own = referenced @ members / members.sum(), members > 0
            np.subtract(referenced, means[:, None], out=referenced, where=own.all() or own)
        return referenced

    def variances(self, covariance: Array) -> Array:
        """Give the re-referenced variances, (n_channels,), from the recorded covariance."""
        members = self._members.astype(np.float64)
        means = members / members.sum(axis=1, keepdims=True)
        with_means = means @ covariance
        of_means = np.einsum("pc,pc->p", with_means, means)[:, None]
        return np.diag(covariance) * self.good + (members * (of_means - 2 * with_means)).sum(axis=0)


def reference_matrix(pools: Sequence[str], good: Array) -> Array:
    """Give a `Reference` as (n_channels, n_channels)."""
    return Reference(pools, good).apply(np.eye(len(good)))
