"""The confirmed sites against the stimulation log, in counts and words."""

from processors.channels.electrodes import patches
from processors.contact_pixels import with_placed_rows
from processors.snapshot import Snapshot
from processors.stimulation_findings import Agreement, agreements
from sinks.drawing import implant_tasks


def compare(snapshot: Snapshot) -> tuple[list[Agreement], list[str]]:
    """Give the agreements, and the grids whose neighbours rest on a guess of their rows."""
    chart = implant_tasks.chart_of(snapshot)
    tested = [
        t.name for t in implant_tasks.tasks(snapshot) if snapshot["rankings"][t.name]["sites"]
    ]
    # A task that never ran has missed nothing.
    tested = [name for name in tested if snapshot["rankings"][name]["total_events"]]
    if not chart["stimulation"] or not tested:
        return [], []
    names = snapshot["channels"]
    found = patches(names, with_placed_rows(names, snapshot["detail"]["sensors"], chart["pixels"]))
    pairs = [(names[a], names[b]) for patch in found for a, b in patch.picks[patch.pairs].tolist()]
    confirmed = {
        name: set[str]().union(*implant_tasks.responding(snapshot, name)) for name in tested
    }
    usable = set(names) - set(snapshot["health"]["bad_channels"])
    guessed = [f"{p.guessed.name} (rows of {p.guessed.row_length})" for p in found if p.guessed]
    return agreements(chart["stimulation"], confirmed, usable, pairs), guessed


def share(count: int, total: int) -> str:
    return f"{count / total:.0%} ({count}/{total})" if total else "– (0/0)"
