"""Several amplifiers as one signal, on the samples of the first."""

import math
import re
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from processors.channels.labels import unique_names
from processors.errors import choices
from processors.signal.packet_timeline import PACKET_S, Packet, Timeline
from processors.streams import BRAIN_TYPES, Array, Channel, StreamInfo

_PATIENCE_S = 4.0  # of signal; a timeline alone may hold samples back for over 2 s
_MOST_AHEAD_S = 120.0  # of a further amplifier; beyond that its oldest packets give way
_LOBES = 8  # of the windowed sinc
_ON_SAMPLE = 1e-3  # of a period
_PREFIXED = re.compile(r"([munpf]?)(V|T|T/m)")
_POWERS = {"": 0, "m": -3, "u": -6, "n": -9, "p": -12, "f": -15}


class Joiner:
    """Adds the channels of `streams[1:]` to the samples of `streams[0]`, by their stamps.

    The first keeps its values and stamps. The others are NaN where they have no samples. The result
    does not depend on the chunks, while no stream comes more than a second after the first.

    Attributes
    ----------
    info : StreamInfo
        The joined stream, under the first one's name.
    warnings : list of str
    """

    def __init__(self, streams: Sequence[StreamInfo]) -> None:
        first = streams[0]
        self.warnings = [
            f"{choices(info.name for info in streams)} are joined by their stamps, and taken to "
            "share one reference electrode. If they do not, what either reference picks up shows "
            "on all of its channels: then map each alone, with one --stream."
        ]
        channels = list(first.channels)
        self._others = []
        for info in streams[1:]:
            units, gains = self._in_units(info, first)
            channels += self._named(units, channels, info.name)
            self._others.append(_Further(info, first.sfreq, gains))
            if info.sfreq < first.sfreq:
                self.warnings.append(
                    f"{info.name!r} is resampled from {info.sfreq:g} to {first.sfreq:g} Hz, and "
                    f"holds nothing above {info.sfreq / 2:g} Hz. Choose bands below that."
                )
        self.info = replace(first, channels=unique_names(channels))
        self._timeline = Timeline(first.sfreq)
        self._waiting: deque[Packet] = deque()
        self._raw_stamps = np.empty(0)

    def push(self, number: int, data: Array, stamps_s: Array) -> list[tuple[Array, Array]]:
        """Take samples of one stream, and give the joined (data, stamps_s) that are complete."""
        if not (known := np.isfinite(stamps_s)).all():
            data, stamps_s = data[known], stamps_s[known]
        if number:
            self._others[number - 1].push(data, stamps_s)
        else:
            self._raw_stamps = np.concatenate([self._raw_stamps, stamps_s])
            self._waiting += self._timeline.push(data, stamps_s)
        return self._ready(final=False)

    def flush(self) -> list[tuple[Array, Array]]:
        """Give all that is held back, without waiting for the other amplifiers."""
        self._waiting += self._timeline.flush()
        for other in self._others:
            other.flush()
        return self._ready(final=True)

    def _ready(self, final: bool) -> list[tuple[Array, Array]]:
        joined, patience = [], 0 if final else _PATIENCE_S * self.info.sfreq
        while self._waiting:
            covered = all(other.reaches(self._waiting[0].stamps_s[-1]) for other in self._others)
            if not covered and len(self._raw_stamps) <= patience:
                break
            packet = self._waiting.popleft()
            columns = [packet.data, *(other.at(packet.stamps_s) for other in self._others)]
            stamps_s, self._raw_stamps = np.split(self._raw_stamps, [len(packet.data)])
            joined.append((np.hstack(columns), stamps_s))
        return joined

    def _in_units(self, info: StreamInfo, first: StreamInfo) -> tuple[list[Channel], Array]:
        """Give the channels in the first amplifier's units, and what to multiply them by."""
        units = {c.type: c.unit for c in reversed(first.channels) if c.type in BRAIN_TYPES}
        channels, gains, odd = list(info.channels), np.ones(len(info.channels)), False
        for at, channel in enumerate(channels):
            if (unit := units.get(channel.type, channel.unit)) != channel.unit:
                own, wanted = _PREFIXED.fullmatch(channel.unit), _PREFIXED.fullmatch(unit)
                if own and wanted and own[2] == wanted[2]:
                    gains[at] = 10.0 ** (_POWERS[own[1]] - _POWERS[wanted[1]])
                    channels[at] = replace(channel, unit=unit)
                else:
                    odd = True
        if odd:
            self.warnings.append(
                f"The units of {first.name!r} and {info.name!r} cannot be compared, so their "
                "values are joined as they are. Let both senders declare a unit."
            )
        return channels, gains

    def _named(self, added: list[Channel], before: list[Channel], stream: str) -> list[Channel]:
        """Count numbered channels on, for a montage to name them; put the stream before others."""
        taken = {channel.name.casefold() for channel in before}
        clashing = [channel.name.casefold() in taken for channel in added]
        if not any(clashing):
            return added
        if all(channel.name == f"Ch{at}" for at, channel in enumerate(added, 1)):
            names = [f"Ch{len(before) + at}" for at in range(1, len(added) + 1)]
        else:
            names = [
                f"{stream}/" * clash + c.name for c, clash in zip(added, clashing, strict=True)
            ]
        new = [name for name, channel in zip(names, added, strict=True) if name != channel.name]
        self.warnings.append(
            f"Channels of {stream!r} whose names are taken are called {choices(new, most=4)}."
        )
        return [replace(channel, name=name) for channel, name in zip(added, names, strict=True)]


