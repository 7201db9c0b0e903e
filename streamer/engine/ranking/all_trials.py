"""One target's MI over all its trials, in memory that does not grow with them."""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from processors.mi.amplitude_bins import MAX_WINDOW
from processors.streams import Array
from streamer.engine.ranking.mi_window import Measured, RankingWindow
from streamer.engine.setup.plan import Plan
from streamer.engine.unmixing.fit_result import Fit

_SAME_SOURCE_R = 0.7  # of a slot's topographies, where its id has changed
_AHEAD_S = 5.0  # more than from one update to the next


class _Counted(NamedTuple):
    """Joint histograms by slot of `fit`, of the events up to the one at step `last`."""

    counts: Array
    fit: Fit
    n_events: int
    n_pieces: int
    last: int
    stop: int


class AllTrials:
    """Adds up the joint histograms of trials before they leave the window, for every surrogate.

    A trial is counted through the filters of that time. A slot that passes to another source
    begins anew.
    """

    def __init__(self, window: RankingWindow, plan: Plan) -> None:
        self._window = window
        self._kept = plan.window - min(plan.steps(_AHEAD_S), plan.window // 3)
        self._counted: _Counted | None = None

    def update(self, fit: Fit, start: int, stop: int, at_once: bool = False) -> None:
        """Count the window `start` to `stop`, if a trial is about to leave it uncounted."""
        if (first := self._first_uncounted()) is not None and (
            at_once or first < stop - self._kept
        ):
            self._counted = self._with_window(fit, start, stop)

    def measured(self, fit: Fit, start: int, stop: int) -> Measured | None:
        """Give the MI of all trials, with those in this window; None if there are none."""
        if (counted := self._with_window(fit, start, stop)) is None:
            return None
        # The kernel takes 16 bits, and the normalised MI depends on proportions alone.
        counts, most = counted.counts, counted.counts.max()
        scaled = np.rint(counts * (MAX_WINDOW / most)) if most > MAX_WINDOW else counts
        return Measured(
            self._window.estimator.information(scaled.astype(np.uint16, order="C")),
            counts[0].sum(axis=(0, 1)),
            counted.n_events,
            counted.n_pieces,
            self._window.target.continuous,
        )

    def _first_uncounted(self) -> int | None:
        onsets = self._window.onsets
        at = bisect_left(onsets, self._counted.last + 1) if self._counted else 0
        return onsets[at] if at < len(onsets) else None

    def _with_window(self, fit: Fit, start: int, stop: int) -> _Counted | None:
        """Give what is counted, for the slots of `fit` and with the window's further trials."""
        old, first = self._counted, self._first_uncounted()
        if old:
            likeness = np.einsum("kc,kc->k", old.fit.topographies, fit.topographies)
            is_same = (old.fit.ids == fit.ids) | (likeness >= _SAME_SOURCE_R)
            old = old._replace(
                counts=old.counts if is_same.all() else old.counts * is_same, fit=fit
            )
        if first is None:
            return old
        window = self._window
        if old:
            window = window.another()
            start = min(max(start, old.stop, first - window.target.reach), first)
        new = window.slide(start, stop)
        counts = window.estimator.counts().take(window.columns, axis=-1).astype(np.uint32)
        n_events, n_pieces = new.n_events, new.n_pieces
        if old:
            counts += old.counts
            n_events, n_pieces = n_events + old.n_events, n_pieces + old.n_pieces
        return _Counted(counts, fit, n_events, n_pieces, window.onsets[-1], stop)
