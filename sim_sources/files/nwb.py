"""Neurodata Without Borders, through PyNWB."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from processors.channels import make_channel, unique_names
from processors.errors import InputError, choices
from processors.signal.triggers import marker_text
from processors.streams import Array, Channel, Marker, StreamInfo
from sim_sources.files.libraries import check_arguments, reader_messages
from sim_sources.files.mne_raw import set_aside
from sim_sources.files.recording import Recording, Track
from sim_sources.files.sample_rate import measured_rate, nominal_rate
from sim_sources.files.tracks import Read, even_track, stamped_track

_LABELS = ("trial_type", "label", "condition", "event_type", "type", "stimulus", "annotation")
_NAMES = ("label", "channel_name", "name")
_FASTEST = 100_000.0  # a session takes no faster stream, and should not fail over a sound track
_TIMES = ("start_time", "timestamp")
_KINDS = {"ecog": "ecog|grid|strip", "seeg": "seeg|stereo|depth", "eeg": "(?<![a-z])eeg|scalp"}


def read_nwb(path: Path, stream: str | None, arguments: Mapping[str, Any]) -> Recording:
    """One electrical series as the signal, and the other sampled series beside it."""
    check_arguments(path, arguments, ["label"])
    with reader_messages(path) as messages:
        import pynwb

        with pynwb.NWBHDF5IO(str(path), "r", load_namespaces=True) as io:
            file = io.read()
            series = _series(file)
            signal = _signal(path, series, stream, messages)
            tracks = [_track(signal, series[signal], messages)]
            tracks += [
                _track(name, each, messages)
                for name, each in series.items()
                if name != signal and not _is_electrical(each) and (each.rate or 0) <= _FASTEST
            ]
            markers = _markers(path, file, arguments.get("label"), messages)
    return Recording(tracks, markers, messages)


def _is_electrical(series: Any) -> bool:
    return hasattr(series, "electrodes")


def _series(file: Any) -> dict[str, Any]:
    """The series of samples by name, with the acquired ones first."""
    from pynwb import TimeSeries
    from pynwb.ecephys import SpikeEventSeries
    from pynwb.misc import IntervalSeries

    found: dict[str, Any] = {}
    for group in (file.acquisition, file.stimulus, file.processing):
        for each in (child for top in group.values() for child in top.all_children()):
            if (
                isinstance(each, TimeSeries)
                and not isinstance(each, SpikeEventSeries | IntervalSeries)
                and each.data.ndim <= 2
                and each.data.dtype.kind in "fiub"
                and len(each.data) > 1
                and (each.rate or measured_rate(each.timestamps[:]) > 0)
            ):
                name = each.name if each.name not in found else each.data.parent.name.strip("/")
                found[name] = each
    return found


def _signal(path: Path, series: dict[str, Any], stream: str | None, warnings: list[str]) -> str:
    if stream is not None:
        if stream not in series:
            raise InputError(f"{path} has no stream {stream!r}. Choose from {choices(series)}.")
        return stream
    electrical = [name for name, each in series.items() if _is_electrical(each)]
    if not electrical:
        remedy = (
            f"Choose one of {choices(series)} with --stream" if series else "Choose another file"
        )
        raise InputError(f"{path} holds no ElectricalSeries with samples. {remedy}.")
    if len(electrical) > 1:
        warnings.append(
            f"The signal is {electrical[0]!r}. Choose {choices(electrical[1:])} with --stream."
        )
    return electrical[0]


def _track(name: str, series: Any, warnings: list[str]) -> Track:
    n_samples, n_channels = (*series.data.shape, 1)[:2]
    if _is_electrical(series):
        if n_channels != len(series.electrodes):
            raise InputError(
                f"The series {name!r} has {n_channels} columns for {len(series.electrodes)} "
                "electrodes. Write it with time as its first axis."
            )
        channels = _electrodes(series, warnings)
    else:
        names = [f"{series.name}{n + 1 if n_channels > 1 else ''}" for n in range(n_channels)]
        channels = unique_names(make_channel(each, "misc", series.unit) for each in names)
    if series.rate:
        info = StreamInfo(name, float(series.rate), channels)
        return even_track(info, _reader(series), n_samples, start_s=float(series.starting_time))
    stamps_s = np.asarray(series.timestamps[:n_samples], dtype=float)
    info = StreamInfo(name, nominal_rate(measured_rate(stamps_s)), channels)
    return stamped_track(info, _reader(series), stamps_s)


def _reader(series: Any) -> Read:
    """Reads in the series' unit. The file is opened for each piece, so none stays open."""
    import h5py

    filename, name, offset = series.data.file.filename, series.data.name, float(series.offset)
    by_channel = getattr(series, "channel_conversion", None)
    gains = float(series.conversion) * (1.0 if by_channel is None else np.array(by_channel, float))

    def read(start: int, stop: int) -> Array:
        try:
            with h5py.File(filename, "r") as file:
                data = file[name][start:stop]
        except OSError as error:
            raise InputError(
                f"{filename} cannot be read past sample {start} ({error}). Check that it is whole."
            ) from error
        return data.reshape(len(data), -1).astype(float) * gains + offset

    return read


