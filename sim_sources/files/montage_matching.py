"""Which row of a montage belongs to which channel, where the two share no name."""

import re
import string
from collections.abc import Sequence

from processors.channels.contact_names import split_contact
from processors.channels.spelling import STANDARD, name_key, standard_name

_INPUT = re.compile(r"(?:(?:eeg|exg|ecog)?[ _]?(?:ch|chan|channel)?|e)[ _:#-]?\d+", re.I)
_BANK = 32


def are_inputs(names: Sequence[str]) -> bool:
    """Tell whether names merely count an amplifier's inputs, as Ch1, Ch2, ... do."""
    return bool(names) and all(_INPUT.fullmatch(name) for name in names)


def by_number(
    names: Sequence[str], rows: Sequence[str], may_lack: bool = False
) -> list[int] | None:
    """Give each name's row, if both count one electrode's contacts alike, as G3 and Grid3 do.

    With `may_lack`, the names may be only some of the electrode's.
    """
    ours, theirs = _series(names), _series(rows)
    if len(ours) != 1 or len(theirs) != 1:
        return None
    (own,), (listed,) = ours.values(), theirs.values()
    is_whole = len(own) == len(set(own)) == len(names) and len(listed) == len(rows)
    is_listed = set(own) <= set(listed) if may_lack else sorted(own) == sorted(listed)
    return [listed.index(n) for n in own] if is_whole and is_listed else None


def may_go_by_order(names: Sequence[str], rows: Sequence[str]) -> bool:
    """Tell whether rows may name channels by their order. Only an amplifier's inputs allow it."""
    banks = _series(names)
    is_lettered = list(banks) == list(string.ascii_lowercase[: len(banks)])
    if is_lettered and sum(map(len, banks.values())) == len(names) > 0:
        return _is_cap(rows) or all(len(numbers) == _BANK for numbers in banks.values())
    return are_inputs(names)


def is_shuffled(rows: Sequence[str]) -> bool:
    """Tell whether contacts are out of order, as when a table was sorted as text: G1, G10, G2."""
    series = _series([row for row in rows if standard_name(row).casefold() not in STANDARD])
    return not _is_cap(rows) and any(each != sorted(each) for each in series.values())


def _is_cap(rows: Sequence[str]) -> bool:
    return sum(standard_name(row).casefold() in STANDARD for row in rows) > len(rows) / 2


def _series(names: Sequence[str]) -> dict[str, list[int]]:
    found: dict[str, list[int]] = {}
    for contact in filter(None, (split_contact(name_key(name)) for name in names)):
        if not (contact.suffix or contact.reference):
            found.setdefault(contact.stem, []).append(contact.number)
    return found
