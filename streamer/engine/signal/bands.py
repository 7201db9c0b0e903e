"""The further bands that sites watch, on the same rows as the ranked one."""

import numpy as np

from processors.signal.filters import CausalFilter
from processors.signal.ring import Ring
from processors.streams import Array
from streamer.engine.setup.plan import Plan


class FurtherBands:
    """Holds a ring of `rows` for each.

    A band above the ranked one is undersampled. That keeps its power, and only makes it noisier.
    """

    def __init__(self, plan: Plan) -> None:
        self._filters = [CausalFilter(band.sos, len(plan.picks)) for band in plan.held_bands[1:]]
        self.rows = [Ring(plan.capacity, len(plan.picks)) for _ in plan.bands[1:]]
        if plan.gentle:
            self.rows.append(Ring(plan.bet_history, len(plan.picks)))

    def append(self, raw: Array, kept: slice, usable: bool, bad: Array, restart: Array) -> None:
        """Take a packet of the decomposed channels, with the quality guard's findings on it."""
        for stage, ring in zip(self._filters, self.rows, strict=True):
            rows = stage.apply(raw)[kept]
            stage.reset(restart)
            rows[:, bad] = 0.0
            ring.append(rows if usable else np.full_like(rows, np.nan))

    def skip(self, blank: Array) -> None:
        """Fill a break with these rows, and start the filters afresh."""
        for stage, ring in zip(self._filters, self.rows, strict=True):
            ring.append(blank)
            stage.reset()
