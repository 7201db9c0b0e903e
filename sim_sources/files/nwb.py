"""Neurodata Without Borders, through PyNWB."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from processors.channels.labels import make_channel, unique_names
from processors.errors import InputError, choices
from processors.raw_streams.sample_rate import measured_rate, nominal_rate
from processors.signal.marker_labels import marker_text
from processors.streams import Array, Channel, StreamInfo
from sim_sources.files.nwb_events import holds_instants, read_events
from sim_sources.files.reader_errors import check_arguments, reader_messages
from sim_sources.files.recording import Read, Recording, Track, even_track, stamped_track

_NAMES = ("label", "channel_name", "name")
_FASTEST = 100_000.0  # a session takes no faster stream, and should not fail over a sound track
# The first that fits decides. An "intracranial EEG" is implanted, but of no stated kind.
_KINDS = {
    "ecog": "ecog|grid|strip|subdural|epidural",
    "seeg": "seeg|stereo|depth",
    "": "intracr|intracer|ieeg|implant",
    "eeg": "(?<![a-z])eeg|scalp",
}


def read_nwb(path: Path, stream: str | None, arguments: Mapping[str, Any]) -> Recording:
    """Read one electrical series as the signal, and the other sampled series beside it."""
    check_arguments(path, arguments, ["label", "onset"])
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
            markers = read_events(path, file, arguments, messages)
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
                and not holds_instants(each)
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
    """Give a reader in the series' unit. It opens the file for each piece, so none stays open."""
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

    groups, names = column(("group",), None), [marker_text(name) for name in column(_NAMES, "")]
    if not any(names) and len({group.name for group in groups}) > 1:
        by_group = _numbered_by_group([group.name for group in table["group"][:]])
        names = [by_group[row] for row in rows]
    channels, guessed = [], False
    for name, group in zip(names, groups, strict=True):
        texts = (f"{group.name} {group.description}", f"{series.name} {series.description}")
        kinds = (k for text in texts for k, form in _KINDS.items() if re.search(form, text, re.I))
        kind = next(kinds, "")
        channels.append(make_channel(name, kind or "ecog", "V"))
        guessed |= not kind
    if guessed:
        warnings.append(
            f"The file does not say what kind of electrodes {series.name!r} has; ecog is assumed. "
            "Correct it with --set 'input.types.*=seeg' or eeg."
        )
    flags = zip(channels, column(("bad",), False), column(("good",), True), strict=True)
    return unique_names(replace(c, bad=bool(bad or not good)) for c, bad, good in flags)


def _numbered_by_group(groups: list[str]) -> list[str]:
    counts, names = Counter[str](), []
    for group in groups:
        counts[group] += 1
        names.append(f"{group}{'_' * group[-1].isdecimal()}{counts[group]}")
    return names