class _Further:
    """The recent packets of a further amplifier, and its values at any time among them."""

    def __init__(self, info: StreamInfo, wanted_sfreq: float, gains: Array) -> None:
        self._timeline, self._period_s, self._gains = Timeline(info.sfreq), 1 / info.sfreq, gains
        self._is_code = np.array([c.type in ("stim", "counter") for c in info.channels])
        # A faster stream is smoothed by as much, or what lies above the new Nyquist would fold.
        self._stretch = max(1.0, info.sfreq / wanted_sfreq)
        self._reach = math.ceil(_LOBES * self._stretch)
        self._margin_s = 2 * (self._reach + 1) * self._period_s
        self._packets: deque[Packet] = deque(maxlen=round(_MOST_AHEAD_S / PACKET_S))
        self._skipped = False

    def push(self, data: Array, stamps_s: Array) -> None:
        for packet in self._timeline.push(data, stamps_s):
            # The stub before a break comes out only after the break, so in time or not by chance.
            if len(packet.data) < self._timeline.packet_size:
                self._skipped = True
                if packet.jump_s < 0:
                    self._packets.clear()
            else:
                self._add(packet)

    def flush(self) -> None:
        for packet in self._timeline.flush():
            self._add(packet)

    def reaches(self, stamp_s: float) -> bool:
        return bool(self._packets) and self._packets[-1].stamps_s[-1] >= stamp_s + self._margin_s

    def at(self, stamps_s: Array) -> Array:
        """Give (n_stamps, n_channels), and let go of what lies before."""
        packets = self._packets
        while packets and packets[0].stamps_s[-1] < stamps_s[0] - self._margin_s:
            packets.popleft()
        runs: list[list[Packet]] = []
        for packet in packets:
            if packet.stamps_s[0] > stamps_s[-1] + self._margin_s:
                break
            if packet.jump_s or not runs:
                runs.append([])
            runs[-1].append(packet)
        values = np.full((len(stamps_s), len(self._gains)), np.nan)
        for run in runs:
            known_s = np.concatenate([packet.stamps_s for packet in run])
            half_s = 0.51 * self._period_s
            inside = (stamps_s > known_s[0] - half_s) & (stamps_s < known_s[-1] + half_s)
            if inside.any():
                places = np.interp(stamps_s[inside], known_s, np.arange(len(known_s)))
                data = np.concatenate([packet.data for packet in run], dtype=np.float64)
                values[inside] = self._between(data, places)
        return values * self._gains

    def _add(self, packet: Packet) -> None:
        if packet.jump_s < 0:
            self._packets.clear()  # these lie in a future that will not come
        self._packets.append(replace(packet, jump_s=1.0) if self._skipped else packet)
        self._skipped = False

    def _between(self, data: Array, places: Array) -> Array:
        """Interpolate by a windowed sinc. A line would dim the high bands as the clocks drift."""
        nearest = np.rint(places).astype(int)
        if self._stretch == 1 and np.abs(places - nearest).max() < _ON_SAMPLE:
            return data[nearest]
        rows = nearest[:, None] + np.arange(-self._reach, self._reach + 1)
        away = (rows - places[:, None]) / self._stretch
        weights = np.sinc(away) * np.sinc(away / _LOBES) * (np.abs(away) < _LOBES)
        weights /= weights.sum(axis=1, keepdims=True)
        rows = rows.clip(0, len(data) - 1)
        # Taken from the nearest sample, so that a flat channel stays exactly flat.
        base = data[nearest]
        values = base.copy()
        with np.errstate(invalid="ignore"):
            for row, weight in zip(rows.T, weights.T, strict=True):
                values += weight[:, None] * (data[row] - base)
            # A code is not mixed, and one that lasts less than a new period is not passed over.
            span = rows[:, self._reach - math.ceil(self._stretch) - 1 : self._reach + 1]
            codes = data[:, self._is_code][span]
            change = np.abs(codes[:, 1:] - codes[:, :1]).argmax(axis=1)[:, None] + 1
        values[:, self._is_code] = np.take_along_axis(codes, change, axis=1)[:, 0]
        return values
