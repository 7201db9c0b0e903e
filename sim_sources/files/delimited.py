"""Samples in CSV, TSV and OpenBCI text: one row a sample, one column a channel."""

import re
import tempfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from processors.channels import make_channel, unique_names, unit_name
from processors.errors import InputError, choices
from processors.streams import Array, Channel, Marker, StreamInfo
from sim_sources.files.column_titles import column_titles, counts_up, find_start
from sim_sources.files.recording import SIGNAL, Recording, Track, block_ranges, unwound
from sim_sources.files.tables import MISSING, Row, Table, column_key, split_unit, to_number
from sim_sources.files.time_column import is_time_title, read_times, stamps_and_rate

_ROWS_AT_ONCE = 2048
_DECLARED_RATE = re.compile(r"sampl\w*[ _]?(?:rate|freq\w*)\D{0,10}(\d+(?:[.,]\d+)?)", re.I)
_MARKER_TITLES = ("label", "labels", "annotation", "annotations", "condition", "class")
_LARGEST_CODE = 0xFFFF


def read_delimited(path: Path, sfreq: float | None) -> Recording:
    """Parse the text once, into a temporary file from which it is replayed."""
    table = Table(path, find_start, "a header, then a row of numbers for each sample")
    titles, skip = column_titles(table)
    rows = _whole_rows(table, skip, len(titles))
    block = list(islice(rows, _ROWS_AT_ONCE))
    if not block:
        raise InputError(f"{path} is empty: it has no samples. Choose another file.")
    columns = list(zip(*(row.cells for row in block), strict=True))
    title_text = " ".join(table.title)
    unit = "uV" if "openbci" in title_text.casefold() else ""
    channels = dict(enumerate(_channel(title, unit) for title in titles))
    time_at = next((at for at, title in enumerate(titles) if is_time_title(title)), None)
    changes: dict[int, list[tuple[int, str]]] = {
        at: [] for at, channel in channels.items() if channel.type == "stim"
    }
    unused = [
        at
        for at in channels
        if at != time_at and at not in changes and not _is_numeric(columns[at], titles[at])
    ]
    if named := [titles[at] for at in unused if titles[at] and channels[at].type != "counter"]:
        table.warnings.append(f"Columns of text are left out: {choices(named)}.")
    if skip and not titles[0] and counts_up(columns[0]):
        channels[0] = Channel("index", "counter")  # as a data frame is saved
    kept = [at for at in channels if at != time_at and at not in unused]
    if not kept:
        raise InputError(f"{path} has no column of samples. Add one for each channel.")

    times, n_samples = [], 0
    with tempfile.TemporaryFile() as store:
        while block:
            lines = [row.line for row in block]
            columns = list(zip(*(row.cells for row in block), strict=True))
            data = [
                _codes(columns[at], n_samples, changes[at])
                if at in changes
                else table.numbers(columns[at], lines)
                for at in kept
            ]
            store.write(np.column_stack(data).tobytes())
            if time_at is not None:
                times.append(read_times(table, columns[time_at], lines))
            n_samples += len(block)
            block = list(islice(rows, _ROWS_AT_ONCE))
        store.flush()
        samples = np.memmap(store, dtype=float, mode="r", shape=(n_samples, len(kept)))

    if sfreq is None and (declared := _DECLARED_RATE.search(title_text)):
        sfreq = to_number(declared[1]) or None
    stamps_s, sfreq = stamps_and_rate(
        table, "" if time_at is None else titles[time_at], times, n_samples, sfreq
    )
    # A column that holds anything but codes gives markers, and is no channel.
    worded = [at for at in changes if not all(_is_code(text) for _, text in changes[at])]
    markers = [
        Marker(text, float(stamps_s[sample]))
        for at in worded
        for sample, text in changes[at]
        if text and to_number(text) != 0
    ]
    picks = [place for place, at in enumerate(kept) if at not in worded]
    info = StreamInfo(SIGNAL, sfreq, unique_names(channels[kept[place]] for place in picks))

    def blocks() -> Iterator[tuple[Array, Array]]:
        for start, stop in block_ranges(n_samples, len(kept)):
            yield np.asarray(samples[start:stop])[:, picks], stamps_s[start:stop]

    duration_s = float(unwound(stamps_s)[-1] - stamps_s[0]) + 1 / sfreq
    track = Track(info, blocks, n_samples, float(stamps_s[0]), duration_s)
    return Recording([track], markers, table.warnings)


def _whole_rows(table: Table, skip: int, width: int) -> Iterator[Row]:
    """Rows of `width` cells. Only the last may be short of numbers, as after a crash."""
    short: Row | None = None
    # Some writers end a row early where the marker, in the last column, is empty.
    least = width - (_channel(table.header[-1], "").type == "stim" or not table.header[-1])
    for row in table.rows(skip):
        if short is not None or any(row.cells[width:]):
            line, cells = short or row
            raise table.error(
                line,
                f"there are {len(cells)} values for {width} columns. Mend the row; with decimal "
                "commas, separate the columns by semicolons",
            )
        if len(row.cells) < least:
            short = row
        elif not (skip and row.cells == table.header):
            yield Row(row.line, [*row.cells, ""][:width])
    if short is not None:
        table.warnings.append(f"The last row (line {short.line}) is cut short and is left out.")


def _channel(title: str, default_unit: str) -> Channel:
    name, unit = split_unit(title)
    if not unit_name(unit, "misc"):
        name, unit = title, ""
    channel = make_channel(name, "stim" if column_key(name) in _MARKER_TITLES else "", unit)
    return make_channel(name, "", default_unit) if channel.type == "eeg" and not unit else channel


def _is_numeric(cells: tuple[str, ...], title: str) -> bool:
    filled = [cell for cell in cells[:64] if cell.casefold() not in MISSING]
    return any(to_number(cell) is not None for cell in filled) if filled else bool(title)


def _is_code(text: str) -> bool:
    value = to_number(text or "0")
    return value is not None and value.is_integer() and value <= _LARGEST_CODE


def _codes(cells: tuple[str, ...], start: int, changes: list[tuple[int, str]]) -> Array:
    """A marker column as numbers, 0 where it has none. Its changes of text go into `changes`."""
    texts = {cell: "" if cell.casefold() in MISSING else cell for cell in set(cells)}
    for sample, cell in enumerate(cells, start):
        if texts[cell] != (changes[-1][1] if changes else ""):
            changes.append((sample, texts[cell]))
    values = {cell: to_number(text) or 0.0 for cell, text in texts.items()}
    return np.array([values[cell] for cell in cells])
