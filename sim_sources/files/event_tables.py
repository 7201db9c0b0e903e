"""Events tables: BIDS events.tsv, those that people type, and MNE's lists of events."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from processors.errors import InputError
from processors.signal.marker_labels import normalise_label
from processors.streams import Array, Marker
from sim_sources.files.bad_spans import is_bad_span
from sim_sources.files.event_columns import durations, labels_of
from sim_sources.files.mne_annotations import YEAR_S, from_first_sample, origin_of_annotations
from sim_sources.files.mne_raw import is_event
from sim_sources.files.reader_errors import reader_messages
from sim_sources.files.recording import UNIX_MS, Recording, Track
from sim_sources.files.text_tables import MISSING, Row, Table, header_with, to_number
from sim_sources.files.time_column import date_s

_SECONDS = {"": 1.0, "_s": 1.0, "_sec": 1.0, "_seconds": 1.0, "_ms": 1e-3}
_TIMES = {
    name + unit: factor
    for name in ("onset", "onset_time", "time", "timestamp", "start", "start_time", "latency")
    for unit, factor in _SECONDS.items()
    if name + unit != "latency"  # EEGLAB counts it in samples, others in seconds or milliseconds
}
_SAMPLES = ("sample", "samples", "onset_sample", "onset_samples", "latency_samples")
_NAME = re.compile(r"\.eve$|\.fif(?:\.gz)?$|[-_]eve\.(?:txt|lst)$", re.IGNORECASE)
_ANNOTATIONS = re.compile(r"annot(?:ations)?\.fif(?:\.gz)?$", re.IGNORECASE)
_GROUPING = re.compile(r"[,.\s](?!000$)(?=\d{3}(?:\D|$))")  # of thousands, in a whole number
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_OTHER_DATE = "Its times count from a date, so give the file that was made for this recording."
_ROW = "a sample, perhaps a time, the code before and the code"


def use_events_table(recording: Recording, path: Path, column: str, *, required: bool) -> None:
    """Put a table's events in place of the file's own, which it usually repeats."""
    if _ANNOTATIONS.search(path.name):
        markers, warnings = _annotations(path, recording)
    elif _NAME.search(path.name):
        markers, warnings = _numbered_events(path, recording)
    else:
        markers, warnings = _read_events(path, column, recording)
    if not markers:
        if required:
            raise InputError(f"{path} lists no events. Add rows under its header.")
        return
    spans = [marker for marker in recording.markers if is_bad_span(marker)]
    if replaced := len(recording.markers) - len(spans):
        warnings.append(f"The events of {path.name} replace the {replaced} in the recording.")
    recording.markers, recording.marker_times_s = (
        markers + [m for m in spans if m not in markers],
        None,
    )
    recording.warnings += warnings
    if not any(normalise_label(marker.label).isdigit() for marker in markers):
        return
    for at, track in enumerate(recording.tracks):
        channels = track.info.channels
        recording.tracks[at] = track.with_channels(
            [replace(c, type="misc") if c.type == "stim" else c for c in channels]
        )
        recording.warnings += [
            f"{path.name} lists codes, so those on {c.name!r} are not counted a second time."
            for c in channels
            if c.type == "stim"
        ]


def _annotations(path: Path, recording: Recording) -> tuple[list[Marker], list[str]]:
    import mne

    with reader_messages(path, {"": "Give a file that MNE's Annotations.save has written."}):
        notes = mne.read_annotations(path)
    if not len(notes):
        return [], []
    origin_s = notes.orig_time.timestamp() if notes.orig_time else 0.0
    stamps_s = _stamps(
        recording.tracks[0], from_first_sample(notes.onset, origin_s, recording, path)
    )
    events = zip(
        map(str, notes.description), stamps_s.tolist(), notes.duration.tolist(), strict=True
    )
    warnings = _outside(stamps_s, recording.tracks[0], path, _OTHER_DATE)
    return [Marker(*event) for event in events if is_event(event[0])], warnings


def _numbered_events(path: Path, recording: Recording) -> tuple[list[Marker], list[str]]:
    signal, (samples, codes) = recording.tracks[0], read_mne_events(path)
    samples = samples - recording.first_sample
    stamps_s = _stamps_at(signal, samples)
    # The samples of a pause have numbers too.
    is_inside = (samples >= 0) & ((samples < signal.n_samples) | _is_inside(stamps_s, signal))
    outside = (
        f"{np.sum(~is_inside)} of the {len(samples)} events of {path.name} lie outside the "
        f"recording's samples, which count from {recording.first_sample}. Give the list that was "
        "made for this file, at this rate."
    )
    if len(samples) and not is_inside.any():
        raise InputError(outside)
    events = zip(codes[is_inside], stamps_s[is_inside].tolist(), strict=True)
    return [Marker(str(code), at_s) for code, at_s in events], [outside] * (not is_inside.all())


def _read_events(path: Path, column: str, recording: Recording) -> tuple[list[Marker], list[str]]:
    signal = recording.tracks[0]
    table = Table(
        path,
        header_with([*_TIMES, *_SAMPLES]),
        "a header with 'onset' (seconds), 'onset_ms' or 'sample', and a column such as 'label'",
    )
    time_at = table.column(*_TIMES, *_SAMPLES)
    assert time_at is not None
    key = table.keys[time_at]
    records = list(table.records())
    named = labels_of(table, records, column, [*_TIMES, *_SAMPLES])
    labels, rows, times, untimed = [], [], [], 0
    is_dated = any(_DATE.match(row.cells[time_at]) for row in records)
    for label, row in zip(named, records, strict=True):
        text = row.cells[time_at]
        is_date = is_dated and text.casefold() not in MISSING
        time = date_s(table, text, row.line) if is_date else table.number(text, row.line)
        if not math.isfinite(time):
            untimed += 1
        elif key in _SAMPLES and not time.is_integer():
            raise table.error(row.line, f"{text!r} is no sample number. Use 'onset' for times")
        elif label:
            labels.append(label)
            rows.append(row)
            times.append(time)
    warnings = table.warnings
    if untimed:
        warnings.append(f"{untimed} row(s) of {path.name} have no time and are left out.")
    if not labels:
        return [], warnings

    unit_s = _TIMES.get(key, 1 / signal.info.sfreq)
    times_s, origin_s = np.array(times) * unit_s, origin_of_annotations(table)
    remedy = "Give seconds from the first sample, or name the column 'onset_ms' or 'sample'."
    if is_dated and (recording.date_s is not None or times_s.min() < YEAR_S):
        origin_s = 0.0  # otherwise the dates may be on the clock of the recording's stamps
    if origin_s is not None:
        times_s, remedy = from_first_sample(times_s, origin_s, recording, path), _OTHER_DATE
    if key in _SAMPLES:
        stamps_s = _stamps_at(signal, np.array(times, dtype=int))
    else:
        stamps_s = _unrounded(table, rows, times_s, recording)
        # Times that only fit the recording's own clock, such as Unix time, are on that clock.
        if origin_s is None and not _is_inside(stamps_s, signal).any():
            stamps_s = times_s / 1000 if times_s.min() > UNIX_MS else times_s
    warnings += _outside(stamps_s, signal, path, remedy)
    events = zip(labels, stamps_s.tolist(), durations(table, rows, times, unit_s), strict=True)
    return [Marker(*event) for event in events if origin_s is None or is_event(event[0])], warnings


def _unrounded(table: Table, rows: list[Row], times_s: Array, recording: Recording) -> Array:
    """Give the events' stamps: by their samples, if their times are those, rounded."""
    signal, at, name = recording.tracks[0], table.column(*_SAMPLES), table.path.name
    stamps_s, period_s = _stamps(signal, times_s), 1 / signal.info.sfreq
    cells = ["" if at is None else row.cells[at] for row in rows]
    samples = np.array([to_number(_GROUPING.sub("", cell)) for cell in cells], float)
    if not (has := np.isfinite(samples)).any():
        return stamps_s
    steps_s = np.array([1.0, 0.1, 0.01, 0.001])
    is_multiple = np.abs((times_s[has, None] / steps_s + 0.5) % 1 - 0.5) < 1e-6
    rounding_s = (is_multiple * steps_s).max(axis=1)
    errors_s = samples[has] * period_s - times_s[has]
    # Errors that are all alike come from where the samples are counted from.
    if np.ptp(errors_s) <= 1.5 * period_s:
        return stamps_s
    for first in (recording.first_sample, 0):
        if (np.abs(errors_s - first * period_s) < rounding_s + period_s).all():
            stamps_s[has] = _stamps_at(signal, (samples[has] - first).astype(int))
            table.warnings.append(
                f"The times in {name} are rounded, so its samples are used, for {has.sum()} of "
                f"{len(rows)} events."
            )
            return stamps_s
    if (rounding_s == 1).all():
        table.warnings.append(
            f"The times in {name} are whole seconds, and its samples do not fit them. The times "
            "are used; if they are rounded, correct the samples."
        )
    return stamps_s


