"""A recording as formats without time stamps hold it."""

from dataclasses import dataclass

from processors.streams import Array, Channel, Marker

GAP = "BAD_ACQ_SKIP"  # MNE's name for samples that were never acquired


@dataclass(frozen=True)
class Run:
    """Evenly spaced samples, all finite.

    Attributes
    ----------
    columns : list of ndarray, shape (n_samples,)
        By channel.
    events : list of Marker
        Stamped in seconds from the first sample. What is filled in lies under one called `GAP`.
    """

    channels: list[Channel]
    sfreq: float
    columns: list[Array]
    events: list[Marker]

    @property
    def duration_s(self) -> float:
        return len(self.columns[0]) / self.sfreq
