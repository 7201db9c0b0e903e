"""Turns clicks on channels into the settings that a user would have typed."""

import re
from collections.abc import Collection, Sequence

from processors.channels.electrodes import contacts
from processors.channels.labels import make_channel, matching
from processors.snapshot import Sensors
from processors.streams import BRAIN_TYPES, IMPLANTED_TYPES, Channel, StreamInfo
from streamer.start_window.user_choices import Setup


def retype(setup: Setup, channels: Sequence[Channel], chosen: Collection[int], kind: str) -> None:
    """A whole electrode of one type becomes one glob, which also fits its next patient's."""
    info, told = StreamInfo("", 1.0, tuple(channels)), _told(setup, channels)
    told |= dict.fromkeys(chosen, kind)
    setup.types = {}
    for at in sorted(told):
        glob = re.sub(r"\d+$", "*", name := channels[at].name)
        members = matching(info, glob) if set(name).isdisjoint("*?[") else []
        is_whole = len(members) > 1 and all(told.get(each) == told[at] for each in members)
        setup.types[glob if is_whole else name] = told[at]


def rename(setup: Setup, channels: Sequence[Channel], at: int, text: str) -> None:
    """Rename a channel, which keeps its type and mark. An empty `text` restores its own name."""
    old, told = channels[at].name, _told(setup, channels)
    own = next((x for x, new in setup.names.items() if make_channel(new).name == old), old)
    new = str(make_channel(text).name) or own
    setup.names = {x: name for x, name in (setup.names | {own: new}).items() if x != name}
    setup.bad = [new if name == old else name for name in setup.bad]
    if at in told:
        setup.types = {new if n == at else channels[n].name: kind for n, kind in told.items()}


def toggle_bad(setup: Setup, names: Sequence[str]) -> None:
    """Mark them all as bad, or as good if all were bad."""
    others = [name for name in setup.bad if name not in names]
    setup.bad = others if set(names) <= set(setup.bad) else [*others, *names]


def has_implant(channels: Sequence[Channel]) -> bool:
    """Tell whether a channel is a contact by type or position. Numbered inputs may be a cap's."""
    brain = [channel for channel in channels if channel.type in BRAIN_TYPES]
    sensors = Sensors(
        types=[channel.type for channel in brain],
        units=[],
        scale=[],
        positions_m=[channel.position_m and list(channel.position_m) for channel in brain],
        layout=[None] * len(brain),
    )
    found = (brain[at] for at in contacts([channel.name for channel in brain], sensors))
    return any(channel.type in IMPLANTED_TYPES or channel.position_m for channel in found)


def _told(setup: Setup, channels: Sequence[Channel]) -> dict[int, str]:
    info = StreamInfo("", 1.0, tuple(channels))
    return {at: kind for pattern, kind in setup.types.items() for at in matching(info, pattern)}
