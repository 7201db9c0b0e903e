"""The power in one band, for responses that are not in phase with their events."""

import math
from dataclasses import dataclass

import numpy as np

from processors.evidence.power_scoring import StepScoring
from processors.evidence.reference_level_scoring import LevelScoring
from processors.evidence.scoring_base import Scoring
from processors.features.base import Feature
from processors.mi.surrogate_trials import Pace
from processors.numba_compiling import compiled
from processors.streams import Array

# Beta rebounds after a movement. A late rise in a lower band is as likely a blink.
LOWEST_REBOUND_HZ = 13.0
_LEAST_POWER = np.float32(1e-36)  # keeps the logarithm of silence finite
_TILE = 2048  # values that stay in the nearest cache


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
        per_step = self.hop // self.stride
        return log_power(rows, per_step, self.smooth, gain=1 / per_step)

    def control(self, values: Array) -> Array:
        return np.exp(values)

    def effect_unit(self, channel_unit: str) -> str:
        return "dB"

    def scoring(self, pace: Pace | None, n_symbols: int) -> Scoring:
        if pace is None:
            return LevelScoring(n_symbols)
        return StepScoring(pace, n_symbols, correlated=self.smooth, rebounding=[self.may_rebound])


def log_power(rows: Array, per_step: int, smooth: int, *, gain: float) -> Array:
    """Give ln(gain x the sum of squares in a step), with that sum averaged over `smooth` steps.

    `rows` is (n_steps x per_step, n), and the result is (n_steps - smooth + 1, n).
    """
    power = _moving_squares(np.ascontiguousarray(rows, np.float32), per_step, smooth, gain / smooth)
    return np.log(power, out=power)


@compiled("f4[:, ::1](f4[:, ::1], i8, i8, f4)", nogil=True)
def _moving_squares(rows: Array, per_step: int, smooth: int, gain: np.float32) -> Array:
    n_steps, n = len(rows) // per_step, rows.shape[1]
    squares = np.zeros((n_steps, n), np.float32)
    for step in range(n_steps):
        for row in range(step * per_step, (step + 1) * per_step):
            for c in range(n):
                squares[step, c] += rows[row, c] * rows[row, c]
    out = np.full((max(n_steps - smooth + 1, 0), n), _LEAST_POWER)
    for first in range(0, out.size, _TILE):  # flat, so that few columns make a vector loop too
        sums = out.reshape(-1)[first : first + _TILE]
        for lag in range(smooth):
            later = squares.reshape(-1)[first + lag * n :]
            for i in range(len(sums)):
                sums[i] += gain * later[i]
    return out
