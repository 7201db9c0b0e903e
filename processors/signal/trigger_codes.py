"""Events from the digital codes on a trigger channel."""

from dataclasses import dataclass

import numpy as np

from processors.errors import InputError
from processors.signal.trigger_overlaps import Overlaps
from processors.streams import Array, Marker

LARGEST_CODE = 2**53  # float64 holds every integer up to here
_MINUS_ONE = -1  # kept apart from the masked codes, none of which is negative
_MOST_UNSETTLED = 8  # changes that may wait to settle; it bounds the delay on a restless line
_LONGEST_DIP_S = 1.0  # a trigger's pulse is shorter; a longer level is a state, as of a block


@dataclass
class _Level:
    code: int
    stamp_s: float
    start: int


class CodeReader:
    """Makes a marker wherever a trigger channel changes to a code that is not idle.

    The level at the first sample has no known onset, so it is no event. Samples that are not
    finite hold the level before them.

    Parameters
    ----------
    mask : int
        The bits that carry the code. BioSemi keeps the amplifier's state above bit 15.
    idle : int or None
        The value between events. None stands for 0, -1, and the first value if it is negative or
        the channel rests there. But -1 is a code on a channel that began at 0, once that has
        returned from it to 0.
    settle : int
        A port's bits do not all switch at once. A level of up to this many samples on the way from
        one code to another is no event. Each marker then comes that many samples later.
    overlapping : bool
        One code may come on top of another, as `Overlaps` explains. If not, each change counts.

    Attributes
    ----------
    resting : int or None
        The first code, if the channel has been found to rest there and leave it only briefly.
    """

    def __init__(
        self, mask: int = 0xFFFF, idle: int | None = None, settle: int = 0, overlapping: bool = True
    ) -> None:
        if not 0 < mask < LARGEST_CODE:
            raise InputError(f"The trigger mask {mask} is out of range. 65535 keeps 16 bits.")
        self._mask, self._settle = mask, settle
        self._guess_idle = idle is None
        self._idle_codes = [0, _MINUS_ONE] if idle is None else [idle & mask]
        self._count, self._began_at_0 = 0, False
        self._first = self._stable = _Level(0, 0.0, 0)
        self._unsettled: list[_Level] = []
        self._may_rest, self._rested_s, self._left_s = False, 0.0, 0.0
        self.resting: int | None = None
        self._overlapping, self.overlaps = overlapping, Overlaps(0, 0.0)

    def feed(self, values: Array, stamps_s: Array) -> list[Marker]:
        """Read the next samples; `values` and `stamps_s` are both (n_samples,)."""
        values = np.asarray(values, dtype=float)
        usable = np.flatnonzero(np.abs(values) < LARGEST_CODE)
        if len(usable) == 0:
            return []
        levels = np.rint(values[usable]).astype(np.int64)
        codes = levels & self._mask
        if self._guess_idle:
            self._began_at_0 = self._began_at_0 if self._count else bool(levels[0] == 0)
            codes[levels == -1] = _MINUS_ONE if self._began_at_0 else 0
        if not self._count:
            self._first = self._stable = _Level(int(codes[0]), float(stamps_s[usable[0]]), 0)
            self.overlaps = Overlaps(max(self._first.code, 0), self._first.stamp_s)
            if self._guess_idle and levels[0] < 0:
                self._idle_codes.append(self._first.code)
            self._may_rest = self._guess_idle and self._first.code not in self._idle_codes
        markers = []
        last = (self._unsettled or [self._stable])[-1]
        for at in np.flatnonzero(np.diff(codes, prepend=last.code)).tolist():
            markers += self._settled(self._count + at)
            level = _Level(int(codes[at]), float(stamps_s[usable[at]]), self._count + at)
            self._unsettled.append(level)
        self._count += len(codes)
        return markers + self._settled(self._count)

    def finish(self) -> list[Marker]:
        """Give the marker that still waits to settle when the samples end."""
        return self._settled(self._count + self._settle)

    def _settled(self, now: int) -> list[Marker]:
        waiting = self._unsettled
        if not waiting or now - waiting[-1].start <= self._settle:
            return self._enter(waiting.pop(0)) if len(waiting) > _MOST_UNSETTLED else []
        *brief, new = waiting
        self._unsettled, old = [], self._stable.code
        if brief and old != new.code and all(_between(old, b.code, new.code) for b in brief):
            return self._enter(_Level(new.code, brief[0].stamp_s, brief[0].start))
        return [marker for level in waiting for marker in self._enter(level)]

    def _enter(self, level: _Level) -> list[Marker]:
        old, self._stable, first = self._stable, level, self._first
        markers = [Marker(str(level.code), level.stamp_s)] * (level.code not in self._idle_codes)
        own_bits = self.overlaps.enter(max(level.code, 0), level.stamp_s)
        is_idle_at_0 = max(self._idle_codes) == 0 and not self._may_rest
        if self._overlapping and is_idle_at_0 and level.code > 0:
            markers = own_bits
        if (old.code, level.code) == (_MINUS_ONE, 0) and _MINUS_ONE in self._idle_codes:
            self._idle_codes.remove(_MINUS_ONE)
            return [Marker(str(old.code), old.stamp_s)]
        if not self._may_rest:
            return markers
        # A line that is pulled high drops to 0 for each event, which takes the line's own code.
        if old.code == first.code:
            self._rested_s += level.stamp_s - old.stamp_s
            self._left_s = level.stamp_s
            if self.resting and not markers:
                return [Marker(str(first.code), level.stamp_s)]
            return markers
        away_s, is_new = level.stamp_s - self._left_s, self.resting is None
        self._may_rest = (
            level.code == first.code
            and old.stamp_s == self._left_s
            and (not is_new or away_s <= min(_LONGEST_DIP_S, self._rested_s / 3))
            and self._rested_s > (level.stamp_s - first.stamp_s) / 2
        )
        if not self._may_rest:
            return markers
        self.resting = first.code
        return [Marker(str(first.code), old.stamp_s)] * (is_new and old.code in self._idle_codes)


def _between(old: int, code: int, new: int) -> bool:
    """Whether only some of the changing bits have changed, or the value is on a filtered edge."""
    if _MINUS_ONE in (old, code, new):  # a sign is no pattern of bits
        return False
    return not (code ^ old) & ~(old ^ new) or min(old, new) < code < max(old, new)
