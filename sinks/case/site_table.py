"""A case's `sites.tsv`: a row for each placement, target and channel."""

from collections.abc import Callable, Iterator, Sequence

from sinks.case.joined_map import JoinedMap
from sinks.case.placements import Run
from sinks.safe_tables import as_tsv
from sinks.session_folder.result_tables import SITE_COLUMNS, site_rows

COLUMNS = ("placement", *SITE_COLUMNS, "run", "runs_disagree")
_WITHOUT_A_SITE = ("target", "channel", "bad", "x_m", "y_m", "z_m", "status")


def site_table(maps: Sequence[JoinedMap], name_of: Callable[[Run], str]) -> bytes:
    """Encode the table. `name_of` says what each run is called in it."""
    rows = (row for joined in maps for row in _rows(joined, name_of))
    return as_tsv(COLUMNS, rows).encode(errors="backslashreplace")


def _rows(joined: JoinedMap, name_of: Callable[[Run], str]) -> Iterator[list[object]]:
    for name, target in joined.targets.items():
        rows = site_rows(joined.alone(name))
        for channel, row in zip(joined.snapshot["channels"], rows, strict=True):
            if (run := target.sources.get(channel)) is None:
                cells = zip(SITE_COLUMNS, row, strict=True)
                row = [cell if key in _WITHOUT_A_SITE else None for key, cell in cells]
            yield [joined.placement.number, *row, run and name_of(run), channel in target.disputed]
