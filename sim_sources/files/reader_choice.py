"""Chooses the reader for a file."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from processors.errors import InputError, choices
from processors.streams import Array, Marker
from sim_sources.files.bci2000 import is_bci2000, read_bci2000
from sim_sources.files.edf import read_edf
from sim_sources.files.mat import read_mat
from sim_sources.files.micromed import read_micromed
from sim_sources.files.mne_files import later_parts, read_with_mne
from sim_sources.files.nwb import read_nwb
from sim_sources.files.reader_errors import check_arguments
from sim_sources.files.recording import Recording, Track
from sim_sources.files.text_samples import read_delimited
from sim_sources.files.xdf import read_xdf

_TEXT = (".csv", ".tsv", ".txt")
_PART = re.compile(r"-\d+\.fif|_split-\d+", re.IGNORECASE)
_HEADERS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}


def read_file(
    path: Path,
    *,
    stream: str | None,
    joined: Sequence[str],
    markers: Sequence[str],
    sfreq: float | None,
    arguments: Mapping[str, Any],
) -> Recording:
    suffix = path.suffix.lower()
    if not path.exists():
        beside = sorted(other.name for other in path.parent.glob(f"*{path.suffix}"))
        hint = f" That folder has {choices(beside, path.name, most=6)}." if beside else ""
        raise InputError(f"There is no file {path}. Check the path.{hint}")
    if path.is_file() and path.stat().st_size == 0:
        raise InputError(f"{path} is empty. Choose another file.")
    is_bci = suffix == ".dat" and is_bci2000(path)
    if is_bci or suffix in (*_TEXT, ".xdf", ".edf", ".bdf", ".trc"):
        check_arguments(path, arguments)
    if suffix in _TEXT:
        return _signal_first(read_delimited(path, sfreq), path, stream)
    if suffix == ".xdf":
        recording = read_xdf(path, stream, joined, markers)
        if sfreq is not None:  # the stamps are measured, so they stay
            signal = recording.tracks[0]
            recording.tracks[0] = replace(signal, info=replace(signal.info, sfreq=sfreq))
        return recording
    if suffix in (".edf", ".bdf"):
        recording = read_edf(path)
    elif is_bci:
        recording = read_bci2000(path)
    elif suffix == ".mat":
        recording = read_mat(path, sfreq, arguments)
    elif suffix == ".trc":
        recording = read_micromed(path)
    elif suffix == ".nwb":
        recording = read_nwb(path, stream, arguments)
    else:
        recording = read_with_mne(_main_file(path), arguments)
    recording = _signal_first(recording, path, stream)
    if sfreq is None or sfreq == recording.streams[0].sfreq:
        return recording
    return _at_rate(recording, sfreq)


def distinct_recordings(paths: Sequence[Path]) -> list[Path]:
    """Leave out the files that are read with another of these: later parts, and companions."""
    if len(paths) < 2:
        return list(paths)
    has_parts = any(_PART.search(path.name) for path in paths)
    taken = {part for path in paths if has_parts for part in later_parts(path)}
    first = {_main_file(path).resolve(): path for path in reversed(paths)}
    distinct = [path for main, path in first.items() if main not in taken]
    return sorted(distinct, key=paths.index)


def _main_file(path: Path) -> Path:
    """Give what MNE opens: a data file's header, or the folder of a Neuralynx channel."""
    suffix = path.suffix.lower()
    if suffix in _HEADERS and path.with_suffix(_HEADERS[suffix]).is_file():
        return path.with_suffix(_HEADERS[suffix])
    return path.parent if suffix == ".ncs" and path.is_file() else path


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

        return replace(
            track,
            info=replace(track.info, sfreq=sfreq * (track.info.sfreq / declared)),
            blocks=blocks,
            start_s=track.start_s * stretch,
            duration_s=track.duration_s * stretch,
            stamp_of=stamp_of if track.stamp_of else None,
        )

    return Recording(
        [stretched(track) for track in recording.tracks],
        [Marker(m.label, m.stamp_s * stretch, m.duration_s * stretch) for m in recording.markers],
        [*recording.warnings, f"The file declares {declared:g} Hz; {sfreq:g} Hz is used."],
        files=recording.files,
        first_sample=recording.first_sample,
        date_s=recording.date_s,
    )
