"""A stretch of all channels as they came, reduced to what a screen can show."""

from dataclasses import dataclass, field

from processors.streams import Array, Channel


@dataclass(frozen=True)
class Sweep:
    """A stretch of all channels for the screen: columns from `start` on, `sfreq` a second.

    Attributes
    ----------
    mapped : list of int
        The channels that are decomposed, and so can be marked bad.
    low, high : ndarray, shape (n_columns, n_channels)
        The extremes within each column, so that no spike is lost. NaN in a gap.
    events : list of (str, int)
        Labels with their columns, which may lie in an earlier sweep.
    trains : list of (str, int, int)
        Cortical stimulation: its pair, and its first and last column. These too may be earlier.
    notes : list of (str, int)
        What the user typed, and the column at which that began.
    """

    channels: tuple[Channel, ...]
    mapped: list[int]
    sfreq: float
    start: int
    low: Array
    high: Array
    events: list[tuple[str, int]]
    trains: list[tuple[str, int, int]] = field(default_factory=list)
    notes: list[tuple[str, int]] = field(default_factory=list)
