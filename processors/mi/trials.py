"""A reference signal as trials: pieces that a surrogate moves, each on its own.

All times here are sample numbers of the feature.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from processors.streams import Array

Run = tuple[int, int, int]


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


@lru_cache(maxsize=1024)
def _ramps(events: tuple[int, ...], length: int, n_steps: int) -> tuple[Run, ...]:
    edges = [length * step // n_steps for step in range(n_steps + 1)]
    return tuple(
        (event + start, event + stop, step)
        for event in events
        for step, (start, stop) in enumerate(pairwise(edges))
    )


def event_trials(
    starts: Sequence[int], length: int, n_steps: int, crowded: int = 0, group: int = 1
) -> list[Trial]:
    """Expand events into ramps of `n_steps` symbols over `length` samples from each of `starts`.

    Events less than `crowded` apart see the same noise, so they may not be moved apart: they share
    a trial, as long as they fall in the same stretch of `group` samples.
    """
    groups: list[list[int]] = []
    for start in sorted(set(starts)):
        previous = groups[-1][-1] if groups else None
        if (
            previous is not None
            and start - previous < crowded
            and start // group == previous // group
        ):
            groups[-1].append(start)
        else:
            groups.append([start])
    trials = []
    for members in groups:
        events = tuple(start - members[0] for start in members)
        trials.append(
            Trial(members[0], _ramps(events, length, n_steps), events[-1] + length, events)
        )
    return trials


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
