"""The sites as rows: a session's `sites.tsv`, and its part of a cohort's table."""

from collections.abc import Iterator

from processors.snapshot import Snapshot

_KEYS = (
    *("channel", "confirmed", "confirmed_at_s", "log10_evidence", "effect", "effect_unit"),
    *("band_hz", "expected", "artifact"),
)
SITE_COLUMNS = (
    *("target", *_KEYS, "is_place", "bad", "x_m", "y_m", "z_m", "bands", "against"),
    *("is_focus", "window_s"),
)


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
            ]
