"""The waveform, for responses that are in phase with their events, and its slow part (MRCP)."""

from dataclasses import dataclass

from processors.evidence.reference_level_scoring import LevelScoring
from processors.evidence.scoring_base import Scoring
from processors.evidence.slow_wave_scoring import PeakScoring
from processors.evidence.waveform_scoring import IntervalScoring
from processors.features.base import Feature
from processors.mi.surrogate_trials import Pace
from processors.streams import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Waveform(Feature):
    """The filtered signal itself, in the channel's unit.

    Attributes
    ----------
    undistorted : Waveform or None
        The same with a gentler high-pass. A steep one follows a slow wave with a swing of the other
        sign, which can be the larger.
    """

    undistorted: "Waveform | None" = None

    kind = "waveform"
    is_linear = True
    laplacian = False  # it would cancel a broad evoked field
    to_effect = 1.0
    loudest = 3.0  # beyond this, one jolt would outweigh many trials
    usual_control = (0.0, 1.0)

    @property
    def memory(self) -> int:
        return 0

    def reported_hz(self, band: int = 0) -> None:
        return None

    @property
    def measured_on(self) -> Feature:
        return self.undistorted or self

    def values(self, rows: Array) -> Array:
        return rows

    def control(self, values: Array) -> Array:
        return values

    def effect_unit(self, channel_unit: str) -> str:
        return channel_unit

    def scoring(self, pace: Pace | None, n_symbols: int) -> Scoring:
        return IntervalScoring(pace, n_symbols) if pace else LevelScoring(n_symbols, spread=True)


@dataclass(frozen=True, eq=False, kw_only=True)
class SlowWave(Waveform):
    """The waveform below a few hertz, at one row a step.

    Attributes
    ----------
    event : int
        The steps from the start of the event window to the event; 0 if the window begins later.
    """

    event: int

    laplacian = True  # the eyes' field is smooth, and a Laplacian passes little of it
    is_slow_wave = True

    def values(self, rows: Array) -> Array:
        return rows.reshape(-1, self.hop // self.stride, rows.shape[1]).mean(axis=1)

    def scoring(self, pace: Pace | None, n_symbols: int) -> Scoring:
        return PeakScoring(pace, self.event) if pace else LevelScoring(n_symbols)
