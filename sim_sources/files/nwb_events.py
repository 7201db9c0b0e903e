"""The events of an NWB file: in tables, in series, and the stretches that it calls invalid."""

import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from processors.errors import InputError, choices
from processors.signal.marker_labels import marker_text
from processors.streams import Array, Marker

_LABELS = ("trial_type", "label", "condition", "event_type", "type", "stimulus", "annotation")
_TIMES = ("start_time", "timestamp")
_TIMING = (*_TIMES, "stop_time", "duration", "timeseries")
_FURTHER_TIME = re.compile(r"onset|_times?$", re.IGNORECASE)


def holds_instants(series: Any) -> bool:
    is_listed = series.timestamps is not None and series.data.ndim == 1
    return is_listed and series.continuity == "instantaneous"


def read_events(
    path: Path, file: Any, arguments: Mapping[str, Any], warnings: list[str]
) -> list[Marker]:
    """Read the events. `arguments` may name the tables' columns for `label` and `onset`."""
    from hdmf.common import DynamicTable
    from pynwb import TimeSeries
    from pynwb.misc import AnnotationSeries, IntervalSeries

    markers, tables, coded = [], [], []
    for each in file.objects.values():
        if each is file.invalid_times:
            spans_s = zip(
                each["start_time"][:].tolist(), each["stop_time"][:].tolist(), strict=True
            )
            markers += [Marker("BAD_invalid_times", start, stop - start) for start, stop in spans_s]
        elif isinstance(each, AnnotationSeries):
            markers += _instants(each)
        elif isinstance(each, IntervalSeries):
            markers += _intervals(each)
        elif isinstance(each, TimeSeries) and holds_instants(each):
            coded.append((each.name, _instants(each)))
        elif isinstance(each, DynamicTable) and set(_TIMES) & set(each.colnames):
            tables.append(each)
    # One code in two series is two kinds of event.
    owners = Counter(label for _, own in coded for label in {marker.label for marker in own})
    for name, own in coded:
        prefix = f"{name}/" * any(owners[marker.label] > 1 for marker in own)
        markers += [Marker(prefix + marker.label, marker.stamp_s) for marker in own]
    for key, unfit in (("label", _TIMING), ("onset", ("duration", "timeseries"))):
        known = dict.fromkeys(name for t in tables for name in t.colnames if name not in unfit)
        if key in arguments and str(arguments[key]) not in known:
            raise InputError(
                f"input.reader.{key}: no table of events in {path.name} has the column "
                f"{arguments[key]!r}. Choose from {choices(known)}."
            )
    for table in tables:
        starts_s, lengths_s = _timing(table, arguments.get("onset"), warnings)
        rows = zip(_labels(table, arguments, warnings), starts_s, lengths_s, strict=True)
        markers += [
            Marker(label, float(start_s), float(length_s) if length_s > 0 else 0.0)
            for label, start_s, length_s in rows
            if np.isfinite(start_s)
        ]
    return sorted(markers, key=lambda marker: marker.stamp_s)


def _instants(series: Any) -> list[Marker]:
    pairs = zip(series.data[:].tolist(), series.timestamps[:].tolist(), strict=True)
    return [Marker(marker_text(value), stamp_s) for value, stamp_s in pairs]


def _intervals(series: Any) -> list[Marker]:
    """A positive code begins an interval, and its negative ends it."""
    codes, stamps_s = series.data[:].astype(int), series.timestamps[:]
    has_kinds, markers = len(set(codes[codes > 0].tolist())) > 1, []
    for at in np.flatnonzero(codes > 0).tolist():
        later = at + 1 + np.flatnonzero(np.abs(codes[at + 1 :]) == codes[at])[:1]
        length_s = (stamps_s[later] - stamps_s[at])[codes[later] < 0].sum()
        label = series.name + f"/{codes[at]}" * has_kinds
        markers.append(Marker(label, float(stamps_s[at]), float(length_s)))
    return markers


def _timing(table: Any, onset: str | None, warnings: list[str]) -> tuple[Array, Array]:
    """Give each row's onset, and the time from there to its end."""
    first = next(name for name in _TIMES if name in table.colnames)
    chosen = onset if onset in table.colnames else first
    if onset is None and (others := _further_times(table)):
        warnings.append(
            f"The events of the table {table.name!r} begin at its column {first!r}. Choose from "
            f"{choices(others)} with --set input.reader.onset=COLUMN."
        )
    try:
        onsets_s = np.array(table[chosen][:], float).reshape(len(table))
    except (TypeError, ValueError):
        raise InputError(
            f"input.reader.onset: the column {chosen!r} does not hold one time in each row. "
            f"Choose from {choices([first, *_further_times(table)])}."
        ) from None
    ends_s = onsets_s
    if "stop_time" in table.colnames:
        ends_s = np.array(table["stop_time"][:], float)
    elif "duration" in table.colnames:
        ends_s = np.array(table[first][:], float) + np.array(table["duration"][:], float)
    return onsets_s, ends_s - onsets_s


def _further_times(table: Any) -> list[str]:
    return [name for name in table.colnames if name not in _TIMING and _FURTHER_TIME.search(name)]


def _labels(table: Any, arguments: Mapping[str, Any], warnings: list[str]) -> list[str]:
    label, columns = arguments.get("label"), [n for n in table.colnames if n not in _TIMING]
    chosen = next((name for name in (label, *_LABELS, "tags") if name in columns), None)
    timed = (arguments.get("onset"), *_further_times(table))
    if label is None and (others := [name for name in columns if name not in (chosen, *timed)]):
        named = f"named by its column {chosen!r}" if chosen else "named after it"
        warnings.append(
            f"The events of the table {table.name!r} are {named}. Choose from {choices(others)} "
            "with --set input.reader.label=COLUMN."
        )
    values = table[chosen][:] if chosen else [""] * len(table)
    return ["/".join(map(marker_text, np.ravel(value).tolist())) or table.name for value in values]
