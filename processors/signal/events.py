"""Events from trigger channels of any kind: digital codes, separate lines and analogue pulses."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from processors.channels import matching, setting
from processors.signal.codes import LARGEST_CODE, TriggerDecoder
from processors.signal.pulses import PulseFinder, is_flicker
from processors.streams import Array, Marker, StreamInfo

_LOOK_S, _LOOK_SAMPLES = 1.0, 128
_SETTLE_S = 0.001
_RESTLESS = 12  # so many changes in a row are no codes
_POLARITIES = {"rising": 1, "falling": -1}
_DIGITS = re.compile(r"\d+")
_PORT = re.compile(
    r"(?:status|stim(?:ulus)?|target|tri?g|triggers?|markers?|events?)[ _-]?(?:channel|code|id)?"
    r"|sti ?(?:014|[1-3]0[12])?|uppt\d*",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class TriggerRules:
    """The user's word on trigger channels. `configs/evoked.toml` explains each."""

    mask: int = 0xFFFF
    idle: int | None = None
    kinds: Mapping[str, str] = field(default_factory=dict)
    thresholds: Mapping[str, float] = field(default_factory=dict)
    gap_s: float = 0.025


class EventDecoder:
    """Decodes all trigger channels of a stream, causally and whatever the size of the chunks."""

    def __init__(self, info: StreamInfo, rules: TriggerRules) -> None:
        columns = [at for at, channel in enumerate(info.channels) if channel.type == "stim"]
        kinds = {at: kind for name, kind in rules.kinds.items() for at in matching(info, name)}
        limits = {at: x for name, x in rules.thresholds.items() for at in matching(info, name)}
        self.channels = {
            at: ChannelDecoder(
                info.channels[at].name,
                info.sfreq,
                rules,
                kinds.get(at, ""),
                limits.get(at),
                [info.channels[other].name for other in columns if other != at],
            )
            for at in columns
        }
        self.has_samples = False

    def feed(self, data: Array, stamps_s: Array) -> list[Marker]:
        """Decode the next samples of the stream, (n_samples, n_channels)."""
        self.has_samples = True
        return [m for at, each in self.channels.items() for m in each.feed(data[:, at], stamps_s)]

    def finish(self) -> list[Marker]:
        """Give what was held back, once the stream has ended."""
        return [marker for each in self.channels.values() for marker in each.finish()]

    @property
    def doubts(self) -> list[str]:
        """What has been assumed so far and may be wrong, with the setting that decides it."""
        return [text for each in self.channels.values() for text in each.doubts]


