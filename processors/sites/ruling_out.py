"""Rules out a change in power at a contact, at any time between two events and of either sign.

A trial is cut into overlapping *stretches*, and each has its change against the time before the
event. A contact is quiet only if every stretch is, so their number costs no error budget.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from processors.evidence.confidence_sequence import bounds, radius
from processors.streams import Array

# In event windows. Most movements fill two thirds of one, and a longer stretch would dilute them.
_BASELINE, _STRETCH, _HOP, _REACH = 0.75, 2 / 3, 1 / 6, 4.0
_TRIMMED = 1 / 3  # of a stretch's values, the highest: spikes and bursts only ever add power
_KNOWN = 0.4  # of a stretch must be unmasked
_DONE = 0.5  # of the response in the best three trials


class Stretches:
    """The stretches of a trial whose event window has `length` steps.

    Attributes
    ----------
    before, reach : int
        The steps that are read before the window's start, and at most after it.
    windows : ndarray of int, shape (n_stretches, 2)
        Each one's first step and the one after its last, from the window's start.
    """

    def __init__(self, length: int) -> None:
        self.before, self.reach = max(round(_BASELINE * length), 1), round(_REACH * length)
        size = max(round(_STRETCH * length), 1)
        starts = np.unique(np.arange(0, self.reach - size, _HOP * length).round().astype(int))
        self.windows = np.column_stack((starts, starts + size))

    def changes(self, values: Array) -> Array:
        """Give (n_stretches, n) of `values`, (n_steps, n) from `before` on; NaN where unknown.

        A stretch that would reach beyond the values is moved back to their end.
        """
        is_known: Any = np.isfinite(values).any(axis=1)
        windows = self.before + self.windows
        windows -= np.maximum(windows[:, 1:] - len(values), 0)
        edges, numbers = np.unique([(0, self.before), *windows], axis=0, return_inverse=True)
        levels = np.full((len(edges), values.shape[1]), np.nan, np.float32)
        for number, (start, stop) in enumerate(edges):
            if len(kept := values[start:stop][is_known[start:stop]]) >= _KNOWN * (stop - start):
                ordered = np.sort(kept.T.copy(), axis=1)
                levels[number] = ordered[:, : len(kept) - int(_TRIMMED * len(kept))].mean(axis=1)
        return levels[numbers[1:]] - levels[numbers[0]]


def steadiness(values: Array, lag: int) -> Array:
    """Give each column's weight for a trial: 1 over its mean square step across `lag` values.

    Bursts lower it, and a lasting response hardly does.
    """
    squares = np.square(values[lag:] - values[:-lag])
    return np.isfinite(squares).sum(axis=0) / np.maximum(np.nansum(squares, axis=0), 1e-6)


@dataclass(frozen=True)
class Changes:
    """The mean and the number of trials, each (n_stretches, n_channels), and each channel's SD.

    The stretches share one SD, since the noise does not depend on the time from the event.
    """

    mean: Array
    sd: Array
    n: Array

    @classmethod
    def of(cls, trials: Array, weights: Array) -> "Changes":
        """Sum up (n_trials, n_stretches, n), NaN where unknown, with weights (n_trials, n)."""
        is_known = np.isfinite(trials)
        known, own = np.where(is_known, trials, 0), is_known * weights[:, None]
        total = np.maximum(own.sum(axis=0), 1e-30)
        mean = (own * known).sum(axis=0) / total
        variances = (own * np.square(known - mean)).sum(axis=0) / total
        return cls(mean.astype(np.float64), np.sqrt(variances.mean(axis=0)), is_known.sum(axis=0))

    def interval(self, alpha: float) -> tuple[Array, Array]:
        """Give each channel's lowest and highest bound over all stretches."""
        low, high = bounds(self.mean, self.sd, self.n, alpha)
        return low.min(axis=0), high.max(axis=0)

    def lies_within(self, limit: float, alpha: float) -> Array:
        """Mark the channels where a change of `limit` is ruled out, with a risk of `alpha` each.

        A change that large is of one sign, so only one end of one interval can miss it.
        """
        low, high = self.interval(2 * alpha)
        return np.maximum(high, -low) < limit

    def exceeds(self, size: float, alpha: float) -> Array:
        """Give, by stretch and channel, the sign of each sure change whose mean is over `size`."""
        low, high = bounds(self.mean, self.sd, self.n, alpha)
        return np.sign(self.mean) * ((np.abs(self.mean) > size) & ((low > 0) | (high < 0)))

    def trials_to_go(self, limit: float, alpha: float, most: int) -> Array:
        """Give the further trials, up to `most`, that would rule each channel out as it is now."""
        room = (limit - np.abs(self.mean).max(axis=0)) / np.maximum(self.sd, 1e-9)
        n = self.n.min(axis=0) + np.arange(most)[:, None]
        return (radius(n, 2 * alpha) >= room).sum(axis=0)


def performed(responses: Array) -> tuple[Array, Array]:
    """Mark the trials in which the task was done, and give the stretch of each one's response.

    `responses` is (n_trials, n_stretches): the responding contacts' change, signed to be positive.
    """
    responses = np.nan_to_num(responses, nan=-np.inf)
    peaks = responses.max(axis=1)
    return peaks > max(_DONE * np.sort(peaks)[-3:].mean(), 0.0), responses.argmax(axis=1)


def step_down(changes: Changes, limit: float, alpha: float, eligible: Array, quiet: Array) -> Array:
    """Add to the `quiet` channels, by Holm's rule: those not yet quiet share `alpha`.

    Until a first error these hold every channel that does change, so the chance of any error is
    at most `alpha`.
    """
    while (n_left := (~quiet).sum()) and (
        new := eligible & ~quiet & changes.lies_within(limit, alpha / n_left)
    ).any():
        quiet = quiet | new
    return quiet
