"""Streams of numbers that declare no rate: whether they are sampled, how fast, and evening out."""

import re

import numpy as np

from processors.raw_streams.lsl_description import StreamDescription
from processors.raw_streams.sample_rate import measured_rate
from processors.streams import Array, StreamInfo

OPENING_S = 1.0  # what `is_sampled` looks at; live, a first marker waits this long
_MEASURES = re.compile(
    r"e[cemokx]g|ecog|meg|nirs|mocap|motion|position|orientation|gaze|pupil|glove|force|acc(?:el|$)"
    r"|gyro|imu|audio",
    re.I,
)
_MOST_EVENTS, _FEW = 40, 6  # in a second; kinds of event
_BURST = 0.1  # of the period: stamps this close are those of delivery, not of sampling
_LONGEST_BURST_S = 10.0  # bounds what is held back while a burst lasts
_BRIDGED_S, _BRIDGED_PERIODS = 1.5, 8  # a pause longer than both is a gap, and is not interpolated


def declares_measurement(description: StreamDescription) -> bool:
    """Whether the stream's type names something sampled, such as EMG or gaze."""
    return _MEASURES.search(description.type) is not None


def is_sampled(description: StreamDescription, values: Array, stamps_s: Array) -> bool:
    """Tell a measurement from codes by the first samples of a stream that `may_be_sampled`.

    Codes are whole numbers, and come rarely or are of few kinds.
    """
    late = np.flatnonzero(stamps_s > stamps_s[0] + OPENING_S)
    count = int(late[0]) if len(late) else len(stamps_s)
    values, wide = values[:count].astype(np.float64), values.shape[1] > 1
    steady = count > _FEW and stamps_s[count - 1] - stamps_s[0] > OPENING_S / 2
    if declares_measurement(description) or any(c.unit for c in description.channels):
        return wide or steady or count > _MOST_EVENTS or bool((values != np.rint(values)).any())
    if steady and (wide or count > _MOST_EVENTS or len(np.unique(values)) > _FEW):
        return True
    # A time may stand beside a code, but then one channel at least is whole.
    return bool((values != np.rint(values)).any(axis=0).all()) and (wide or count > 1)


def taken_rate(stamps_s: Array) -> float | None:
    """Give the rate in Hz to take a stream at, or None if its stamps show none.

    It is rounded, so that a live stream and its recording agree.
    """
    if not (rate := measured_rate(stamps_s[np.isfinite(stamps_s)])):
        return None
    return float(round(rate)) if abs(round(rate) / rate - 1) < 0.005 else float(f"{rate:.3g}")


def rate_warning(name: str, sfreq: float, is_signal: bool) -> str:
    """Say which rate a stream without one was given, and which setting overrules that."""
    if is_signal:
        return (
            f"{name!r} declares no rate, and is taken as evenly sampled at {sfreq:g} Hz. "
            "If that is wrong, use --set input.sfreq=HZ."
        )
    return (
        f"{name!r} declares no rate. It is taken as a measurement, at {sfreq:g} Hz by its stamps. "
        f"If it sends markers, use --set input.markers='{name}'."
    )


class Resampler:
    """Interpolates samples that come at any times onto multiples of the period, however chunked.

    A long pause stays a gap, and codes are held.
    """

    def __init__(self, info: StreamInfo) -> None:
        self._sfreq = info.sfreq
        self._is_code = np.array([channel.type == "stim" for channel in info.channels])
        self._bridged_s = max(_BRIDGED_S, _BRIDGED_PERIODS / info.sfreq)
        # The last sample that was used, and then a burst that may not be over.
        self._data, self._stamps = np.empty((0, len(info.channels))), np.empty(0)

    def push(self, data: Array, stamps_s: Array) -> tuple[Array, Array]:
        """Take (n_samples, n_channels), and give the even (data, stamps_s) that are now known."""
        known = np.isfinite(stamps_s)
        data = np.concatenate([self._data, data[known]])
        return self._even(data, np.concatenate([self._stamps, stamps_s[known]]), final=False)

    def flush(self) -> tuple[Array, Array]:
        """Give the samples of a burst that was still open, once the stream has ended."""
        return self._even(self._data, self._stamps, final=True)

    def _even(self, data: Array, stamps: Array, final: bool) -> tuple[Array, Array]:
        steps = np.diff(stamps, append=np.inf if final else stamps[-1:])
        ends = np.flatnonzero((steps > _BURST / self._sfreq) | (steps < -self._bridged_s))
        stop = int(ends[-1]) + 1 if len(ends) else 0
        kept = max(stop - 1, 0, len(stamps) - int(_LONGEST_BURST_S * self._sfreq) - 2)
        self._data, self._stamps = data[kept:], stamps[kept:]
        if not stop:
            return data[:0], stamps[:0]
        return self._interpolated(data[:stop], self._spread(stamps[:stop], ends))

    def _spread(self, stamps: Array, ends: Array) -> Array:
        """Lay the samples of each burst evenly before its last."""
        sizes = np.diff(ends, prepend=-1)
        room_s = np.diff(stamps[ends], prepend=-np.inf)
        period_s = np.where(room_s > 0, np.minimum(room_s / sizes, 1 / self._sfreq), 0.0)
        before = np.repeat(ends, sizes) - np.arange(len(stamps))
        return np.repeat(stamps[ends], sizes) - before * np.repeat(period_s, sizes)

    def _interpolated(self, data: Array, stamps: Array) -> tuple[Array, Array]:
        ticks, steps = np.floor(stamps * self._sfreq), np.diff(stamps)
        counts = np.where((steps > 0) & (steps <= self._bridged_s), np.diff(ticks), 0).astype(int)
        left = np.repeat(np.arange(len(steps)), counts)
        within = np.arange(len(left)) - np.repeat(np.cumsum(counts) - counts, counts)
        even_s = (ticks[left] + 1 + within) / self._sfreq
        part = ((even_s - stamps[left]) / steps[left])[:, None]
        with np.errstate(invalid="ignore"):
            mixed = data[left] + part * (data[left + 1] - data[left])
        return np.where(self._is_code, data[left], mixed), even_s
