"""Works out the plan for one signal from the settings."""

from collections.abc import Sequence

from processors.errors import InputError
from processors.signal.filters import design_filter, group_delay_s
from processors.streams import StreamInfo
from streamer.engine.setup.bands import gentle_band, site_bands, smooth_steps
from streamer.engine.setup.channels import brain_picks, pick
from streamer.engine.setup.limits import check_plan, check_stream
from streamer.engine.setup.plan import Plan
from streamer.engine.setup.referencing import referencing
from streamer.settings import Settings

_POWER_SFREQ = 25.0


def make_plan(streams: Sequence[StreamInfo], settings: Settings, n_targets: int) -> Plan:
    """`n_targets` counts the contrasts too."""
    for info in streams:
        check_stream(info)
    info, filters = streams[0], settings.filter
    picks = brain_picks(streams, settings)
    low_hz, high_hz = filters.band_hz or (filters.highpass_hz, filters.lowpass_hz)
    if high_hz >= info.sfreq / 2:
        remedy = "--band LOW HIGH" if filters.band_hz else "--set filter.lowpass_hz=HZ"
        raise InputError(
            f"The band {low_hz:g}-{high_hz:g} Hz does not lie below the Nyquist frequency of "
            f"{info.name!r}, {info.sfreq / 2:g} Hz. Choose a lower one with {remedy}."
        )
    if low_hz >= high_hz:
        raise InputError(f"filter.highpass_hz must be below filter.lowpass_hz ({high_hz:g} Hz).")
    orders = (4, 4) if filters.band_hz else (2, 4)
    sos = design_filter(info.sfreq, low_hz, high_hz, filters.mains_hz, orders)
    decimation = max(1, int(info.sfreq / (2.6 * high_hz)))
    row_sfreq = info.sfreq / decimation
    delay_s, hop, smooth = group_delay_s(sos, info.sfreq, low_hz, high_hz), 1, 0
    if filters.band_hz:
        hop = max(1, round(row_sfreq * min(1 / _POWER_SFREQ, filters.smooth_s)))
        smooth = smooth_steps(filters.smooth_s, row_sfreq / hop)
        delay_s += (smooth * hop - 1) / 2 / row_sfreq
    bad = pick(info, settings.input.bad_channels, "input.bad_channels")
    decomposition, n_blind = settings.decomposition, len(picks)
    if decomposition.method != "channels":
        n_blind = min(n_blind, decomposition.max_components, decomposition.factors or n_blind)
    bands = site_bands(settings, info, (low_hz, high_hz), sos, row_sfreq, hop)
    channels = [info.channels[index] for index in picks]
    pools, partners = referencing(channels, filters.reference)
    plan = Plan(
        sfreq=info.sfreq,
        picks=picks,
        channels=channels,
        known_bad=[picks.index(index) for index in bad if index in picks],
        witnesses={
            index: channel.type
            for index, channel in enumerate(info.channels)
            if channel.type in ("eog", "ecg") and index not in (*picks, *bad)
        },
        band_hz=(low_hz, high_hz),
        sos=sos,
        decimation=decimation,
        hop=hop,
        smooth=smooth,
        delay_s=delay_s,
        n_targets=n_targets,
        n_blind=n_blind,
        n_slots=n_blind + (n_targets - len(settings.targets.contrasts)) * decomposition.guided,
        event_window_s=settings.targets.window_s,
        block_s=settings.targets.block_s,
        most_symbols=settings.ranking.steps,
        window_s=settings.ranking.window_s,
        memory_s=decomposition.memory_s,
        mains_hz=filters.mains_hz,
        pools=pools,
        partners=partners,
        by_shaft=filters.reference in ("bipolar", "shaft"),
        bridge_s=settings.stimulus.bridge_s,
        sulcus=settings.stimulus.sulcus,
        labelled=settings.artifacts.label,
        method=decomposition.method,
        seed=settings.seed,
        bands=bands,
        gentle=gentle_band(settings, info.sfreq, bands[0], row_sfreq),
        n_sites=len(picks) * settings.sites.enabled,
        alpha=settings.ranking.alpha,
    )
    check_plan(plan, settings)
    return plan
