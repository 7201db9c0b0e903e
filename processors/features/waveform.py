"""The waveform, for responses that are in phase with their events."""

from dataclasses import dataclass

from processors.evidence.intervals import IntervalScoring
from processors.evidence.levels import LevelScoring
from processors.evidence.scoring import Scoring
from processors.features.base import Feature
from processors.mi.trials import Pace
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
