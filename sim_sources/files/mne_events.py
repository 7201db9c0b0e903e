"""MNE's lists of events, which count samples from the start of the acquisition."""

import re
from pathlib import Path

import numpy as np

from processors.errors import InputError
from processors.streams import Array
from sim_sources.files.libraries import reader_messages
from sim_sources.files.tables import Table, to_number

_NAME = re.compile(r"\.eve$|\.fif(?:\.gz)?$|[-_]eve\.(?:txt|lst)$", re.IGNORECASE)
_ROW = "a sample, perhaps a time, the code before and the code"


def is_mne_events(path: Path) -> bool:
    return _NAME.search(path.name) is not None


def read_mne_events(path: Path) -> tuple[Array, Array]:
    """Give the samples and the codes."""
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check the path.")
    if path.suffix.lower() in (".fif", ".gz"):
        import mne

        with reader_messages(path):
            events = mne.read_events(path, verbose="error")
    else:
        events = _from_text(path)
    events = events[events[:, -1] != 0]  # the first row may only give the offset
    return events[:, 0], events[:, -1]


def _from_text(path: Path) -> Array:
    def is_event(cells: list[str]) -> bool:
        return len(cells) >= 3 and all(to_number(cell) is not None for cell in cells[:3])

    def find_start(rows: list[list[str]]) -> int | None:
        return next((at for at, cells in enumerate(rows) if is_event(cells)), None)

    table, events = Table(path, find_start, f"rows of {_ROW}"), []
    for line, cells in table.rows(skip=0):
        # A comment may follow the four numbers.
        values = [value for value in map(to_number, cells[:4]) if value is not None]
        if not is_event(cells) or not (values[0].is_integer() and values[-1].is_integer()):
            raise table.error(line, f"a row needs {_ROW}")
        events.append((values[0], values[-1]))
    return np.array(events, int)
