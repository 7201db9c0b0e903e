"""What every feature offers to the sites, the components, the place and the decoder."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from processors.evidence.scoring_base import Scoring
from processors.mi.surrogate_trials import Pace
from processors.streams import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Feature(ABC):
    """Turns rows of the signal, filtered by `sos`, into one value a step.

    Attributes
    ----------
    sos : ndarray, shape (n_sections, 6)
        Its causal filter, at the signal's own rate. Features with the same one share their rows.
    hop : int
        Rows to a step.
    stride : int
        It reads every `stride`-th row. This divides `hop`.
    lag : int
        How many rows later its values change than the ranked feature's.
    share : float
        Its prior probability among a site's features.
    expected : int
        1 for a rise, -1 for a fall, 0 if nothing is expected of this feature.
    target : str or None
        The one target that it is watched for, if not all.
    is_linear : bool
        Its values are weighted sums of the channels, so trials can be averaged channel by channel.
    laplacian : bool
        On the scalp, a site takes it from the surface Laplacian.
    is_slow_wave : bool
        The eyes and the cue move it more than the task does, so a response counts for the headline
        only once it is shown to be neither's.
    to_effect : float
        From a difference of its values to `effect_unit`.
    loudest : float
        In an average, a trial counts as if its power were at most this many times the usual.
    usual_control : (float, float)
        About the mean and the spread of `control` for any component.
    """

    band_hz: tuple[float, float]
    sos: Array
    hop: int
    stride: int = 1
    lag: int = 0
    share: float = 1.0
    expected: int = 0
    target: str | None = None

    kind: ClassVar[str]
    is_linear: ClassVar[bool]
    laplacian: ClassVar[bool]
    is_slow_wave: ClassVar[bool] = False
    to_effect: ClassVar[float]
    loudest: ClassVar[float]
    usual_control: ClassVar[tuple[float, float]]

    @property
    def name(self) -> str:
        """The name that the display and the report give it."""
        return f"{self.kind}, {self.band_hz[0]:g}-{self.band_hz[1]:g} Hz"

    @property
    @abstractmethod
    def memory(self) -> int:
        """The steps that one value is averaged over; 0 if it is not an average."""

    @property
    def lag_steps(self) -> int:
        """`lag` in whole steps; 0 for a feature that is ahead."""
        return max(math.ceil(self.lag / self.hop), 0)

    @abstractmethod
    def reported_hz(self, band: int = 0) -> list[float] | None:
        """Give a site's `band_hz` for one of its bands."""

    def only(self, band: int) -> "Feature":
        """Give the same with one of its bands alone."""
        return self

    @property
    def measured_on(self) -> "Feature":
        """The feature on which the size of this one's response is measured."""
        return self

    def lies_within(self, other: "Feature") -> bool:
        """Tell whether both are power, with the middle of this one's band inside the other's."""
        is_inside = other.band_hz[0] <= sum(self.band_hz) / 2 <= other.band_hz[1]
        return is_inside and not (self.is_linear or other.is_linear)

    def extent(self, start: int, stop: int) -> tuple[int, int]:
        """Give the first row that these steps are made of, and the one after the last."""
        return (start - max(self.memory - 1, 0)) * self.hop + self.lag, stop * self.hop + self.lag

    @abstractmethod
    def values(self, rows: Array) -> Array:
        """Turn every `stride`-th row of an `extent`, (n_rows, n), into (n_steps, n)."""

    @abstractmethod
    def control(self, values: Array) -> Array:
        """Give values as the control signal has them."""

    @abstractmethod
    def effect_unit(self, channel_unit: str) -> str:
        """Give the unit of an effect on a channel that is recorded in `channel_unit`."""

    @abstractmethod
    def scoring(self, pace: Pace | None, n_symbols: int) -> Scoring:
        """Give its templates for events of this `pace`, or with None for a continuous reference."""
