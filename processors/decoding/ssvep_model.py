"""The decoder of steady-state visual evoked potentials (SSVEP), which needs no calibration.

At each *tone*, a flicker's frequency or a harmonic, the channels' Fourier coefficients z are taken
as complex Student-t. Their covariance is N if the person looks elsewhere, and N + S if they look at
that flicker. A class's score is the log likelihood ratio, summed over its tones; that of rest is 0.
N begins as the covariance at the neighbouring frequencies, and S as the same in every direction.
Labelled trials then refine both.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np

from processors.array_helpers import inverse_root, matrix_function
from processors.decoding.model_base import ArrayShapes, Model, Summariser
from processors.streams import Array

_NEIGHBOURS, _SPACING_HZ = 6, 0.5  # on each side of a tone; they give a trial's own level of noise
_NOISE_HZ, _CLEAR_HZ = 4.0, 0.4  # N is taken this near to a tone, and this far from any
_MOST_FILTERS = 64  # the strongest principal components; N and S grow with their square
_PRIOR_SNR = 5.6  # the trace of N⁻¹ S that is expected before any trial
_PRIOR_TRIALS = 10.0  # which counts as much as so many
_NULL_TRIALS_A_FILTER = 2.5  # the same for N
_LOUDEST = 3.0  # times the noise; beyond this one trial would outweigh many
_TAIL = 10.0  # half the degrees of freedom of the t distribution


@dataclass(frozen=True)
class ToneSpectra(Summariser):
    """Summarises a trial as complex (n_tones, 13, n_channels): each tone, then its neighbours."""

    sfreq: float
    tones_hz: tuple[float, ...]

    def summary(self, rows: Array) -> Array:
        waves, rows = _waves(self, len(rows)), np.nan_to_num(rows).astype(np.float32)
        real, imaginary = (waves @ rows).reshape(2, len(self.tones_hz), -1, rows.shape[1])
        return real + 1j * imaginary


@lru_cache(maxsize=8)
def _waves(spectra: ToneSpectra, n_rows: int) -> Array:
    """Give the Fourier kernels. Neighbours are whole cycles from their tone, so none leaks."""
    duration_s = n_rows / spectra.sfreq
    steps = np.arange(1, _NEIGHBOURS + 1) * max(1, round(_SPACING_HZ * duration_s)) / duration_s
    hz = np.add.outer(spectra.tones_hz, np.concatenate(([0.0], steps, -steps)))
    phases = 2 * np.pi * np.outer(hz, np.arange(n_rows) / spectra.sfreq)
    return (np.vstack((np.cos(phases), -np.sin(phases))) / np.sqrt(n_rows)).astype(np.float32)


@dataclass(frozen=True, kw_only=True)
class FlickerModel(Model):
    """The log likelihood ratio of each flicker. Its filters whiten the whole band.

    Attributes
    ----------
    flicker_hz : ndarray, shape (n_classes,)
        0 for rest.
    tones_hz, owners : ndarray, shape (n_tones,)
        Each tone, and the number of its class.
    whitening : ndarray, shape (n_tones, n_filters, n_filters)
        Of the neighbouring frequencies.
    axes : ndarray of complex, shape (n_tones, n_filters, n_filters)
        After `whitening`, they make N the identity and S diagonal.
    snr : ndarray, shape (n_tones, n_filters)
        That diagonal, in a window of `duration_s`.
    """

    flicker_hz: Array
    tones_hz: Array
    owners: Array
    whitening: Array
    axes: Array
    snr: Array
    duration_s: float

    kind = "flicker"

    def scores(self, summary: Array) -> Array:
        return self._scores(summary @ self.filters.T, self.snr)

    def window_scores(self, outputs: Array, sfreq: float) -> Array:
        snr = self.snr * len(outputs) / sfreq / self.duration_s
        return self._scores(self.summariser(sfreq).summary(outputs), snr)

    def summariser(self, sfreq: float) -> ToneSpectra:
        return ToneSpectra(sfreq, tuple(self.tones_hz.tolist()))

    def patterns(self, summaries: Array, covariance: Array, reference: Array) -> Array:
        """Give each channel's power in what was learnt of S. For rest, that of all, negated."""
        learnt = self.snr - self.snr.min(axis=1, keepdims=True)
        fields = covariance @ self.filters.T @ np.linalg.pinv(self.axes @ self.whitening)
        powers = np.einsum("tcf,tf->tc", np.square(np.abs(reference @ fields)), learnt)
        found = self._members() @ powers
        found[self.flicker_hz == 0] = -powers.sum(axis=0)
        return found

    def reordered(self, order: list[int]) -> Self:
        owners = np.argsort(order)[self.owners]
        return replace(self, flicker_hz=self.flicker_hz[order], owners=owners)

    def shapes(self, n_classes: int, n_channels: int) -> ArrayShapes:
        n_tones, size = len(self.tones_hz), len(self.filters)
        return {
            **{"flicker_hz": (n_classes,), "tones_hz": (n_tones,), "owners": (n_tones,)},
            **dict.fromkeys(("whitening", "axes"), (n_tones, size, size)),
            **{"snr": (n_tones, size), "duration_s": ()},
            "summary": (n_tones, 1 + 2 * _NEIGHBOURS, n_channels),
        }

    def _members(self) -> Array:
        return self.owners == np.arange(len(self.flicker_hz))[:, None]

    def _scores(self, spectra: Array, snr: Array) -> Array:
        turned = np.einsum("tij,tj->ti", self.axes, _over_noise(spectra, self.whitening))
        powers = np.square(np.abs(turned))
        away, looking = _TAIL + powers.sum(axis=1), _TAIL + (powers / (1 + snr)).sum(axis=1)
        ratios = (_TAIL + snr.shape[1]) * np.log(away / looking) - np.log1p(snr).sum(axis=1)
        return self._members() @ ratios


