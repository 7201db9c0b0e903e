"""Finds the channels that people mean when they write down a contact or a pair."""

import re
from collections.abc import Iterable

from processors.channels.spelling import name_key

_BETWEEN = re.compile(r"\s*(?:[-‐-―−/+,;&|_]|\band\b)\s*|\s+|(?<=\d)(?=[^\W\d])")


class ContactNames:
    """The spelling does not matter, unless two channels differ in nothing else."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = list(dict.fromkeys(names))
        self._by_key: dict[str, list[str]] = {}
        for name in self.names:
            self._by_key.setdefault(name_key(name), []).append(name)

    def find(self, text: str) -> str | None:
        """Give None if no channel fits, or several do."""
        fitting = self._by_key.get(name_key(text), [])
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
