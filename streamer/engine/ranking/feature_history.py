"""Keeps the components' past features: rewritten after a refit, and apart for each flicker."""

import numpy as np

from processors.mi.amplitude_bins import BinHistory
from processors.signal.ring_buffer import Ring
from processors.streams import Array
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.brain_signal import Signal


def rewrite_past(past: Ring, values: Array, *, event_fitted: Array, replaced: Array) -> None:
    """Put `values` (n_steps, n_columns), as the new filters give them, over the newest steps.

    Columns that are `event_fitted` keep the values of their time's filters, which had not seen
    those events, or have none if their source is `replaced`. `values` are changed to match.
    """
    start = past.stop - len(values)
    if event_fitted.any():
        values[:, event_fitted] = past.get(start, past.stop)[:, event_fitted]
        values[:, replaced[event_fitted[replaced]]] = np.nan
    past.put(start, values)


class FlickerHistories:
    """Keeps the `past` and the `histories` of each feature that is a single target's."""

    def __init__(self, plan: Plan, signal: Signal, n_bins: int, event_fitted: Array) -> None:
        self._signal, self._event_fitted = signal, event_fitted[plan.column_slots]
        own = [each for each in plan.features if each.target]
        self.histories = {each: BinHistory(plan.history, plan.n_columns, n_bins) for each in own}
        self.past = {each: Ring(plan.history, plan.n_columns) for each in own}

    def append(self, filters: Array, start: int, stop: int) -> None:
        for feature, history in self.histories.items():
            values = self._signal.known_feature(filters, start, stop, feature)
            self.past[feature].append(values)
            history.append(values)

    def rebuild(self, filters: Array, start: int, stop: int, replaced: Array) -> None:
        """Take new filters. The `replaced` columns hold other sources now."""
        for feature, history in self.histories.items():
            past = self.past[feature]
            values = self._signal.known_feature(filters, start, stop, feature)
            past.append(np.full((stop - past.stop, len(filters)), np.nan))
            rewrite_past(past, values, event_fitted=self._event_fitted, replaced=replaced)
            history.rebuild(values, start)
