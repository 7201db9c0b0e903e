"""Reads a board's counter, which numbers its samples or its packets and may wrap."""

import math
from dataclasses import dataclass, replace

import numpy as np

from processors.streams import Array

# Packet and step are the medians of a counter's first changes, if this share of them agree. The
# rest may be losses.
_LEARNT_FROM, _STEADY_SHARE = 64, 0.75
_LONGEST_PACKET = 64


@dataclass(frozen=True)
class Numbering:
    """How a board counts. What is 0 is learnt from the counter.

    Attributes
    ----------
    packet : int
        The samples that arrive together, under one number.
    wrap : float
        The counter's range. With 1 its values say nothing, and it only parts the packets.
    may_lead_singly : bool
        The firmware may add a packet of one sample, numbered 0, to each cycle.
    """

    packet: int = 0
    wrap: float = 0
    may_lead_singly: bool = False


class BoardCounter:
    """Tells from a counter where each sample lies in its packet, and how many are skipped.

    Attributes
    ----------
    is_useless : bool
        It has turned out not to rise evenly.
    """

    def __init__(self, numbering: Numbering) -> None:
        self._numbering, self._step, self.is_useless = numbering, 1.0, False
        self._opening: list[float] = []
        self._count, self._run = math.nan, 0  # of the last sample, and how many before it had that
        self._lowest, self._highest = math.inf, -math.inf
        self._has_wrapped = self._leads_singly = False

    @property
    def packet(self) -> int:
        return self._numbering.packet or 1

    @property
    def cycle(self) -> float:
        """The samples that can be lost without the counter showing it; infinite if none can."""
        learnt = self._highest - self._lowest + self._step if self._has_wrapped else math.inf
        return (self._numbering.wrap or learnt) / self._step * self.packet + self._leads_singly

    def n_whole(self, counts: Array) -> int:
        """Tell how many of the next samples come before a packet that is still incomplete."""
        return max(0, len(counts) - (int(self._runs(counts)[-1]) + 1) % self.packet)

    def read(self, counts: Array) -> tuple[Array, Array]:
        """Give each sample's place in its packet, and its stride: 1, unless some are skipped."""
        if not self._numbering.packet and not self.is_useless:
            self._learn(counts)
        runs, counts = self._runs(counts), np.r_[self._count, counts]
        places, self._count, self._run = runs % self.packet, counts[-1], int(runs[-1])
        self._lowest = min(self._lowest, float(np.nanmin(counts)))
        self._highest = max(self._highest, float(np.nanmax(counts)))
        if not self._numbering.packet:
            return places[1:], np.ones(len(counts) - 1)
        self._has_wrapped |= bool((np.diff(counts) < 0).any())
        starts = counts / self._step * self.packet
        if self._numbering.may_lead_singly:
            self._leads_singly |= bool(((counts == 0) & (runs == 0))[:-1][runs[1:] == 0].any())
        if self._leads_singly:
            starts = np.where(counts > 0, (counts - 1) % self._numbering.wrap * self.packet + 1, 0)
        skipped = np.diff(starts + places) - 1
        skipped = skipped % self.cycle if self.cycle < math.inf else skipped
        return places[1:], 1 + np.where(np.isnan(counts[:-1]), 0, skipped.round().clip(min=0))

    def _runs(self, counts: Array) -> Array:
        """Give, for the last sample and for the next ones, how many before had the same count."""
        numbers = np.arange(len(counts) + 1)
        is_first = np.diff(counts, prepend=self._count) != 0
        firsts = np.r_[-self._run, np.where(is_first, numbers[1:], -self._run)]
        return numbers - np.maximum.accumulate(firsts)

    def _learn(self, counts: Array) -> None:
        self._opening += counts.tolist()
        rises = np.diff(self._opening)
        changes = np.flatnonzero(rises)
        if np.diff(np.r_[-1, changes, len(rises)]).max() > _LONGEST_PACKET:
            self.is_useless = True
        elif len(changes) >= _LEARNT_FROM:
            step, packet = _usual(rises[changes]), int(_usual(np.diff(changes)))
            if step > 0 and packet:
                self._step, self._numbering = step, replace(self._numbering, packet=packet)
            self.is_useless = not self._numbering.packet


def _usual(values: Array) -> float:
    """Give the value that most have; 0 if too many differ."""
    usual = float(np.median(values))
    return usual if np.mean(values == usual) >= _STEADY_SHARE else 0.0
