"""Chooses the reader for a file, and adds what lies beside it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from processors.errors import InputError, choices
from processors.streams import BRAIN_TYPES, Array, Input, Marker
from sim_sources.files.bci2000 import is_bci2000, read_bci2000
from sim_sources.files.bids import find_sidecar, use_sidecars
from sim_sources.files.delimited import read_delimited
from sim_sources.files.edf import read_edf
from sim_sources.files.events import use_events_table
from sim_sources.files.mne_files import read_with_mne
from sim_sources.files.mne_raw import raw_recording
from sim_sources.files.recording import Recording, Track
from sim_sources.files.xdf import read_xdf

if TYPE_CHECKING:
    from mne.io import BaseRaw

_TEXT = (".csv", ".tsv", ".txt")
_HEADERS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}


def open_recording(
    path: Path,
    *,
    stream: str | None = None,
    events_file: Path | None = None,
    sfreq: float | None = None,
    trigger_mask: int = 0xFFFF,
    trigger_idle: int | None = None,
) -> Input:
    """Open a recorded file.

    Parameters
    ----------
    stream : str or None
        The name of the signal stream, in a file that has several.
    events_file : Path or None
        A table whose events replace the file's markers.
    sfreq : float or None
        The true rate in Hz, where the file gives none or a wrong one.
    trigger_mask, trigger_idle : int
        As for `TriggerDecoder`; they decide `event_counts`.
    """
    path = Path(path)
    if sfreq is not None and not 0 < sfreq < math.inf:
        raise InputError(f"The sampling rate {sfreq} is not possible. Give a positive rate in Hz.")
    try:
        recording = _read(path, stream, sfreq)
        use_sidecars(recording, path)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    _refuse_empty(recording, str(path))
    if table := events_file or find_sidecar(path, "events"):
        use_events_table(recording, Path(table), required=events_file is not None)
    signal = recording.streams[0]
    if unitless := [c.name for c in signal.channels if c.type in BRAIN_TYPES and not c.unit]:
        recording.warnings.append(
            f"No unit is known for {choices(unitless, most=4)}. The values are used as they are."
        )
    recording.trigger_mask, recording.trigger_idle = trigger_mask, trigger_idle
    return recording


def from_raw(raw: "BaseRaw") -> Input:
    """An `mne.io.Raw` as a source. It is neither changed nor loaded."""
    recording = raw_recording(raw)
    _refuse_empty(recording, "The recording")
    return recording


def _read(path: Path, stream: str | None, sfreq: float | None) -> Recording:
    suffix = path.suffix.lower()
    if not path.exists():
        beside = sorted(other.name for other in path.parent.glob(f"*{path.suffix}"))
        hint = f" That folder has {choices(beside, path.name, most=6)}." if beside else ""
        raise InputError(f"There is no file {path}. Check the path.{hint}")
    if path.is_file() and path.stat().st_size == 0:
        raise InputError(f"{path} is empty. Choose another file.")
    if suffix in _TEXT:
        return _signal_first(read_delimited(path, sfreq), path, stream)
    if suffix == ".xdf":
        recording = read_xdf(path, stream)
        if sfreq is not None:  # the stamps are measured, so they stay
            signal = recording.tracks[0]
            recording.tracks[0] = replace(signal, info=replace(signal.info, sfreq=sfreq))
        return recording
    if suffix in (".edf", ".bdf"):
        recording = read_edf(path)
    elif suffix == ".dat" and is_bci2000(path):
        recording = read_bci2000(path)
    elif suffix in _HEADERS and path.with_suffix(_HEADERS[suffix]).is_file():
        recording = read_with_mne(path.with_suffix(_HEADERS[suffix]))
    else:
        recording = read_with_mne(path)
    recording = _signal_first(recording, path, stream)
    if sfreq is None or sfreq == recording.streams[0].sfreq:
        return recording
    return _at_rate(recording, sfreq)


def _signal_first(recording: Recording, path: Path, stream: str | None) -> Recording:
    names = [info.name for info in recording.streams]
    if stream is not None:
        if stream not in names:
            raise InputError(f"{path} has no stream {stream!r}. Choose from {choices(names)}.")
        recording.tracks.insert(0, recording.tracks.pop(names.index(stream)))
    return recording


def _at_rate(recording: Recording, sfreq: float) -> Recording:
    """Correct the clock of a file whose times are only sample numbers over a declared rate."""
    declared = recording.streams[0].sfreq
    stretch = declared / sfreq

    def stretched(track: Track) -> Track:
        def blocks() -> Iterator[tuple[Array, Array]]:
            return ((data, stamps_s * stretch) for data, stamps_s in track.blocks())

        def stamp_of(times_s: Array) -> Array:
            assert track.stamp_of is not None
            return track.stamp_of(times_s / stretch) * stretch

        return Track(
            replace(track.info, sfreq=sfreq * (track.info.sfreq / declared)),
            blocks,
            track.n_samples,
            track.start_s * stretch,
            track.duration_s * stretch,
            stamp_of if track.stamp_of else None,
        )

    return Recording(
        [stretched(track) for track in recording.tracks],
        [Marker(marker.label, marker.stamp_s * stretch) for marker in recording.markers],
        [*recording.warnings, f"The file declares {declared:g} Hz; {sfreq:g} Hz is used."],
    )


def _refuse_empty(recording: Recording, name: str) -> None:
    if (
        not recording.tracks
        or not recording.tracks[0].n_samples
        or not recording.streams[0].channels
    ):
        raise InputError(f"{name} is empty: it has no samples. Choose another file.")
