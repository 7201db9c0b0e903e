"""The components' power at each flicker, in which their MI with that target is measured."""

import numpy as np

from processors.features.base import Feature
from processors.mi.history import BinHistory
from processors.signal.ring import Ring
from processors.streams import Array
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.buffer import Signal


class FlickerHistories:
    """`past` and `histories` have each feature that is a single target's. Often there is none.

    Slots that are `event_fitted` keep the values of their time's filters, as in the ranked band.
    """

    def __init__(self, plan: Plan, signal: Signal, n_bins: int, event_fitted: Array) -> None:
        self._signal, self._unseen = signal, event_fitted[plan.column_slots]
        own = [each for each in plan.features if each.target]
        self.histories = {each: BinHistory(plan.history, plan.n_columns, n_bins) for each in own}
        self.past = {each: Ring(plan.history, plan.n_columns) for each in own}

    def append(self, filters: Array, start: int, stop: int) -> None:
        for feature, history in self.histories.items():
            self.past[feature].append(values := self._values(feature, filters, start, stop))
            history.append(values)

    def rebuild(self, filters: Array, start: int, stop: int, replaced: Array) -> None:
        """Take new filters. The `replaced` columns hold other sources now."""
        for feature, history in self.histories.items():
            past, values = self.past[feature], self._values(feature, filters, start, stop)
            past.append(np.full((stop - past.stop, len(filters)), np.nan))
            values[:, self._unseen] = past.get(start, stop)[:, self._unseen]
            values[:, replaced[self._unseen[replaced]]] = np.nan
            past.put(start, values)
            history.rebuild(values, start)

    def _values(self, feature: Feature, filters: Array, start: int, stop: int) -> Array:
        """A narrow band is known a little later, so it is read that much earlier."""
        late = max(-(-feature.lag // feature.hop), 0)
        return self._signal.feature(filters, start - late, stop - late, feature)
