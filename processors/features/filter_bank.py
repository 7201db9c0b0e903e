"""The power in several narrow bands: a person's own rhythm, or a flicker's harmonics (SSVEP)."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from processors.evidence.power_scoring import COARSE, SUSTAINED, StepScoring
from processors.evidence.reference_level_scoring import LevelScoring
from processors.evidence.scoring_base import Scoring
from processors.features.band_power import LOWEST_REBOUND_HZ, BandPower, log_power
from processors.mi.surrogate_trials import Pace
from processors.streams import Array

_HANN_WIDTH = 2.0  # a Hann window of T seconds passes 2 / T Hz at over half its amplitude
_FEW = 8  # columns; this only chooses the quicker of two products


@dataclass(frozen=True, eq=False, kw_only=True)
class FilterBank(BandPower):
    """Log power as (n_steps, n, n_bands), from Hann-windowed complex wavelets.

    All bands are made of the same rows, which span `band_hz`. So the channels are filtered, held
    and spatially combined once, and not once a band.

    Attributes
    ----------
    step_sfreq : float
        Steps a second.
    chosen : int or None
        The one band that it gives, if not all.
    """

    bands_hz: tuple[tuple[float, float], ...]
    step_sfreq: float
    chosen: int | None = None

    @property
    def memory(self) -> int:
        return self._wavelet_steps + self.smooth - 1

    def reported_hz(self, band: int = 0) -> list[float]:
        return [float(hz) for hz in self._given_hz[band]]

    def only(self, band: int) -> "FilterBank":
        return replace(self, chosen=band if self.chosen is None else self.chosen)

    def values(self, rows: Array) -> Array:
        wavelets, per_step = self._wavelets, self.hop // self.stride
        frames = sliding_window_view(rows, wavelets.shape[1], axis=0)[::per_step]
        if rows.shape[1] < _FEW:  # a product for each step would be mostly the cost of its call
            flat = frames.reshape(-1, wavelets.shape[1]) @ wavelets.T
            passed = np.ascontiguousarray(flat.reshape(*frames.shape[:2], -1).swapaxes(1, 2))
        else:
            passed = wavelets @ frames.swapaxes(1, 2)
        # Each step has two rows: the real parts, and the imaginary ones.
        power = log_power(passed.reshape(2 * len(passed), -1), 2, self.smooth, gain=1.0)
        return power.reshape(len(power), len(wavelets) // 2, rows.shape[1]).swapaxes(1, 2)

    def scoring(self, pace: Pace | None, n_symbols: int) -> Scoring:
        if pace is None:
            return LevelScoring(n_symbols, n_bands=len(self._given_hz))
        return StepScoring(
            pace,
            n_symbols,
            correlated=self._correlated,
            steps=COARSE,
            rebounding=[
                self.expected <= 0 and low >= LOWEST_REBOUND_HZ for low, _ in self._given_hz
            ],
        )

    @property
    def _correlated(self) -> int:
        return self.smooth + self._wavelet_steps // 4

    @property
    def _given_hz(self) -> tuple[tuple[float, float], ...]:
        return self.bands_hz if self.chosen is None else (self.bands_hz[self.chosen],)

    @cached_property
    def _wavelet_steps(self) -> int:
        narrowest_hz = min(high - low for low, high in self.bands_hz)
        return max(1, round(_HANN_WIDTH / narrowest_hz * self.step_sfreq))

    @cached_property
    def _wavelets(self) -> Array:
        """Their real parts and then their imaginary ones, (2 n_bands, n_rows), of unit energy."""
        per_step = self.hop // self.stride
        count = self._wavelet_steps * per_step
        times_s = (np.arange(count) - (count - 1) / 2) / (per_step * self.step_sfreq)
        low_hz, high_hz = np.array(self._given_hz).T[..., None]
        phases = np.clip(times_s * (high_hz - low_hz) / _HANN_WIDTH, -0.5, 0.5)
        # Exactly 0 at the ends. A product with nearly 0 is subnormal, and many times as slow.
        windows = (1 + np.cos(2 * np.pi * phases)) / 2
        wavelets = windows * np.exp(1j * np.pi * (low_hz + high_hz) * times_s)
        wavelets /= np.linalg.norm(wavelets, axis=1, keepdims=True)
        return np.vstack((wavelets.real, wavelets.imag)).astype(np.float32)


@dataclass(frozen=True, eq=False, kw_only=True)
class FlickerPower(FilterBank):
    """The mean of the log powers in `bands_hz`, (n_steps, n). The first is the one it reports."""

    def only(self, band: int) -> "FlickerPower":
        return self

    def values(self, rows: Array) -> Array:
        return super().values(rows).mean(axis=2)

    def scoring(self, pace: Pace | None, n_symbols: int) -> Scoring:
        if pace is None:
            return LevelScoring(n_symbols)
        return StepScoring(pace, n_symbols, correlated=self._correlated, steps=SUSTAINED)
