"""The one decision on what each channel is, for files, live streams and arrays alike."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from processors.channels import Label, make_channel, matching, setting
from processors.errors import choices
from processors.naming import implanted_contacts, repeated_lines
from processors.streams import IMPLANTED_TYPES, Channel, StreamInfo


def decided(
    info: StreamInfo, types: Mapping[str, str], warn: Callable[[str], None] = lambda _: None
) -> StreamInfo:
    """Settle types and spellings. Deciding again changes nothing.

    The channels come with what their own label, unit and sidecar say. The labels taken together
    outrank that, and `types`, the user's word by name or glob, outranks all.
    """
    channels = info.channels
    told = {at: kind for pattern, kind in types.items() for at in matching(info, pattern)}
    lines = {
        at: "misc"
        for at in repeated_lines(info.ch_names)
        if channels[at].type == "stim" and isinstance(channels[at].name, Label)
    }
    contacts = implanted_contacts({at: c.name for at, c in enumerate(channels) if c.type == "eeg"})
    # Who has placed a channel and calls it EEG is believed.
    guessed = {
        at: kind
        for at, kind in contacts.items()
        if at not in told and channels[at].position_m is None
    }
    kinds = lines | guessed | told
    names = [
        _spelling(c, kinds.get(at, c.type) in IMPLANTED_TYPES or at in contacts.keys() - told)
        for at, c in enumerate(channels)
    ]
    if guessed:
        warn(
            f"{choices((names[at] for at in guessed), most=6)} are numbered like implanted "
            f"contacts, so they are typed {' and '.join(sorted(set(guessed.values())))} and get no "
            f"scalp position. Say otherwise with {setting('types', 'NAME*', 'ecog')}, or =eeg."
        )
    return replace(
        info,
        channels=tuple(
            replace(
                c, name=name if names.count(name) == 1 else str(c.name), type=kinds.get(at, c.type)
            )
            for at, (c, name) in enumerate(zip(channels, names, strict=True))
        ),
    )


def _spelling(channel: Channel, is_implanted: bool) -> str:
    if not isinstance(channel.name, Label):
        return channel.name
    return channel.name.written if is_implanted else str(make_channel(channel.name).name)
