"""What the settings mean for one signal: its channels, filter, rates and lengths."""

from dataclasses import dataclass
from typing import Literal

from processors.mi.trials import Pace
from processors.streams import Array, Channel

LEVELS = 4  # symbols of a continuous reference
_SLACK_S = 15.0  # history beyond the window, for late markers and slowed updates


@dataclass(frozen=True)
class Plan:
    """Samples become rows (filtered and decimated), and rows become steps of the feature.

    Attributes
    ----------
    picks : list of int
        The columns of the signal stream that are decomposed.
    witnesses : dict
        The type, "eog" or "ecg", of each other column that helps to label artifacts.
    decimation : int
        Samples to a row.
    hop, smooth : int
        Rows to a step, and steps that power is averaged over; `smooth` is 0 for the waveform.
    delay_s : float
        How much later the feature changes than the brain.
    n_targets : int
        The most targets that the session will have.
    n_blind, n_slots : int
        The slots for blind components, which come first, and for all components.
    averaged, labelled : bool
        Whether the reference is the average, and whether artifacts are labelled.
    """

    sfreq: float
    picks: list[int]
    channels: list[Channel]
    known_bad: list[int]
    witnesses: dict[int, str]
    band_hz: tuple[float, float]
    sos: Array
    decimation: int
    hop: int
    smooth: int
    delay_s: float
    n_targets: int
    n_blind: int
    n_slots: int
    event_window_s: tuple[float, float]
    block_s: float
    most_symbols: int
    window_s: float
    memory_s: float
    mains_hz: tuple[float, ...]
    averaged: bool
    labelled: bool
    method: Literal["ica", "svd", "channels"]
    seed: int

    @property
    def row_sfreq(self) -> float:
        return self.sfreq / self.decimation

    @property
    def step_sfreq(self) -> float:
        return self.row_sfreq / self.hop

    def rows(self, seconds: float) -> int:
        return round(seconds * self.row_sfreq)

    def steps(self, seconds: float) -> int:
        return round(seconds * self.step_sfreq)

    @property
    def types(self) -> list[str]:
        return [channel.type for channel in self.channels]

    @property
    def event_s(self) -> float:
        start, end = self.event_window_s
        return end - start

    @property
    def pace(self) -> Pace:
        return Pace(self.step_sfreq, self.event_s, self.most_symbols)

    @property
    def window(self) -> int:
        return self.steps(self.window_s)

    @property
    def history(self) -> int:
        """The steps to keep: the window, or what a bet looks back on."""
        bet = max(4 * self.pace.reach + self.pace.length, self.steps(5 * self.block_s))
        return max(self.window, bet) + self.steps(_SLACK_S)

    @property
    def capacity(self) -> int:
        return max((self.history + self.smooth) * self.hop, self.rows(self.memory_s))

    @property
    def feature_name(self) -> str:
        return (
            f"{'power' if self.smooth else 'waveform'}, {self.band_hz[0]:g}-{self.band_hz[1]:g} Hz"
        )
