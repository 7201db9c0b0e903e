"""FieldTrip's structure of raw data."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from processors.channels.labels import make_channel, unique_names
from processors.channels.spelling import same_channels
from processors.errors import InputError
from processors.raw_streams.sample_rate import measured_rate
from processors.streams import Array, Channel, Marker, StreamInfo
from sim_sources.files.mat_variables import is_event_list, listed_events, numbers, scalar, texts
from sim_sources.files.recording import SIGNAL, Recording, breaks_warning, even_track

# FieldTrip's names for planar gradiometers and for MEG's reference coils.
_KINDS = {"megplanar": "grad", "meggrad": "mag", "refmag": "misc", "refgrad": "misc"}


def is_fieldtrip(value: Any) -> bool:
    return isinstance(value, dict) and {"label", "trial"} <= value.keys()


def read_fieldtrip(
    path: Path, data: Mapping[str, Any], event_lists: Sequence[Any], sfreq: float | None
) -> Recording:
    """Join the trials. `event_lists` are the file's own; `sfreq` serves if it gives no rate."""
    labels = texts(data["label"])
    trials = _trials(path, data["trial"], len(labels))
    times_s = data.get("time", [])
    times_s = times_s if isinstance(times_s, list) else [times_s]
    times_s = [np.ravel(each).astype(float) for each in times_s]
    if [len(each) for each in times_s] != [trial.shape[1] for trial in trials]:
        times_s = []
    measured = round(measured_rate(times_s[0]), 6) if times_s else None
    if not (sfreq := scalar(data.get("fsample")) or measured or sfreq):
        raise InputError(f"{path} gives no rate. Give it with --set input.sfreq=HZ.")

    sizes = np.array([trial.shape[1] for trial in trials])
    firsts = np.r_[0, np.cumsum(sizes)]
    origins = _origins(data, times_s, sizes, sfreq)
    if origins is not None and (np.diff(np.sort(origins)) < sizes[np.argsort(origins)][:-1]).any():
        raise InputError(
            f"The trials of {path} overlap, so samples would count twice. Save the continuous data."
        )
    breaks = firsts[1:-1] if origins is None else firsts[1:-1][np.diff(origins) != sizes[:-1]]
    samples = trials[0].T if len(trials) == 1 else np.concatenate(trials, axis=1).T
    info = StreamInfo(SIGNAL, sfreq, _channels(data, labels))
    track = even_track(info, lambda a, b: samples[a:b].astype(float), len(samples), breaks)
    warnings = [breaks_warning(len(breaks))] if len(breaks) else []

    # Each event is a label, a sample of the joined trials, and a length in seconds.
    events: list[tuple[str, float, float]] = []
    cfg = _structure(data, "cfg")
    lists = [*event_lists, *(value for key, value in cfg.items() if is_event_list(key, value))]
    if lists and origins is not None:
        # Resampling drops `sampleinfo`, and leaves the events counted at the old rate.
        old = scalar(cfg.get("origfs")) or scalar(_structure(data, "hdr").get("Fs"))
        counted = old if old and "sampleinfo" not in data else sfreq
        for label, sample, length in listed_events(lists[0]):
            into = sample * sfreq / counted - origins
            events += [
                (label, firsts[at] + into[at], length / counted)
                for at in np.flatnonzero((into >= 0) & (into < sizes))
            ]
    if not events and len(trials) > 1:
        events = _trial_events(data, times_s, firsts, sfreq)
        if events:
            warnings.append("Time 0 of each trial is an event, named by `trialinfo` if it can be.")
    if origins is not None and "sampleinfo" in data:
        for label, start, stop in _artifacts(cfg):
            starts, stops = (np.clip(edge - origins, 0, sizes) for edge in (start, stop))
            events += [
                (label, firsts[at] + starts[at], (stops[at] - starts[at]) / sfreq)
                for at in np.flatnonzero(stops > starts)
            ]
    assert track.stamp_of is not None
    stamps_s = track.stamp_of(np.array([sample for _, sample, _ in events]) / sfreq)
    markers = [Marker(e[0], float(at_s), e[2]) for e, at_s in zip(events, stamps_s, strict=True)]
    return Recording([track], markers, warnings)


