"""The report's record of the components that were ever confirmed."""

from processors.snapshot import Snapshot
from sinks.drawing import words
from sinks.drawing.record import Lineage, lineages
from sinks.report.markup import Html, table, tag

_MOST_FORMER_IDS = 3
_FATES = {
    "present": "Still confirmed",
    "renamed": "Renamed",
    "dissolved": "Dissolved: the ICA no longer isolates it",
    "cleared": "Cleared by a new block",
}


def record_part(snapshot: Snapshot, target: str) -> Html | None:
    """List every source that was confirmed, by what became of it."""
    found = lineages(snapshot["rankings"][target]["record"])
    rows = [
        (title, "; ".join(told))
        for fate, title in _FATES.items()
        if (told := [_lineage(snapshot, target, k) for k in found if k.last["fate"] == fate])
    ]
    header = ("Record of components", "Last id and peak, and since when it was confirmed")
    return tag("div", table(header, rows), css="record") if rows else None


def _lineage(snapshot: Snapshot, target: str, lineage: Lineage) -> str:
    last, former = lineage.last, [f"#{id_}" for id_ in lineage.former_ids]
    parts = [f"since {words.clock(lineage.since_s)}"]
    if last["fate"] != "present":
        parts.append(words.fate(last))
    for entry in snapshot["rankings"][target]["entries"]:
        if last["fate"] == "present" and entry["id"] == last["id"]:
            standing, tone = words.standing(snapshot, entry)
            parts += {"unexpected": ["unexpected"], "artifact": [standing.lower()]}.get(tone, [])
    if len(former) > _MOST_FORMER_IDS:
        former[1:] = [f"{len(former) - 1} more"]
    if former:
        parts.append(f"was {' and '.join(former)}")
    return f"#{last['id']} {last['peak_channel']} ({', '.join(parts)})"
