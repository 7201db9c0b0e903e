"""Events from the samples of a marker stream, which may have several channels."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from processors.errors import choices
from processors.raw_streams.lsl_description import StreamDescription
from processors.signal.marker_labels import marker_text
from processors.streams import Array, Marker

_MOST_CODES = 1000  # an irregular stream with more distinct numbers is a measurement
_UNIX_S = 1e9  # a number this large is a time since 1970, and no code
_CLOCK = re.compile(r"time|stamp|clock|latency|duration|onset", re.I)
_LABEL = re.compile(
    r"(?:marker|event|trigger|stim(?:ulus)?)?[ _-]?"
    r"(?:value|code|label|name|id|type|description)?s?",
    re.I,
)


def chosen_channel(description: StreamDescription, names: Sequence[str]) -> str | None:
    """Give what one of `names` asks of this stream: the CHANNEL of STREAM/CHANNEL, "", or None."""
    for name in names:
        stream, slash, channel = name.rpartition("/")
        if slash and description.is_named(stream) and not description.is_named(name):
            return channel
    return "" if any(map(description.is_named, names)) else None


class MarkerDecoder:
    """Reads the label from one channel, or else takes each channel as a line named after its event.

    The description decides, and failing that the first sample that holds anything, so a file and
    a live stream agree. `channel` is the user's choice.

    Attributes
    ----------
    is_measurement : bool
        It has sent too many different numbers for codes, and gives no more markers.
    """

    def __init__(
        self, description: StreamDescription, channel: str, warn: Callable[[str], None]
    ) -> None:
        self._about, self._warn = description, warn
        self._names = names = [
            label or each.name
            for label, each in zip(description.labels, description.channels, strict=True)
        ]
        self._codes: set[str] = set()
        self.is_measurement = False
        folded = [name.casefold() for name in names]
        self._column = folded.index(channel.casefold()) if channel.casefold() in folded else None
        if channel and self._column is None:
            warn(f"{description.name!r} has no channel {channel!r}. Choose from {choices(names)}.")
        self._has_lines = self._column is None and len(names) == 1 and description.is_annotations
        if self._column is None and len(names) == 1:
            self._column = 0

    def feed(self, values: Array, stamps_s: Array) -> list[Marker]:
        """Decode (n_samples, n_channels) of numbers or bytes."""
        markers = []
        for row, stamp_s in zip(values, stamps_s.tolist(), strict=True):
            if self.is_measurement:
                break
            if self._column is None and not self._has_lines and any(map(_holds, row)):
                self._decide(row)
            if self._has_lines:
                markers += [self._line(at, row[at], stamp_s) for at in _lit(row)]
            # An outlet that closes may leave an empty last sample.
            elif self._column is not None and _filled(label := marker_text(row[self._column])):
                markers.append(Marker(label, stamp_s))
                self._count(label)
        return markers

    def _decide(self, row: Array) -> None:
        names, stream = self._names, self._about.name
        untimed = [at for at, name in enumerate(names) if not _CLOCK.search(name)] or [0]
        telling = [at for at in untimed if _LABEL.fullmatch(names[at])]
        lit = _lit(row) if row.dtype != object else []
        if len(lit) == 1 and self._about.is_annotations:
            self._has_lines = True
            return
        if len(lit) == 1 and not telling and len(untimed) == len(names):
            is_flag = abs(row[lit[0]]) == 1
            # A number in the first channel and none in the others may well be a code.
            is_code = lit[0] == 0 and _is_code(row[0]) and not is_flag
            self._has_lines = is_flag or (all(self._about.labels) and not is_code)
        if self._has_lines:
            reading = "Each channel of {!r} is taken as a kind of event, named after it."
        else:
            fitting = [at for at in telling or untimed if _is_code(row[at])]
            self._column = (fitting or telling or untimed)[0]
            reading = "The markers of {!r} are taken from its channel {!r}."
        self._warn(
            reading.format(stream, names[self._column or 0])
            + f" To read another way, use --set input.markers='{stream}/CHANNEL' with one of "
            f"{choices(names, most=8)}."
        )

    def _line(self, column: int, value: Any, stamp_s: float) -> Marker:
        """Read one column's marker. mne-lsl sends a duration or -1; from others it is a code."""
        name = self._names[column]
        if self._about.is_annotations or not _is_code(value):
            return Marker(name, stamp_s, max(float(value), 0.0))
        if column == 0 and not self._about.labels[0]:  # where a lone code would stand
            return Marker(marker_text(value), stamp_s)
        return Marker(name if abs(value) == 1 else f"{name} {marker_text(value)}", stamp_s)

    def _count(self, label: str) -> None:
        if self._about.may_be_sampled:
            self._codes.add(label)
            if len(self._codes) > _MOST_CODES:
                self.is_measurement = True
                self._warn(f"{self._about.name!r} has no regular rate and is left out.")


def _lit(row: Array) -> list[int]:
    return np.flatnonzero(np.isfinite(row) & (row != 0)).tolist()


def _filled(label: str) -> bool:
    return bool(label.strip("\0 \t\r\n"))


def _holds(value: Any) -> bool:
    return _filled(marker_text(value)) if isinstance(value, bytes) else bool(_lit(value))


def _is_code(value: Any) -> bool:
    """Tell whether a value may be a code, and no time: a fraction, or a Unix stamp."""
    try:
        number = float(value)
    except ValueError:
        return _filled(marker_text(value))
    return math.isfinite(number) and number.is_integer() and abs(number) < _UNIX_S
