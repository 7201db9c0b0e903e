"""The filter, the rate and the length of each buffer that the engine keeps."""

import numpy as np

from processors.ecog_artifacts.trial_covariances import TOP_HZ
from processors.event_related.spectrogram import pictured_s
from processors.signal.filters import MAINS_HZ, design_filter, group_delay_s
from streamer.engine.setup.closed_loop import LoopPlan
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.filtered_buffer import FilteredBuffer


def for_features(plan: Plan) -> dict[int, FilteredBuffer]:
    """Give a buffer for each feature's filter, by its id; the ranked feature's comes first."""
    ranked = plan.ranked
    capacities = {f: plan.capacity for f in plan.features if f is ranked or f.sos is not ranked.sos}
    if ranked.measured_on is not ranked:
        capacities[ranked.measured_on] = plan.bet_history
    if plan.scalp_emg_band:
        capacities[plan.scalp_emg_band] = plan.bet_history * plan.hop
    return {
        id(feature.sos): FilteredBuffer(
            feature.sos,
            len(plan.picks),
            plan.sfreq,
            decimation=plan.decimation,
            capacity=capacity,
            stride=feature.stride,
        )
        for feature, capacity in capacities.items()
    }


def averages_top_hz(plan: Plan) -> float:
    """Give the highest frequency of the event-related averages."""
    return min(max(42.0, 1.1 * plan.band_hz[1]), 0.45 * plan.sfreq)


def for_averages(plan: Plan) -> FilteredBuffer:
    """Give a buffer from the slow waves to above the ranked band, to average around events."""
    low_hz, top_hz, n_channels = min(0.1, plan.band_hz[0]), averages_top_hz(plan), len(plan.picks)
    samples_a_cycle, most_values, slack_s = 2.4, 8_000_000, 12.0  # for late markers
    decimation = max(1, int(plan.sfreq / (samples_a_cycle * top_hz)))
    sfreq, (first_s, last_s) = plan.sfreq / decimation, pictured_s(plan.event_window_s)
    held_s = max(min(plan.window_s, most_values / n_channels / sfreq), last_s - first_s + slack_s)
    sos = design_filter(plan.sfreq, low_hz, top_hz, plan.mains_hz, (1, 6))
    return FilteredBuffer(
        sos,
        n_channels,
        plan.sfreq,
        decimation=decimation,
        capacity=round(held_s * sfreq),
        delay_s=group_delay_s(sos, plan.sfreq, low_hz, top_hz / 2),
    )


def for_artifact_labels(plan: Plan) -> FilteredBuffer:
    """Give a buffer up to 80 Hz of the decomposed channels, and then the EOG and ECG channels.

    It holds some ten blinks and several bursts of muscle, or half of that for many channels.
    """
    n_channels, top_hz = len(plan.picks) + len(plan.eog_ecg), min(80.0, 0.45 * plan.sfreq)
    # A steeper high-pass would give each blink an undershoot, and so hide its skewness.
    sos = design_filter(plan.sfreq, min(0.5, top_hz / 4), top_hz, plan.mains_hz or MAINS_HZ, (1, 4))
    decimation = max(1, int(plan.sfreq / 200))
    capacity = _capacity(plan.sfreq / decimation, n_channels, 20.0, 40.0)
    return FilteredBuffer(sos, n_channels, plan.sfreq, decimation=decimation, capacity=capacity)


def for_ecog_artifacts(plan: Plan) -> FilteredBuffer:
    """Give a buffer of the samples as they came, where a muscle and a lead's steps show.

    Only a fast amplifier's are low-passed, so that most of them can be dropped.
    """
    samples_a_cycle, slack_s = 3.2, 6.0  # for late markers and slowed updates
    decimation = max(1, int(plan.sfreq / (samples_a_cycle * max(TOP_HZ, 1.5 * plan.band_hz[1]))))
    sfreq = plan.sfreq / decimation
    sos = design_filter(plan.sfreq, None, 0.4 * sfreq, (), (1, 6)) if decimation > 1 else None
    capacity = round((max(8 * plan.event_s, 4 * plan.block_s) + slack_s) * sfreq)
    return FilteredBuffer(
        sos, len(plan.picks), plan.sfreq, decimation=decimation, capacity=capacity
    )


def for_closed_loop(plan: Plan, loop: LoopPlan) -> FilteredBuffer:
    """Give a buffer of the rows that the fast path's filters for envelope and phase read."""
    capacity = _capacity(loop.sfreq, len(plan.picks), 30.0, 120.0)
    return FilteredBuffer(
        loop.sos, len(plan.picks), plan.sfreq, decimation=loop.decimation, capacity=capacity
    )


def _capacity(sfreq: float, n_channels: int, least_s: float, most_s: float) -> int:
    """Give the rows of four million values, within these times."""
    return max(1, round(np.clip(4_000_000 / n_channels / sfreq, least_s, most_s) * sfreq))
