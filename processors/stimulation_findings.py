"""What the stimulation log states, and how far the confirmed sites agree."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Literal

from processors.snapshot import Stimulation

Outcome = Literal["positive", "negative", "unclear"]
NO_EFFECT = ("none", "no effect")
_MOST_MA = 100


def outcome_of(entry: Stimulation) -> Outcome:
    """Give what an entry states. Its words count only if they are one of `NO_EFFECT`."""
    stated = {entry["kind"] != "none"} if "kind" in entry else set()
    stated |= {entry["positive"]} if "positive" in entry else set()
    if not stated and entry["finding"].casefold().rstrip(".") in NO_EFFECT:
        stated = {False}
    if stated == {True}:
        return "positive"
    return "negative" if stated == {False} and not entry.get("afterdischarge") else "unclear"


def read_current(text: str) -> float | None:
    """Read "4", "4,5" or "4.5 mA" as mA; None for anything else, 0, and 100 or more."""
    try:
        current_ma = float(text.strip().casefold().removesuffix("ma").replace(",", "."))
    except ValueError:
        return None
    return current_ma if 0 < current_ma < _MOST_MA else None


def numbered(log: Iterable[Stimulation]) -> list[tuple[int | None, Stimulation]]:
    """Give each entry its number on the map. A negative has none."""
    numbers = count(1)
    return [(None if outcome_of(entry) == "negative" else next(numbers), entry) for entry in log]


def contacts_at(entry: Stimulation) -> list[str]:
    """Give the contacts that lie where an entry was found."""
    return [] if entry.get("moved") else entry["contacts"]


def is_counted(entry: Stimulation) -> bool:
    """Tell whether an entry is in the agreement. A discharge spreads the effect to other tissue."""
    is_plain = outcome_of(entry) != "unclear" and not entry.get("afterdischarge")
    return is_plain and bool(contacts_at(entry))


@dataclass(frozen=True)
class Counts:
    """A confusion table of contacts, with stimulation as the standard.

    `found` over `positive` is the sensitivity, and `spared` over `negative` the specificity.
    """

    found: int
    positive: int
    spared: int
    negative: int


@dataclass(frozen=True)
class Agreement:
    """Agreement with stimulation.

    `strict` by contact, or `by_neighbour`, where one beside counts.
    """

    task: str | None  # None for any finding against any task
    strict: Counts
    by_neighbour: Counts


def agreements(
    log: Sequence[Stimulation],
    confirmed: Mapping[str, set[str]],
    usable: Collection[str],
    neighbours: Iterable[tuple[str, str]],
) -> list[Agreement]:
    """Compare, contact by contact, over all tasks and for each that a finding names.

    Parameters
    ----------
    confirmed : mapping
        By task, its confirmed contacts.
    usable : collection of str
        The contacts that were analysed and are not bad.
    """
    near = {name: {name} for name in usable}
    for first, second in neighbours:
        if first in near and second in near:
            near[first].add(second)
            near[second].add(first)
    positive: dict[str | None, set[str]] = {task: set() for task in (None, *confirmed)}
    tested, unnamed = set[str](), set[str]()
    tasks = {task.casefold(): task for task in confirmed} | {task: task for task in confirmed}
    for entry in filter(is_counted, log):
        tested |= (own := near.keys() & entry["contacts"])
        if outcome_of(entry) == "positive":
            positive[None] |= own
            task = tasks.get(said := entry.get("task", "")) or tasks.get(said.casefold())
            (positive[task] if task else unnamed).update(own)

    def compare(task: str | None, sites: set[str], negative: set[str]) -> Agreement:
        found = positive[task]
        sites = sites & (found | negative)

        def tally(reach: Mapping[str, set[str]]) -> Counts:
            hits = sum(bool(reach[name] & sites) for name in found)
            false = sum(not reach[name] & found for name in negative & sites)
            return Counts(hits, len(found), len(negative) - false, len(negative))

        return Agreement(task, tally({name: {name} for name in near}), tally(near))

    rows = [compare(None, set().union(*confirmed.values()), tested - positive[None])]
    for task, sites in confirmed.items():
        if positive[task]:
            # A finding that names no task is no evidence against this one.
            rows.append(compare(task, sites, tested - positive[task] - unnamed))
    return rows
