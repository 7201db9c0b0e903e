"""Takes the components that are no brain, or that the user ruled out, out of other filters."""

from collections.abc import Collection

import numpy as np

from processors.snapshot import Artifact
from processors.streams import Array
from streamer.engine.place.responses import Responses
from streamer.engine.unmixing.fit import Fit

_MOSTLY = 0.5


class Cleaner:
    """`responding` marks the slots that may follow the target, and `barred` are ids.

    An implanted contact's filter is so sharp that any more taken out of it adds noise, so it loses
    only the components that respond.
    """

    def __init__(
        self, fit: Fit, barred: Collection[int], responding: Array, implanted: bool
    ) -> None:
        # A guided component repeats a blind one, or is barred only for being another target's.
        is_barred = np.isin(fit.ids, list(barred)) & (np.array(fit.kinds) != "guided")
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

    def label(self, site_filter: Array) -> Artifact | None:
        """Name the responding artifact that is largest in a site; None if that is only excluded."""
        slot = self.suspects[np.abs(self._fit.patterns[self.suspects] @ site_filter).argmax()]
        return self._fit.artifacts.get(int(self._fit.ids[slot]))
