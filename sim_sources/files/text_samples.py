"""Samples in CSV, TSV and other text: one row a sample, one column a channel."""

import re
import tempfile
from collections.abc import Iterable, Iterator
from itertools import chain, islice, pairwise
from pathlib import Path

import numpy as np

from processors.channels.labels import unique_names
from processors.errors import InputError, choices
from processors.streams import Array, Channel, Marker, StreamInfo
from sim_sources.files.column_roles import TableLayout, plain_layout
from sim_sources.files.column_titles import column_titles, counts_up, find_start
from sim_sources.files.inline_events import RowEvents
from sim_sources.files.recording import SIGNAL, Recording, stamped_track
from sim_sources.files.text_tables import MISSING, Row, Table, to_number
from sim_sources.files.time_column import read_clock, read_times
from sim_sources.files.untitled_columns import recognise_columns
from sim_sources.files.vendor_text_exports import adapt_to_export

_ROWS_AT_ONCE = 2048
_LARGEST_CODE = 0xFFFF
_GROUPED = re.compile(r"[-+−]?\d{1,3}(?:[.,'\s]\d{3})+(?:[.,]\d+)?")

_Changes = list[tuple[int, str]]  # each sample at which a column's text changes, and the new text


def read_delimited(path: Path, sfreq: float | None) -> Recording:
    """Parse the text once, into a temporary file from which it is replayed."""
    table = Table(path, find_start, "a header, then a row of numbers for each sample")
    layout, rows = _lay_out(table)
    events = RowEvents(table, layout)
    rows = _whole_rows(table, events.sift(rows), layout)
    block = _first_rows(table, rows)
    _leave_out_text(table, layout, block)
    channels, time_at = layout.channels, layout.time_at
    changes: dict[int, _Changes] = {at: [] for at in channels if channels[at].type == "stim"}

    times, n_samples = [], 0
    with tempfile.TemporaryFile() as store:
        while block:
            lines = [row.line for row in block]
            columns = list(zip(*(row.cells for row in block), strict=True))
            data = [
                _codes(columns[at], n_samples, changes[at])
                if at in changes
                else table.numbers(columns[at], lines)
                for at in channels
            ]
            store.write(np.column_stack(data).tobytes())
            if time_at is None:
                times.append(np.zeros(len(block)))
            else:
                times.append(read_times(table, columns[time_at], lines))
            n_samples += len(block)
            block = list(islice(rows, _ROWS_AT_ONCE))
        store.flush()
        samples = np.memmap(store, dtype=float, mode="r", shape=(n_samples, len(channels)))

    title = "" if time_at is None else layout.titles[time_at]
    clock = read_clock(path, title, np.concatenate(times), sfreq or layout.sfreq, table.warnings)
    stamps_s = clock.stamps_s
    worded = [at for at in changes if _holds_labels(changes[at])]
    markers = events.markers(clock) + [
        Marker(text, float(stamps_s[sample]))
        for at in worded
        for sample, text in changes[at]
        if text and to_number(text) != 0
    ]
    picks = [place for place, at in enumerate(channels) if at not in worded]
    named = unique_names(channel for at, channel in channels.items() if at not in worded)

    info = StreamInfo(SIGNAL, clock.sfreq, named)
    track = stamped_track(info, lambda a, b: np.asarray(samples[a:b])[:, picks], stamps_s)
    return Recording([track], markers, table.warnings)


def _lay_out(table: Table) -> tuple[TableLayout, Iterator[Row]]:
    """The layout, and the rows under the titles."""
    titles, skip = column_titles(table)
    rows = (row for row in table.rows(skip) if not (skip and row.cells == table.header))
    head = _first_rows(table, rows)
    if _is_placeholder(table, head):
        table.warnings.append(f"The first row (line {head[0].line}) is all zeros, and is left out.")
        del head[0]
    layout = plain_layout(table, titles, head)
    if skip and any(titles) and not titles[0] and counts_up([row.cells[0] for row in head]):
        layout.channels[0] = Channel("index", "counter")  # as a data frame is saved
    if all(not title or title.isdecimal() for title in titles):
        recognise_columns(table, layout, head)
    else:
        adapt_to_export(table, layout, head)
    return layout, chain(head, rows)


def _is_placeholder(table: Table, head: list[Row]) -> bool:
    """Tell whether the first row is all zeros, as OpenBCI's GUI 5 writes it."""
    is_openbci = "openbci" in " ".join(table.title).casefold()
    return is_openbci and len(head) > 1 and all(to_number(c or "0") == 0 for c in head[0].cells)


def _first_rows(table: Table, rows: Iterator[Row]) -> list[Row]:
    if not (head := list(islice(rows, _ROWS_AT_ONCE))):
        raise InputError(f"{table.path} is empty: it has no samples. Choose another file.")
    return head


def _whole_rows(table: Table, rows: Iterable[Row], layout: TableLayout) -> Iterator[Row]:
    """Give rows as wide as the titles. Only the last may be short, as after a crash."""
    short: Row | None = None
    width, least = len(layout.titles), layout.least_width
    for row in rows:
        if short is not None or any(row.cells[width:]):
            line, cells = short or row
            raise table.error(
                line,
                f"there are {len(cells)} values for {width} columns. Mend the row; with decimal "
                "commas, separate the columns by semicolons",
            )
        if len(row.cells) < least:
            short = row
        else:
            yield Row(row.line, row.cells[:width] + [""] * (width - len(row.cells)))
    if short is not None:
        table.warnings.append(f"The last row (line {short.line}) is cut short and is left out.")


def _leave_out_text(table: Table, layout: TableLayout, block: list[Row]) -> None:
    named = []
    for at, channel in list(layout.channels.items()):
        title = layout.titles[at]
        filled = [row.cells[at] for row in block[:64] if row.cells[at].casefold() not in MISSING]
        # Numbers with grouped thousands are no text: they are refused, with their line.
        is_numeric = any(to_number(c) is not None or _GROUPED.fullmatch(c) for c in filled)
        if channel.type != "stim" and not (is_numeric if filled else title):
            del layout.channels[at]
            named += [title] * bool(title and channel.type != "counter")
    if named:
        table.warnings.append(f"Columns of text are left out: {choices(named)}.")
    if not layout.channels:
        raise InputError(f"{table.path} has no column of samples. Add one for each channel.")


def _holds_labels(changes: _Changes) -> bool:
    """Whether a marker column holds neither codes nor a trace, and so is no channel."""
    values = [to_number(text or "0") for _, text in changes]
    if None in values:
        return True
    if all(value is None or (value.is_integer() and value <= _LARGEST_CODE) for value in values):
        return False
    # An analogue input moves from one value to another in adjacent samples. Labels seldom do.
    moves = sum(
        bool(before and after and then == first + 1)
        for ((first, _), before), ((then, _), after) in pairwise(zip(changes, values, strict=True))
    )
    return moves <= len(changes) / 4


def _codes(cells: tuple[str, ...], start: int, changes: _Changes) -> Array:
    """A marker column as numbers, 0 where it has none. Its changes of text go into `changes`."""
    texts = {cell: "" if cell.casefold() in MISSING else cell for cell in set(cells)}
    for sample, cell in enumerate(cells, start):
        if texts[cell] != (changes[-1][1] if changes else ""):
            changes.append((sample, texts[cell]))
    values = {cell: to_number(text) or 0.0 for cell, text in texts.items()}
    return np.array([values[cell] for cell in cells])
