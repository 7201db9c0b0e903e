"""Tells the events on a port that two devices share, as a stimulator and a button do."""

from dataclasses import dataclass

from processors.streams import Marker

_BYTES = (0xFF, ~0xFF)  # each device usually has its own
_LONGEST_PRESS_S = (
    1.0  # bits that stay longer on top of a code, in its byte, are a state of their own
)


@dataclass
class _Part:
    """The bits of one byte, since when they are set, and whether they have been given."""

    bits: int
    stamp_s: float
    is_given: bool


class Overlaps:
    """Lets each event begin where its own bits do, on a port that is idle at 0.

    In 1, 257, 1 the second 1 is only the end of the 256. In 256, 257, 1 the 1 begins with the 257.
    Within one byte, codes may simply follow each other, so only a quick return counts as no event.

    Attributes
    ----------
    passed_over : bool
        Such a return within a byte has come.
    """

    def __init__(self, first: int, stamp_s: float) -> None:
        self._parts = [_Part(first & byte, stamp_s, True) for byte in _BYTES]
        self._held = 0  # the code that has left idle, for as long as its bits stay set
        self._alone: set[int] = set()  # the codes of one byte that have left idle
        self.passed_over = False

    def enter(self, code: int, stamp_s: float) -> list[Marker]:
        """Give the events that a change to `code` shows."""
        before = self._parts
        old = sum(part.bits for part in before)
        self._parts = [
            part if part.bits == code & byte else _Part(code & byte, stamp_s, False)
            for part, byte in zip(before, _BYTES, strict=True)
        ]
        active = [part for part in self._parts if part.bits]
        is_return = bool(old and code) and code == self._held
        pairs = zip(self._parts, before, strict=True)
        if any(
            not new.is_given and stamp_s - x.stamp_s > _LONGEST_PRESS_S
            for new, x in pairs
            if new.bits
        ):
            is_return = False
        self._held = self._held * (code & self._held == self._held) if old else code
        if is_return:
            self.passed_over |= not all(part.is_given for part in active)
            events, begun = [], active
        elif len(active) < 2:
            self._alone |= set() if old else {code}
            events = [Marker(str(x.bits), x.stamp_s) for x in active if not x.is_given]
            begun = active
        else:
            # A code that has come by itself is known again when it begins beside another such.
            is_beside = any(part in before and part.bits in self._alone for part in active)
            begun = [x for x in active if is_beside and not x.is_given and x.bits in self._alone]
            events = [Marker(str(bits), stamp_s) for bits in (code, *(x.bits for x in begun))]
        for part in begun:
            part.is_given = True
        return events
