"""The signal through the filters of the features that are not ranked."""

import numpy as np

from processors.signal.filters import CausalFilter
from processors.streams import Array
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.held import HeldRows


class FurtherRows:
    """`held` has the rows of each, by the id of its filter."""

    def __init__(self, plan: Plan) -> None:
        n_channels, ranked = len(plan.picks), plan.ranked
        capacities = {each: plan.capacity for each in plan.features if each.sos is not ranked.sos}
        if ranked.measured_on is not ranked:
            capacities[ranked.measured_on] = plan.bet_history
        if plan.scalp_emg_band:
            capacities[plan.scalp_emg_band] = plan.bet_history * plan.hop
        self.held = {id(f.sos): HeldRows(n, n_channels, f.stride) for f, n in capacities.items()}
        self.filters = [CausalFilter(feature.sos, n_channels) for feature in capacities]

    def append(self, filtered: list[Array], usable: bool, bad: Array, restart: Array) -> None:
        """Take a packet's rows from each of the `filters`, with the quality guard's findings."""
        for stage, held, rows in zip(self.filters, self.held.values(), filtered, strict=True):
            stage.reset(restart)
            rows[:, bad] = 0.0
            held.append(rows if usable else np.full_like(rows, np.nan))

    def skip(self, blank: Array) -> None:
        """Fill a break with these rows, and start the filters afresh."""
        for stage, held in zip(self.filters, self.held.values(), strict=True):
            held.append(blank)
            stage.reset()
