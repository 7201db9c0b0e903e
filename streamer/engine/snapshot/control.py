"""What the control signal needs to know from the stages."""

import numpy as np

from processors.signal.control import ControlChoice, ControlSetup
from streamer.engine.ranking.ranker import Ranker
from streamer.engine.setup.plan import Plan
from streamer.engine.unmixing.fit import Fit


def control_setup(plan: Plan) -> ControlSetup:
    smooth_s = plan.smooth / plan.step_sfreq
    return ControlSetup(plan.sfreq, plan.picks, plan.sos, smooth_s, plan.delay_s, plan.feature_name)


def control_choice(plan: Plan, fit: Fit | None, ranker: Ranker) -> ControlChoice:
    """Standardise each target's selected component over the last window."""
    count = len(ranker.tallies)
    filters = np.zeros((count, len(plan.picks)))
    mean, spread = np.zeros(count), np.full(count, np.nan)
    for index, tally in enumerate(ranker.tallies.values()):
        if fit is None or tally.selected is None:
            continue
        slots = np.flatnonzero(fit.ids == tally.selected).tolist()
        values = ranker.recent_features(slots)
        values = values[np.isfinite(values)]
        values = np.exp(values) if plan.smooth else values
        if len(values) > plan.step_sfreq and values.std() > 0:
            filters[index] = fit.filters[slots[0]]
            mean[index], spread[index] = values.mean(), values.std()
    return ControlChoice(list(ranker.tallies), filters, mean, spread)
