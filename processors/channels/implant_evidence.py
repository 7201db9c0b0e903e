"""Weighs whether channels typed EEG, as most formats type all, are implanted contacts."""

import re
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from processors.channels.contact_names import split_contact
from processors.channels.electrodes import nearest_distances
from processors.channels.labels import scalp_derivations
from processors.channels.spelling import STANDARD, standard_name
from processors.streams import Channel

INPUTS = (
    *("ch", "chan", "channel", "eeg", "ex", "exg", "ext", "bip", "x"),
    *("elec", "electrode", "sensor", "signal", "input"),
)
# How far each scalp row counts from 1 without a gap.
SCALP_ROWS = (
    dict.fromkeys(("af", "f", "p", "po", "t"), 10)
    | dict.fromkeys(("fc", "c", "cp"), 6)
    | dict.fromkeys(("fp", "o", "i", "n", "a", "m"), 2)
    | dict.fromkeys(("ft", "tp"), 0)
)
FEWEST_CONTACTS, _LONGEST_SHAFT = 4, 20  # fewer make no electrode; more make a grid
_WIDEST_PITCH_M = 0.011  # grids and strips have 10 mm, and the densest caps about 13
_ON_SURFACE = re.compile(r"grid|strip|^[lr]?gr$")

Series = dict[str, dict[int, int]]  # by an electrode's stem, the number of each channel in it


def contact_types(
    channels: Mapping[int, Channel], is_expected: bool, is_final: bool = True
) -> tuple[dict[int, str], str]:
    """Give the type of each channel that is a contact, and what shows that, in words.

    Names, positions or the preset each suffice. A channel that is named like a contact, but placed
    as on a cap, is given as "eeg".

    Parameters
    ----------
    is_expected : bool
        The preset is an implant's.
    is_final : bool
        If not, a montage is yet to come. Only shafts that it would take for a cap's rows are typed.
    """
    names = {at: channel.name for at, channel in channels.items()}
    series, dense = _electrodes(names, is_expected and is_final), _dense(channels)
    by_names = any(stem in SCALP_ROWS and len(x) <= _LONGEST_SHAFT for stem, x in series.items())
    if not (by_names or is_final):
        return {}, ""
    by_names = by_names or _names_suffice(series, len(names))
    by_positions = any(channels[at].is_listed for at in dense)
    if not (by_names or by_positions or is_expected):
        return {}, ""
    found = dict.fromkeys((at for at in dense if is_expected or channels[at].is_listed), "ecog")
    for stem, numbers in series.items():
        is_grid = len(numbers) > _LONGEST_SHAFT or _is_on_surface(stem, series)
        for at in numbers:
            is_on_cap = channels[at].position_m is not None and not (dense or is_expected)
            found[at] = "eeg" if is_on_cap else "ecog" if is_grid else "seeg"
    if is_expected and is_final:
        found = dict.fromkeys(_off_cap(channels, series), "seeg" if series else "ecog") | found
    return found, "their names" if by_names else "their positions" if by_positions else "the preset"


def _electrodes(names: Mapping[int, str], is_expected: bool) -> Series:
    """Find the numbered series that are no rows of a cap, and no amplifier's inputs or banks.

    A shaft F counts F1, F2, F3, ... as a cap's row does. But a cap has a midline, lists a row from
    left to right, and has no FP3 or C7.
    """
    groups: Series = defaultdict(dict)
    for at, name in names.items():
        if (stem := _stem(name)) and (contact := split_contact(name)):
            groups[stem][at] = contact.number
    runs = {
        stem: numbers
        for stem, numbers in groups.items()
        if len(numbers) >= max(FEWEST_CONTACTS, 0.75 * max(numbers.values()))
        and not (stem == "e" and len(numbers) > _LONGEST_SHAFT)  # EGI's net
    }
    if _are_banks(runs):
        return {}
    midline = _midline(names)
    foreign = {
        stem: sum(number > SCALP_ROWS.get(stem, 0) for number in numbers.values())
        for stem, numbers in runs.items()
    }
    n_foreign = sum(foreign.values())

    def is_implanted(stem: str) -> bool:
        numbers = list(runs[stem].values())
        if foreign[stem] and stem not in midline:
            return True
        if not midline:
            return n_foreign > 0 or (numbers == sorted(numbers) and (len(runs) > 1 or is_expected))
        return numbers == sorted(numbers) and n_foreign > len(names) / 2

    return {stem: runs[stem] for stem in runs if is_implanted(stem)}


