"""The spatial filter of each site: its own channel, less what it shares with others."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import lapack

from processors.streams import IMPLANTED_TYPES, Array, Channel
from processors.unmixing.whitening import reference_matrix

_LEAST_NEIGHBOURS = 4  # with fewer, the nearest would be as large in a site as its own channel
_RIDGE = 1e-6  # of each contact's variance; keeps two bridged contacts from making it singular


class Derivations:
    """Scalp power is taken from a Laplacian, other EEG and MEG from the referenced channel.

    The Laplacian takes off the mean of all other electrodes, weighted by their inverse squared
    distance. Unlike a ring of neighbours, that suits any spacing, and leaves no site at a cap's
    edge with only one or two to lean on.

    Implanted contacts share noise far above their own, so each loses what the others predict of it,
    unless it is referenced `by_shaft`: to its pool, or to the first good one of its `partners`.

    Attributes
    ----------
    implanted : ndarray of bool
        The contacts that are predicted from others.
    """

    def __init__(
        self,
        channels: Sequence[Channel],
        pools: Sequence[str],
        laplacian: bool,
        by_shaft: bool = False,
        partners: Sequence[Sequence[int]] | None = None,
    ) -> None:
        self._pools, self._partners = pools, partners or ()
        self.implanted = np.array([c.type in IMPLANTED_TYPES and not by_shaft for c in channels])
        unknown = (np.nan,) * 3
        positions_m = np.array(
            [
                c.position_m or unknown if c.type == "eeg" and laplacian else unknown
                for c in channels
            ]
        )
        distances_m = np.linalg.norm(positions_m[:, None] - positions_m, axis=-1)
        self._nearness = np.where(distances_m > 0, distances_m, np.inf) ** -2

    def referenced(self, good: Array) -> Array:
        return reference_matrix(self._pools, good)

    def filters(self, good: Array, covariance: Array, responding: Array) -> Array:
        """Give (n_sites, n_channels), with zeros for a site that is not `good`.

        `covariance` is of the implanted channels. Those that may be `responding` predict no other:
        they would lend it their response.
        """
        if (own := self.implanted).all():
            usable = good & (np.diag(covariance) > 0)
            return residuals(covariance, usable, usable & ~responding)
        filters, nearness = self.referenced(good), self._nearness * good
        local = np.flatnonzero(good & (np.count_nonzero(nearness, axis=1) >= _LEAST_NEIGHBOURS))
        filters[local] = nearness[local] / -nearness[local].sum(axis=1, keepdims=True)
        filters[local, local] = 1.0
        if own.any():
            usable = good[own] & (np.diag(covariance) > 0)
            filters[np.ix_(own, own)] = residuals(covariance, usable, usable & ~responding[own])
        for index, other in paired(self._partners, good).items():
            filters[index] = 0.0
            filters[index, [index, other]] = 1.0, -1.0
        return filters


def paired(partners: Sequence[Sequence[int]], good: Array) -> dict[int, int]:
    """Give each good contact's first good partner, where it has one."""
    found = {index: [at for at in others if good[at]] for index, others in enumerate(partners)}
    return {index: others[0] for index, others in found.items() if others and good[index]}


def residuals(covariance: Array, usable: Array, predictors: Array) -> Array:
    """Give filters that leave of each `usable` channel what the other `predictors` cannot say."""
    spread = np.sqrt(np.where(usable, np.diag(covariance), 1.0))
    correlation = covariance / spread / spread[:, None] * predictors
    among = correlation * predictors[:, None]
    among[np.diag_indices_from(among)] = 1 + _RIDGE
    precision, failed = lapack.dpotrf(among)
    precision = np.linalg.inv(among) if failed else lapack.dpotri(precision, overwrite_c=True)[0]
    precision = np.triu(precision) + np.triu(precision, 1).T
    filters, others = precision * (usable / np.diag(precision))[:, None], usable & ~predictors
    filters[others] -= correlation[others] @ precision
    return filters * spread[:, None] / spread
