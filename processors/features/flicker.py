"""The power at one flicker's frequency and its harmonics: the steady-state response (SSVEP)."""

from dataclasses import dataclass

from processors.evidence.levels import LevelScoring
from processors.evidence.scoring import Scoring
from processors.evidence.steps import SUSTAINED, StepScoring
from processors.features.bank import FilterBank
from processors.mi.trials import Pace
from processors.streams import Array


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
