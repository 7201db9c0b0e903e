"""Where the samples of a text recording begin, and what its columns are called."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice, pairwise

from processors.channels.labels import unit_name
from sim_sources.files.text_tables import MISSING, Table, split_unit, to_number
from sim_sources.files.time_column import is_time_title

_LISTED = re.compile(r"\blabels\s*:\s*(counter\s.*?)(?=\s+\w+\s*:|$)", re.I)


def find_start(rows: list[list[str]]) -> int | None:
    """The header, or the first row of samples if there is none."""
    shapes = Counter((len(cells), n) for cells in rows if (n := _count_numbers(cells)))
    if not shapes:
        return None
    (width, n_numbers), n_rows = shapes.most_common(1)[0]
    if width == 1 and n_rows <= sum(bool(re.search(r"[;,|\s]", cells[0])) for cells in rows):
        return None  # another separator is meant
    first = next(
        at
        for at, cells in enumerate(rows)
        if len(cells) >= width - 1 and _count_numbers(cells) > n_numbers / 2
    )
    while first and (
        (len(rows[first - 1]) == width and _is_sparse_sample(rows[first - 1]))
        or (len(rows[first - 1]) >= width - 1 and _is_note(rows[first - 1]))
    ):
        first -= 1
    if _is_numbered_header(rows[first], rows[first + 1 : first + 2]):
        return first
    above = first - 1 - (first > 1 and _is_units(rows[first - 1]))
    if above < 0 or rows[above][0].startswith("%"):
        return first
    # A data frame leaves the title of its index empty.
    return above if 1 + sum(map(bool, rows[above][1:])) > width / 2 else first


def column_titles(table: Table) -> tuple[list[str], int]:
    """The title of each column, and how many rows they take."""
    header = table.header
    below = [row.cells for row in islice(table.rows(), 1)]
    is_sample = _count_numbers(header) > len(header) / 3 or _is_sparse_sample(header)
    # Emotiv's older programs list the titles within a line of facts about the recording.
    for line in [*table.title, " ".join(header)] if is_sample else [" ".join(header)]:
        if listed := _LISTED.search(line):
            return listed[1].split(), int(not is_sample)
    if len(header) > 3 and header[0] == "0" and counts_up(header):  # a data frame's own titles
        return [""] * len(header), 1
    if is_sample and not _is_numbered_header(header, below):
        if any("openbci" in line.casefold() for line in table.title):
            return _early_openbci_titles(header), 0
        return [""] * len(header), 0
    titles = [title.replace("\xa0", " ") for title in (header[0].lstrip("# "), *header[1:])]
    if below and _is_units(below[0]):
        units = [cell.strip("[]()") for cell in below[0]] + [""] * len(titles)
        pairs = zip(titles, units, strict=False)
        return [f"{t} ({u})" if u and split_unit(t)[1] != u else t for t, u in pairs], 2
    return titles, 1


def counts_up(cells: Sequence[str]) -> bool:
    return (
        len(cells) > 1
        and all(cell.isdecimal() for cell in cells)
        and all(int(after) - int(before) == 1 for before, after in pairwise(cells))
    )


def _count_numbers(cells: list[str]) -> int:
    return sum(to_number(cell) is not None for cell in cells)


def _is_sparse_sample(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell.casefold() not in MISSING]
    return _count_numbers(filled) == len(filled)


def _is_note(cells: list[str]) -> bool:
    """Whether a row holds a time, no values and a text, as Mind Monitor writes its events."""
    is_timed = ":" in cells[0] or to_number(cells[0]) is not None
    return is_timed and sum(map(bool, cells)) == 2 and not cells[1]


def _is_numbered_header(cells: list[str], below: list[list[str]]) -> bool:
    """Whether a row such as "time,1,2,3" is a header, though it is mostly numbers."""
    if not below or to_number(cells[0]) is not None:
        return False
    return counts_up(cells[1:]) or (is_time_title(cells[0]) and to_number(below[0][0]) is not None)


def _is_units(cells: list[str]) -> bool:
    filled = [cell.strip("[]()") for cell in cells if cell]
    return sum(bool(unit_name(cell, "misc")) for cell in filled) > len(filled) / 2


def _early_openbci_titles(cells: list[str]) -> list[str]:
    """Give titles to early OpenBCI files: index, 4, 8 or 16 channels, 3 axes, perhaps times."""
    count = max(n for n in (0, 4, 8, 16) if n == 0 or n + 4 <= len(cells))
    titles = ["Sample Index", *(f"EXG Channel {n}" for n in range(count))]
    titles += [f"Accel Channel {n}" for n in range(3)]
    titles += [
        "Timestamp (Formatted)" if ":" in cell else "Timestamp" for cell in cells[count + 4 :]
    ]
    return titles[: len(cells)]
