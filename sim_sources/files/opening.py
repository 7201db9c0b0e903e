"""Opens a recorded file, and adds what lies beside it."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from processors.channels.labels import setting
from processors.channels.roles import decided
from processors.errors import InputError, choices
from processors.signal.trigger_reader import TriggerRules
from processors.streams import BRAIN_TYPES, StreamInfo
from sim_sources.files.bad_spans import mask_bad_spans
from sim_sources.files.bids_sidecars import find_sidecar, use_sidecars
from sim_sources.files.event_tables import use_events_table
from sim_sources.files.mne_raw import raw_recording
from sim_sources.files.reader_choice import read_file
from sim_sources.files.recording import Recording, tell_ports_apart

if TYPE_CHECKING:
    from mne.io import BaseRaw

# From the streams as they were read, and a way to warn, to the streams as a session sees them.
Decide = Callable[[Sequence[StreamInfo], Callable[[str], None]], Sequence[StreamInfo]]


def open_recording(
    path: Path,
    *,
    stream: str | None = None,
    joined: Sequence[str] = (),
    markers: Sequence[str] = (),
    reader: Mapping[str, Any] | None = None,
    events_file: Path | None = None,
    beside: Path | None = None,
    sfreq: float | None = None,
    trigger_mask: int = 0xFFFF,
    trigger_idle: int | None = None,
    triggers: TriggerRules | None = None,
    events_column: str = "",
    decide: Decide | None = None,
    wanted: Collection[str] = (),
    space: str = "",
    anatomy: Sequence[Path] = (),
) -> Recording:
    """Open a recorded file.

    Parameters
    ----------
    stream : str or None
        The name of the signal stream, in a file that has several.
    joined : sequence of str
        Further streams whose channels are joined to the signal.
    markers : sequence of str
        Marker streams, each as STREAM or STREAM/CHANNEL; by default all.
    reader : mapping or None
        Arguments for the format's reader.
    events_file : Path or None
        A table whose events replace the file's markers.
    beside : Path or None
        Where the file would lie among its sidecars, if these are kept apart from it.
    sfreq : float or None
        The true rate in Hz, where the file gives none or a wrong one.
    trigger_mask, trigger_idle : int
        As for `CodeReader`; they decide `event_counts`.
    triggers : TriggerRules or None
        All rules for trigger channels, in place of those two.
    events_column : str
        The column of the events table that holds the labels.
    decide : callable or None
        Applies the user's settings to the channels, before any is counted.
    wanted : collection of str
        The labels that the user has named as events, which therefore mark no bad span.
    space, anatomy
        What --space and --anatomy say. They choose among the sidecars' electrode tables.
    """
    path = Path(path)
    if sfreq is not None and not 0 < sfreq < math.inf:
        raise InputError(f"The sampling rate {sfreq} is not possible. Give a positive rate in Hz.")
    try:
        recording = read_file(
            path, stream=stream, joined=joined, markers=markers, sfreq=sfreq, arguments=reader or {}
        )
        use_sidecars(recording, beside or path, space, anatomy)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    _refuse_empty(recording, str(path))
    recording.files.append(path)
    if table := events_file or find_sidecar(beside or path, "events"):
        use_events_table(recording, Path(table), events_column, required=events_file is not None)
    elif events_column:
        raise InputError(
            f"input.events_column is set, but {path.name} has no events table. Name one with "
            "--set input.events_file=FILE."
        )
    _settle(recording, decide, triggers or TriggerRules(trigger_mask, trigger_idle), wanted)
    signal = recording.streams[0]
    if unitless := [c.name for c in signal.channels if c.type in BRAIN_TYPES and not c.unit]:
        recording.warnings.append(
            f"No unit is known for {choices(unitless, most=4)}. The values are used as they are."
        )
    return recording


def from_raw(
    raw: "BaseRaw",
    decide: Decide | None = None,
    triggers: TriggerRules | None = None,
    wanted: Collection[str] = (),
) -> Recording:
    """Wrap an `mne.io.Raw` as a source. It is neither changed nor loaded."""
    recording = raw_recording(raw)
    _refuse_empty(recording, "The recording")
    _settle(recording, decide, triggers or TriggerRules(), wanted)
    return recording


def _settle(
    recording: Recording, decide: Decide | None, triggers: TriggerRules, wanted: Collection[str]
) -> None:
    read, warn = recording.streams, recording.warnings.append
    streams = decide(read, warn) if decide else [decided(info, {}, warn) for info in read]
    recording.tracks = [t.decided(info) for t, info in zip(recording.tracks, streams, strict=True)]
    recording.triggers = triggers
    if bad := [c for c in streams[0].channels if c.bad and c.type in BRAIN_TYPES]:
        warn(
            f"Marked as bad in the file: {choices(c.name for c in bad)}. To use one all the same, "
            f"give its type by its full name, as in {setting('types', bad[0].name, bad[0].type)}."
        )
    tell_ports_apart([recording], wanted)
    mask_bad_spans(recording, wanted)


def _refuse_empty(recording: Recording, name: str) -> None:
    if (
        not recording.tracks
        or not recording.tracks[0].n_samples
        or not recording.streams[0].channels
    ):
        raise InputError(f"{name} is empty: it has no samples. Choose another file.")
