"""The recent raw signal, and its traces as pixels. Needs no Qt."""

from collections import deque

import numpy as np

from processors.signal.raw_display_chunk import Sweep
from processors.signal.ring_buffer import Ring
from processors.streams import BRAIN_TYPES, Array, Channel

_HELD_S, _SCALED_S = 30.0, 10.0
_USUAL_SHARE = 0.15  # of a lane, for the usual amplitude
_MOST_EVENTS, _MOST_TRAINS = 2000, 50


class RawHistory:
    """Holds columns `first` to `last`, in the numbering of the sweeps.

    Attributes
    ----------
    notes : deque of (str, int, int)
        The text, and the columns at which it was begun and was finished.
    usual : ndarray, shape (n_channels,)
        The amplitude that sets each trace's scale. Brain channels of one type share it, so that a
        loud or a dead one stands out.
    """

    def __init__(self, sweep: Sweep) -> None:
        self.channels: tuple[Channel, ...] = sweep.channels
        self.mapped, self.sfreq = set(sweep.mapped), sweep.sfreq
        self.events: deque[tuple[str, int]] = deque(maxlen=_MOST_EVENTS)
        self.trains: deque[tuple[str, int, int]] = deque(maxlen=_MOST_TRAINS)
        self.notes: deque[tuple[str, int, int]] = deque(maxlen=_MOST_TRAINS)
        self.usual = np.ones(len(self.channels))
        self._ring = Ring(round(_HELD_S * self.sfreq), 2, len(self.channels))
        self._origin, self._rescale_at = sweep.start, 0

    @property
    def first(self) -> int:
        return self._origin + self._ring.start

    @property
    def last(self) -> int:
        return self._origin + self._ring.stop

    def add(self, sweep: Sweep) -> None:
        if (missed := sweep.start - self.last) > 0:
            blanks = min(missed, round(_HELD_S * self.sfreq))
            self._ring.append(np.full((blanks, 2, len(self.channels)), np.nan, np.float32))
            self._origin += missed - blanks
        self._ring.append(np.stack((sweep.low, sweep.high), axis=1))
        self.events += sweep.events
        self.trains += sweep.trains
        self.notes += [(text, column, self.last) for text, column in sweep.notes]
        if self._ring.stop >= self._rescale_at:
            self._rescale()
            self._rescale_at = self._ring.stop + min(self._ring.stop, round(_SCALED_S * self.sfreq))

    def full_lane(self, gain: float) -> Array:
        """Give the amplitude from the top of each lane to its bottom."""
        return self.usual / (_USUAL_SHARE * gain)

    def pixels(self, picks: range, xs: range, per_column: float, lane: int, gain: float) -> Array:
        """Draw (len(picks) * lane, len(xs)) of bool. Pixel x shows column x / `per_column`."""
        edges = np.floor(np.arange(xs.start - 1, xs.stop) / per_column).astype(int)
        held = (edges >= self.first) & (edges < self.last)
        low, high = np.full((2, len(edges), len(picks)), np.nan, np.float32)
        if held.any():
            at = edges[held] - self._origin
            columns = self._ring.get(at[0], at[-1] + 1)[..., picks.start : picks.stop]
            low[held] = np.minimum.reduceat(columns[:, 0], at - at[0])
            high[held] = np.maximum.reduceat(columns[:, 1], at - at[0])
        # Each column reaches to the one before, so that a steep trace stays joined.
        low, high = np.minimum(low[1:], high[:-1]), np.maximum(high[1:], low[:-1])
        scale = (lane / self.full_lane(gain)[picks.start : picks.stop]).astype(np.float32)
        top, bottom = (
            np.nan_to_num((lane / 2 - values * scale).clip(0, lane - 1), nan=unseen)
            .astype(np.int16)
            .T
            for values, unseen in ((high, lane), (low, -1))
        )
        rows = np.arange(lane, dtype=np.int16)[:, None]
        return ((rows >= top[:, None]) & (rows <= bottom[:, None])).reshape(-1, len(xs))

    def _rescale(self) -> None:
        ring = self._ring
        recent = ring.get(max(ring.start, ring.stop - round(_SCALED_S * self.sfreq)), ring.stop)
        if not len(recent):
            return
        sizes = np.nan_to_num(np.abs(recent).max(axis=1))
        own, peaks = np.median(sizes, axis=0), sizes.max(axis=0)
        usual = np.maximum(own, 2 * _USUAL_SHARE * peaks)  # a trigger or an EMG mostly rests
        kinds = [(c.type, c.unit) if c.type in BRAIN_TYPES else None for c in self.channels]
        for kind in set(kinds) - {None}:
            members = [at for at, each in enumerate(kinds) if each == kind]
            usual[members] = np.median(own[members])
        # A scale that changed with every look would make the traces jump.
        moved = (usual > 0) & ((usual > 1.5 * self.usual) | (usual < self.usual / 1.5))
        self.usual = np.where(moved, usual, self.usual)
