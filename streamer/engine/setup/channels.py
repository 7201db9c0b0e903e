"""Finds the channels that the settings name."""

from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

from processors.channels import make_channel, standard_name
from processors.errors import InputError, choices
from processors.streams import BRAIN_TYPES, CHANNEL_TYPES, StreamInfo
from streamer.settings import InputSettings, Settings


def matching(info: StreamInfo, pattern: str) -> list[int]:
    """Give the channel of exactly this name, or else all that fit it as a glob, in any case."""
    names = info.ch_names
    if pattern in names:
        return [names.index(pattern)]
    wanted = pattern.strip().casefold()
    found = [i for i, name in enumerate(names) if fnmatchcase(name.casefold(), wanted)]
    standard = standard_name(pattern).casefold()
    return found or [
        i for i, name in enumerate(names) if standard_name(name).casefold() == standard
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


def corrected(streams: Sequence[StreamInfo], settings: InputSettings) -> list[StreamInfo]:
    """Apply the montage, and the user's corrections of rate, types and unit."""
    from sim_sources.files.montage import apply_montage

    signal = replace(streams[0], sfreq=settings.sfreq or streams[0].sfreq)
    streams = [apply_montage(signal, settings.montage or None), *streams[1:]]
    columns = [list(info.channels) for info in streams]
    for pattern, kind in settings.types.items():
        if kind not in CHANNEL_TYPES:
            raise InputError(
                f"input.types: {kind!r} is no channel type. Choose from {choices(CHANNEL_TYPES)}."
            )
        if not any(matching(info, pattern) for info in streams):
            pick(streams[0], [pattern], "input.types")
        for info, channels in zip(streams, columns, strict=True):
            for index in matching(info, pattern):
                channels[index] = replace(channels[index], type=kind)
    if settings.unit:
        if not (unit := make_channel("", unit=settings.unit).unit):
            raise InputError(f"input.unit: {settings.unit!r} is unknown. Write V, mV, uV, T or fT.")
        columns[0] = [replace(c, unit=unit) if c.type in BRAIN_TYPES else c for c in columns[0]]
    return [replace(info, channels=tuple(c)) for info, c in zip(streams, columns, strict=True)]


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
    names = (*settings.targets.references, *settings.targets.onsets)
    picks -= {column for stream, column in (locate(streams, name) for name in names) if stream == 0}
    if len(picks) < 2:
        present = [f"{channel.name} ({channel.type})" for channel in info.channels]
        raise InputError(
            f"{info.name!r} has {'only one channel' if picks else 'no channel'} to decompose, and "
            f"a map needs two or more. It holds {choices(present)}. Choose with --channels, or "
            "correct a type with --set input.types.NAME=eeg."
        )
    return sorted(picks)
