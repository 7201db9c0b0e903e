"""The decoder of band power: a linear map of spatial filters' log powers, each in its own band."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np
from scipy.special import digamma

from processors.decoding.model_base import ArrayShapes, Model, Summariser
from processors.streams import Array

Bank = tuple[tuple[float, float], ...]

# The bank's edges are a geometric series in frequency plus the knee, which keeps low bands from
# being very narrow. Each band adds a covariance to every trial's summary.
_KNEE_HZ, _RATIO, _MOST_BANDS = 4.0, 1.15, 10
_MOST_CHANNELS = 96  # with more, the trials' covariances in a bank would take hundreds of MB


def filter_bank(band_hz: tuple[float, float], n_channels: int) -> Bank:
    """Divide a band into half-overlapping ones: 4 Hz wide at 9 Hz, and 9 Hz wide at 28 Hz."""
    low_hz, high_hz = np.add(band_hz, _KNEE_HZ)
    count = min(round(np.log(high_hz / low_hz) / np.log(_RATIO)), _MOST_BANDS)
    if count < 2 or n_channels > _MOST_CHANNELS:
        return ()
    edges_hz = np.geomspace(low_hz, high_hz, count + 1) - _KNEE_HZ
    margins_hz = np.diff(edges_hz) / 2
    bands_hz = np.column_stack((edges_hz[:-1] - margins_hz, edges_hz[1:] + margins_hz))
    return tuple((low, high) for low, high in bands_hz.round(2).tolist())


@dataclass(frozen=True)
class BandCovariances(Summariser):
    """Summarises a trial as covariances, (1 + n_bands, n, n): of all rows, and in each band."""

    sfreq: float
    bank_hz: Bank

    def summary(self, rows: Array) -> Array:
        usable = np.isfinite(rows[:, 0])
        rows = np.nan_to_num(rows.astype(np.float64))
        covariances = [rows.T @ rows / len(rows)]
        if self.bank_hz:
            spectra, gains = self.spectra(rows)
            for own in gains:
                passed = spectra[own > 0] * np.sqrt(own[own > 0, None])
                covariances.append((passed.conj().T @ passed).real)
        return (np.array(covariances) / usable.mean()).astype(np.float32)

    def transformed(self, summary: Array, matrix: Array) -> Array:
        return (matrix @ summary @ matrix.T).astype(summary.dtype)

    def spectra(self, rows: Array) -> tuple[Array, Array]:
        """Give the rows' Fourier transform, and each band's weights for its squares."""
        n_points = max(len(rows), round(self.sfreq))
        return np.fft.rfft(rows, n_points, axis=0), _gains(self, len(rows), n_points)


@lru_cache(maxsize=32)
def _gains(bands: BandCovariances, n_rows: int, n_points: int) -> Array:
    """Give the factors that make log powers unbiased.

    The log of a power with k degrees of freedom is too low by log(k/2) - digamma(k/2).

    These weights make up for that, so a log power means the same in a window of any length.
    """
    hz = np.fft.rfftfreq(n_points, 1 / bands.sfreq)
    low_hz, high_hz = np.array(bands.bank_hz).T[..., None]
    offsets = (hz - (low_hz + high_hz) / 2) / (high_hz - low_hz)
    gains = np.cos(np.pi / 2 * offsets) ** 4 * (np.abs(offsets) < 1)
    half_k = gains.sum(axis=1) ** 2 / np.square(gains).sum(axis=1) * n_rows / n_points
    half_k = np.maximum(half_k, 1.0)
    return gains * (half_k / np.exp(digamma(half_k)))[:, None] * 2 / (n_rows * n_points)


@dataclass(frozen=True, kw_only=True)
class PowerModel(Model):
    """Scores classes by a linear map of spatial filters' log powers.

    Log powers cost little, and unlike a matrix logarithm mean the same in a short window.

    Attributes
    ----------
    weights : ndarray, shape (n_classes, n_filters)
    bias : ndarray, shape (n_classes,)
    bank_hz : ndarray, shape (n_bands, 2)
    bands : ndarray of int, shape (n_filters,)
        Where each filter's power is taken: 0 in all of the signal, or in a band, counted from 1.
    """

    weights: Array
    bias: Array
    bank_hz: Array
    bands: Array

    kind = "power"

    def features(self, summaries: Array) -> Array:
        """Give each filter's log power less its usual one, (..., n_filters)."""
        powers = np.empty((*summaries.shape[:-3], len(self.filters)))
        for band in np.unique(self.bands):
            own = self.filters[self.bands == band].T
            powers[..., self.bands == band] = (summaries[..., band, :, :] @ own * own).sum(axis=-2)
        return np.log(powers.clip(1e-300)) - self.usual

    def scores(self, summary: Array) -> Array:
        return self.weights @ self.features(summary) + self.bias

    def window_scores(self, outputs: Array, sfreq: float) -> Array:
        return self.weights @ (self.log_powers(outputs, sfreq) - self.usual) + self.bias

    def log_powers(self, outputs: Array, sfreq: float) -> Array:
        found = super().log_powers(outputs, sfreq)
        if (narrow := self.bands > 0).any():
            spectra, gains = self.summariser(sfreq).spectra(outputs[:, narrow])
            powers = (np.square(np.abs(spectra)) * gains[self.bands[narrow] - 1].T).sum(axis=0)
            found[narrow] = np.log(powers + 1e-300)
        return found

    def with_usual(self, usual: Array) -> Self:
        return replace(self, usual=usual, bias=self.bias + self.weights @ (usual - self.usual))

    def summariser(self, sfreq: float) -> BandCovariances:
        return BandCovariances(sfreq, tuple((low, high) for low, high in self.bank_hz.tolist()))

    def patterns(self, summaries: Array, covariance: Array, reference: Array) -> Array:
        """Give class patterns.

        A filter counts by the share of a channel's power that it explains.
        """
        shares = np.empty((len(self.filters), len(reference)))
        for band in np.unique(self.bands):
            mean = summaries[:, band].mean(axis=0, dtype=np.float64) if band else covariance
            through = (own := self.filters[self.bands == band]) @ mean
            explained = np.square(through @ reference.T) / (through * own).sum(axis=1)[:, None]
            shares[self.bands == band] = explained / np.diag(reference @ mean @ reference.T).clip(
                1e-300
            )
        return self.weights @ shares

    def reordered(self, order: list[int]) -> Self:
        return replace(self, weights=self.weights[order], bias=self.bias[order])

    def shapes(self, n_classes: int, n_channels: int) -> ArrayShapes:
        n_filters, n_bands = len(self.filters), max(len(self.bank_hz), int(self.bands.max()))
        return {
            **{"weights": (n_classes, n_filters), "bias": (n_classes,), "bands": (n_filters,)},
            **{"bank_hz": (n_bands, 2), "summary": (1 + n_bands, n_channels, n_channels)},
        }
