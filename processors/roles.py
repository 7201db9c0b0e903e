"""The one decision on what each channel is, for files, live streams and arrays alike."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from processors.channels import Label, make_channel, matching, setting
from processors.errors import choices
from processors.naming import implanted_contacts, lobes_and_gyri, numbered_series, repeated_lines
from processors.streams import BRAIN_TYPES, IMPLANTED_TYPES, Channel, StreamInfo


def decided(
    info: StreamInfo, types: Mapping[str, str], warn: Callable[[str], None] = lambda _: None
) -> StreamInfo:
    """Settle types and spellings. Deciding again changes nothing.

    The channels come with what their own label, unit and sidecar say. The labels taken together
    outrank that, and `types`, the user's word by name or glob, outranks all. A channel that
    it names in full is meant to be used, so that also clears its source's mark as bad.
    """
    channels = info.channels
    told = {at: kind for pattern, kind in types.items() for at in matching(info, pattern)}
    named = {at for name in types if set(name).isdisjoint("*?[") for at in matching(info, name)}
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
    if mistaken := _mistaken_contacts(channels, kinds):
        warn(
            f"{choices((channels[at].name for at in mistaken), most=6)} are numbered like the "
            "contacts beside them, so they are taken for brain channels. If they are other "
            f"sensors, use {setting('types', 'NAME*', 'misc')}."
        )
    kinds |= mistaken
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
                c,
                name=name if names.count(name) == 1 else str(c.name),
                type=kinds.get(at, c.type),
                bad=c.bad and at not in named,
            )
            for at, (c, name) in enumerate(zip(channels, names, strict=True))
        ),
    )


def _mistaken_contacts(channels: Sequence[Channel], kinds: Mapping[int, str]) -> dict[int, str]:
    """Give back the series that their labels ruled out, among contacts of the same unit."""
    types = [kinds.get(at, channel.type) for at, channel in enumerate(channels)]
    brain = {at: c.name for at, c in enumerate(channels) if types[at] in BRAIN_TYPES}
    peers = [at for at in brain if types[at] in IMPLANTED_TYPES]
    peers = peers or [at for members in numbered_series(brain).values() for at in members]
    if brain and not peers:
        return {}
    ruled_out = {
        at: c.name
        for at, c in enumerate(channels)
        if isinstance(c.name, Label) and c.name.is_open and at not in (*kinds, *brain)
        if (c.unit == channels[peers[0]].unit if peers else c.unit.endswith("V"))
    }
    return dict.fromkeys(lobes_and_gyri(ruled_out), types[peers[0]] if peers else "eeg")


def _spelling(channel: Channel, is_implanted: bool) -> str:
    if not isinstance(channel.name, Label):
        return channel.name
    return channel.name.written if is_implanted else str(make_channel(channel.name).name)
