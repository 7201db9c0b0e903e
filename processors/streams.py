"""What flows into a session: stream descriptions, chunks of samples, and markers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from numpy.typing import NDArray

Array = NDArray[Any]

IMPLANTED_TYPES = ("ecog", "seeg", "dbs")
BRAIN_TYPES = ("eeg", *IMPLANTED_TYPES, "mag", "grad")
CHANNEL_TYPES = (*BRAIN_TYPES, "eog", "ecg", "emg", "accel", "mic", "stim", "counter", "misc")


@dataclass(frozen=True)
class Compensation:
    """What was subtracted from an MEG channel: each reference coil's field, times its weight."""

    grade: int
    references: tuple["Channel", ...] = ()
    weights: tuple[float, ...] = ()


@dataclass(frozen=True)
class Channel:
    """One column of a stream.

    Attributes
    ----------
    name : str
        Unique within its stream.
    type : str
        "eeg", "ecog", "seeg", "dbs", "mag" or "grad", which are mapped; or "eog", "ecg", "emg",
        "accel", "mic", "stim", "counter" or "misc".
    unit : str
        The unit of the samples as delivered ("V", "uV", "T", ...), or "" if unknown.
    position_m : tuple of 3 float, or None
        In MNE's head frame.
    coil_type : int
        MEG only: MNE's coil number.
    coil_axes : tuple of 9 float, or None
        MEG only: the coil's x, y and z axes in the head frame, as in MNE's ``loc[3:12]``.
    projections : tuple of float
        The channel's weight in each vector that is to be projected out (SSP), or has been.
    compensation : Compensation or None
        MEG only.
    bad : bool
        Its source marks it as bad, so it starts as one of `input.bad_channels` does.
    is_listed : bool
        Its position comes from an electrode file, and not from its source or a standard cap.
    has_sides : bool
        False if the axes of its position are only assumed.
    """

    name: str
    type: str = "eeg"
    unit: str = ""
    position_m: tuple[float, float, float] | None = None
    coil_type: int = 0
    coil_axes: tuple[float, ...] | None = None
    # Runs that were cleaned apart still have the same channels.
    projections: tuple[float, ...] = field(default=(), compare=False, repr=False)
    compensation: Compensation | None = field(default=None, repr=False)
    bad: bool = field(default=False, repr=False)
    is_listed: bool = field(default=False, compare=False, repr=False)
    has_sides: bool = field(default=True, compare=False, repr=False)


@dataclass(frozen=True)
class StreamInfo:
    """A regularly sampled stream.

    Attributes
    ----------
    name : str
        Unique within a session.
    sfreq : float
        The sample rate in Hz.
    channels : tuple of Channel
        In the order of the samples' columns.
    """

    name: str
    sfreq: float
    channels: tuple[Channel, ...]

    @property
    def ch_names(self) -> list[str]:
        return [channel.name for channel in self.channels]


@dataclass(frozen=True)
class Chunk:
    """Samples of one stream: `data` is (n_samples, n_channels), `stamps_s` is (n_samples,)."""

    stream: str
    data: Array
    stamps_s: Array


@dataclass(frozen=True)
class Marker:
    """An event, on the same clock as the chunks' stamps. `duration_s` is 0 unless it is known."""

    label: str
    stamp_s: float
    duration_s: float = 0.0


class Input(Protocol):
    """A recording or a simulation."""

    @property
    def streams(self) -> Sequence[StreamInfo]:
        """The sampled streams, the one with the brain signal first."""

    @property
    def duration_s(self) -> float:
        """The time from the first stream's first sample to the end of its last."""

    @property
    def event_counts(self) -> Mapping[str, int]:
        """Events by label: the markers, and the codes on channels of type "stim"."""

    @property
    def warnings(self) -> Sequence[str]:
        """What was assumed, repaired or lost in opening it."""

    def read(self, chunk_s: float = 0.25) -> Iterator[Chunk | Marker]:
        """Yield everything from the start, in time order; values never depend on `chunk_s`.

        A marker comes before the chunk that holds its time. Codes on "stim" channels stay in the
        samples and are not repeated as markers. A break in the recording is a step in the stamps.
        """
