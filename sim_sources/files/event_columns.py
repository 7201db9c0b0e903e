"""The columns of an events table that say what each event is, and how long it lasts."""

import math
from collections.abc import Sequence

from processors.errors import InputError, choices
from sim_sources.files.text_tables import MISSING, Row, Table, column_key, to_number

_LABELS = ("trial_type", "label", "event", "event_type", "type", "condition", "marker")
_MORE_LABELS = ("description", "annotation", "name", "value", "code", "trigger")
_UNNAMED = "event"
_UNITS = {"": None, "_s": 1.0, "_sec": 1.0, "_seconds": 1.0, "_ms": 1e-3}
_DURATIONS = {"duration" + suffix: unit_s for suffix, unit_s in _UNITS.items()}
_ENDS = {
    name + suffix: unit_s
    for name in ("end", "end_time", "stop", "stop_time", "offset")
    for suffix, unit_s in _UNITS.items()
}
_NO_LABELS = ("", "response_time", "reaction_time", "rt", "stim_file", "hed", "channel")
_CHOOSE = "--set input.events_column=NAME"


def labels_of(table: Table, rows: Sequence[Row], column: str, times: Sequence[str]) -> list[str]:
    """Give each row's label, or "" if the chosen `column` has none for it."""

    def cells(at: int) -> list[str]:
        # "none" and "NA" may well be conditions; only BIDS's own mark stands for no label.
        texts = (row.cells[at].replace("\xa0", " ") for row in rows)
        return ["" if text.casefold() == "n/a" else text for text in texts]

    name = table.path.name
    if column:
        if (at := table.column(column_key(column))) is None:
            raise InputError(
                f"{table.path} has no column {column!r} (input.events_column). "
                f"Choose from {choices(table.header, column)}."
            )
        if blank := cells(at).count(""):
            table.warnings.append(f"{blank} row(s) of {name} have no {column!r} and are left out.")
        return cells(at)
    known = [table.keys.index(key) for key in (*_LABELS, *_MORE_LABELS) if key in table.keys]
    others = [
        at
        for at, key in enumerate(table.keys)
        if key not in (*times, *_DURATIONS, *_ENDS, *_NO_LABELS) and _may_name(cells(at))
    ]
    if not known and len(others) > 1 and not {"onset", "duration"} <= set(table.keys):
        raise InputError(
            f"It is not clear which column of {table.path} names the events. Call it 'label', or "
            f"choose from {choices(table.header[at] for at in others)} with {_CHOOSE}."
        )
    used = [cells(at) for at in known or others[: len(others) == 1]]
    labels = [next((each[n] for each in used if each[n]), _UNNAMED) for n in range(len(rows))]
    telling = [table.header[at] for at in others if len(set(cells(at)) - {""}) > 1]
    if len(set(labels)) == 1 and telling:
        table.warnings.append(
            f"Every event of {name} is labelled {labels[0]!r}. To tell them apart, choose from "
            f"{choices(telling)} with {_CHOOSE}."
        )
    return labels


def durations(
    table: Table, rows: Sequence[Row], onsets: Sequence[float], onset_unit_s: float
) -> list[float]:
    """Give each row's duration in seconds, or 0. A column without a unit has that of the onsets."""
    if (at := table.column(*_DURATIONS, *_ENDS)) is None:
        return [0.0] * len(rows)
    key, found, unread = table.keys[at], [], 0
    unit_s = (_DURATIONS | _ENDS)[key] or onset_unit_s
    # Beside decimal points, the comma in 1,250 may group thousands.
    has_point = any("." in row.cells[at] for row in rows)
    for row, onset in zip(rows, onsets, strict=True):
        value = None if has_point and "," in row.cells[at] else to_number(row.cells[at])
        length_s = math.nan if value is None else value * unit_s
        length_s -= onset * onset_unit_s * (key in _ENDS)
        is_valid = 0 <= length_s < math.inf
        unread += not is_valid and row.cells[at].casefold() not in MISSING
        found.append(length_s if is_valid else 0.0)
    if unread:  # most sessions do without durations, so this is no reason to refuse the table
        table.warnings.append(
            f"In {unread} row(s) of {table.path.name}, {table.header[at]!r} gives no duration that "
            "can be used. Write a number such as 1.5."
        )
    return found


def _may_name(cells: Sequence[str]) -> bool:
    """Tell whether a column may name events: words and codes do, and measurements do not."""
    filled = [cell for cell in cells if cell]
    numbers = [number for cell in filled if (number := to_number(cell)) is not None]
    if len(numbers) < len(filled):
        return True
    repeats = len(set(numbers)) <= max(4, 0.75 * len(numbers))
    return bool(numbers) and repeats and all(number.is_integer() for number in numbers)
