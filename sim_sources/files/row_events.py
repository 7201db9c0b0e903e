"""Events that stand among the samples of a text recording: in lists, or in rows of their own."""

import math
from collections.abc import Iterable, Iterator
from itertools import zip_longest

from processors.streams import Marker
from sim_sources.files.layout import Layout
from sim_sources.files.tables import MISSING, Row, Table, to_number
from sim_sources.files.time_column import Clock, read_times

_LATEST_S = 60.0  # an event's date that lies farther from its row is on another clock


def is_note(cells: list[str]) -> bool:
    """Whether a row holds a time, no values and a text, as Mind Monitor writes its events."""
    filled = [cell for cell in cells[1:] if cell]
    return (
        len(filled) == 1
        and not cells[1]
        and to_number(filled[0]) is None
        and (":" in cells[0] or to_number(cells[0]) is not None)
    )


class RowEvents:
    def __init__(self, table: Table, layout: Layout) -> None:
        self._table, self._layout = table, layout
        # Each is a label, the number of its sample, its time as written or NaN, and a duration.
        self._found: list[tuple[str, int | None, float, float]] = []

    def sift(self, rows: Iterable[Row]) -> Iterator[Row]:
        """Yield the rows of samples, and keep the events."""
        layout, sample = self._layout, 0
        for row in rows:
            if layout.has_note_rows and is_note(row.cells):
                time = float(read_times(self._table, row.cells[:1], [row.line])[0])
                self._found.append(("".join(row.cells[1:]), None, time, 0.0))
                continue
            if layout.event_at:
                self._take_lists(row, layout.event_at, sample)
            if (index := layout.marker_index_at) is not None and _cell(row, index).startswith("-"):
                ending = [at for at, key in enumerate(layout.keys) if key == "markervalueint"]
                row = Row(row.line, ["" if at in ending else c for at, c in enumerate(row.cells)])
            sample += 1
            yield row

    def markers(self, clock: Clock) -> list[Marker]:
        markers = []
        for label, sample, time, duration_s in self._found:
            stamp_s = time / clock.per_second
            if sample is not None:
                row_s = float(clock.stamps_s[min(sample, len(clock.stamps_s) - 1)])
                stamp_s = stamp_s if abs(stamp_s - row_s) < _LATEST_S else row_s
            markers.append(Marker(label, stamp_s, duration_s))
        return markers

    def _take_lists(self, row: Row, columns: tuple[int, ...], sample: int) -> None:
        labels, dates, durations = (_cell(row, at) for at in columns)
        if labels.casefold() in MISSING:
            return
        lists = (text.split(":") for text in (labels, dates, durations))
        for label, date, duration in zip_longest(*lists, fillvalue=""):
            if label.strip():
                time, duration_s = to_number(date), to_number(duration) or 0.0
                duration_s = duration_s if 0 < duration_s < math.inf else 0.0
                self._found.append(
                    (label.strip(), sample, math.nan if time is None else time, duration_s)
                )


def _cell(row: Row, at: int) -> str:
    return row.cells[at] if at < len(row.cells) else ""
