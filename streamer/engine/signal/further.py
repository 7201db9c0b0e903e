"""The signal through the filters of the features that are not ranked."""

import numpy as np

from processors.features.base import Feature
from processors.signal.filters import CausalFilter
from processors.signal.ring import Ring
from processors.streams import Array
from streamer.engine.setup.plan import Plan


class FurtherRows:
    """Holds a ring of `rows` for each, numbered as the ranked feature's are."""

    def __init__(self, plan: Plan) -> None:
        n_channels = len(plan.picks)
        self.rows: dict[Feature, Ring] = {
            feature: Ring(plan.capacity, n_channels) for feature in plan.features[1:]
        }
        if (measured := plan.ranked.measured_on) is not plan.ranked:
            self.rows[measured] = Ring(plan.bet_history, n_channels)
        self._filters = [CausalFilter(feature.sos, n_channels) for feature in self.rows]

    def append(self, raw: Array, kept: slice, usable: bool, bad: Array, restart: Array) -> None:
        """Take a packet of the decomposed channels, with the quality guard's findings on it."""
        for stage, ring in zip(self._filters, self.rows.values(), strict=True):
            rows = stage.apply(raw)[kept]
            stage.reset(restart)
            rows[:, bad] = 0.0
            ring.append(rows if usable else np.full_like(rows, np.nan))

    def skip(self, blank: Array) -> None:
        """Fill a break with these rows, and start the filters afresh."""
        for stage, ring in zip(self._filters, self.rows.values(), strict=True):
            ring.append(blank)
            stage.reset()
