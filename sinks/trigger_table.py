"""The record of the triggers in a session folder."""

import math
from collections.abc import Iterable
from pathlib import Path

from sinks.tables import append_tsv

TRIGGERS = "triggers.tsv"
_HEADER = ("onset", "target", "stamp", "phase_deg", "envelope")


def add_triggers(
    hits: Iterable[tuple[str, float, float, float | None, float | None]], folder: Path
) -> None:
    """Each is a target, a time in the session, a stamp, and the true phase and envelope."""
    rows = [
        [
            *(round(time_s, 4), target, round(stamp_s, 6)),
            None if phase is None else round(math.degrees(phase), 1),
            None if envelope is None else round(envelope, 3),
        ]
        for target, time_s, stamp_s, phase, envelope in hits
    ]
    append_tsv(folder / TRIGGERS, _HEADER, sorted(rows, key=lambda row: row[:1]))
