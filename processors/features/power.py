"""The power in one band, for responses that are not in phase with their events."""

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np

from processors.evidence.levels import LevelScoring
from processors.evidence.scoring import Scoring
from processors.evidence.steps import StepScoring
from processors.features.base import Feature
from processors.mi.trials import Pace
from processors.streams import Array

# Beta rebounds after a movement. A late rise in a lower band is as likely a blink.
LOWEST_REBOUND_HZ = 13.0


@dataclass(frozen=True, eq=False, kw_only=True)
class BandPower(Feature):
    """The natural logarithm of the mean square over `smooth` steps.

    A band above the rows' Nyquist frequency is undersampled. That keeps its power, and only makes
    it noisier.
    """

    smooth: int

    kind = "power"
    is_linear = False
    laplacian = True
    to_effect = 10 / math.log(10)
    loudest = math.inf  # the logarithm has tamed a loud trial already
    usual_control = (1.0, 0.7)

    @property
    def memory(self) -> int:
        return self.smooth

    @property
    def may_rebound(self) -> bool:
        return self.expected <= 0 and self.band_hz[0] >= LOWEST_REBOUND_HZ

    def reported_hz(self, band: int = 0) -> list[float]:
        return [float(hz) for hz in self.band_hz]

    def values(self, rows: Array) -> Array:
        squares, per_step = np.square(rows, out=rows), self.hop // self.stride
        sums = reduce(np.add, (squares[lag::per_step] for lag in range(per_step)))
        return log_mean(sums / np.float32(per_step), self.smooth)

    def control(self, values: Array) -> Array:
        return np.exp(values)

    def effect_unit(self, channel_unit: str) -> str:
        return "dB"

    def scoring(self, pace: Pace | None, n_symbols: int) -> Scoring:
        if pace is None:
            return LevelScoring(n_symbols)
        return StepScoring(pace, n_symbols, correlated=self.smooth, rebounding=[self.may_rebound])


def log_mean(powers: Array, smooth: int) -> Array:
    """Give the logarithm of the moving average over `smooth` steps, which are along axis 0."""
    count = len(powers) - smooth + 1
    sums = reduce(np.add, (powers[lag : lag + count] for lag in range(smooth)))
    return np.log(sums / np.float32(smooth) + np.float32(1e-36))
