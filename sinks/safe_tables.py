"""Tables whose labels a spreadsheet neither runs nor rewrites."""

import csv
import io
import json
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

_PLAIN_INTEGER = re.compile(r"0|[1-9][0-9]{0,10}")
_MONTHS = (
    "jan|january|feb|february|mar|march|apr|april|may|june?|july?|aug|august|sept?|september"
    "|oct|october|nov|november|dec|december"
)
_CONVERTED_WORD = re.compile(rf"true|false|(?:{_MONTHS})[-./ ]*\d[\d\W]*", re.I)
# Where the list separator is a semicolon or a tab, a spreadsheet starts a new cell there.
_INNER_FORMULA = re.compile(r"(?<=[;\t\r\n])(?=[\s\"]*[=+\-@])")
_INNER_GUARD = re.compile(r"(?<=[;\t\r\n])'(?=[\s\"]*[=+\-@])")
_ABSENT = "n/a"

Rows = Iterable[Sequence[object]]


def as_text(label: str) -> str:
    """Put an apostrophe before a label that would become a formula, a date or another number."""
    label = _INNER_FORMULA.sub("'", label)
    if not label or _PLAIN_INTEGER.fullmatch(label):
        return label
    return label if label[0].isalpha() and not _CONVERTED_WORD.fullmatch(label) else f"'{label}"


def from_text(cell: str) -> str:
    """Undo `as_text`."""
    return _INNER_GUARD.sub("", cell.removeprefix("'"))


def as_csv(header: Sequence[str], rows: Rows) -> str:
    return "".join(_line(map(_cell, row), ",") + "\r\n" for row in (header, *rows))


def as_tsv(header: Sequence[str], rows: Rows) -> str:
    """Encode a table as BIDS does: `true` and `false`, and `n/a` for nothing."""
    return "".join(_line(map(_bids_cell, row), "\t") + "\n" for row in (header, *rows))


def append_tsv(path: Path, header: Sequence[str], rows: Rows) -> None:
    """Add to a table, which gets its header if it is new."""
    text = as_tsv(header, rows)
    with path.open("ab") as file:
        text = text.removeprefix(as_tsv(header, [])) if file.tell() else text
        file.write(text.encode(errors="backslashreplace"))


def _cell(value: object) -> object:
    if isinstance(value, list):  # in JSON, since "8-13" would become a date
        return json.dumps(value, ensure_ascii=False)
    return as_text(value) if isinstance(value, str) else value


def _bids_cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if value is None or value == "":
        return _ABSENT
    return f"'{value}" if value == _ABSENT else _cell(value)


def _line(cells: Iterable[object], delimiter: str) -> str:
    # Some versions of the writer quote only the line breaks that its own line ending holds.
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerow(cells)
    return text.getvalue().removesuffix("\r\n")
