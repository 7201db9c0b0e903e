"""Finds the channels that the settings name."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from processors.channels.labels import make_channel, matching, unit_name
from processors.channels.roles import decided
from processors.errors import InputError, choices
from processors.signal.trigger_reader import TriggerRules
from processors.streams import BRAIN_TYPES, CHANNEL_TYPES, StreamInfo
from streamer.settings import InputSettings, Settings

__all__ = [
    "brain_picks",
    "corrected",
    "known_bad",
    "locate",
    "matching",
    "not_mapped",
    "pick",
    "trigger_rules",
]


def pick(info: StreamInfo, patterns: Sequence[str], setting: str) -> list[int]:
    picks: set[int] = set()
    for pattern in patterns:
        if not (found := matching(info, pattern)):
            raise InputError(
                f"No channel of {info.name!r} matches {pattern!r} ({setting}). "
                f"Choose from {choices(info.ch_names, pattern)}."
            )
        picks.update(found)
    return sorted(picks)


def locate(streams: Sequence[StreamInfo], name: str) -> tuple[int, int]:
    """Give the stream and the column of one channel, named ``CHANNEL`` or ``STREAM/CHANNEL``."""
    found = [
        (number, column)
        for number, info in enumerate(streams)
        for column in matching(info, name.removeprefix(f"{info.name}/"))
    ]
    if len(found) == 1:
        return found[0]
    if found:
        names = [f"{streams[s].name}/{streams[s].channels[c].name}" for s, c in found]
        raise InputError(f"{name!r} fits several channels. Choose from {choices(names)}.")
    channels = [channel for info in streams for channel in info.channels]
    channels.sort(key=lambda channel: channel.type in BRAIN_TYPES)
    raise InputError(
        f"There is no channel {name!r} to use as a reference. "
        f"Choose from {choices((channel.name for channel in channels), name)}."
    )


def corrected(
    streams: Sequence[StreamInfo], whole: Settings, warn: Callable[[str], None] = lambda _: None
) -> list[StreamInfo]:
    """Decide the names, types, positions and unit. Doing so again changes nothing."""
    from sim_sources.files.montage import apply_montage

    settings, montage = whole.input, whole.input.montage or None
    for kind in settings.types.values():
        if kind not in CHANNEL_TYPES:
            raise InputError(
                f"input.types: {kind!r} is no channel type. Choose from {choices(CHANNEL_TYPES)}."
            )
    types = settings.types | dict.fromkeys([*settings.triggers, *settings.thresholds], "stim")
    signal = replace(_renamed(streams[0], settings.names), sfreq=settings.sfreq or streams[0].sfreq)
    signal = decided(signal, types, warn, expects_implant=settings.implant, is_final=not montage)
    others = [decided(info, types, warn) for info in streams[1:]]
    signal = apply_montage(signal, montage, warn, whole.chart.space)
    if montage:  # its positions show an implant, and it may give the names that the settings use
        signal = decided(signal, types, warn, expects_implant=settings.implant)
    for setting in ("types", "triggers", "thresholds"):
        for pattern in getattr(settings, setting):
            if not any(matching(info, pattern) for info in others):
                pick(signal, [pattern], f"input.{setting}")
    if settings.unit:
        if not (unit := unit_name(settings.unit)):
            raise InputError(f"input.unit: {settings.unit!r} is unknown. Write V, mV, uV, T or fT.")
        channels = (replace(c, unit=unit) if c.type in BRAIN_TYPES else c for c in signal.channels)
        signal = replace(signal, channels=tuple(channels))
    return [signal, *others]


def _renamed(info: StreamInfo, names: Mapping[str, str]) -> StreamInfo:
    """A channel that has its new name already stays as it is."""
    channels = list(info.channels)
    for old, new in names.items():
        info, name = replace(info, channels=tuple(channels)), make_channel(new).name
        holders = [at for at, c in enumerate(channels) if c.name.casefold() == name.casefold()]
        if holders and matching(info, old) in ([], holders):
            continue
        at, *more = pick(info, [old], "input.names")
        if holders or more or name in names:
            raise InputError(
                f"input.names: {old!r} cannot be called {new!r}, since that would name two "
                "channels. Give each a name that no other has."
            )
        channels[at] = replace(channels[at], name=name)
    return replace(info, channels=tuple(channels))


def known_bad(info: StreamInfo, settings: InputSettings) -> list[int]:
    """Give the channels that the user or their source marks as bad."""
    named = pick(info, settings.bad_channels, "input.bad_channels")
    return [at for at, channel in enumerate(info.channels) if channel.bad or at in named]


def trigger_rules(settings: InputSettings) -> TriggerRules:
    return TriggerRules(
        settings.trigger_mask,
        settings.trigger_idle,
        settings.triggers,
        settings.thresholds,
        settings.pulse_gap_s,
    )


def brain_picks(streams: Sequence[StreamInfo], settings: Settings) -> list[int]:
    """Choose the channels to decompose. References, triggers and counters never are."""
    info = streams[0]
    if patterns := settings.input.channels:
        # A glob means the brain channels in it; other channels must be asked for on their own.
        picks = set()
        for pattern in patterns:
            found = pick(info, [pattern], "--channels")
            found = [i for i in found if info.channels[i].type not in ("stim", "counter")]
            picks.update([i for i in found if info.channels[i].type in BRAIN_TYPES] or found)
    else:
        picks = {i for i, channel in enumerate(info.channels) if channel.type in BRAIN_TYPES}
    names = settings.targets.named_channels
    picks -= {column for stream, column in (locate(streams, name) for name in names) if stream == 0}
    if len(picks) < 2:
        present = [f"{channel.name} ({channel.type})" for channel in info.channels]
        raise InputError(
            f"{info.name!r} has {'only one channel' if picks else 'no channel'} to decompose, and "
            f"a map needs two or more. It holds {choices(present)}. Choose with --channels, or "
            "correct a type with --set input.types.NAME=eeg."
        )
    return sorted(picks)


def not_mapped(streams: Sequence[StreamInfo], picks: Sequence[int], settings: Settings) -> str:
    """Name every channel that is not decomposed, and why; "" if there is none."""
    followed = {locate(streams, name) for name in settings.targets.named_channels}
    chosen, reasons = {(0, column) for column in picks}, defaultdict(list)
    for number, info in enumerate(streams):
        for column, channel in enumerate(info.channels):
            if (number, column) in followed:
                reasons["a reference"].append(channel.name)
            elif (number, column) in chosen:
                continue
            elif channel.type not in BRAIN_TYPES:
                reasons[f"typed {channel.type}"].append(channel.name)
            else:
                reason = f"in the stream {info.name!r}" if number else "not among --channels"
                reasons[reason].append(channel.name)
    listed = "; ".join(f"{', '.join(names)} ({reason})" for reason, names in reasons.items())
    return listed and f"Not mapped: {listed}. Correct a type with --set input.types.NAME=eeg."
