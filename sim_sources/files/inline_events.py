"""Events that stand among the samples of a text recording: in lists, or in rows of their own."""

import math
from collections.abc import Iterable, Iterator
from itertools import zip_longest

from processors.streams import Marker
from sim_sources.files.column_roles import TableLayout
from sim_sources.files.text_tables import MISSING, Row, Table, to_number
from sim_sources.files.time_column import Clock, read_times

_LATEST_S = 60.0  # an event's date that lies farther from its row is on another clock


class RowEvents:
    def __init__(self, table: Table, layout: TableLayout) -> None:
        self._table, self._layout = table, layout
        # A label, the sample in whose row it stands, its time as written or NaN, and a duration.
        self._found: list[tuple[str, int, float, float]] = []

    def sift(self, rows: Iterable[Row]) -> Iterator[Row]:
        """Yield the rows of samples, and keep the events."""
        layout, sample, flagged = self._layout, 0, False
        for row in rows:
            if layout.note_at is not None and not layout.has_values(row):
                self._take_note(row, layout.note_at, sample)
                continue
            if layout.event_at:
                self._take_lists(row, layout.event_at, sample)
            if layout.flag_at is not None:
                before, flagged = flagged, bool(to_number(_cell(row, layout.flag_at)))
                if flagged and not before:
                    self._found.append((layout.titles[layout.flag_at], sample, math.nan, 0.0))
            if (index := layout.marker_index_at) is not None and _cell(row, index).startswith("-"):
                ending = [at for at, key in enumerate(layout.keys) if key == "markervalueint"]
                row = Row(row.line, ["" if at in ending else c for at, c in enumerate(row.cells)])
            sample += 1
            yield row

    def markers(self, clock: Clock) -> list[Marker]:
        markers = []
        for label, sample, time, duration_s in self._found:
            at = min(sample, len(clock.stamps_s) - 1)
            stamp_s, row_s = float(time / clock.per_second + clock.shifts_s[at]), clock.stamps_s[at]
            stamp_s = stamp_s if abs(stamp_s - row_s) < _LATEST_S else float(row_s)
            markers.append(Marker(label, stamp_s, duration_s))
        return markers

    def _take_note(self, row: Row, at: int, sample: int) -> None:
        time_at = self._layout.time_at or 0
        # A note's row need not be as wide as the header.
        rest = (cell for place, cell in enumerate(row.cells) if place != time_at and cell)
        if label := _cell(row, at) or next(rest, ""):
            time = float(read_times(self._table, [_cell(row, time_at)], [row.line])[0])
            self._found.append((label, sample, time, 0.0))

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