def fit_flicker(
    rows: Array,
    spectra: ToneSpectra,
    trials: Sequence[tuple[int, Array]],
    *,
    flicker_hz: Array,
    owners: Array,
    duration_s: float,
) -> FlickerModel:
    """Estimate N and S at each tone.

    `rows` are the latest signal, (n_rows, n_channels) with NaN where masked, and `trials` are
    labels with their summaries. The other arguments are those of `FlickerModel`.
    """
    filters = _whitening_filters(rows[np.isfinite(rows[:, 0])].astype(np.float64))
    whitening = inverse_root(_noise(rows @ filters.T, spectra))
    size, labels = len(filters), np.array([label for label, _ in trials])
    seen = [_over_noise(summary @ filters.T, whitening) for _, summary in trials]
    by_tone = np.reshape(seen, (len(trials), len(owners), size)).swapaxes(0, 1)
    found = [_contrast(z, labels == owner) for z, owner in zip(by_tone, owners, strict=True)]
    snr, axes = (np.array(part) for part in zip(*found, strict=True))
    return FlickerModel(
        filters=filters,
        usual=np.zeros(size),
        flicker_hz=flicker_hz,
        tones_hz=np.array(spectra.tones_hz),
        owners=owners,
        whitening=whitening,
        axes=axes,
        snr=snr,
        duration_s=duration_s,
    )


def _whitening_filters(rows: Array) -> Array:
    spread = rows.std(axis=0)
    scale = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 0)
    values, axes = np.linalg.eigh(np.cov(rows * scale, rowvar=False).reshape(len(scale), -1))
    kept = np.flatnonzero(values > 1e-6 * values[-1])[-_MOST_FILTERS:]
    return (axes[:, kept] / np.sqrt(values[kept])).T * scale


def _noise(outputs: Array, spectra: ToneSpectra) -> Array:
    """Give the covariance around each tone, up to its scale. Little signal leaves it white."""
    transform, size = np.fft.rfft(np.nan_to_num(outputs), axis=0), outputs.shape[1]
    hz = np.fft.rfftfreq(len(outputs), 1 / spectra.sfreq)
    distances_hz = np.abs(np.subtract.outer(spectra.tones_hz, hz))
    is_clear, found = distances_hz.min(axis=0) > _CLEAR_HZ, []
    for is_near in distances_hz <= _NOISE_HZ:
        # A speller's flickers can lie so close that none of the neighbours is clear of them.
        near = transform[is_near & is_clear if is_clear[is_near].mean() > 0.25 else is_near]
        covariance = (near.conj().T @ near).real
        found.append(2 * len(near) * covariance / np.trace(covariance) + np.eye(size))
    return np.array(found)


def _over_noise(spectra: Array, whitening: Array) -> Array:
    """Give the tones' coefficients, (n_tones, n_filters), in units of their neighbours'."""
    white = spectra @ whitening
    level = np.square(np.abs(white[:, 1:])).mean(axis=(1, 2))
    return white[:, 0] / np.sqrt(level + 1e-300)[:, None]


def _contrast(z: Array, is_own: Array) -> tuple[Array, Array]:
    """Give one tone's `snr` and `axes`, from its coefficients (n_trials, n_filters)."""
    size = z.shape[1]
    z = z / np.sqrt(np.maximum(np.square(np.abs(z)).mean(axis=1, keepdims=True) / _LOUDEST, 1))
    others, weight = z[~is_own], _NULL_TRIALS_A_FILTER * size
    null = ((others.T @ others.conj()).real + weight * np.eye(size)) / (len(others) + weight)
    white = matrix_function(null, lambda x: x**-0.5)
    own = z[is_own] @ white
    values, axes = np.linalg.eigh(own.T @ own.conj())
    learnt = len(own) * _spikes(values / len(own), size / len(own)) if len(own) else 0 * values
    snr = (learnt + _PRIOR_TRIALS * _PRIOR_SNR / size) / (len(own) + _PRIOR_TRIALS)
    return snr, axes.conj().T @ white


def _spikes(values: Array, ratio: float) -> Array:
    """Give the signal along each eigenvector of a sample covariance of unit noise and spikes.

    `ratio` is dimensions over samples. Noise alone reaches (1 + √ratio)² (Marchenko and Pastur),
    and a true spike s shows as (1 + s)(1 + ratio / s), along a vector that is partly noise.
    """
    excess = np.maximum(values - 1 - ratio, 2 * np.sqrt(ratio))
    spikes = (excess + np.sqrt(np.maximum(excess**2 - 4 * ratio, 0))) / 2
    return np.maximum(spikes**2 - ratio, 0) / (spikes + ratio)
