"""Decides each channel's type from all the labels together, for any kind of source."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from processors.channels.contact_names import split_contact
from processors.channels.labels import Label, make_channel, matching, setting
from processors.channels.spelling import standard_name
from processors.errors import choices
from processors.streams import BRAIN_TYPES, IMPLANTED_TYPES, Channel, StreamInfo

_ANATOMY = re.compile(r"(?<![a-z])(?:temp|acc)(?![a-z])")
_INPUTS = ("ch", "chan", "channel", "eeg", "ex", "exg", "ext", "bip", "x")
# How far each scalp row counts from 1 without a gap.
_SCALP_ROWS = (
    dict.fromkeys(("af", "f", "p", "po", "t"), 10)
    | dict.fromkeys(("fc", "c", "cp"), 6)
    | dict.fromkeys(("fp", "o", "i", "n", "a", "m"), 2)
    | dict.fromkeys(("ft", "tp"), 0)
)
_FEWEST_CONTACTS, _LONGEST_SHAFT = 4, 20  # fewer make no electrode; more make a grid
_SUM_LINE = re.compile(r"STI ?(?:101|014)")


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


def implanted_contacts(names: Mapping[int, str]) -> dict[int, str]:
    """Give the type of each numbered contact, if some would pass for scalp electrodes.

    A shaft F counts F1, F2, F3, ... as a cap's row does. But a cap has a midline, lists a row from
    left to right, and has no FP3 or C7.
    """
    groups: dict[str, dict[int, int]] = defaultdict(dict)
    for at, name in names.items():
        contact = split_contact(name)
        if contact and not contact.suffix[:1].isalpha():
            stem = contact.electrode
            if re.fullmatch("[a-z]+'?", stem) and stem not in _INPUTS:
                groups[stem][at] = contact.number
    runs = {
        stem: numbers
        for stem, numbers in groups.items()
        if len(numbers) >= max(_FEWEST_CONTACTS, 0.75 * max(numbers.values()))
    }
    if _are_banks(runs):
        return {}
    standard = [standard_name(name).casefold() for name in names.values()]
    midline = {name[:-1] for name in standard if name.endswith("z") and name[:-1] in _SCALP_ROWS}
    foreign = {
        stem: sum(number > _SCALP_ROWS.get(stem, 0) for number in numbers.values())
        for stem, numbers in runs.items()
    }
    n_foreign = sum(foreign.values())

    def is_implanted(stem: str) -> bool:
        numbers = list(runs[stem].values())
        if foreign[stem] and stem not in midline:
            return True
        if not midline:
            return n_foreign > 0 or (numbers == sorted(numbers) and len(runs) > 1)
        return numbers == sorted(numbers) and n_foreign > len(names) / 2

    implanted = {stem: runs[stem] for stem in runs if is_implanted(stem)}
    if not any(stem in _SCALP_ROWS and len(runs[stem]) <= _LONGEST_SHAFT for stem in implanted):
        return {}
    return {
        at: "seeg" if len(numbers) <= _LONGEST_SHAFT else "ecog"
        for numbers in implanted.values()
        for at in numbers
    }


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
        if len(members) >= _FEWEST_CONTACTS and stem not in (*_INPUTS, *_SCALP_ROWS, "e")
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


def _are_banks(runs: Mapping[str, Mapping[int, int]]) -> bool:
    """Whether these are an amplifier's banks A, B, C, ..., which say nothing of what is on them."""
    letters = "".join(sorted(stem for stem in runs if len(stem) == 1))
    sizes = {max(runs[letter].values()) for letter in letters[:-1] or letters}
    is_lettered = "abcdefghijklmnop".startswith(letters) and len(letters) > len(runs) / 2
    return is_lettered and (len(runs) == 1 or sizes in ({16}, {32}))
