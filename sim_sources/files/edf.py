"""EDF and BDF. MNE reads the samples; the gaps, units and rates it passes over are read here."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from processors.channels.labels import make_channel, unit_name
from processors.signal.marker_labels import marker_text
from processors.streams import BRAIN_TYPES, CHANNEL_TYPES, IMPLANTED_TYPES, Array, Channel, Marker
from sim_sources.files.mne_files import reader_messages
from sim_sources.files.mne_raw import date_of, raw_channels, raw_track
from sim_sources.files.recording import SIGNAL, Recording
from sim_sources.files.text_tables import to_number

_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
_TAL = re.compile(rb"([+-]\d+(?:\.\d*)?)(?:\x15([\d.]*))?\x14([^\0]*)")
# MNE turns these into volts, and calls any other unit volts without scaling it.
_MNE_GAINS = {"uV": 1e-6, "\xb5V": 1e-6, "\x83\xcaV": 1e-6, "mV": 1e-3}


@dataclass(frozen=True)
class _Header:
    is_bdf: bool
    is_discontinuous: bool
    record_s: float
    labels: list[str]
    transducers: list[str]
    units: list[str]
    record_samples: list[int]


def read_edf(path: Path) -> Recording:
    """Read EDF or BDF into one track for each rate, so that no channel is resampled."""
    import mne

    tracks = []
    with reader_messages(path) as messages:
        header = _read_header(path)
        starts_s, markers = _read_annotations(path, header)
        gaps_s = _gaps(starts_s, header, messages)
        read = mne.io.read_raw_bdf if header.is_bdf else mne.io.read_raw_edf
        # BDF's Status holds bits, which no calibration may touch. EDF's triggers are calibrated,
        # and MNE would cut a code of 4.999 down to 4.
        options = {"stim_channel": "auto" if header.is_bdf else None, "encoding": "latin1"}
        whole = read(path, exclude_after_unique=True, verbose="warning", **options)
        signals = [at for at, label in enumerate(header.labels) if label not in _ANNOTATIONS]
        by_rate: dict[int, dict[str, int]] = {}
        for name, at in zip(whole.ch_names, signals, strict=True):
            by_rate.setdefault(header.record_samples[at], {})[name] = at

        def stamp_of(times_s: Array) -> Array:
            record = (times_s / header.record_s + 1e-9).astype(int)
            return times_s + gaps_s[np.minimum(record, len(gaps_s) - 1)]

        for columns in by_rate.values():
            raw, units = whole, [header.units[at] for at in columns.values()]
            if len(by_rate) > 1:
                raw = read(
                    path,
                    include=list(columns),
                    exclude_after_unique=True,
                    verbose="error",
                    **options,
                )
            channels = [
                _with_unit(_with_type(channel, header.transducers[at]), header.units[at])
                for channel, at in zip(raw_channels(raw.info)[0], columns.values(), strict=True)
            ]
            gains = np.array([_MNE_GAINS.get(unit, 1.0) for unit in units])
            gains[np.array(raw.get_channel_types()) == "stim"] = 1.0
            track = raw_track(raw, channels, stamp_of, gains=gains)
            is_undone = [channel.type == "stim" for channel in channels]
            tracks.append(replace(track, gains=np.where(is_undone, 1.0, gains)))
    tracks.sort(
        key=lambda track: (
            sum(c.type in BRAIN_TYPES for c in track.info.channels),
            track.n_samples,
        ),
        reverse=True,
    )
    for at, track in enumerate(tracks[1:], start=1):
        tracks[at] = replace(
            track, info=replace(track.info, name=f"{SIGNAL}-{track.info.sfreq:g}Hz")
        )
    if len(tracks) > 1:
        rates = ", ".join(f"{track.info.name!r} at {track.info.sfreq:g} Hz" for track in tracks)
        messages.append(f"The channels differ in rate, and are read as separate streams: {rates}.")
    # What MNE says of annotations does not hold for those read here.
    warnings = [text for text in messages if "annotation(s)" not in text]
    return Recording(tracks, markers, warnings, date_s=date_of(whole))


def _with_type(channel: Channel, transducer: str) -> Channel:
    """Take the type from the header's transducer, if that is a type or names an implant."""
    typed = make_channel(channel.name, transducer, channel.unit)
    is_telling = typed.type in IMPLANTED_TYPES or transducer in CHANNEL_TYPES
    if not is_telling or channel.type == "stim" or typed.type == channel.type:
        return channel
    return replace(channel, type=typed.type, unit="" if typed.type == "stim" else channel.unit)


