"""The part of the ICA's contrast that rewards sources with spectra of their own.

It is Whittle's likelihood of Gaussian sources, each with its own power in a few bands (Pham and
Garat, 1997). It needs only the bands' covariances, so it costs little however long the signal is.
"""

from typing import NamedTuple

import numpy as np
from scipy.fft import dct

from processors.streams import Array

_MOST_BANDS = 16  # more would resolve finer spectra, with fewer samples for each covariance
_STOPPED = 0.01  # of the strongest frequency's power: a filter has stopped what lies below
# The sum and the difference of a source and its delayed echo differ in spectrum more than the two
# do. With a greater weight, sources that drive one another would be mixed for that.
_WEIGHT = 0.1
_POWER_FLOOR = 0.1  # added to each band's power, whose mean is 1


class SpectralTerm(NamedTuple):
    """The spectral term of the contrast at one rotation, and its derivatives.

    Attributes
    ----------
    loss : float
    moments : ndarray, shape (rank, rank)
        The slope of each component's loss towards each other component.
    excess : ndarray, shape (rank, rank)
        How much each component's loss would grow with each other's spectrum in place of its own.
        It approximates the curvature.
    """

    loss: float
    moments: Array
    excess: Array


class Spectra:
    """The covariance in each band of `white`, (n_stretches, n_samples, rank)."""

    def __init__(self, white: Array) -> None:
        rank = white.shape[-1]
        cosines = dct(np.eye(white.shape[1], dtype=np.float32), axis=0, norm="ortho")
        waves = cosines @ white
        power = np.einsum("sfk,sfk->f", waves, waves)
        passed = np.flatnonzero(power >= _STOPPED * power.max())
        bands = np.array_split(passed, min(_MOST_BANDS, len(passed)))
        rows = (waves[:, band].reshape(-1, rank) for band in bands)
        covariances = np.array([each.T @ each for each in rows])
        means = np.trace(covariances, axis1=1, axis2=2) / rank
        self._covariances = covariances / np.maximum(means, 1e-30)[:, None, None]
        self._weights = _WEIGHT * np.array([len(band) for band in bands]) / len(passed)

    def at(self, rotation: Array) -> SpectralTerm:
        """Evaluate the term for the components that `rotation`, (rank, rank), gives."""
        turn = rotation.astype(np.float32)
        through = turn @ self._covariances
        powers = np.einsum("bkc,kc->bk", through, turn).astype(np.float64)
        precisions = self._weights[:, None] / (powers + _POWER_FLOOR)
        slopes = np.einsum("bk,bkc->kc", precisions.astype(np.float32), through)
        excess = precisions.T @ powers
        return SpectralTerm(
            float(self._weights @ np.log(powers + _POWER_FLOOR).sum(axis=1)) / 2,
            slopes @ rotation.T,
            excess - np.diag(excess)[:, None],
        )
