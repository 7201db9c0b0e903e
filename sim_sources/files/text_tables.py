"""Tables in text files: the separator, the header under any title, and the numbers."""

import csv
import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from processors.errors import InputError
from processors.streams import Array
from sim_sources.files.text_encoding import encoding_warnings, find_encoding, read_lines

MISSING = frozenset({"", "n/a", "na", "#n/a", "nan", "null", "none", "-"})
# The comma comes late, because it is also a decimal sign.
_SEPARATORS = ("\t", ";", ",", "|", " ")
_HEAD_ROWS = 200
_BRACKETED = re.compile(r"(.+?)\s*[(\[（［]\s*(.*?)\s*[)\]）］]")


class Row(NamedTuple):
    line: int
    cells: list[str]


class Table:
    """A table of any length.

    Parameters
    ----------
    path : Path
    find_start : callable
        Given the first rows, returns the index of the table's first row (the header, if it has
        one), or None if they hold no such table. It is tried with each separator in turn.
    expected : str
        What `find_start` looks for, for the message if it is not found.
    """

    def __init__(
        self, path: Path, find_start: Callable[[list[list[str]]], int | None], expected: str
    ) -> None:
        self.path = path
        self._encoding = find_encoding(path)
        self._has_point = False
        self._comma_at: tuple[int, str] | None = None
        self.warnings = encoding_warnings(path, self._encoding)
        for self.separator in _SEPARATORS:
            head = list(islice(self._all_rows(), _HEAD_ROWS))
            if not head:
                raise InputError(f"{path} is empty. Choose another file.")
            if (start := find_start([row.cells for row in head])) is not None:
                break
        else:
            raise InputError(f"{path} holds no table that can be read. It needs {expected}.")
        self._start = start
        self.title = [" ".join(row.cells) for row in head[:start]]
        self.header = head[start].cells
        self.keys = [column_key(cell) for cell in self.header]

    def rows(self, skip: int = 1) -> Iterator[Row]:
        """Yield the rows that are not empty, leaving out `skip` rows of header."""
        for row in islice(self._all_rows(), self._start + skip, None):
            if not row.cells[0].startswith("#") or len(row.cells) >= len(self.header):
                yield row

    def records(self) -> Iterator[Row]:
        """Yield the rows under the header, each as wide as the header."""
        width = len(self.header)
        for line, cells in self.rows():
            if any(cells[width:]):
                raise self.error(
                    line,
                    f"there are {len(cells)} values under {width} column names. "
                    "Put quotes around a value that holds the separator",
                )
            if cells != self.header:  # as where two files were joined
                yield Row(line, (cells + [""] * width)[:width])

    def column(self, *keys: str) -> int | None:
        """The place of the first of these columns that the table has."""
        return next((self.keys.index(key) for key in keys if key in self.keys), None)

    def number(self, cell: str, line: int) -> float:
        """The value of a cell; NaN if it is marked as missing."""
        if cell.casefold() in MISSING:
            return math.nan
        value = to_number(cell)
        if value is None:
            raise self.error(line, f"{cell!r} is not a number. Write it like 1234.5 or 1234,5")
        self._has_point |= "." in cell
        if "," in cell:
            self._comma_at = self._comma_at or (line, cell)
        if self._has_point and self._comma_at:
            raise self.error(
                self._comma_at[0],
                f"the comma in {self._comma_at[1]!r} stands beside numbers with a point, so one "
                "of the two may group thousands. Use one decimal sign and no grouping",
            )
        return value

    def numbers(self, cells: Sequence[str], lines: Sequence[int]) -> Array:
        """Give the `number` of each cell in a column."""
        if self._comma_at is None:
            try:
                values = np.array(cells, dtype=float)
            except ValueError:
                pass
            else:
                self._has_point = self._has_point or any("." in cell for cell in cells)
                return values
        return np.array([self.number(*place) for place in zip(cells, lines, strict=True)])

    def error(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {problem}.")

    def _all_rows(self) -> Iterator[Row]:
        lines = read_lines(self.path, self._encoding)
        if self.separator == " ":
            lines = (" ".join(line.split()) for line in lines)
        reader = csv.reader(lines, delimiter=self.separator, skipinitialspace=True)
        try:
            for cells in reader:
                cells = [cell.strip() for cell in cells]
                if any(cell.strip("-") for cell in cells):  # a row of dashes is a rule
                    yield Row(reader.line_num, cells)
        except csv.Error as error:
            raise self.error(reader.line_num, f"{error}. Look for an unclosed quote") from error


def to_number(cell: str) -> float | None:
    """A number with a decimal point or comma, or None."""
    try:
        return None if "_" in cell else float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        return None


def split_unit(title: str) -> tuple[str, str]:
    """Split "time (ms)" or "C3 [uV]" into the name and what is in brackets."""
    match = _BRACKETED.fullmatch(title)
    return (match[1], match[2]) if match else (title, "")


def column_key(title: str) -> str:
    """Give a title without case or punctuation: "Onset (ms)" gives "onset_ms"."""
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", title).casefold()))


def header_with(*wanted: Sequence[str]) -> Callable[[list[list[str]]], int | None]:
    """A `find_start` for a header that has one column out of each of `wanted`."""

    def find_start(rows: list[list[str]]) -> int | None:
        for index, cells in enumerate(rows):
            keys = {column_key(cell) for cell in cells if not re.search(r"[\t;,|]", cell)}
            if all(keys.intersection(group) for group in wanted):
                return index
        return None

    return find_start