def _with_unit(channel: Channel, unit: str) -> Channel:
    """Give a channel the header's unit. MNE calls all volts, even an oximeter's %."""
    if channel.type == "stim":
        return channel
    if unit in _MNE_GAINS:
        return replace(channel, unit="V")
    text = marker_text(unit.encode("latin-1"))
    kind = make_channel("", channel.type, text).type
    return replace(channel, type=kind, unit=unit_name(text, "misc"))


def _read_header(path: Path) -> _Header:
    with path.open("rb") as file:
        fixed = file.read(256).replace(b"\0", b" ")
        count = int(fixed[252:256]) if fixed[252:256].strip().isdigit() else 0
        block = file.read(256 * count)
    if count == 0 or len(block) < 256 * count:
        raise ValueError("its header is cut short, or is not that of EDF or BDF")

    def column(start: int, width: int) -> list[str]:
        places = range(start * count, (start + width) * count, width)
        return [block[at : at + width].strip().decode("latin-1") for at in places]

    return _Header(
        is_bdf=path.suffix.lower() == ".bdf",
        is_discontinuous=fixed[195:197] == b"+D",
        record_s=float(fixed[244:252]) or 1.0,
        labels=column(0, 16),
        transducers=column(16, 80),
        units=column(96, 8),
        record_samples=[int(text.strip("\0 ")) for text in column(216, 8)],
    )


def _read_annotations(path: Path, header: _Header) -> tuple[Array, list[Marker]]:
    """The start of each record (NaN if not given) and the markers, from the first sample."""
    edges = np.cumsum([0, *header.record_samples]) * (3 if header.is_bdf else 2)
    data_at = 256 * (len(header.labels) + 1)
    n_records = (path.stat().st_size - data_at) // int(edges[-1])
    if n_records == 0:
        raise ValueError("it is empty: no whole record follows the header")
    columns = [at for at, label in enumerate(header.labels) if label in _ANNOTATIONS]
    starts_s = np.full(n_records, np.nan)
    found = []
    with path.open("rb", buffering=0) as file:
        for record in range(n_records if columns else 0):
            for column in columns:
                file.seek(data_at + record * edges[-1] + edges[column])
                tals = _TAL.findall(file.read(edges[column + 1] - edges[column]))
                for onset, length, texts in tals:
                    if texts.startswith(b"\x14") and np.isnan(starts_s[record]):
                        starts_s[record] = float(onset)
                    times_s = float(onset), to_number(length.decode()) or 0.0
                    found += [(text, times_s) for text in texts.split(b"\x14") if text]
    zero_s = float(np.nan_to_num(starts_s[0]))
    # MNE writes "label@@channel" once for each channel that an annotation is about.
    tied = dict.fromkeys((text.split(b"@@")[0], when) for text, when in found if b"@@" in text)
    found = [*(pair for pair in found if b"@@" not in pair[0]), *tied]
    return starts_s - zero_s, [
        Marker(marker_text(text), at_s - zero_s, length_s) for text, (at_s, length_s) in found
    ]


def _gaps(starts_s: Array, header: _Header, messages: list[str]) -> Array:
    """Give, for each record, the time left out before it."""
    if not header.is_discontinuous:
        return np.zeros(1)
    if np.isnan(starts_s).any():
        raise ValueError("it is marked as discontinuous, but not every record gives its time")
    gaps_s = starts_s - header.record_s * np.arange(len(starts_s))
    half_sample_s = header.record_s / max(header.record_samples) / 2
    if count := int((np.abs(np.diff(gaps_s)) > half_sample_s).sum()):
        messages.append(f"The recording has {count} gap(s), {gaps_s[-1]:g} s in all.")
    return gaps_s
