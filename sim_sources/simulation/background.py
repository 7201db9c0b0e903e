"""What the sensors record with no task: brain noise, sensor noise and drift."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from processors.streams import Array
from sim_sources.simulation.head import brain_fields, scattered
from sim_sources.simulation.options import Options
from sim_sources.simulation.randomness import (
    BLOCK,
    ColouredNoise,
    Seed,
    SlowNoise,
    block_times_s,
    frequencies_hz,
)
from sim_sources.simulation.sensors import SensorArray

N_SOURCES = 1000
_BAND_EDGES_HZ = (0.0, 4.0, 8.0, 13.0, 30.0, 50.0, np.inf)
# By band, the share of the power that comes from wide patches of cortex acting in step. Without
# them, a spatial filter gains much less than it does on real EEG.
_PATCH_SHARES = (0.85, 0.85, 0.85, 0.6, 0.4, 0.4)
_N_PATCHES = 30


@dataclass(frozen=True)
class Levels:
    """The background of one sensor type, in the channels' unit."""

    rms: float  # brain noise, over channels
    sensor_per_root_hz: float
    exponent: float  # power falls as 1 / f ** exponent ...
    knee_hz: float  # ... and by two more powers above this
    patch_sd_m: float

    def density(self, freqs_hz: Array) -> Array:
        """Return the brain noise's power per hertz, which does not depend on the sample rate."""

        def shape(f: Array) -> Array:
            high_pass = f**2 / (f**2 + 0.5**2)
            return high_pass / (1 + f) ** self.exponent / (1 + (f / self.knee_hz) ** 2)

        return self.rms**2 * shape(freqs_hz) / (0.1 * shape(np.arange(0, 500, 0.1)).sum())

    def band_rms(self, band_hz: tuple[float, float]) -> float:
        return float(np.sqrt(self.density(np.linspace(*band_hz)).mean() * np.ptp(band_hz)))


LEVELS = {
    "eeg": Levels(10.0, 0.07, 1.0, 40.0, 0.03),
    "mag": Levels(250.0, 4.0, 1.0, 40.0, 0.03),
    "ecog": Levels(50.0, 0.05, 2.0, 75.0, 0.012),
}


class Background:
    """The noise on each of `placements`, the sensors before and after a shift."""

    def __init__(
        self, seed: Seed, placements: Sequence[SensorArray], sfreq: float, options: Options
    ) -> None:
        width = len(placements[0].names)
        self._seed, self._sfreq, self._width = seed, sfreq, width
        self._levels = LEVELS[placements[0].type]
        dipoles = scattered(seed.rng(), placements[0], N_SOURCES)
        gaps_m = np.linalg.norm(dipoles[0][:_N_PATCHES, None] - dipoles[0], axis=-1)
        self._patches = np.exp(-0.5 * (gaps_m / self._levels.patch_sd_m) ** 2)
        self._brain = [self._brain_noise(brain_fields(each, *dipoles)) for each in placements]
        # Electrodes and coils differ in quality.
        quality = np.exp(0.25 * seed.child("quality").rng().standard_normal(width))
        self._sensor_rms = self._levels.sensor_per_root_hz * np.sqrt(sfreq / 2) * quality
        self._bursts = SlowNoise(seed.child("bursts"), 3.0) if options.bursty else None
        self._drift = SlowNoise(seed.child("drift"), 40.0, 2 * width + 1) if options.drift else None

    def _brain_noise(self, fields: Array) -> ColouredNoise:
        freqs = frequencies_hz(self._sfreq)
        gain = np.sqrt(self._levels.density(freqs) * self._sfreq / 2)[:, None]
        rng = self._seed.child("shares").rng()
        bands = []
        for edges, share in zip(pairwise(_BAND_EDGES_HZ), _PATCH_SHARES, strict=True):
            # Many Gaussian sources are exactly one Gaussian with their covariance, whose factor
            # is far cheaper to apply.
            covariance = (1 - share) * _covariance(rng, fields)
            covariance += share * _covariance(rng, self._patches @ fields)
            factor = np.linalg.cholesky(covariance + 1e-10 * np.eye(self._width)).T
            bands.append((slice(*np.searchsorted(freqs, edges)), factor.astype(complex)))

        def shape(white: Array) -> Array:
            return gain * np.concatenate([white[band] @ factor for band, factor in bands])

        return ColouredNoise(self._seed.child("brain"), shape, self._width)

    def brain(self, block: int, placement: int) -> Array:
        """Return the brain noise, (BLOCK, n_channels)."""
        noise = self._brain[placement](block)
        if self._bursts is None:
            return noise
        return noise * self._bursts.swell(block_times_s(block, self._sfreq), 0.6)

    def recorded(self, block: int, field: Array) -> Array:
        """Return what the amplifier makes of `field`, (BLOCK, n_channels)."""
        white = self._seed.child("sensor").rng(block).standard_normal((BLOCK, self._width))
        data = field + self._sensor_rms * white
        if self._drift is None:
            return data
        slow = self._drift(block_times_s(block, self._sfreq))
        shared, own, baseline = np.split(slow, [1, 1 + self._width], axis=1)
        return data * np.exp(0.2 * shared + 0.03 * own) + 5 * self._levels.rms * baseline


def _covariance(rng: np.random.Generator, fields: Array) -> Array:
    """Give each of (n_sources, n_channels) a random power; the channels' mean variance is 1."""
    weighted = fields * np.sqrt(rng.exponential(size=(len(fields), 1)))
    return weighted.T @ weighted / np.mean(np.sum(weighted**2, axis=0))
