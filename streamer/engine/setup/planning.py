"""Works out the plan for one signal from the settings."""

from collections.abc import Sequence

from processors.errors import InputError
from processors.streams import StreamInfo
from streamer.engine.setup.channels import brain_picks, known_bad
from streamer.engine.setup.features import Rates, muscle_band, ranked_hz, watched_features
from streamer.engine.setup.limits import check_plan, check_stream
from streamer.engine.setup.loop import loop_plan
from streamer.engine.setup.plan import Plan
from streamer.engine.setup.referencing import referencing
from streamer.settings import Settings


def make_plan(streams: Sequence[StreamInfo], settings: Settings, n_targets: int) -> Plan:
    """`n_targets` counts the contrasts too."""
    for info in streams:
        check_stream(info)
    info, filters = streams[0], settings.filter
    picks = brain_picks(streams, settings)
    low_hz, high_hz = ranked_hz(filters)
    if high_hz >= info.sfreq / 2:
        remedy = "--band LOW HIGH" if filters.band_hz else "--set filter.lowpass_hz=HZ"
        raise InputError(
            f"The band {low_hz:g}-{high_hz:g} Hz does not lie below the Nyquist frequency of "
            f"{info.name!r}, {info.sfreq / 2:g} Hz. Choose a lower one with {remedy}."
        )
    if low_hz >= high_hz:
        raise InputError(f"filter.highpass_hz must be below filter.lowpass_hz ({high_hz:g} Hz).")
    rates = Rates.of(filters, info.sfreq)
    features = watched_features(settings, rates)
    bad = known_bad(info, settings.input)
    decomposition, n_blind = settings.decomposition, len(picks)
    if decomposition.method != "channels":
        n_blind = min(n_blind, decomposition.max_components, decomposition.factors or n_blind)
    channels = [info.channels[index] for index in picks]
    pools, field_pools, partners = referencing(channels, filters.reference)
    plan = Plan(
        sfreq=info.sfreq,
        picks=picks,
        channels=channels,
        known_bad=[picks.index(index) for index in bad if index in picks],
        inverted=settings.input.invert,
        witnesses={
            index: channel.type
            for index, channel in enumerate(info.channels)
            if channel.type in ("eog", "ecg") and index not in (*picks, *bad)
        },
        decimation=rates.decimation,
        delay_s=rates.delay_s(features[0]),
        n_targets=n_targets,
        n_blind=n_blind,
        n_slots=n_blind + (n_targets - len(settings.targets.contrasts)) * decomposition.guided,
        event_window_s=settings.targets.window_s,
        flicker_hz=settings.targets.flicker_hz or {},
        block_s=settings.targets.block_s,
        most_symbols=settings.ranking.steps,
        window_s=settings.ranking.window_s,
        memory_s=decomposition.memory_s,
        mains_hz=filters.mains_hz,
        pools=pools,
        field_pools=field_pools,
        partners=partners,
        by_shaft=filters.reference in ("bipolar", "shaft"),
        bridge_s=settings.stimulus.bridge_s,
        sulcus=settings.stimulus.sulcus,
        labelled=settings.artifacts.label,
        method=decomposition.method,
        seed=settings.seed,
        features=features,
        muscle_band=muscle_band(settings, rates, features),
        loop=loop_plan(settings, info.sfreq, (low_hz, high_hz)),
        n_sites=len(picks) * settings.sites.enabled,
        alpha=settings.ranking.alpha,
    )
    check_plan(plan, settings)
    return plan
