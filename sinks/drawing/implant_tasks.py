"""Whether a session is an implant's, and what each of its tasks confirmed."""

import re
import string
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle, groupby

from processors.channels.contact_names import split_contact
from processors.channels.electrodes import contacts, electrodes, may_be_a_cap
from processors.snapshot import Chart, Snapshot
from processors.streams import IMPLANTED_TYPES
from sinks.drawing import site_words
from sinks.drawing.palette import TASKS
from sinks.drawing.svg import printable

_NO_CHART = Chart(picture=None, pixels={}, stimulation=[])


@dataclass(frozen=True)
class Task:
    """A target on the map. Its `letter` tells it apart where its colour cannot."""

    name: str
    letter: str
    colour: str


def chart_of(snapshot: Snapshot) -> Chart:
    return snapshot.get("chart", _NO_CHART)


def mapped(snapshot: Snapshot) -> list[int]:
    """Give the channels that the map of all tasks draws."""
    if "detail" not in snapshot:
        return []
    names, chart = snapshot["channels"], chart_of(snapshot)
    picks = set(contacts(names, snapshot["detail"]["sensors"]))
    if not picks and "chart" in snapshot:
        return list(range(len(names)))
    return sorted(picks | {at for at, name in enumerate(names) if name in chart["pixels"]})


def is_implant(snapshot: Snapshot) -> bool:
    """Tell an implant's session by types, names and spacing: most formats call all EEG."""
    if not (picks := mapped(snapshot)):
        return False
    names, sensors = snapshot["channels"], snapshot["detail"]["sensors"]
    if "chart" in snapshot or any(
        e["means"] for e in snapshot["detail"].get("evoked", {}).values()
    ):
        return True
    if snapshot["rankings"] and not any(r["sites"] for r in snapshot["rankings"].values()):
        return False
    if any(sensors["types"][pick] in IMPLANTED_TYPES for pick in picks):
        return True
    if 2 * len(picks) <= len(names):
        return False
    if any(sensors["positions_m"][pick] or sensors["layout"][pick] for pick in picks):
        return True
    found = electrodes(names, sensors["types"], picks)
    return not all(may_be_a_cap(electrode, found) for electrode in found)


def tasks(snapshot: Snapshot) -> list[Task]:
    """Give the targets but for the contrasts, whose effect may be either task's."""
    names = [name for name, ranking in snapshot["rankings"].items() if not ranking["contrast"]]
    found: list[Task] = []
    for name, colour in zip(snapshot.get("case_tasks", names), cycle(TASKS), strict=False):
        words = re.findall(r"[^\W_]+", name.upper())
        # No digit, which would read as a contact's number.
        wanted = [*(word[0] for word in words), *"".join(words), *string.ascii_uppercase]
        free = (c for c in wanted if c.isalpha() and c not in [task.letter for task in found])
        found.append(Task(name, next(free, "?"), colour))
    return [task for task in found if task.name in names]


def standing_as(snapshot: Snapshot, target: str, standing: site_words.Standing) -> list[str]:
    """Give the channels of this standing, in their order."""
    own = snapshot["rankings"][target]["sites"]
    return [site["channel"] for site in own if site_words.standing(snapshot, site) == standing]


def responding(snapshot: Snapshot, target: str) -> list[tuple[str, ...]]:
    """Give each responding site's contacts: one, or the two of a bipolar pair, listed once."""
    found: dict[frozenset[str], tuple[str, ...]] = {}
    for site in snapshot["rankings"][target]["sites"]:
        if site_words.standing(snapshot, site) == "responds":
            own = tuple(filter(None, (site["channel"], site.get("against"))))
            found.setdefault(frozenset(own), own)
    return list(found.values())


def responding_names(snapshot: Snapshot, target: str) -> list[str]:
    return ["-".join(each) for each in responding(snapshot, target)]


def listed(names: Sequence[str], most: int) -> str:
    """Name contacts in about `most` letters: each one, or else runs, or else only the first."""
    names = [printable(name, 40) for name in names]
    if len(text := ", ".join(names)) <= most:
        return text
    parts: list[tuple[str, int]] = []
    split = enumerate(map(split_contact, names))
    keys = [each._replace(number=each.number - at) if each else at for at, each in split]
    for _, group in groupby(zip(keys, names, strict=True), lambda pair: pair[0]):
        run = [name for _, name in group]
        # In words, since "G1-G4" would read as a pair.
        parts += [(f"{run[0]} to {run[-1]}", len(run))] if run[2:] else [(n, 1) for n in run]
    left = 0
    while True:
        text = ", ".join(part for part, _ in parts) + (f" and {left} more" if left else "")
        if len(text) <= most or len(parts) == 1:
            return text
        left += parts.pop()[1]
