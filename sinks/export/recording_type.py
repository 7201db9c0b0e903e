"""A recording as formats without time stamps hold it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from processors.streams import Array, Channel, Marker

GAP = "BAD_ACQ_SKIP"  # MNE's name for samples that were never acquired


@dataclass(frozen=True)
class Run:
    """Evenly spaced samples, all finite, which are read as they are written.

    Attributes
    ----------
    blocks : callable
        Yields the samples from the start, (n, n_channels), `n` at a time and then the rest.
    low, high : ndarray, shape (n_channels,)
    holds_codes : ndarray of bool, shape (n_channels,)
        Trigger channels and counters of whole numbers, which must come back exactly.
    missing_s : ndarray, shape (n_channels,)
        For how long each channel had no value while others had.
    events : list of Marker
        Stamped in seconds from the first sample. What is filled in lies under one called `GAP`.
    """

    channels: list[Channel]
    sfreq: float
    n_samples: int
    blocks: Callable[[int], Iterator[Array]]
    low: Array
    high: Array
    holds_codes: Array
    missing_s: Array
    events: list[Marker]

    @property
    def duration_s(self) -> float:
        return self.n_samples / self.sfreq
