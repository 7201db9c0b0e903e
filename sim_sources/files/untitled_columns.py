"""Columns without titles, as BrainFlow writes them, told apart by their values."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from processors.errors import choices
from processors.streams import Array
from sim_sources.files.column_roles import TableLayout
from sim_sources.files.text_tables import Row, Table, to_number
from sim_sources.files.time_column import is_unix_clock

_LEAST_RANGE_UV = 4.0  # EEG in µV spans more than this within seconds; acceleration in g does not
_AXES = 3


def recognise_columns(table: Table, layout: TableLayout, head: Sequence[Row]) -> None:
    """Where a column is a Unix clock, find the counter, the marker and the EEG beside it.

    Each column stays a channel, so that its name still tells its place in the file.
    """
    width = len(layout.titles)
    rows = [row.cells[:width] for row in head if len(row.cells) >= width]
    if len(rows) < 2 or layout.time_at is not None:
        return
    columns = np.array([[to_number(cell) for cell in cells] for cells in rows], dtype=float).T
    clocks = [at for at in layout.channels if is_unix_clock(columns[at])]
    if not clocks:
        return
    layout.time_at = clock = clocks[-1]
    counters = [at for at in layout.channels if at not in clocks and _is_counter(columns[at])]
    types = dict.fromkeys(clocks + counters, "counter")
    rest = [at for at in layout.channels if at not in types and np.isfinite(columns[at]).any()]
    eeg = []
    if counters and clock > max(counters) and clock >= width - 3:  # BrainFlow's order
        types |= dict.fromkeys((at for at in rest if at > clock), "misc")
        if clock + 1 in rest and np.median(columns[clock + 1]) == 0:
            types[clock + 1] = "stim"
        before = [at for at in rest if at < clock]
        if eeg := before[: _count_eeg(columns[before])]:
            types |= dict.fromkeys(before[len(eeg) :], "misc")
    for at in [*types, *eeg]:
        channel = layout.channels[at]
        layout.channels[at] = replace(channel, type=types.get(at, "eeg"), unit="uV" * (at in eeg))

    def named(places: Sequence[int]) -> str:
        return choices((layout.channels[at].name or f"Ch{at + 1}" for at in places), most=16)

    taken = [f"{named([clock])} for the clock"]
    for kind in ("counter", "stim", "misc"):
        if places := [at for at in sorted(types) if types[at] == kind and at != clock]:
            taken.append(f"{named(places)} for {kind}")
    table.warnings.append(
        f"The columns of {table.path.name} have no names. Their values were taken to mean: "
        f"{'; '.join(taken)}; the rest for EEG{' in uV' * bool(eeg)}. "
        "Correct a type with --set input.types.NAME=TYPE."
    )


def _is_counter(values: Array) -> bool:
    """Tell whether these are whole numbers in equal steps, but for repeats, losses and wraps."""
    values = values[np.isfinite(values)]
    steps = np.diff(values)
    steps = steps[steps != 0]
    if len(steps) < 2 or not np.array_equal(values, np.round(values)):
        return False
    usual = np.median(steps)
    return bool(usual > 0 and np.mean(steps == usual) > 0.8)


def _count_eeg(columns: Array) -> int:
    """Count the EEG columns, which end at the accelerometer: faint or, if unused, zero."""
    count = 0
    for at, values in enumerate(columns):
        spread = np.nanmax(values) - np.nanmin(values)
        if 0 < spread < _LEAST_RANGE_UV or not columns[at : at + _AXES].any():
            break
        if spread > 0:  # a channel that is off or railed counts only between live ones
            count = at + 1
    return count