def _structure(data: Mapping[str, Any], name: str) -> dict[str, Any]:
    return data[name] if isinstance(data.get(name), dict) else {}


def _trials(path: Path, value: Any, n_channels: int) -> list[Array]:
    trials = []
    for each in value if isinstance(value, list) else [value]:
        trial = numbers(each)
        if trial is None or np.atleast_2d(trial).shape[:-1] != (n_channels,):
            raise InputError(
                f"The trials in {path} are not matrices with a row for each of its {n_channels} "
                "labels. Save raw data, as ft_preprocessing gives them."
            )
        trials.append(np.atleast_2d(trial))
    if not trials:
        raise InputError(f"{path} is empty: it has no samples. Choose another file.")
    return trials


def _origins(
    data: Mapping[str, Any], times_s: list[Array], sizes: Array, sfreq: float
) -> Array | None:
    """Give the sample, from 0, at which each trial began in the recording, if that is known."""
    ranges = numbers(data.get("sampleinfo"))
    if ranges is not None and ranges.size == 2 * len(sizes):
        return ranges.reshape(-1, 2)[:, 0].astype(int) - 1
    if not times_s:
        return np.zeros(1, int) if len(sizes) == 1 else None
    origins = np.round([each[0] * sfreq for each in times_s]).astype(int)
    on_one_axis = origins[0] >= 0 and (np.diff(origins) >= sizes[:-1]).all()
    return origins if on_one_axis else None


def _trial_events(
    data: Mapping[str, Any], times_s: list[Array], firsts: Array, sfreq: float
) -> list[tuple[str, float, float]]:
    codes = numbers(data.get("trialinfo"))
    labels = ["trial"] * len(times_s)
    if codes is not None and codes.shape[:1] == (len(times_s),):
        labels = [f"{code:g}" for code in codes.reshape(len(codes), -1)[:, 0].tolist()]
    elif all(each[0] >= 0 for each in times_s):
        return []  # plain pieces of a recording
    return [
        (label, first - each[0] * sfreq, 0.0)
        for label, first, each in zip(labels, firsts, times_s, strict=False)
        if each[0] <= 0 <= each[-1]
    ]


def _artifacts(cfg: Mapping[str, Any]) -> list[tuple[str, int, int]]:
    """Give each marked stretch's label, and its start and stop in samples from 0."""
    found = []
    for kind in (marked := _structure(cfg, "artfctdef")):
        ranges = numbers(_structure(marked, kind).get("artifact"))
        if ranges is not None and ranges.shape[-1:] == (2,):
            found += [(f"BAD_{kind}", int(a) - 1, int(b)) for a, b in ranges.reshape(-1, 2)]
    return found


def _channels(data: Mapping[str, Any], labels: list[str]) -> tuple[Channel, ...]:
    """Build the channels. `grad` and `elec` list the brain's, but not in the data's units."""
    grad, elec, header = (_structure(data, name) for name in ("grad", "elec", "hdr"))
    types = dict.fromkeys(range(len(labels)), "misc" if "label" in grad | elec else "")
    for sensors, usual in ((elec, ""), (grad, "mag")):
        types |= dict.fromkeys(same_channels(labels, texts(sensors.get("label"))), usual)
    for part in (elec, grad, header):
        types |= _said(part, "chantype", labels)
    units = _said(header, "chanunit", labels)
    return unique_names(
        make_channel(label, _KINDS.get(types[at], types[at]), units.get(at, ""))
        for at, label in enumerate(labels)
    )


def _said(part: Mapping[str, Any], key: str, labels: list[str]) -> dict[int, str]:
    words = dict(enumerate(texts(part.get(key))))
    rows = same_channels(labels, texts(part.get("label")))
    return {at: words[row] for at, row in rows.items() if words.get(row, "unknown") != "unknown"}
