"""The spatial filter of each site: its own channel, less what it shares with others."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import lapack
from scipy.spatial.distance import cdist

from processors.sites.block_filters import BlockFilters, FilterBlock
from processors.streams import Array, Channel
from processors.unmixing.average_reference import Reference

_LEAST_NEIGHBOURS = 4  # with fewer, the nearest would be as large in a site as its own channel
# Contacts are taken in groups of this many, which cancel the noise that they share. More would cost
# time with their square, and take more signal than there is to estimate their covariance.
GROUP = 128
_RIDGE = 1e-6  # of each contact's variance; keeps two bridged contacts from making it singular


class Derivations:
    """The sites' fixed filters: a Laplacian for scalp power, and else the referenced channel.

    The Laplacian takes off the mean of all other electrodes, weighted by their inverse squared
    distance. Unlike a ring of neighbours, that suits any spacing, and leaves no site at a cap's
    edge with only one or two to lean on.

    Implanted contacts share noise far above their own, so those that are `predicted` lose what the
    others predict of them. The rest are referenced to their pool, or to the first good one of their
    `partners`.

    Attributes
    ----------
    implanted : ndarray of bool
        The contacts that are predicted from others.
    groups : list of ndarray of int
        Those contacts, in runs of at most `GROUP` channels that predict one another.
    """

    def __init__(
        self,
        channels: Sequence[Channel],
        pools: Sequence[str],
        laplacian: bool,
        predicted: Array,
        partners: Sequence[Sequence[int]] | None = None,
        projections: Array | None = None,
    ) -> None:
        self._pools, self._partners, self._projections = pools, partners or (), projections
        self.implanted = predicted
        contacts, self._others = np.flatnonzero(self.implanted), np.flatnonzero(~self.implanted)
        self.groups = in_groups(contacts, GROUP)
        placed = {
            number: channels[index].position_m
            for number, index in enumerate(self._others.tolist())
            if laplacian and channels[index].type == "eeg" and channels[index].position_m
        }
        self._placed, positions_m = (
            np.array(list(placed), int),
            np.reshape([*placed.values()], (-1, 3)),
        )
        distances_m = cdist(positions_m, positions_m)
        self._nearness = np.where(distances_m > 0, distances_m, np.inf) ** -2

    def unpredicted(self, good: Array) -> BlockFilters:
        """Give the filters of the sites outside `groups`, with zeros for one that is not `good`."""
        reference, others = Reference(self._pools, good, self._projections), self._others
        referenced = BlockFilters(reference, [])
        if not (len(self._placed) or self._partners):
            return referenced
        filters, placed = referenced[others], others[self._placed]
        nearness = self._nearness * good[placed]
        is_local = good[placed] & (np.count_nonzero(nearness, axis=1) >= _LEAST_NEIGHBOURS)
        local, nearness = self._placed[is_local], nearness[is_local]
        filters[local] = 0.0
        filters[np.ix_(local, placed)] = nearness / -nearness.sum(axis=1, keepdims=True)
        filters[local, others[local]] = 1.0
        for index, other in paired(self._partners, good).items():
            filters[row := np.searchsorted(others, index)] = 0.0
            filters[row, [index, other]] = 1.0, -1.0
        return BlockFilters(
            reference, [FilterBlock(others, reference.projected(filters)[:, others])]
        )


def in_groups(channels: Array, most: int) -> list[Array]:
    """Cut `channels` into as few runs of about equal length as keep each within `most`."""
    return np.array_split(channels, -(-len(channels) // most)) if len(channels) else []


def paired(partners: Sequence[Sequence[int]], good: Array) -> dict[int, int]:
    """Give each good contact's first good partner, where it has one."""
    found = {index: [at for at in others if good[at]] for index, others in enumerate(partners)}
    return {index: others[0] for index, others in found.items() if others and good[index]}


def residual_filters(covariance: Array, usable: Array, predictors: Array) -> Array:
    """Give the filters that leave each channel's residual, by ridge regression on the others.

    Parameters
    ----------
    covariance : ndarray, shape (n_channels, n_channels)
    usable, predictors : ndarray of bool, shape (n_channels,)
        The channels that get a filter, and those of them that serve as regressors.

    Returns
    -------
    ndarray, shape (n_channels, n_channels)
        A filter in each row, with weight 1 on its own channel; zeros for one that is not `usable`.
    """
    spread = np.sqrt(np.where(usable, np.diag(covariance), 1.0))
    others, scale = np.flatnonzero(usable & ~predictors), predictors / spread
    among = covariance * scale
    of_others = among[others] / spread[others, None]
    among *= scale[:, None]
    among[np.diag_indices_from(among)] = 1 + _RIDGE
    factor, failed = lapack.dpotrf(among.T)
    if failed:
        precision = np.linalg.inv(among)
    else:
        upper = lapack.dpotri(factor, overwrite_c=True)[0]  # with zeros below the diagonal
        precision = upper + upper.T
        precision[np.diag_indices_from(precision)] /= 2
    filters = precision * (usable * spread / np.diag(precision))[:, None]
    filters[others] -= spread[others, None] * (of_others @ precision)
    filters /= spread
    return filters
