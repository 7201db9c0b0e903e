"""What the control signal needs to know from the analysis."""

import numpy as np

from processors.control import ControlChoice, ControlSetup
from streamer.engine.analysis import Analysis
from streamer.engine.plan import Plan


def control_setup(plan: Plan) -> ControlSetup:
    smooth_s = plan.smooth / plan.step_sfreq
    return ControlSetup(plan.sfreq, plan.picks, plan.sos, smooth_s, plan.delay_s, plan.feature_name)


def control_choice(analysis: Analysis) -> ControlChoice:
    """Standardise each target's selected component over the last window."""
    plan, features, count = analysis.plan, analysis.features, len(analysis.verdicts)
    filters, mean, spread = (
        np.zeros((count, len(plan.picks))),
        np.zeros(count),
        np.full(count, np.nan),
    )
    for index, verdict in enumerate(analysis.verdicts.values()):
        places = np.flatnonzero(analysis.ids == verdict.selected).tolist()
        if not places:
            continue
        values = features.get(max(0, features.stop - plan.window), features.stop, places)
        values = values[np.isfinite(values)]
        values = np.exp(values) if plan.smooth else values
        if len(values) > plan.step_sfreq and values.std() > 0:
            filters[index] = analysis.decomposer.components.filters[places[0]]
            mean[index], spread[index] = values.mean(), values.std()
    return ControlChoice(list(analysis.verdicts), filters, mean, spread)
