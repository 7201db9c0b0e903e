"""The slow waveform, which shows a movement in people whose rhythms do not."""

from dataclasses import dataclass

from processors.evidence.levels import LevelScoring
from processors.evidence.peaks import PeakScoring
from processors.evidence.scoring import Scoring
from processors.features.waveform import Waveform
from processors.mi.trials import Pace
from processors.streams import Array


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
    needs_vetting = True

    def values(self, rows: Array) -> Array:
        return rows.reshape(-1, self.hop // self.stride, rows.shape[1]).mean(axis=1)

    def scoring(self, pace: Pace | None, n_symbols: int) -> Scoring:
        return PeakScoring(pace, self.event) if pace else LevelScoring(n_symbols)
