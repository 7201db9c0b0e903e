"""Samples in CSV, TSV and OpenBCI text: one row a sample, one column a channel."""

import re
import tempfile
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from processors.channels import make_channel, unique_names, unit_name
from processors.errors import InputError, choices
from processors.streams import Array, Channel, Marker, StreamInfo
from sim_sources.files.recording import SIGNAL, Recording, Track, block_ranges, unwound
from sim_sources.files.tables import MISSING, Row, Table, column_key, split_unit, to_number
from sim_sources.files.time_column import is_time_title, read_times, stamps_and_rate

_ROWS_AT_ONCE = 2048
_DECLARED_RATE = re.compile(r"sampl\w*[ _]?(?:rate|freq\w*)\D{0,10}(\d+(?:[.,]\d+)?)", re.I)
_MARKER_TITLES = ("label", "labels", "annotation", "annotations", "condition", "class")
_LARGEST_CODE = 0xFFFF


def read_delimited(path: Path, sfreq: float | None) -> Recording:
    """Parse the text once, into a temporary file from which it is replayed."""
    table = Table(path, _find_start, "a header, then a row of numbers for each sample")
    titles, skip = _titles(table)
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
    if skip and not titles[0] and _counts_up(columns[0]):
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


def _count_numbers(cells: list[str]) -> int:
    return sum(to_number(cell) is not None for cell in cells)


def _find_start(rows: list[list[str]]) -> int | None:
    """The header, or the first row of samples if there is none."""
    widths = Counter(len(cells) for cells in rows if _count_numbers(cells))
    if not widths:
        return None
    width = widths.most_common(1)[0][0]
    usual = Counter(_count_numbers(cells) for cells in rows if len(cells) == width)
    del usual[0]
    least = usual.most_common(1)[0][0] / 2
    first = next(
        (
            at
            for at, row in enumerate(rows)
            if len(row) >= width - 1 and _count_numbers(row) > least
        ),
        None,
    )
    if first is None or (width == 1 and any(re.search(r"[;,|\s]", row[0]) for row in rows[first:])):
        return None
    if _names_numbers(rows[first], rows[first + 1 : first + 2]):
        return first
    above = first - 1 - (first > 1 and _is_units(rows[first - 1]))
    if above < 0 or rows[above][0].startswith("%"):
        return first
    return above if sum(map(bool, rows[above])) > width / 2 else first


def _names_numbers(cells: list[str], below: list[list[str]]) -> bool:
    """Whether a row such as "time,1,2,3" is a header, though it is mostly numbers."""
    if not below or to_number(cells[0]) is not None:
        return False
    counts = cells[0] == "" and _counts_up(tuple(cells[1:]))
    return (
        counts
        or is_time_title(cells[0])
        or (cells[0].casefold() not in MISSING and to_number(below[0][0]) is not None)
    )


def _is_units(cells: list[str]) -> bool:
    return sum(bool(unit_name(cell.strip("[]()"), "misc")) for cell in cells) > len(cells) / 2


def _counts_up(cells: tuple[str, ...]) -> bool:
    return all(cell.isdecimal() for cell in cells) and set(np.diff(list(map(int, cells)))) == {1}


def _titles(table: Table) -> tuple[list[str], int]:
    """The title of each column, and how many rows they take."""
    header = table.header
    below = [row.cells for row in islice(table.rows(), 1)]
    if _count_numbers(header) > len(header) / 3 and not _names_numbers(header, below):
        if any("openbci" in line.casefold() for line in table.title):
            return _early_openbci_titles(header), 0
        return [""] * len(header), 0
    titles = [header[0].lstrip("# "), *header[1:]]
    if below and _is_units(below[0]):
        units = [cell.strip("[]()") for cell in below[0]] + [""] * len(titles)
        return [f"{t} ({u})" if u else t for t, u in zip(titles, units, strict=False)], 2
    return titles, 1


def _early_openbci_titles(cells: list[str]) -> list[str]:
    """Early versions write no header: index, 4, 8 or 16 channels, 3 axes, and perhaps times."""
    count = max(n for n in (0, 4, 8, 16) if n == 0 or n + 4 <= len(cells))
    titles = ["Sample Index", *(f"EXG Channel {n}" for n in range(count))]
    titles += [f"Accel Channel {n}" for n in range(3)]
    titles += [
        "Timestamp (Formatted)" if ":" in cell else "Timestamp" for cell in cells[count + 4 :]
    ]
    return titles[: len(cells)]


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
