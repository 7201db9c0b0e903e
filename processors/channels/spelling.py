"""The one rule by which two spellings of a channel's name are the same channel."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Sequence

_ROWS_10_05 = (
    "N Fp AFp AF AFF F FFT FFC FT FC FTT FCC T C TTP CCP TP CP TPP CPP P PPO PO POO O OI I"
)
_PLACES = ["z", *(f"{number}{half}" for number in range(1, 11) for half in ("", "h"))]
STANDARD = {
    name.casefold(): name
    for name in (
        *(row + place for row in _ROWS_10_05.split() for place in _PLACES),
        *("A1", "A2", "M1", "M2"),
    )
}
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
# A derivation such as Fp1-F7 has no one position, so only common references are taken off.
_DECORATED = re.compile(
    r"(?:eeg[\s_:-]*)?([a-z0-9]+)(?:\s*[-_:]\s*(?:ref\d?|le|ar|avg?|car|[am][12]|a1a2|m1m2))?"
)
_DECORATION = re.compile(r"^(?:eeg|ecog|seeg|pol)[ _]+(?=[^\W\d])|(?<=\S)\s*-\s*ref\w*$|[. ]+$")


def name_key(name: str) -> str:
    """Take away letter case, gaps, leading zeros, "EEG ", "POL " and "-Ref"."""
    name = _DECORATION.sub("", unicodedata.normalize("NFKC", name).casefold().strip())
    name = re.sub(r"(?<!\d)0+(?=\d)", "", name.replace("’", "'"))
    name = re.sub(r"(?<=[^\W\d]|')-(?=\d)", "", name)
    # Between two numbers a gap parts them: "G1 2" is not G12.
    return re.sub(r"(?<![\d\s_])[\s_]+|[\s_]+(?![\d\s_])", "", name)


def standard_name(label: str) -> str:
    """The 10-05 name that `label` stands for, or else the label without its padding."""
    name = _scalp_name(label)
    return _OLD_NAMES.get(name, name)


def same_channels(
    ours: Sequence[str], theirs: Sequence[str], implanted: Collection[int] = ()
) -> dict[int, int]:
    """Give, for each of `ours` that has one, the index of the same channel in `theirs`.

    The closest spelling wins, and one that fits two names of either list fits none. On the scalp,
    the reference does not matter either, and T3 is T7. Among our `implanted` contacts it is not.
    """
    found: dict[int, int] = {}
    keys: list[tuple[Callable[[str], str], Collection[int]]] = [
        (str.strip, ()),
        (name_key, ()),
        (lambda name: _scalp_name(name_key(name)), implanted),
        (lambda name: standard_name(name_key(name)), implanted),
    ]
    for key, barred in keys:
        here, there = (_unique([key(name) for name in names]) for names in (ours, theirs))
        taken = set(found.values())
        found |= {
            at: there[name]
            for name, at in here.items()
            if name in there and there[name] not in taken and at not in found and at not in barred
        }
    return dict(sorted(found.items()))


def _scalp_name(label: str) -> str:
    name = label.strip().rstrip(". ")
    match = _DECORATED.fullmatch(name.casefold())
    return STANDARD.get(match[1], name) if match else name


def _unique(keys: Sequence[str]) -> dict[str, int]:
    counts = Counter(keys)
    return {key: at for at, key in enumerate(keys) if counts[key] == 1}
