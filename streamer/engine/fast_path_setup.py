"""What the fast path needs to know from the stages."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from processors.closed_loop.phase_tracker import TrackerSetup
from processors.decoding.live_probabilities import DecoderSetup
from processors.signal.control_signal import ControlChoice, ControlSetup
from processors.streams import Array
from streamer.engine.ranking.ranker import Ranker
from streamer.engine.setup.plan import Plan
from streamer.engine.setup.previous_session import Carried
from streamer.engine.signal.brain_signal import Signal

_CARRIED_S = 30.0  # an earlier session's scale counts as so much signal


def control_setup(plan: Plan, output: str) -> ControlSetup:
    sos, smooth_s = _sos_for_raw(plan, plan.ranked_sos), plan.smooth / plan.step_sfreq
    setup = ControlSetup(plan.sfreq, plan.picks, sos, smooth_s, plan.delay_s, plan.feature_name)
    if (loop := plan.loop) is None or output == "power":
        return setup
    unit = "rad" if output == "phase" else setup.unit
    return replace(setup, delay_s=loop.delay_s, feature=output, unit=unit)


def tracker_setup(plan: Plan, output: Literal["power", "envelope", "phase"]) -> TrackerSetup | None:
    if (loop := plan.loop) is None:
        return None
    return TrackerSetup(
        sfreq=plan.sfreq,
        picks=plan.picks,
        sos=_sos_for_raw(plan, loop.sos),
        ranked_sos=plan.ranked_sos,
        decimation=loop.decimation,
        output=output,
        delay_s=loop.delay_s,
    )


def decoder_setup(plan: Plan, classes: Sequence[str], smooth_s: float) -> DecoderSetup:
    window_s, delay_s = plan.event_s, plan.delay_s + plan.event_window_s[1]
    if plan.ranks_power:  # the plan's delay holds the ranking's own smoothing
        window_s = smooth_s
        delay_s = plan.delay_s + (smooth_s - plan.smooth / plan.step_sfreq) / 2
    sos = _sos_for_raw(plan, plan.ranked_sos)
    return DecoderSetup(
        tuple(classes), plan.sfreq, plan.picks, sos, plan.decimation, window_s, delay_s
    )


def control_choice(plan: Plan, signal: Signal, ranker: Ranker) -> ControlChoice:
    """Standardise each target's selected component over the last window."""
    count = len(ranker.by_target)
    filters = np.zeros((count, len(plan.picks)))
    mean, spread = np.zeros(count), np.full(count, np.nan)
    for index, (name, results) in enumerate(ranker.by_target.items()):
        carried = results.carried
        if carried and (own := carried.filter_without(signal.bad)) is not None:
            filters[index] = own
            mean[index], spread[index] = _carried_scale(plan, signal, carried, own)
        elif chosen := ranker.selected(name):
            if chosen.slot is None:
                values = _window_through(plan, signal, chosen.filter)
            else:
                values = _values(plan, ranker.recent_features([chosen.slot]))
            if len(values) > plan.step_sfreq and values.std() > 0:
                filters[index] = chosen.filter
                mean[index], spread[index] = values.mean(), values.std()
    return ControlChoice(list(ranker.by_target), filters, mean, spread)


def _sos_for_raw(plan: Plan, sos: Array) -> Array:
    """The fast path reads the samples as they come, so its filter undoes an inverted amplifier."""
    sos = sos.copy()
    if plan.inverted:
        sos[0, :3] *= -1
    return sos


def _carried_scale(plan: Plan, signal: Signal, carried: Carried, filter_: Array) -> Array:
    stored = np.array([carried.mean, carried.spread])
    if signal.n_steps <= plan.smooth or not len(values := _window_through(plan, signal, filter_)):
        return stored
    share = len(values) / (len(values) + plan.steps(_CARRIED_S))
    return stored + share * (np.array([values.mean(), values.std()]) - stored)


def _window_through(plan: Plan, signal: Signal, filter_: Array) -> Array:
    stop = signal.n_steps
    return _values(plan, signal.feature(filter_[None], max(0, stop - plan.window), stop))


def _values(plan: Plan, features: Array) -> Array:
    ranked = plan.ranked
    return ranked.control(features[np.isfinite(features)])
