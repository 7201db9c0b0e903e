"""Takes the components that are no brain, or that the user ruled out, out of other filters."""

from collections.abc import Collection

import numpy as np

from processors.snapshot import Artifact
from processors.streams import Array
from streamer.engine.place.responses import Responses
from streamer.engine.unmixing.fit import Fit

_MOSTLY, _ECHO = 0.5, 0.7


class Cleaner:
    """`responding` marks the slots that may follow the target, and `barred` are ids.

    An implanted contact's filter is so sharp that any more taken out of it adds noise, so it loses
    only the components that respond.
    """

    def __init__(
        self, fit: Fit, barred: Collection[int], responding: Array, implanted: bool
    ) -> None:
        # A guided component repeats a blind one, or is barred only for being another target's.
        is_barred = np.isin(fit.ids, list(set(barred) - fit.doubted))
        is_barred &= np.array(fit.kinds) != "guided"
        self._fit, self.suspects = fit, np.flatnonzero(is_barred & responding)
        removed = is_barred & responding if implanted else is_barred
        self._filters, self._patterns = fit.filters[removed], fit.patterns[removed]

    def cleaned(self, filters: Array) -> Array:
        return filters - filters @ self._patterns.T @ self._filters

    def explained(self, responses: Responses, filters: Array) -> Array:
        """Tell for each filter whether most of its response goes with the components."""
        both = responses.of(np.vstack((filters, self.cleaned(filters)))).mean(axis=0)
        whole, left = np.split(both, 2, axis=1)
        peak = np.abs(whole).argmax(axis=0), np.arange(len(filters))
        return left[peak] * whole[peak] < _MOSTLY * whole[peak] ** 2

    def echoes(self, responses: Responses, field: Array, left: Array) -> Array:
        """Mark the channels where what is `left` of a waveform is a copy of a larger one that went.

        No filter removes a source entirely, and its leak must not take its place.
        """
        if not len(self.suspects) or left.shape[1] <= 2 * len(self.suspects):
            return np.zeros(len(field), bool)
        gone = responses.of(self._fit.filters[self.suspects]).mean(axis=0)
        largest = np.square(gone @ self._fit.patterns[self.suspects] @ field.T).sum(axis=0).max()
        # Products of two halves of the trials, whose noise then adds nothing.
        halves = np.array([left[half::2].mean(axis=0) for half in (0, 1)])
        whole = halves.prod(axis=0).sum(axis=0)
        alike = (np.linalg.qr(gone)[0].T @ halves).prod(axis=0).sum(axis=0)
        return (alike > _ECHO * whole) & (whole < largest)

    def label(self, site_filter: Array) -> Artifact | None:
        """Name the responding artifact that is largest in a site; None if that is only excluded."""
        slot = self.suspects[np.abs(self._fit.patterns[self.suspects] @ site_filter).argmax()]
        return self._fit.artifacts.get(int(self._fit.ids[slot]))