def _stem(name: str) -> str:
    """Give the electrode in a contact's name, or "" if it is not named like one."""
    contact = split_contact(name)
    stem = contact.electrode if contact and not contact.suffix[:1].isalpha() else ""
    is_word = re.fullmatch(r"[a-z][a-z'’ _-]*", stem)
    return stem if is_word and re.split("[ _-]", stem)[-1] not in INPUTS else ""


def _names_suffice(series: Series, n_channels: int) -> bool:
    """Tell an implant by two electrodes or a grid, which make up most of the channels.

    One series alone may count an amplifier's inputs. Long ones with a letter each are its banks,
    L and R are arrays around the ears, and Z is the midline of an equidistant cap.
    """
    n_banks = sum(len(stem) == 1 and len(x) > _LONGEST_SHAFT for stem, x in series.items())
    is_scalp = n_banks > 1 or series.keys() == {"l", "r"} or {"z", "ll", "rr"} <= series.keys()
    has_grid = any(_is_on_surface(stem, series) and len(x) > 4 for stem, x in series.items())
    is_most = sum(map(len, series.values())) > n_channels / 2
    return is_most and not is_scalp and (len(series) > 1 or has_grid)


def _is_on_surface(stem: str, series: Series) -> bool:
    """Tell a grid or a strip by its name. Among shafts with a letter each, G is one more."""
    is_plain_grid = stem == "g" and not {"f", "h"} & series.keys()
    return is_plain_grid or _ON_SURFACE.search(stem) is not None


def _dense(channels: Mapping[int, Channel]) -> list[int]:
    """Give the channels that lie as close together as contacts do, if most that are placed do."""
    placed = {at: c.position_m for at, c in channels.items() if c.position_m is not None}
    if len(placed) < FEWEST_CONTACTS or _is_cap({at: channels[at].name for at in placed}):
        return []
    nearest_m = nearest_distances(np.array(list(placed.values())))
    if np.median(nearest_m) > _WIDEST_PITCH_M:
        return []
    return [at for at, x in zip(placed, nearest_m, strict=True) if x < 1.5 * _WIDEST_PITCH_M]


def _off_cap(channels: Mapping[int, Channel], series: Series) -> list[int]:
    """Give the further channels that an implant's preset takes for contacts.

    Beside named electrodes, those are the short ones, and Ch1 is a spare input. Without any, they
    are all that have no place on the scalp.
    """
    names = {at: c.name for at, c in channels.items() if c.position_m is None}
    if series:
        return [at for at, name in names.items() if _stem(name) not in ("", "e", *SCALP_ROWS)]
    if _is_cap({at: c.name for at, c in channels.items()}):
        return []
    on_scalp = _on_scalp(names) if _midline(names) else set()  # or else A1 is a bank's first input
    return [at for at in names if at not in on_scalp]


def _on_scalp(names: Mapping[int, str]) -> set[int]:
    are_pairs = scalp_derivations(list(names.values()))
    return {
        at
        for (at, name), is_pair in zip(names.items(), are_pairs, strict=True)
        if is_pair or standard_name(name).casefold() in STANDARD
    }


def _is_cap(names: Mapping[int, str]) -> bool:
    return len(_on_scalp(names)) > len(names) / 2 and not _electrodes(names, is_expected=False)


def _midline(names: Mapping[int, str]) -> set[str]:
    standard = (standard_name(name).casefold() for name in names.values())
    return {name[:-1] for name in standard if name.endswith("z") and name[:-1] in SCALP_ROWS}


def _are_banks(runs: Series) -> bool:
    """Whether these are an amplifier's banks A, B, C, ..., which say nothing of what is on them."""
    letters = "".join(sorted(stem for stem in runs if len(stem) == 1))
    sizes = {max(runs[letter].values()) for letter in letters[:-1] or letters}
    is_lettered = "abcdefghijklmnop".startswith(letters) and len(letters) > len(runs) / 2
    return is_lettered and (len(runs) == 1 or sizes in ({16}, {32}))
