"""Reads contacts' names: their electrode and number, and the channel or pair that people mean."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from processors.channels.spelling import name_key

_BETWEEN = re.compile(r"\s*(?:[-‐-―−/+,;&|_]|\band\b)\s*|\s+|(?<=\d)(?=[^\W\d])")
_CONTACT = re.compile(r"(.*?)(\d{1,6})(\D*?)(?:\s*-\s*([^\W\d].*))?", re.S)
_PREFIX = re.compile(r"^(?:s?eeg|pol)[ _:-]+(?=[^\W\d])")


class Contact(NamedTuple):
    """The parts of a contact's name. "LA7b-Ref" has the stem "LA", and is 7, "b" and "Ref"."""

    stem: str
    number: int
    suffix: str
    reference: str

    @property
    def electrode(self) -> str:
        """The stem in lower case, without padding or an amplifier's prefix such as "POL "."""
        return _PREFIX.sub("", self.stem.casefold()).rstrip(" _-")


def split_contact(name: str) -> Contact | None:
    """Split a name around its last number before any reference; None if it has no number."""
    found = _CONTACT.fullmatch(name)
    return Contact(found[1], int(found[2]), found[3], found[4] or "") if found else None


class ContactNames:
    """Finds channels by name. The spelling matters only where two differ in nothing else."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = list(dict.fromkeys(names))
        self._by_key: dict[str, list[str]] = {}
        for name in self.names:
            self._by_key.setdefault(name_key(name), []).append(name)

    def find(self, text: str) -> str | None:
        """Give the channel that `text` names; None if none fits, or several do."""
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