def _outside(stamps_s: Array, signal: Track, path: Path, remedy: str) -> list[str]:
    """Warn of events outside the recording, and refuse a table that has no others."""
    n_outside = int(np.sum(~_is_inside(stamps_s, signal)))
    if n_outside == len(stamps_s):
        raise InputError(
            f"No event of {path} lies within the recording's {signal.duration_s:g} s. {remedy}"
        )
    said = f"{n_outside} of the {len(stamps_s)} events of {path.name} lie outside the recording."
    return [f"{said} {remedy}"] * bool(n_outside)


def _is_inside(stamps_s: Array, signal: Track) -> Array:
    return (stamps_s >= signal.start_s) & (stamps_s < signal.start_s + signal.duration_s)


def _stamps(signal: Track, times_s: Array) -> Array:
    return signal.stamp_of(times_s) if signal.stamp_of else times_s + signal.start_s


def _stamps_at(signal: Track, samples: Array) -> Array:
    """The stamps of numbered samples, which gaps and drift set apart from number over rate."""
    if signal.stamp_of:
        return signal.stamp_of(samples / signal.info.sfreq)
    found_s = signal.start_s + signal.duration_s * samples / signal.n_samples
    start = 0
    for _, stamps_s in signal.blocks():
        here = (samples >= start) & (samples < start + len(stamps_s))
        found_s[here] = stamps_s[samples[here] - start]
        start += len(stamps_s)
    return found_s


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
    def is_row(cells: list[str]) -> bool:
        return len(cells) >= 3 and all(to_number(cell) is not None for cell in cells[:3])

    def find_start(rows: list[list[str]]) -> int | None:
        return next((at for at, cells in enumerate(rows) if is_row(cells)), None)

    table, events = Table(path, find_start, f"rows of {_ROW}"), []
    for line, cells in table.rows(skip=0):
        # A comment may follow the four numbers.
        values = [value for value in map(to_number, cells[:4]) if value is not None]
        if not is_row(cells) or not (values[0].is_integer() and values[-1].is_integer()):
            raise table.error(line, f"a row needs {_ROW}")
        events.append((values[0], values[-1]))
    return np.array(events, int)