class ChannelDecoder:
    """Reads codes from a channel that holds still at whole numbers, and pulses from any other.

    Its first second shows which, so an event within that second comes late. Pulses and separate
    lines take the channel's name as their label. `others` name the stream's further triggers.
    """

    def __init__(
        self,
        name: str,
        sfreq: float,
        rules: TriggerRules,
        kind: str = "",
        threshold: float | None = None,
        others: Sequence[str] = (),
    ) -> None:
        self._name, self._sfreq, self._rules, self._kind = name, sfreq, rules, kind
        self._threshold = None if kind == "codes" else threshold
        self._is_line = bool(others) and not kind and not _PORT.fullmatch(name)
        self._is_in_bank = any(_DIGITS.sub("", each) == _DIGITS.sub("", name) for each in others)
        self._look = max(_LOOK_SAMPLES, round(_LOOK_S * sfreq))
        self._settle = max(1, int(_SETTLE_S * sfreq))
        self._held = np.empty((2, 0))  # values and stamps that wait for a decision
        self._codes: TriggerDecoder | None = None
        self._pulses: PulseFinder | None = None
        self._may_be_codes = kind in ("", "codes")
        self._scale = 0.0
        self._rest = self._last = (math.nan, math.nan)  # a value and its stamp
        self._side, self._was_past = _POLARITIES.get(kind, 0), True
        self._pulse_s, self._line_code, self._count = -math.inf, "", 0
        self._doubts: dict[str, str] = {}

    def feed(self, values: Array, stamps_s: Array) -> list[Marker]:
        samples = np.array([values, stamps_s], dtype=float)
        return self._decode(samples[:, np.abs(samples[0]) < LARGEST_CODE], final=False)

    def finish(self) -> list[Marker]:
        return self._decode(np.empty((2, 0)), final=True)

    @property
    def doubts(self) -> list[str]:
        name, doubts, pulses = self._name, dict(self._doubts), self._pulses
        if not self._count and (self._threshold is not None or (pulses and pulses.noise)):
            doubts["noise"] = (
                f"The trigger channel {name!r} shows only noise, and gives no event. Check its "
                f"cable, or give the level of faint pulses with {setting('thresholds', name, 'X')}."
            )
        if pulses and pulses.high_share > 0.6 and self._count > 3 and self._kind in ("", "pulses"):
            taken, other = list(_POLARITIES)[:: pulses.polarity or 1]
            doubts["polarity"] = (
                f"The pulses on {name!r} are taken as {taken}, though they fill most of the time. "
                f"If the events are the other edges, use {setting('triggers', name, other)}."
            )
        if self._codes and self._codes.resting:
            doubts["rest"] = (
                f"{name!r} was taken to rest at {self._codes.resting}, so a return to that code "
                "was no event. If it is one, use --set input.trigger_idle=0."
            )
        return list(doubts.values())

    def _decode(self, samples: Array, final: bool) -> list[Marker]:
        if self._threshold is not None:
            return self._as_pulses(self._crossings(samples[0], samples[1], self._threshold))
        markers: list[Marker] = []
        samples, self._held = np.hstack((self._held, samples)), np.empty((2, 0))
        if not self._codes and not self._pulses and not self._decide(samples, final):
            return markers
        if self._codes:
            markers, samples = self._read_codes(self._codes, samples, final)
            if self._codes or not self._decide(samples, final):
                return markers
        assert self._pulses is not None
        markers += self._as_pulses(self._pulses.feed(samples[0], samples[1], final))
        if self._pulses.has_varied and not self._kind:
            self._doubts["heights"] = (
                f"The pulses on {self._name!r} differ in height, and are all taken as one kind of "
                f"event. If the heights are codes, use {setting('triggers', self._name, 'codes')}."
            )
        return markers

    def _decide(self, samples: Array, final: bool) -> bool:
        """Start the right decoder, or else hold the samples until there are enough."""
        start, quarter = samples[0, : self._look], self._look // 4
        is_still = self._may_be_codes and len(start) >= quarter and not np.ptp(start[:quarter])
        if not is_still and len(start) < (2 if final else self._look):
            self._held = samples
            return False
        if self._may_be_codes and (is_still or self._kind == "codes" or not _is_noisy(start)):
            self._codes = TriggerDecoder(self._rules.mask, self._rules.idle, self._settle)
            self._rest = self._last = tuple(samples[:, 0].tolist())
            if not is_still and _is_noisy(start):  # its first change then says nothing of the unit
                self._scale = 1.0
        else:
            self._pulses = PulseFinder(start, self._sfreq, _POLARITIES.get(self._kind, 0))
        return True

    def _read_codes(
        self, codes: TriggerDecoder, samples: Array, final: bool
    ) -> tuple[list[Marker], Array]:
        """Give the events, and the samples from where the channel stops behaving like codes."""
        stop, is_analogue = self._extent_of_codes(samples[0], final)
        markers = []
        if stop:
            self._last = tuple(samples[:, stop - 1].tolist())
        if self._scale and stop:
            if not math.isnan(self._rest[0]):  # the level before the first change was put aside
                codes.feed(np.array(self._rest[:1]) / self._scale, np.array(self._rest[1:]))
                self._rest = (math.nan, math.nan)
            markers = codes.feed(samples[0, :stop] / self._scale, samples[1, :stop])
        if final or is_analogue:
            markers += codes.finish()
        self._count += len(markers)
        if not is_analogue:
            self._held = samples[:, stop:]
            return [self._labelled(marker) for marker in markers], self._held
        if self._count:
            self._doubts["changed"] = (
                f"{self._name!r} gave codes at first and then turned noisy, so it is now read as "
                f"pulses. Choose with {setting('triggers', self._name, 'codes')} or =pulses."
            )
        self._codes, self._may_be_codes = None, False
        before = np.tile(np.array(self._last)[:, None], self._look // 4)
        return [self._labelled(m) for m in markers], np.hstack((before, samples[:, stop:]))

    def _extent_of_codes(self, values: Array, final: bool) -> tuple[int, bool]:
        """Count the samples that are surely codes, and tell whether what follows surely is not."""
        changed = np.diff(values, prepend=self._last[0]) != 0
        edges = np.flatnonzero(np.diff(changed, prepend=False, append=False)).reshape(-1, 2)
        for start, stop in edges.tolist():  # a stretch of changes, up to a value that holds
            is_free, moving = self._kind != "codes", values[start : min(stop, start + _RESTLESS)]
            if len(moving) < _RESTLESS and stop == len(values) and not final:
                return start, False
            before = values[start - 1] if start else self._last[0]
            if not self._scale:
                # A pulse of one sample is back at rest by the time that the channel holds still.
                peak = moving[np.abs(moving - before).argmax()]
                level = peak if moving[-1] == before or len(moving) == _RESTLESS else moving[-1]
                self._scale = _code_scale(before, level) or (0.0 if is_free else 1.0)
            if is_free and (not self._scale or len(moving) == _RESTLESS):
                return start, True
        return len(values), False

    def _labelled(self, marker: Marker) -> Marker:
        # A port may lie beside an unused input. Only a numbered line has a level other than 1.
        self._is_line &= self._is_in_bank or (self._line_code or marker.label) == "1"
        if not self._is_line:
            return marker
        self._line_code = self._line_code or marker.label
        if marker.label == self._line_code:
            return Marker(self._name, marker.stamp_s)
        self._doubts["line"] = (
            f"{self._name!r} was taken for a single line, so its code {self._line_code} is "
            f"labelled with its name. It has other codes too: use "
            f"{setting('triggers', self._name, 'codes')}."
        )
        return marker

    def _crossings(self, values: Array, stamps_s: Array, threshold: float) -> list[float]:
        if not len(values):
            return []
        self._side = self._side or (1 if values[0] < threshold else -1)
        past = np.r_[self._was_past, self._side * (values - threshold) > 0]
        self._was_past = bool(past[-1])
        return list(stamps_s[past[1:] & ~past[:-1]].tolist())

    def _as_pulses(self, onsets_s: list[float]) -> list[Marker]:
        """A tone, a flickering screen or a fast train is one event."""
        markers = []
        for onset_s in onsets_s:
            if not 0 <= onset_s - self._pulse_s < self._rules.gap_s - 1e-6:
                markers.append(Marker(self._name, onset_s))
            self._pulse_s = onset_s
        self._count += len(markers)
        return markers


def _is_noisy(values: Array) -> bool:
    """Codes hold still, and mostly come from the usual value and go back to it. Noise wanders."""
    changed, away = np.diff(values) != 0, values != np.sort(values)[len(values) // 2]
    stays_away = away[1:] & away[:-1]
    wanders = changed.mean() > 0.2 and np.mean(changed & stays_away) > changed.mean() / 3
    flickers = stays_away.mean() < away.mean() / 2 and is_flicker(values)
    return bool(changed.mean() > 0.45 or wanders or flickers)


def _code_scale(rest: float, level: float) -> float:
    """Give the size of code 1, or 0 if this first change is none of codes.

    Readers and senders turn a channel that is declared in mV or uV into volts, codes and all.
    """
    for scale in (1.0, 1e-3, 1e-6):
        old, new = rest / scale, level / scale
        is_whole = max(abs(old - round(old)), abs(new - round(new))) < 1e-3
        fits = scale == 1 or (max(abs(level), abs(rest)) < 1 and round(old) == 0 < new < 2**16)
        if is_whole and fits and round(old) != round(new):
            return scale
    # A file's calibration seldom hits whole numbers exactly.
    scale = next((s for s in (1.0, 1e-3, 1e-6) if abs(level - rest) >= 0.75 * s), math.inf)
    old, new = rest / scale, level / scale
    is_near = abs(old) < 0.25 and abs(new - round(new)) < 0.25 and 0.5 < new < 2**16
    return scale if is_near else 0.0
