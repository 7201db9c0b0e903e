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
from sim_sources.files.reader_errors import reader_messages
from sim_sources.files.recording import UNIX_MS, Recording, Track
from sim_sources.files.text_tables import Table, header_with, to_number

_SECONDS = {"": 1.0, "_s": 1.0, "_sec": 1.0, "_seconds": 1.0, "_ms": 1e-3}
_TIMES = {
    name + unit: factor
    for name in ("onset", "onset_time", "time", "timestamp", "start", "start_time", "latency")
    for unit, factor in _SECONDS.items()
    if name + unit != "latency"  # EEGLAB counts it in samples, others in seconds or milliseconds
}
_SAMPLES = ("sample", "samples", "onset_sample", "onset_samples", "latency_samples")
_NAME = re.compile(r"\.eve$|\.fif(?:\.gz)?$|[-_]eve\.(?:txt|lst)$", re.IGNORECASE)
_ROW = "a sample, perhaps a time, the code before and the code"


def use_events_table(recording: Recording, path: Path, column: str, *, required: bool) -> None:
    """Put a table's events in place of the file's own, which it usually repeats."""
    if is_mne_events(path):
        markers, warnings = _numbered_events(path, recording)
    else:
        markers, warnings = _read_events(path, column, recording.tracks[0])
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


def _numbered_events(path: Path, recording: Recording) -> tuple[list[Marker], list[str]]:
    signal, (samples, codes) = recording.tracks[0], read_mne_events(path)
    samples = samples - recording.first_sample
    is_inside = (samples >= 0) & (samples < signal.n_samples)
    outside = (
        f"{np.sum(~is_inside)} of the {len(samples)} events of {path.name} lie outside the "
        f"recording's samples, which count from {recording.first_sample}. Give the list that was "
        "made for this file, at this rate."
    )
    if len(samples) and not is_inside.any():
        raise InputError(outside)
    events = zip(codes[is_inside], _stamps_at(signal, samples[is_inside]).tolist(), strict=True)
    return [Marker(str(code), at_s) for code, at_s in events], [outside] * (not is_inside.all())


def _read_events(path: Path, column: str, signal: Track) -> tuple[list[Marker], list[str]]:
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
    for label, row in zip(named, records, strict=True):
        text = row.cells[time_at]
        time = table.number(text, row.line)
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

    times_s = (
        np.array(times) * _TIMES[key] if key in _TIMES else np.array(times) / signal.info.sfreq
    )
    stamps_s = signal.stamp_of(times_s) if signal.stamp_of else times_s + signal.start_s
    if key in _SAMPLES and signal.stamp_of is None:
        stamps_s = _stamps_at(signal, np.array(times, dtype=int))

    def inside(stamps_s: Array) -> int:
        return int(
            ((stamps_s >= signal.start_s) & (stamps_s < signal.start_s + signal.duration_s)).sum()
        )

    # Times that only fit the recording's own clock, such as Unix time, are on that clock.
    if key in _TIMES and not inside(stamps_s):
        stamps_s = times_s / 1000 if times_s.min() > UNIX_MS else times_s
    if not inside(stamps_s):
        raise InputError(
            f"No event of {path} lies within the recording's {signal.duration_s:g} s. Give "
            "seconds from the first sample, or name the column 'onset_ms' or 'sample'."
        )
    if outside := len(labels) - inside(stamps_s):
        warnings.append(
            f"{outside} of the {len(labels)} events of {path.name} lie outside the recording. "
            f"Check the unit of its column {table.header[time_at]!r}."
        )
    unit_s = _TIMES.get(key, 1 / signal.info.sfreq)
    events = zip(labels, stamps_s.tolist(), durations(table, rows, times, unit_s), strict=True)
    return [Marker(*event) for event in events], warnings


def _stamps_at(signal: Track, samples: Array) -> Array:
    """The stamps of numbered samples, which gaps and drift set apart from number over rate."""
    found_s = signal.start_s + signal.duration_s * samples / signal.n_samples
    start = 0
    for _, stamps_s in signal.blocks():
        here = (samples >= start) & (samples < start + len(stamps_s))
        found_s[here] = stamps_s[samples[here] - start]
        start += len(stamps_s)
    return found_s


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
