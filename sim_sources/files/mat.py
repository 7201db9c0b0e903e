"""MATLAB files of any version: FieldTrip's structure, or a matrix among loose variables."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from processors.channels.labels import make_channel, unique_names
from processors.errors import InputError, choices
from processors.streams import Array, Channel, Marker, StreamInfo
from sim_sources.files.fieldtrip import is_fieldtrip, read_fieldtrip
from sim_sources.files.joined_runs import joined_runs
from sim_sources.files.mat_variables import (
    flatten,
    is_event_list,
    last_name,
    listed_events,
    numbers,
    scalar,
    texts,
)
from sim_sources.files.reader_errors import check_arguments, reader_messages
from sim_sources.files.recording import SIGNAL, Recording, breaks_warning, even_track, stamped_track
from sim_sources.files.time_column import is_time_title, read_clock

_SIGNALS = ("data", "eeg", "ecog", "ieeg", "meg", "signal", "signals")
_RATES = ("srate", "fs", "sfreq", "fsample", "sr", "rate", "samplerate", "samplingrate")
_MORE_RATES = ("samplingfrequency", "samplingfreq", "samplefreq", "samplefrequency")
_NAMES = ("chnames", "channelnames", "channames", "channels", "labels", "label", "clab", "names")
_CELL = re.compile(r"\{\d+\}")
_ADVICE = {"": "Check that it is a whole MATLAB file, as `save` writes it."}


def read_mat(path: Path, sfreq: float | None, arguments: Mapping[str, Any]) -> Recording:
    """Read a MATLAB file. `sfreq` serves where it gives no rate."""
    check_arguments(path, arguments, ["data"])
    with reader_messages(path, _ADVICE) as messages:
        import pymatreader

        variables = dict(flatten(pymatreader.read_mat(path)))
    name = _choose(path, variables, arguments.get("data"), messages)
    names = [name]
    if _CELL.search(name) and "data" not in arguments:
        names = [each for each in variables if _CELL.sub("{}", each) == _CELL.sub("{}", name)]
    runs = [_read_run(path, each, variables, sfreq) for each in names]
    recording = joined_runs(runs, names) if runs[1:] else runs[0]
    recording.warnings[:0] = messages
    return recording


def _read_run(path: Path, name: str, variables: dict[str, Any], sfreq: float | None) -> Recording:
    # Of several recordings in one file, each has its own structure.
    home, cell = name.rpartition(".")[0], "".join(name.rpartition("}")[:2])
    beside = dict(sorted(variables.items(), key=lambda item: not item[0].startswith(f"{home}.")))
    event_lists = [v for k, v in beside.items() if is_event_list(k, v) and k.startswith(cell)]
    if is_fieldtrip(variables[name]):
        return read_fieldtrip(path, variables[name], event_lists, sfreq)
    return _read_matrix(path, name, beside, event_lists, sfreq)


def _choose(path: Path, variables: dict[str, Any], wanted: Any, warnings: list[str]) -> str:
    """Choose the variable that holds the signal.

    Of the runs in a cell array, one stands for all.
    """
    structures = sorted(name for name, value in variables.items() if is_fieldtrip(value))
    arrays = {
        name: value
        for name, value in variables.items()
        if isinstance(value, np.ndarray) and value.ndim > 1 and numbers(value) is not None
    }
    by_size = sorted(arrays, key=lambda name: (-arrays[name].size, name))
    firsts: dict[str, str] = {}
    for name in structures or by_size:
        firsts.setdefault(_CELL.sub("{}", name), name)
    found = list(firsts.values())
    if not found:
        raise InputError(
            f"{path} holds no matrix of samples, only {choices(variables, most=8)}. Save a matrix "
            "of samples by channels as `data`, and its rate as `srate`."
        )
    if wanted is not None:
        if wanted not in (*structures, *by_size):
            raise InputError(
                f"input.reader.data: {path.name} has no signal {wanted!r}. "
                f"Choose from {choices(structures or by_size, str(wanted))}."
            )
        found = [wanted]
    elif not structures:
        long = [name for name in found if 2 * max(arrays[name].shape) > max(arrays[found[0]].shape)]
        large = [name for name in long if 2 * arrays[name].size > arrays[found[0]].size]
        found = [name for name in long if last_name(name) in _SIGNALS] or large
        if len(found) == 1 < len(long):
            warnings.append(
                f"Of {choices(long)}, {found[0]!r} is taken for the signal. "
                "Choose another with --set input.reader.data=NAME."
            )
    if len(found) > 1:
        raise InputError(
            f"It is not clear which variable of {path} is the signal. Choose from "
            f"{choices(found)} with --set input.reader.data=NAME."
        )
    if found[0] in arrays and arrays[found[0]].ndim > 2:
        raise InputError(
            f"{found[0]!r} in {path} has the shape {arrays[found[0]].shape}, as if cut into "
            "trials. Save the continuous recording, as samples by channels."
        )
    return found[0]


def _read_matrix(
    path: Path, name: str, variables: dict[str, Any], event_lists: list[Any], sfreq: float | None
) -> Recording:
    signal = _by_time(variables[name])
    n_samples, n_channels = signal.shape
    channels = [make_channel(label) for label in _labels(variables, n_channels)]
    parts, title, times = [signal], "", np.zeros(n_samples)
    home = name.rpartition(".")[0]
    for key, value in variables.items():
        if key == name or key.rpartition(".")[0] not in (home, ""):
            continue
        if not isinstance(value, np.ndarray) or numbers(value) is None or value.ndim not in (1, 2):
            continue
        if len(part := _by_time(value)) != n_samples:
            continue
        if part.shape[1] == 1 and is_time_title(last_name(key)):
            title, times = last_name(key), part[:, 0].astype(float)
        else:
            parts.append(part)
            channels += _companions(key.rpartition(".")[2], part.shape[1])
    declared = _declared_rate(variables)
    if not np.isfinite(times).all():
        raise InputError(f"The variable {title!r} of {path} lacks some times. Fill them in.")
    if not (declared or sfreq or np.ptp(times)):
        raise InputError(
            f"{path} gives no rate: it has no variable such as 'srate', 'fs' or 'time'. "
            "Give it with --set input.sfreq=HZ."
        )
    warnings: list[str] = []
    clock = read_clock(path, title, times, declared or sfreq, warnings)
    info = StreamInfo(SIGNAL, clock.sfreq, unique_names(channels))

    def read(start: int, stop: int) -> Array:
        return np.hstack([part[start:stop] for part in parts], dtype=float)

    events = listed_events(event_lists[0]) if event_lists else []
    events = events or _trials(variables, home, n_samples, warnings)
    # EEGLAB puts a boundary half a sample before the first sample after it.
    breaks = np.unique([np.ceil(at - 0.25) for label, at, _ in events if label == "boundary"])
    breaks = breaks[(breaks > 0) & (breaks < n_samples)]
    events = [event for event in events if event[0] != "boundary" and event[1] < n_samples]
    samples = np.array([sample for _, sample, _ in events])
    if title and not len(breaks):
        track = stamped_track(info, read, clock.stamps_s)
        stamps_s = np.interp(samples, np.arange(n_samples), clock.stamps_s)
    else:
        track = even_track(info, read, n_samples, breaks)
        assert track.stamp_of is not None
        stamps_s = track.stamp_of(samples / clock.sfreq)
        warnings += [breaks_warning(len(breaks))] if len(breaks) else []
    markers = [
        Marker(label, float(stamp_s), length / clock.sfreq)
        for (label, _, length), stamp_s in zip(events, stamps_s, strict=True)
    ]
    return Recording([track], markers, warnings)


def _trials(
    variables: dict[str, Any], home: str, n_samples: int, warnings: list[str]
) -> list[tuple[str, float, float]]:
    """Read BNCI's events: `trial` holds each trial's first sample, and `y` its class."""
    own = {last_name(k): value for k, value in variables.items() if k.rpartition(".")[0] == home}
    samples, codes = numbers(own.get("trial")), numbers(own.get("y"))
    if samples is None or codes is None or not samples.size == codes.size < n_samples:
        return []
    if classes := texts(own.get("classes")):
        meanings = ", ".join(f"{code} is {name!r}" for code, name in enumerate(classes, 1))
        warnings.append(f"The events are labelled by `y`, where {meanings}.")
    return listed_events({"sample": samples.ravel(), "value": codes.ravel()})


def _by_time(array: Array) -> Array:
    """Give the array as (n_samples, n_columns); time is the longer axis."""
    array = np.atleast_2d(array)
    return array if array.shape[0] >= array.shape[1] else array.T


def _companions(name: str, count: int) -> list[Channel]:
    """Give channels for the variables as long as the signal: triggers or references, by name."""
    names = [name] if count == 1 else [f"{name}{number + 1}" for number in range(count)]
    return [make_channel(each, "misc") for each in names]


def _declared_rate(variables: dict[str, Any]) -> float | None:
    rates = (scalar(v) for k, v in variables.items() if _letters(k) in (*_RATES, *_MORE_RATES))
    return next(filter(None, rates), None)


def _labels(variables: dict[str, Any], count: int) -> list[str]:
    lists = (texts(value) for key, value in variables.items() if _letters(key) in _NAMES)
    return next((labels for labels in lists if len(labels) == count), [""] * count)


def _letters(name: str) -> str:
    return last_name(name).replace("_", "")
