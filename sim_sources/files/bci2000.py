"""BCI2000 data files. MNE's reader loads them whole, and drops the names and the calibration."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from processors.channels.labels import make_channel, unique_names
from processors.errors import InputError
from processors.streams import Array, Channel, StreamInfo
from sim_sources.files.recording import SIGNAL, Recording, Track, block_ranges

_FORMATS = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_EVENT_STATES = ("StimulusCode", "TargetCode")
_FACTORS = {"": 1.0, "muV": 1.0, "uV": 1.0, "mV": 1e3, "V": 1e6, "Hz": 1.0, "kHz": 1e3}


def is_bci2000(path: Path) -> bool:
    with path.open("rb") as file:
        return b"HeaderLen=" in file.readline(256)


def read_bci2000(path: Path) -> Recording:
    """The signal in microvolts, and the state that holds the events as a trigger channel."""
    try:
        return _read(path)
    except (KeyError, IndexError, ValueError) as error:
        raise InputError(
            f"The BCI2000 header of {path} is damaged ({error}). Check that the file is whole."
        ) from error


def _read(path: Path) -> Recording:
    with path.open("rb") as file:
        first = dict(re.findall(r"(\w+)=\s*(\S+)", file.readline(256).decode("latin-1")))
        header_size, count = int(first["HeaderLen"]), int(first["SourceCh"])
        header = file.read(max(header_size - file.tell(), 0)).decode("latin-1")
    state_size = int(first.get("StatevectorLen") or first["StateVectorLength"])
    sample_type = _FORMATS[first.get("DataFormat", "int16")]
    frame = np.dtype([("signal", sample_type, (count,)), ("state", "u1", (state_size,))])
    n_samples, left_over = divmod(max(path.stat().st_size - header_size, 0), frame.itemsize)
    warnings = ["The file ends inside a sample, which is left out."] * bool(left_over)
    sfreq = _quantity(_parameter(header, "SamplingRate")[0])
    if sfreq <= 0:
        raise ValueError("its rate is not positive")
    try:
        gains, offsets = (
            np.array([_quantity(text) for text in _list(header, name)[:count]]).reshape(count)
            for name in ("SourceChGain", "SourceChOffset")
        )
        unit = "uV"
    except ValueError:
        gains, offsets, unit = np.ones(count), np.zeros(count), ""
    names = (_list(header, "ChannelNames") + [""] * count)[:count]
    channels = [make_channel(name, "", unit) for name in names]
    for column, channel in enumerate(channels):
        if channel.type == "stim":
            gains[column], offsets[column], channels[column] = 1, 0, replace(channel, unit="")

    # A state is defined as: name, length in bits, first value, byte, bit.
    states = (re.search(rf"^{name} (\d+) \d+ (\d+) (\d+)", header, re.M) for name in _EVENT_STATES)
    bits = None
    if state := next(filter(None, states), None):
        bits = 8 * int(state[2]) + int(state[3]) + np.arange(int(state[1]))
        if len(bits) > 32 or bits[-1] >= 8 * state_size:
            raise ValueError("a state lies outside the state vector")
        channels.append(Channel(state[0].split()[0], "stim"))

    def blocks() -> Iterator[tuple[Array, Array]]:
        for start, stop in block_ranges(n_samples, count):
            offset = header_size + start * frame.itemsize
            frames = np.fromfile(path, frame, stop - start, offset=offset)
            data = (frames["signal"] - offsets) * gains
            if bits is not None:
                flags = np.unpackbits(frames["state"], axis=1, bitorder="little")[:, bits]
                data = np.column_stack([data, flags @ 2.0 ** np.arange(len(bits))])
            yield data, np.arange(start, stop) / sfreq

    info = StreamInfo(SIGNAL, sfreq, unique_names(channels))
    return Recording([Track(info, blocks, n_samples, 0.0, n_samples / sfreq)], [], warnings)


def _parameter(header: str, name: str) -> list[str]:
    match = re.search(rf"^\S+ \w+ {name}=(.*)$", header, re.M)
    if match is None:
        raise ValueError(f"it has no {name}")
    return match[1].split("//")[0].split()


def _list(header: str, name: str) -> list[str]:
    """The entries of a list, which begins with its length or with a label for each entry."""
    try:
        words = _parameter(header, name)
        if words[0] == "{":
            end = words.index("}")
            words = [str(end - 1), *words[end + 1 :]]
        entries = words[1 : 1 + int(words[0])]
    except (IndexError, ValueError):
        return []
    return ["" if entry == "%" else unquote(entry, "latin-1") for entry in entries]


def _quantity(text: str) -> float:
    """A number with an optional unit, in microvolts or hertz."""
    number, unit = re.findall(r"^(.*?)(muV|uV|mV|V|kHz|Hz|)$", text)[0]
    return float(number) * _FACTORS[unit]
