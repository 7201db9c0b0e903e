"""What each column of a text recording holds, as far as its title tells."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from processors.channels.labels import make_channel, unit_name
from processors.streams import Channel
from sim_sources.files.text_tables import Row, Table, column_key, split_unit, to_number
from sim_sources.files.time_column import is_time_title

_DECLARED_RATE = re.compile(r"sampl\w*[ _]?(?:rate|freq\w*)\D{0,10}(\d+(?:[.,]\d+)?)", re.I)
_RATE_TITLE = re.compile(r"sampl(?:e|ing)_?(?:rate|freq(?:uency)?)(?:_hz)?")
_MARKER_TITLES = ("label", "labels", "annotation", "annotations", "condition", "class")


@dataclass
class TableLayout:
    """What each column of a text recording holds. Columns are given by their place.

    Attributes
    ----------
    titles : list of str
        Of all columns.
    ends_empty : bool
        Whether the table's first row ends in an empty cell.
    channels : dict
        The columns that hold samples.
    time_at : int or None
    sfreq : float or None
        The rate that the file declares.
    event_at : tuple of int, or None
        Columns that list the labels, dates and durations of events, parted by colons.
    note_at : int or None
        A column of events that have rows of their own, which are no samples.
    flag_at : int or None
        A column that is not 0 during an event, which its title names.
    marker_index_at : int or None
        A column that is negative where a marker ends, and repeats its code.
    """

    titles: list[str]
    ends_empty: bool
    channels: dict[int, Channel] = field(default_factory=dict)
    time_at: int | None = None
    sfreq: float | None = None
    event_at: tuple[int, ...] | None = None
    note_at: int | None = None
    flag_at: int | None = None
    marker_index_at: int | None = None

    @property
    def keys(self) -> list[str]:
        return [column_key(title) for title in self.titles]

    @property
    def least_width(self) -> int:
        """The fewest cells of a whole row. Some writers end a row early where no sample follows."""
        last = len(self.titles) - 1
        is_marker = last in self.channels and self.channels[last].type == "stim"
        needed = [at for at in self.channels if at != last or not (is_marker or self.ends_empty)]
        return 1 + max([*needed, self.time_at or 0])

    def has_values(self, row: Row) -> bool:
        cells = (row.cells[at] for at in self.channels if at < len(row.cells))
        return any(to_number(cell) is not None for cell in cells)


def plain_layout(table: Table, titles: list[str], head: Sequence[Row]) -> TableLayout:
    """Tell the columns' roles by their titles. `head` holds the first rows under those."""
    title_text = " ".join(table.title)
    unit = "uV" if "openbci" in title_text.casefold() else ""
    layout = TableLayout(titles, not table.header[-1])
    layout.time_at = next((at for at, title in enumerate(titles) if is_time_title(title)), None)
    if declared := _DECLARED_RATE.search(title_text):
        layout.sfreq = _rate(declared[1])
    for at, key in enumerate(layout.keys):
        if _RATE_TITLE.fullmatch(key):
            layout.sfreq = _rate("".join(head[0].cells[at : at + 1])) or layout.sfreq
        elif at != layout.time_at:
            layout.channels[at] = _channel(titles[at], unit)
    return layout


def _rate(text: str) -> float | None:
    value = to_number(text)
    return value if value is not None and 0 < value < float("inf") else None


def _channel(title: str, default_unit: str) -> Channel:
    name, unit = split_unit(title)
    if not unit_name(unit, "misc"):
        name, unit = title, ""
    channel = make_channel(name, "stim" if column_key(name) in _MARKER_TITLES else "", unit)
    return make_channel(name, "", default_unit) if channel.type == "eeg" and not unit else channel
