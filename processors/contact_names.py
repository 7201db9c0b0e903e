"""Finds the channels that people mean when they write down a contact or a pair."""

import re
import unicodedata
from collections.abc import Iterable

_BETWEEN = re.compile(r"\s*(?:[-‐-―−/+,;&|_]|\band\b)\s*|\s+|(?<=\d)(?=[^\W\d])")
_DECORATION = re.compile(r"^(?:eeg|ecog|seeg|pol)[ _]+(?=[^\W\d])|(?<=\d)\s*-\s*ref\w*$|[. ]+$")


class ContactNames:
    """Letter case, spaces, leading zeros, "EEG " and "-Ref" do not matter, unless they must."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = list(dict.fromkeys(names))
        self._by_key: dict[str, list[str]] = {}
        for name in self.names:
            self._by_key.setdefault(_key(name), []).append(name)

    def find(self, text: str) -> str | None:
        """Give None if no channel fits, or several do."""
        fitting = self._by_key.get(_key(text), [])
        if len(fitting) > 1:
            fitting = [name for name in fitting if name.strip() == text.strip()]
        return fitting[0] if len(fitting) == 1 else None

    def pair(self, text: str) -> list[str] | None:
        """Read "G7-G8", "G7 G8", "G7-8" or one contact alone."""
        if one := self.find(text):
            return [one]
        found = set()
        # Names may hold the separator themselves, so every place is tried.
        for gap in _BETWEEN.finditer(text):
            first, rest = text[: gap.start()], text[gap.end() :].strip()
            second = self.find(re.sub(r"\d+$", rest, first)) if rest.isdecimal() else None
            pair = self.find(first), second or self.find(rest)
            if pair[0] and pair[1] and pair[0] != pair[1]:
                found.add((pair[0], pair[1]))
        return list(found.pop()) if len(found) == 1 else None


def _key(name: str) -> str:
    name = _DECORATION.sub("", unicodedata.normalize("NFKC", name).casefold().strip())
    name = re.sub(r"(?<!\d)0+(?=\d)", "", name.replace("’", "'"))
    # Between two numbers a gap parts them: "G1 2" is not G12.
    return re.sub(r"(?<![\d\s_])[\s_]+|[\s_]+(?![\d\s_])", "", name)
