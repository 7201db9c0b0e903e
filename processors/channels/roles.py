"""Decides each channel's type from all the labels together, for any kind of source."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from processors.channels.contact_names import split_contact
from processors.channels.implant_evidence import FEWEST_CONTACTS, INPUTS, SCALP_ROWS, contact_types
from processors.channels.labels import Label, make_channel, matching, setting
from processors.errors import choices
from processors.streams import BRAIN_TYPES, IMPLANTED_TYPES, Channel, StreamInfo

_ANATOMY = re.compile(r"(?<![a-z])(?:temp|acc)(?![a-z])")
_SUM_LINE = re.compile(r"STI ?(?:101|014)")


def decided(
    info: StreamInfo,
    types: Mapping[str, str],
    warn: Callable[[str], None] = lambda _: None,
    *,
    expects_implant: bool = False,
    is_final: bool = True,
) -> StreamInfo:
    """Settle types and spellings. Deciding again changes nothing.

    The channels come with what their own label, unit and sidecar say. `contact_types`, which
    explains the last two parameters, outranks that. `types`, the user's word by name or glob,
    outranks all. A channel that it names in full is meant to be used, so that also clears its
    source's mark as bad.
    """
    channels = info.channels
    told = {at: kind for pattern, kind in types.items() for at in matching(info, pattern)}
    named = {at for name in types if set(name).isdisjoint("*?[") for at in matching(info, name)}
    lines = {
        at: "misc"
        for at in repeated_lines(info.ch_names)
        if channels[at].type == "stim" and isinstance(channels[at].name, Label)
    }
    untyped = {
        at: c
        for at, c in enumerate(channels)
        if c.type == "eeg" and told.get(at, "eeg") in BRAIN_TYPES
    }
    # A source that has typed some channels as implanted means it when it calls others EEG.
    expects_implant &= not any(
        c.type in IMPLANTED_TYPES and at not in told for at, c in enumerate(channels)
    )
    contacts, evidence = contact_types(untyped, expects_implant, is_final)
    if mistaken := _mistaken_contacts(channels, lines | contacts | told):
        warn(
            f"{choices((channels[at].name for at in mistaken), most=6)} are numbered like the "
            "contacts beside them, so they are taken for brain channels. If they are other "
            f"sensors, use {setting('types', 'NAME*', 'misc')}."
        )
    if more := {at: channels[at] for at, kind in mistaken.items() if kind == "eeg"}:
        contacts, evidence = contact_types(untyped | more, expects_implant, is_final)
    kinds = lines | mistaken | contacts | told
    names = [
        _spelling(c, kinds.get(at, c.type) in IMPLANTED_TYPES or at in contacts.keys() - told)
        for at, c in enumerate(channels)
    ]
    if guessed := {at: kind for at, kind in contacts.items() if kind != "eeg" and at not in told}:
        warn(
            f"{choices((names[at] for at in sorted(guessed)), most=6)} are taken for implanted "
            f"contacts by {evidence}, and typed {' and '.join(sorted(set(guessed.values())))}. Say "
            f"otherwise with {setting('types', 'NAME*', 'ecog')}, =seeg or =eeg."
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


def lobes_and_gyri(names: Mapping[int, str]) -> list[int]:
    """Find series such as Temp1 to Temp6, or ACC1 to ACC8: too many for thermometers or axes."""
    series = numbered_series(names)
    return [at for stem, members in series.items() if _ANATOMY.search(stem) for at in members]


def numbered_series(names: Mapping[int, str]) -> dict[str, list[int]]:
    """Group the names that count the contacts of an electrode, and not a cap's rows or inputs."""
    groups: dict[str, list[int]] = defaultdict(list)
    for at, name in names.items():
        if (contact := split_contact(name)) and contact.electrode and not contact.suffix:
            groups[contact.electrode].append(at)
    return {
        stem: members
        for stem, members in groups.items()
        if len(members) >= FEWEST_CONTACTS and stem not in (*INPUTS, *SCALP_ROWS, "e")
    }


def repeated_lines(names: Sequence[str]) -> list[int]:
    """Find Neuromag's single trigger lines, where a sum line repeats them all."""
    if not any(_SUM_LINE.fullmatch(name) for name in names):
        return []
    return [
        at
        for at, name in enumerate(names)
        if re.fullmatch(r"STI ?\d+", name) and not _SUM_LINE.fullmatch(name)
    ]
