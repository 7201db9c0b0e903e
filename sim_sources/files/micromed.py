"""Micromed's TRC files, through Neo."""

from pathlib import Path
from typing import Any

import numpy as np

from processors.channels.labels import make_channel, unique_names
from processors.streams import Array, Channel, Marker, StreamInfo
from sim_sources.files.reader_errors import reader_messages
from sim_sources.files.recording import SIGNAL, Recording, even_track

_VOLTAGES = {"nV": "nV", "uV": "uV", "mV": "mV", "1": "V"}  # as Neo spells them


def read_micromed(path: Path) -> Recording:
    with reader_messages(path) as messages:
        from neo.rawio import MicromedRawIO

        file = MicromedRawIO(str(path))
        file.parse_header()
        sfreq = float(file.get_signal_sampling_rate(0))
        segments = range(file.segment_count(0))
        sizes = np.array([file.get_signal_size(0, segment, 0) for segment in segments])
        starts_s = np.array([file.segment_t_start(0, segment) for segment in segments])
        events = [event for segment in segments for event in _events(file, segment)]
    columns = file.header["signal_channels"]
    firsts = np.r_[0, np.cumsum(sizes)]

    def read(start: int, stop: int) -> Array:
        pieces = [
            file.get_analogsignal_chunk(0, at, max(start - first, 0), min(stop - first, size), 0)
            for at, (first, size) in enumerate(zip(firsts.tolist(), sizes.tolist(), strict=False))
            if first < stop and start < first + size
        ]
        return np.concatenate(pieces) * columns["gain"] + columns["offset"]

    signals = file.raw_annotations["blocks"][0]["segments"][0]["signals"][0]
    channels = unique_names(
        _channel(str(c["name"]), str(ground), str(c["units"]))
        for c, ground in zip(columns, signals["__array_annotations__"]["ground"], strict=True)
    )
    pauses_s = np.maximum(np.diff(starts_s) - sizes[:-1] / sfreq, 0)
    info = StreamInfo(SIGNAL, sfreq, channels)
    track = even_track(info, read, int(firsts[-1]), firsts[1:-1], pauses_s=pauses_s)
    assert track.stamp_of is not None
    stamps_s = track.stamp_of(np.array([sample for _, sample, _ in events]) / sfreq)
    markers = [
        Marker(label, float(stamp_s), length / sfreq)
        for (label, _, length), stamp_s in zip(events, stamps_s, strict=True)
    ]
    if len(pauses_s):
        messages.append(f"The recording was cut {len(pauses_s)} time(s). The gaps are kept.")
    if skipped := file.info_segments[0][1]:
        messages.append(f"The first {skipped / sfreq:g} s lie in no segment, and are left out.")
    return Recording([track], markers, messages)


def _channel(name: str, ground: str, unit: str) -> Channel:
    # MKR carries the headbox's calibration wave, or its hand switch.
    is_signal = unit in _VOLTAGES and not name.upper().startswith("MKR")
    # X+ against X- is a polygraphic input, which shares no reference with the brain's channels.
    is_signal &= not (name.endswith("+") and ground.strip() == f"{name[:-1]}-")
    return make_channel(name, "" if is_signal else "misc", _VOLTAGES.get(unit, ""))


def _events(file: Any, segment: int) -> list[tuple[str, int, int]]:
    """The label, first sample and length of each trigger, note and marked stretch."""
    # Neo counts an event's sample within the file, and adds the time of the first segment.
    shift = sum(file.info_segments[0])
    events = []
    for at, kind in enumerate(file.header["event_channels"]):
        samples, lengths, labels = file.get_event_timestamps(0, segment, at)
        for number, (sample, label) in enumerate(zip(samples.tolist(), labels, strict=True)):
            text = str(label if lengths is None else kind["name"]).partition("\0")[0].strip()
            if text:
                events.append(
                    (text, sample - shift, 0 if lengths is None else int(lengths[number]))
                )
    return events
