"""A reference signal as trials: pieces that a surrogate moves, each on its own.

All times here are sample numbers of the feature.
"""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from processors.streams import Array

Run = tuple[int, int, int]
Lengths = Mapping[int, int] | None  # of each event's window, by its start


class Trial(NamedTuple):
    """A piece of the reference.

    Attributes
    ----------
    onset : int
        Its first sample.
    runs : tuple of (start, stop, symbol)
        Where, from the onset, the reference takes which symbol.
    length : int
        From the onset to the end of its last run.
    events : tuple of int
        From the onset, the start of each event's window. A block has one, at 0.
    """

    onset: int
    runs: tuple[Run, ...]
    length: int
    events: tuple[int, ...] = (0,)

    @property
    def event_length(self) -> int:
        """The samples in each of its events' windows."""
        return self.length - self.events[-1]


@lru_cache(maxsize=1024)
def _ramps(events: tuple[int, ...], length: int, n_steps: int) -> tuple[Run, ...]:
    edges = [length * step // n_steps for step in range(n_steps + 1)]
    return tuple(
        (event + start, event + stop, step)
        for event in events
        for step, (start, stop) in enumerate(pairwise(edges))
    )


def event_trials(
    starts: Sequence[int],
    length: int,
    n_steps: int,
    *,
    crowded: int = 0,
    group: int = 1,
    lengths: Lengths = None,
) -> list[Trial]:
    """Expand events into ramps of `n_steps` symbols over `length` samples from each of `starts`.

    Events less than `crowded` apart see the same noise, so they may not be moved apart: they share
    a trial, as long as they fall in the same stretch of `group` samples. So do those whose own
    `lengths` overlap, and they take the shortest.
    """
    lengths = lengths or {}
    groups: list[list[int]] = []
    for start in sorted(set(starts)):
        previous = groups[-1][-1] if groups else None
        if (
            previous is not None
            and start - previous < max(crowded, lengths.get(previous, 0))
            and start // group == previous // group
        ):
            groups[-1].append(start)
        else:
            groups.append([start])
    trials = []
    for members in groups:
        events = tuple(start - members[0] for start in members)
        own = min(lengths.get(start, length) for start in members)
        trials.append(Trial(members[0], _ramps(events, own, n_steps), events[-1] + own, events))
    return trials


@dataclass(frozen=True)
class Pace:
    """How events with a window of `event_s` become trials, at a feature's sample rate."""

    sfreq: float
    event_s: float
    most_steps: int

    @property
    def length(self) -> int:
        """The samples in an event's window."""
        return self._samples(self.event_s)

    @property
    def n_steps(self) -> int:
        """The symbols into which that window is divided."""
        return min(self.most_steps, self.length)

    @property
    def reach(self) -> int:
        """The furthest, in samples, that a surrogate or a candidate onset lies from its event."""
        return self._samples(max(2 * self.event_s, 1.5))

    def of(self, trial: Trial) -> "Pace":
        """Give the pace of a trial whose events may have a window of their own."""
        if trial.event_length == self.length:
            return self
        return replace(self, event_s=trial.event_length / self.sfreq)

    def bet_trials(self, starts: Sequence[int], lengths: Lengths = None) -> list[Trial]:
        """Give the trials of the e-process. Events that overlap, or lie within 0.5 s, share one."""
        return self._trials(starts, lengths, 0.5, 2.0)

    def surrogate_trials(self, starts: Sequence[int], lengths: Lengths = None) -> list[Trial]:
        """Give the trials of the surrogate test. Events within 2.5 s move together."""
        # Moved one by one, near events lose their rhythm. A heartbeat or slow wave that happens to
        # share it then looks related: on real rest, twice as often as alpha allows.
        return self._trials(starts, lengths, 2.5, 4.0)

    def span_width(self, starts: Sequence[int], trial: Trial) -> int:
        """Give the samples over which a trial's candidate onsets lie: one usual interval.

        At a fixed pace that holds each phase, and one true onset.
        """
        own, count = self.of(trial), bisect_right(starts, trial.onset)
        earlier = starts[max(0, count - 10) : count]
        interval = int(np.median(np.diff(earlier))) if len(earlier) > 1 else own.reach
        return min(max(interval, own.length, self._samples(0.5)), 2 * own.reach)

    def _trials(
        self, starts: Sequence[int], lengths: Lengths, crowded_s: float, group_s: float
    ) -> list[Trial]:
        crowded = max(0 if lengths else self.length, self._samples(crowded_s))
        group = max(2 * self.length, self._samples(group_s))
        return event_trials(
            starts, self.length, self.n_steps, crowded=crowded, group=group, lengths=lengths
        )

    def _samples(self, seconds: float) -> int:
        return round(seconds * self.sfreq)


def explained_variance(values: Array, trials: Sequence[Trial], start: int) -> Array:
    """Give the share of each column's variance that the symbols explain (the correlation ratio).

    `values` is (n_samples, n_columns) from sample `start` on. "No event" is a symbol too.
    """
    symbols = np.zeros(len(values), int)
    for trial in trials:
        for first, last, symbol in trial.runs:
            symbols[trial.onset - start + first : trial.onset - start + last] = symbol + 1
    if not (known := np.isfinite(values).all(axis=1)).any():
        return np.zeros(values.shape[1])
    columns, symbols = values.T.compress(known, axis=1), symbols[known]
    columns -= columns.mean(axis=1, keepdims=True)
    members = (symbols == np.c_[: symbols.max() + 1]).astype(columns.dtype)
    between = (np.square(columns @ members.T) / np.maximum(members.sum(axis=1), 1)).sum(axis=1)
    return between / np.maximum(np.einsum("ct,ct->c", columns, columns), 1e-30)


def reference_levels(values: Array, n_levels: int) -> Array:
    """Give the (n_levels - 1,) thresholds that sort a continuous reference into symbols.

    Equal-count bins would spend themselves on the noise of a reference that mostly rests. These
    start evenly spaced and move to the gaps between clusters (k-means), so rest is one symbol.
    """
    known = np.sort(values[np.isfinite(values)]).astype(np.float64)
    if not len(known):
        return np.zeros(n_levels - 1)
    known = np.clip(known, *known[[len(known) // 200, -1 - len(known) // 200]])
    sums = np.concatenate(([0.0], np.cumsum(known)))
    centres = np.linspace(known[0], known[-1], n_levels)
    for _ in range(3):
        cuts = np.searchsorted(known, (centres[1:] + centres[:-1]) / 2)
        cuts = np.concatenate(([0], cuts, [len(known)]))
        sizes = np.diff(cuts)
        centres = np.where(sizes > 0, np.diff(sums[cuts]) / np.maximum(sizes, 1), centres)
    return (centres[1:] + centres[:-1]) / 2


def block_trial(onset: int, values: Array, thresholds: Array, hold: int) -> Trial:
    """Turn one block of a reference, one value for each `hold` samples, into runs of symbols."""
    symbols = np.where(np.isfinite(values), np.searchsorted(thresholds, values), -1)
    cuts = [0, *(np.flatnonzero(np.diff(symbols)) + 1).tolist(), len(values)]
    runs = tuple(
        (start * hold, stop * hold, int(symbols[start]))
        for start, stop in pairwise(cuts)
        if symbols[start] >= 0
    )
    return Trial(onset, runs, len(values) * hold)
