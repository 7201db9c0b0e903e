"""Re-referencing, scaling and whitening, as one matrix."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from processors.streams import Array
from processors.unmixing.average_reference import Reference, type_pools

_RANK_TOLERANCE = 1e-6  # of the largest variance; well above the rounding of float32 products
# Krylov steps from a random start; from the last fit there is one
_COLD_ROUNDS = 3


@dataclass(frozen=True)
class Whitening:
    """The map between the channels and their principal components of unit variance.

    Attributes
    ----------
    filters : ndarray, shape (rank, n_channels)
        From recorded channels to white components, re-referencing included.
    patterns : ndarray, shape (rank, n_channels)
        The white components on the re-referenced channels, in the recorded units.
    covariance : ndarray, shape (n_channels, n_channels)
        Of the recorded channels.
    referencing : Reference
    scale : ndarray, shape (n_channels,)
        The usual amplitude of each channel's sensor type.
    """

    filters: Array
    patterns: Array
    covariance: Array
    referencing: Reference
    scale: Array

    @property
    def good(self) -> Array:
        """Mark the channels that it uses, (n_channels,)."""
        return self.referencing.good

    @cached_property
    def reference(self) -> Array:
        """The `referencing` as a matrix, (n_channels, n_channels)."""
        return self.referencing.apply(np.eye(len(self.good)))

    def truncated(self, rank: int) -> "Whitening":
        """Keep the `rank` strongest components."""
        return replace(self, filters=self.filters[:rank], patterns=self.patterns[:rank])

    def carry(self, filters: Array) -> Array:
        """Give the correlation (n, rank) of what `filters` extract with each white component."""
        through = filters @ self.covariance
        spread = np.sqrt(np.maximum(np.einsum("kc,kc->k", through, filters), 1e-300))
        return through @ self.filters.T / spread[:, None]


def products(data: Array) -> Array:
    """Give `data.T @ data` for (n_samples, n_channels), as float64."""
    # Squares of femtoteslas in tesla, 1e-30, still lie well within single precision.
    return (data.T @ data).astype(np.float64)


def whiten(data: Array, types: Sequence[str], reference: Reference | None = None) -> Whitening:
    """Whiten (n_samples, n_channels) of zero-mean data to its true rank, whatever its units.

    By default all channels are good, and the reference is the average.
    """
    reference = reference or Reference(type_pools(types), np.ones(len(types), bool))
    return whiten_all(products(data) / len(data), types, reference)


def whiten_all(covariance: Array, types: Sequence[str], reference: Reference) -> Whitening:
    """Whiten by PCA to the true rank, from the recorded `covariance`, (n_channels, n_channels)."""
    good = reference.good
    referenced = reference.apply(reference.apply(covariance).T)
    scale = _scale(np.diag(referenced), types, good)
    variances, axes = np.linalg.eigh(referenced / np.outer(scale, scale))
    kept = _strongest_first(variances)
    spread, axes = np.sqrt(variances[kept])[:, None], axes[:, kept].T
    filters, patterns = reference.apply(axes / spread / scale), axes * spread * scale * good
    return Whitening(filters, patterns, covariance, reference, scale)


def whiten_leading(
    covariance: Array,
    types: Sequence[str],
    reference: Reference,
    *,
    rank: int,
    last: Whitening | None,
) -> Whitening:
    """Whiten about the `rank` strongest components alone, starting from those of the `last` time.

    It is a block Krylov method, and decomposes no matrix of the channels' size. The components are
    exactly white, and come closer to the principal ones from call to call.
    """
    scale = _scale(reference.variances(covariance), types, reference.good)

    def through(axes: Array) -> Array:
        """Multiply by the covariance of the re-referenced, scaled channels."""
        return reference.apply(reference.apply(axes / scale) @ covariance) / scale

    # Any fixed directions do for a start, and for those that the last signal was too poor to have.
    axes = np.random.default_rng(0).standard_normal((rank, len(scale)))
    if last:
        axes[: len(last.filters)] = last.filters * scale
    for _ in range(1 if last else _COLD_ROUNDS):
        variances, axes, fields = _ritz_pairs(through, axes)
        axes = axes[-rank:]
    kept = _strongest_first(variances[-rank:])
    spread = np.sqrt(variances[-rank:][kept])[:, None]
    filters = reference.apply(axes[kept] / spread / scale)
    return Whitening(filters, fields[-rank:][kept] / spread * scale, covariance, reference, scale)


def _ritz_pairs(through: Callable[[Array], Array], axes: Array) -> tuple[Array, Array, Array]:
    """Give the rising variances and the axes that are best within `axes` and their images.

    The third array has the images of those axes.
    """
    both = np.vstack((axes, through(axes)))
    basis = linalg.qr(both.T, mode="economic", overwrite_a=True, check_finite=False)[0].T
    images = through(basis)
    variances, turn = np.linalg.eigh(images @ basis.T)
    return variances, turn.T @ basis, turn.T @ images


def _scale(variances: Array, types: Sequence[str], good: Array) -> Array:
    scale = np.ones(len(good))
    for kind in set(types):
        members = np.array(types) == kind
        own = variances[members & good]
        if len(own) and np.median(own) > 0:
            scale[members] = np.sqrt(np.median(own))
    return scale


def _strongest_first(variances: Array) -> Array:
    """Give the indices of those rising `variances` that are more than rounding."""
    return np.flatnonzero(variances > _RANK_TOLERANCE * max(variances[-1], 1e-300))[::-1]