def _electrodes(series: Any, warnings: list[str]) -> tuple[Channel, ...]:
    table, rows = series.electrodes.table, series.electrodes.data[:].tolist()

    def column(names: tuple[str, ...], default: Any) -> list[Any]:
        found = next((table[name][:] for name in names if name in table.colnames), None)
        return [default if found is None else found[row] for row in rows]

    channels, guessed = [], False
    for name, group in zip(column(_NAMES, ""), column(("group",), None), strict=True):
        texts = (f"{group.name} {group.description}", f"{series.name} {series.description}")
        kinds = [k for text in texts for k, form in _KINDS.items() if re.search(form, text, re.I)]
        channels.append(make_channel(marker_text(name), [*kinds, "ecog"][0], "V"))
        guessed |= not kinds
    if guessed:
        warnings.append(
            f"The file does not say what kind of electrodes {series.name!r} has; ecog is assumed. "
            "Correct it with --set 'input.types.*=seeg' or eeg."
        )
    flags = zip(column(("bad",), False), column(("good",), True), strict=True)
    return set_aside(unique_names(channels), [bad or not good for bad, good in flags], warnings)


def _markers(path: Path, file: Any, label: str | None, warnings: list[str]) -> list[Marker]:
    from hdmf.common import DynamicTable
    from pynwb.misc import AnnotationSeries

    markers, tables = [], []
    for each in file.objects.values():
        if isinstance(each, AnnotationSeries):
            pairs = zip(each.data[:], each.timestamps[:], strict=True)
            markers += [Marker(marker_text(text), float(stamp_s)) for text, stamp_s in pairs]
        elif isinstance(each, DynamicTable) and set(_TIMES) & set(each.colnames):
            tables.append(each)
    known = dict.fromkeys(name for table in tables for name in _label_columns(table))
    if label is not None and str(label) not in known:
        raise InputError(
            f"input.reader.label: no table of events in {path.name} has the column {label!r}. "
            f"Choose from {choices(known)}."
        )
    for table in tables:
        markers += _table_markers(table, label, warnings)
    return sorted(markers, key=lambda marker: marker.stamp_s)


def _label_columns(table: Any) -> list[str]:
    timing = (*_TIMES, "stop_time", "duration", "timeseries")
    return [name for name in table.colnames if name not in timing]


def _table_markers(table: Any, label: str | None, warnings: list[str]) -> list[Marker]:
    starts_s = np.array(table[next(name for name in _TIMES if name in table.colnames)][:], float)
    lengths_s = np.zeros(len(starts_s))
    if "stop_time" in table.colnames:
        lengths_s = np.array(table["stop_time"][:], float) - starts_s
    elif "duration" in table.colnames:
        lengths_s = np.array(table["duration"][:], float)
    columns = _label_columns(table)
    chosen = next((name for name in (label, *_LABELS, "tags") if name in columns), None)
    if label is None and (others := [name for name in columns if name != chosen]):
        named = f"named by its column {chosen!r}" if chosen else "named after it"
        warnings.append(
            f"The events of the table {table.name!r} are {named}. Choose from {choices(others)} "
            "with --set input.reader.label=COLUMN."
        )
    values = table[chosen][:] if chosen else [""] * len(starts_s)
    return [
        Marker(
            "/".join(map(marker_text, np.ravel(value).tolist())) or table.name,
            float(start_s),
            float(length_s) if length_s > 0 else 0.0,
        )
        for value, start_s, length_s in zip(values, starts_s, lengths_s, strict=True)
        if np.isfinite(start_s)
    ]
