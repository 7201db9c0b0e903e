"""Works out the plan for one signal from the settings, with its reference and its sensors."""

from collections.abc import Sequence
from typing import NamedTuple

from processors.channels.electrodes import electrodes
from processors.channels.labels import scalp_derivations
from processors.errors import InputError, choices
from processors.localisation.sensor_weighting import projection_vectors
from processors.snapshot import Sensors
from processors.streams import IMPLANTED_TYPES, Channel, StreamInfo
from processors.unmixing.average_reference import type_pools
from streamer.engine.setup.channel_picks import brain_picks, known_bad, pick
from streamer.engine.setup.closed_loop import loop_plan
from streamer.engine.setup.features import Rates, muscle_band, ranked_hz, watched_features
from streamer.engine.setup.plan import Plan
from streamer.engine.setup.validation import check_plan, check_stream
from streamer.settings import Settings


def make_plan(streams: Sequence[StreamInfo], settings: Settings, n_targets: int) -> Plan:
    """Work out the plan. `n_targets` counts the contrasts too."""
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
    vectors = projection_vectors(channels)
    plan = Plan(
        sfreq=info.sfreq,
        picks=picks,
        channels=channels,
        known_bad=[picks.index(index) for index in bad if index in picks],
        inverted=settings.input.invert,
        eog_ecg={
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
        projections=vectors[vectors.any(axis=1) & filters.projectors],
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


class Referencing(NamedTuple):
    """Each channel's reference, as in `Plan`."""

    pools: list[str]
    field_pools: list[str]
    partners: list[list[int]] | None


def referencing(channels: Sequence[Channel], reference: str) -> Referencing:
    """A shaft's bipolar pairs and its contacts less their mean hold the same sources.

    So both decompose alike, with topographies by contact, and differ in their sites alone.
    """
    names, types = [c.name for c in channels], [c.type for c in channels]
    # A bipolar channel has no reference to take off, and an average would lend it the others'.
    own = [
        "" if kind == "eeg" and is_pair else kind
        for kind, is_pair in zip(types, scalp_derivations(names), strict=True)
    ]
    if reference in ("average", "none"):
        pools = type_pools(own, reference == "average")
        return Referencing(pools, _field_pools(pools, own), None)
    picks = [
        index
        for index, channel in enumerate(channels)
        if channel.type in IMPLANTED_TYPES or (channel.type == "eeg" and not channel.position_m)
    ]
    if not (shafts := electrodes(names, types, picks)):
        raise InputError(
            f"filter.reference = {reference!r} needs numbered contacts, such as LA1, LA2, and the "
            f"channels are {choices(names)}. Choose 'average', or if these are contacts, say so "
            "with --set 'input.types.*=seeg'."
        )
    pools, partners = type_pools(own, True), [list[int]() for _ in channels]
    for number, shaft in enumerate(shafts):
        cells = shaft.cells
        for index, (_, row) in cells.items():
            pools[index] = f"shaft {number}"
            line = [other for other, cell in cells.items() if cell[1] == row]
            partners[index] = line[line.index(index) + 1 :] + line[: line.index(index)][::-1]
    return Referencing(
        pools, _field_pools(pools, own), partners if reference == "bipolar" else None
    )


def _field_pools(pools: Sequence[str], types: Sequence[str]) -> list[str]:
    electric = ["" if kind in ("mag", "grad") else kind for kind in types]
    return [pool or kind for pool, kind in zip(pools, electric, strict=True)]


def sensors(plan: Plan, rows: Sequence[Sequence[str]]) -> Sensors:
    """Describe the decomposed channels for the sinks. `rows` are those of `input.layout`."""
    info = StreamInfo("the decomposed channels", plan.sfreq, tuple(plan.channels))
    layout: list[list[float] | None] = [None] * len(plan.channels)
    for row, names in enumerate(rows):
        for column, name in enumerate(names):
            if name:
                layout[pick(info, [name], "input.layout")[0]] = [column, row]
    described = Sensors(
        types=plan.types,
        units=[channel.unit for channel in plan.channels],
        scale=[1.0] * len(layout),
        positions_m=[c.position_m and [float(x) for x in c.position_m] for c in plan.channels],
        layout=layout,
    )
    grades = [c.compensation.grade if c.compensation else 0 for c in plan.channels]
    if any(grades):
        described["compensation_grades"] = grades
    if not all(channel.has_sides for channel in plan.channels):
        described["sides_unknown"] = True
    return described
