"""Joins the record's renamed components, so that each source is told once."""

from dataclasses import dataclass, field
from math import inf

from processors.snapshot import Confirmation


@dataclass
class Lineage:
    """One source under all its ids. `last` says what became of it."""

    last: Confirmation
    since_s: float
    former_ids: list[int] = field(default_factory=list)


def lineages(record: list[Confirmation]) -> list[Lineage]:
    """Give them in the order of their first confirmation."""
    found: list[Lineage] = []
    awaiting: dict[int, list[Lineage]] = {}  # by the id that they go on as
    # By their ends, since an id comes again after a new block, and an heir ends after its source.
    for entry in sorted(record, key=_end):
        lineage = Lineage(entry, entry["confirmed_at_s"])
        for former in awaiting.pop(entry["id"], ()):
            lineage.since_s = min(lineage.since_s, former.since_s)
            lineage.former_ids += [*former.former_ids, former.last["id"]]
        if entry["successor"] is None:
            found.append(lineage)
        else:
            awaiting.setdefault(entry["successor"], []).append(lineage)
    found += [lineage for group in awaiting.values() for lineage in group]
    return sorted(found, key=lambda lineage: lineage.since_s)


def _end(entry: Confirmation) -> tuple[float, bool]:
    return inf if entry["ended_at_s"] is None else entry["ended_at_s"], entry["fate"] != "renamed"
