"""The rows of `sites.tsv` and `triggers.tsv`. The former are also a part of a cohort's table."""

import csv
import math
from collections.abc import Iterable, Iterator
from pathlib import Path

from processors.errors import InputError
from processors.snapshot import Snapshot
from sinks.safe_tables import append_tsv, from_text

_KEYS = (
    *("channel", "confirmed", "confirmed_at_s", "log10_evidence", "effect", "effect_unit"),
    *("band_hz", "expected", "artifact"),
)
SITE_COLUMNS = (
    *("target", *_KEYS, "is_place", "bad", "x_m", "y_m", "z_m", "bands", "against"),
    *("is_focus", "window_s", "status", "reason", "effect_interval"),
)
TRIGGERS = "triggers.tsv"
_HEADER = ("onset", "target", "stamp", "phase_deg", "envelope")


def site_rows(snapshot: Snapshot) -> Iterator[list[object]]:
    bad, positions_m = set(snapshot["health"]["bad_channels"]), {}
    if "detail" in snapshot:
        known_m = snapshot["detail"]["sensors"]["positions_m"]
        positions_m = dict(zip(snapshot["channels"], known_m, strict=True))
    for target, ranking in snapshot["rankings"].items():
        for site in ranking["sites"]:
            channel = site["channel"]
            yield [
                *(target, *map(site.get, _KEYS), channel == ranking["place"], channel in bad),
                *(positions_m.get(channel) or (None, None, None)),
                *(site.get("bands"), site.get("against")),
                *(channel in ranking["foci"], site["window_s"]),
                *map(site.get, ("status", "reason", "effect_interval")),
            ]


def add_triggers(
    hits: Iterable[tuple[str, float, float, float | None, float | None]], folder: Path
) -> None:
    """Append triggers: a target, a time in the session, a stamp, the true phase and envelope."""
    rows = [
        [
            *(round(time_s, 4), target, round(stamp_s, 6)),
            None if phase is None else round(math.degrees(phase), 1),
            None if envelope is None else round(envelope, 3),
        ]
        for target, time_s, stamp_s, phase, envelope in hits
    ]
    append_tsv(folder / TRIGGERS, _HEADER, sorted(rows, key=lambda row: row[:1]))


def read_triggers(folder: Path) -> list[tuple[str, float]]:
    """Give each trigger's target and time, without a last row that a crash cut short."""
    if not (path := folder / TRIGGERS).is_file():
        return []
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as lines:
        rows = [row for row in csv.DictReader(lines, delimiter="\t") if row.get("stamp")]
    try:
        return [(from_text(row["target"]), float(row["onset"])) for row in rows]
    except (KeyError, ValueError):
        raise InputError(f"{path} is damaged. Restore it, or move it out of the folder.") from None
