"""An e-value's null distribution: onsets around a trial, or labellings of a group of events."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from processors.mi.surrogate_trials import Trial
from processors.streams import Array

_MAX_CANDIDATES = 96  # bounds a trial's cost, and also its e-value
_SCALE_CANDIDATES = 32  # further onsets, from which a contrast's scores take their scale


@dataclass(frozen=True)
class Span:
    """The choices for `trial`, which are equally likely under the null hypothesis.

    They are read from the steps `start` to `stop`.

    Attributes
    ----------
    candidates : ndarray of int
        Onsets, counted from `start`.
    labellings : ndarray, shape (n_choices, n_candidates), or None
        For a contrast, each choice weighs the candidates: those it calls A by 1 / their number, and
        those it calls B by minus that. Otherwise each candidate is a choice.
    true : int
        The choice that is right.
    """

    trial: Trial
    start: int
    stop: int
    candidates: Array
    true: int
    labellings: Array | None = None

    def only(self, kept: Array, stop: int) -> "Span":
        """Drop the candidates at which no event could have been accepted, and end by `stop`."""
        kept = kept | (np.arange(len(kept)) == self.true)
        true = int(kept[: self.true].sum())
        return replace(self, stop=min(self.stop, stop), candidates=self.candidates[kept], true=true)

    def thinned(self, least: int) -> "Span":
        """Keep every n-th candidate, the true one among them, so that `least` or more are left.

        The true onset is as likely to be any of those as it was to be any of all.
        """
        if self.labellings is not None:
            return self
        every = max(1, len(self.candidates) // least)
        true, first = divmod(self.true, every)
        return replace(self, candidates=self.candidates[first::every], true=true)

    def part_of(self, values: Array, first: int) -> Array:
        """Give its own steps of `values`, (n_steps, ...), which begin at step `first`."""
        return values[self.start - first : self.stop - first]

    def truth(self) -> tuple[Array, Array]:
        """Give the true onsets of the events, counted from `start`, and their weights."""
        if self.labellings is None:
            events = np.array(self.trial.events)
            return self.candidates[self.true] + events, np.full(len(events), 1 / len(events))
        weights = self.labellings[self.true]
        return self.candidates[weights != 0], weights[weights != 0]


def extent(spans: Sequence[Span]) -> tuple[int, int]:
    """Give the first step of any of `spans`, and the one after the last. They mostly overlap."""
    return min(span.start for span in spans), max(span.stop for span in spans)


def draw_span(
    trial: Trial, width: int, rng: np.random.Generator, margins: tuple[int, int] = (0, 0)
) -> Span:
    """Lay `width` steps of candidate onsets around a trial, its own at a random point.

    `margins` are the steps that a score reads before a candidate's onset and after its end.
    """
    stride = -(-width // _MAX_CANDIDATES)
    candidates = margins[0] + np.arange(0, max(width, 2), stride)
    true = int(rng.integers(len(candidates)))
    start = trial.onset - int(candidates[true])
    stop = start + int(candidates[-1]) + trial.length + margins[1]
    return Span(trial, start, stop, candidates, true)


def contrast_span(
    trial: Trial, onsets: Sequence[int], is_a: Sequence[bool], margins: tuple[int, int]
) -> Span:
    """Make the choices of which events in a group are A. `trial` is the ramp of one of them."""
    start = onsets[0] - margins[0]
    own = np.array(onsets) - start
    # These further onsets are in no labelling. They only show how large a score usually is.
    others = np.linspace(own[0], own[-1], _SCALE_CANDIDATES).round().astype(int)
    choices = labellings(len(onsets), sum(is_a))
    weights = np.where(choices, 1 / sum(is_a), -1 / (len(onsets) - sum(is_a)))
    return Span(
        trial,
        start,
        onsets[-1] + trial.length + margins[1],
        np.concatenate((own, others)),
        choices.tolist().index(list(is_a)),
        np.pad(weights, ((0, 0), (0, len(others)))),
    )


def labellings(size: int, n_a: int) -> Array:
    """Give the ways (n_choices, size) to call `n_a` events A, with no two of the rarer in a row.

    Neighbours share their noise, so a run of one label would differ from the rest by that alone.
    """
    rare = min(n_a, size - n_a)
    chosen = [c for c in combinations(range(size), rare) if (np.diff(c) > 1).all()]
    marks = np.array([[index in c for index in range(size)] for c in chosen])
    return marks if rare == n_a else ~marks
