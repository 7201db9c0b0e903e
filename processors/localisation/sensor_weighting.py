"""Bring topographies and a lead field into one space, in which they can be compared."""

from collections.abc import Sequence

import numpy as np

from processors.errors import InputError
from processors.streams import Array, Channel

_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
_BASES = {"V": 1.0, "T": 1.0, "T/m": 1.0, "T/cm": 1e2, "T/mm": 1e3}
_TO_SI = {p + b: x * y for p, x in _PREFIXES.items() for b, y in _BASES.items()}
# The share of the mean variance added to a covariance. Whitening fully would trust the fine
# spatial detail, which is where a sphere differs most from a head.
_LOADING = 0.1
_ROUNDING = 1e-4  # well above that of vectors stored in single precision


def to_si(channels: Sequence[Channel]) -> Array:
    """Return each channel's factor to V, T or T/m; an unknown unit is taken to be that already."""
    return np.array([_TO_SI.get(channel.unit, 1.0) for channel in channels])


def balance(gain: Array, types: Array) -> Array:
    """Return the (n, n) matrix that removes the EEG's reference and evens out the sensor types.

    Every common reference adds one value to all electrodes, so taking out their mean makes data
    and model agree whatever the reference was.
    """
    matrix = np.eye(len(types))
    if (eeg := types == "eeg").any():
        matrix -= np.outer(eeg, eeg) / eeg.sum()
    for kind in np.unique(types):
        of_kind = types == kind
        block = gain[..., of_kind].reshape(-1, of_kind.sum()) @ matrix[np.ix_(of_kind, of_kind)]
        # The median, since the few points just under a sensor would rule a mean.
        size = np.sqrt(np.median(np.mean(block**2, axis=1)))
        matrix[:, of_kind] /= size or 1.0
    return matrix


def projection_vectors(channels: Sequence[Channel]) -> Array:
    """Return the channels' SSP vectors, (n_vectors, n_channels)."""
    vectors = np.zeros((max(len(channel.projections) for channel in channels), len(channels)))
    for column, channel in enumerate(channels):
        vectors[: len(channel.projections), column] = channel.projections
    return vectors


def projector(channels: Sequence[Channel], balanced: Array) -> Array:
    """Return the (n, n) matrix that removes, after `balanced`, what SSP removed from the data.

    A projector changes the data only along its vectors. Taking those out of both data and model
    makes them agree, whichever channels have been dropped since.
    """
    vectors = projection_vectors(channels)
    sizes = np.linalg.norm(np.abs(vectors) @ np.abs(balanced), axis=1, keepdims=True)
    # Next to nothing is left of an average reference, which `balanced` has removed already.
    left = vectors @ balanced / np.where(sizes > 0, sizes, 1)
    _, strengths, axes = np.linalg.svd(left, full_matrices=False)
    removed = axes[strengths > _ROUNDING]
    return np.eye(len(channels)) - removed.T @ removed


def whitener(covariance: Array, loading: float = _LOADING) -> Array:
    """Return the symmetric inverse root of a loaded covariance, (n, n)."""
    if not np.isfinite(covariance).all() or np.trace(covariance) <= 0:
        raise InputError("The covariance is empty or not finite. Mark the broken channels as bad.")
    variances, axes = np.linalg.eigh(covariance)
    variances = np.maximum(variances, 0) / variances.mean() + loading
    return (axes / np.sqrt(variances)) @ axes.T


def orthonormal(gain: Array, rank: int) -> Array:
    """Return orthonormal rows (..., rank, n) for the strongest orientations of each point."""
    power, axes = np.linalg.eigh(gain @ gain.swapaxes(-1, -2))
    power, axes = power[..., -rank:], axes[..., -rank:]
    seen = power > 1e-10 * power[..., -1:]
    scale = seen / np.sqrt(np.where(seen, power, 1.0))
    return scale[..., None] * (axes.swapaxes(-1, -2) @ gain)
