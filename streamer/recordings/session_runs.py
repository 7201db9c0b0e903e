"""A session's recordings as it read them, with its notes, trains and triggers among the events."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from processors.channels.labels import counterparts
from processors.errors import InputError, choices
from processors.snapshot import Snapshot
from processors.streams import Marker
from sim_sources.files.recording import Recording
from sinks.export.recording_type import Run
from sinks.session_folder.made_from import is_same, kept_path, kept_settings, run_key
from sinks.session_folder.reader import read_recordings
from sinks.session_folder.result_tables import read_triggers
from sinks.session_folder.writer import CONFIG, RECORDING
from streamer.config import load_settings
from streamer.recordings.opening import open_input
from streamer.recordings.regridding import regridded
from streamer.settings import Settings

_ROUGHLY_S = 1.0  # a session's time goes by smoothed stamps


def open_session_recordings(
    folder: Path,
    summary: Snapshot,
    given: Sequence[Path],
    montage: Path | None,
    warn: Callable[[str], None],
) -> list[Recording]:
    """Open what a session read, or the `given` files in its place. Others are refused.

    `montage` stands in for the session's own, if it has no copy of that.
    """
    noted, settings = read_recordings(folder), _settings(folder, montage)
    paths, recordings = given or noted, []
    if not paths or not all(path.exists() for path in paths):
        cause = f"{choices(map(str, paths))} is not there" if paths else "it does not say which"
        raise InputError(f"{folder} holds no recording, and {cause}. Give --recording FILE.")
    if noted and len(paths) != len(noted):
        raise InputError(
            f"The session read {choices(path.name for path in noted)}. Give --recording once for "
            "each, in that order."
        )
    unchecked = []
    for number, path in enumerate(paths, 1):
        beside = kept_path(folder, run_key(number))
        # Spans that are marked as bad keep their samples.
        recordings.append(recording := open_input(path, settings, ["bad*"], beside))
        if (is_own := is_same(folder, run_key(number), recording.files)) is False:
            raise InputError(
                f"{path} is not what this session read: its content differs, so it may be another "
                "patient's. Give the session's own with --recording FILE, or replay this one."
            )
        unchecked += [path.name] * (is_own is None)
        for text in recording.warnings:
            warn(text)
    if unchecked and (given or not (folder / RECORDING).is_file()):
        if not given:
            _refuse_unlike(recordings, summary, paths[0])
        warn(
            f"The session has no fingerprint of {choices(unchecked)}. Make sure that it is still "
            "the recording that was mapped."
        )
    return recordings


def session_runs(
    folder: Path, summary: Snapshot, recordings: Sequence[Recording]
) -> tuple[list[Run], list[str]]:
    """Give the runs, and what was changed or left out. That names no file, and so no patient."""
    runs, changes, events = [], [], _events(folder, summary)
    bad, total_s = summary["health"]["bad_channels"], sum(x.duration_s for x in recordings)
    if load_settings(folder / CONFIG).input.invert:
        changes.append("The samples have the amplifier's own sign, which was taken as inverted.")
    if total_s < summary["time_s"] - _ROUGHLY_S:
        changes.append(
            f"The recording holds only {total_s:.0f} s of the {summary['time_s']:.0f} s that were "
            "mapped. The report's warnings say why."
        )
    for number, recording in enumerate(recordings, 1):
        end_s = recording.duration_s if number < len(recordings) else float("inf")
        run, texts = regridded(recording, [x for x in events if x.stamp_s < end_s])
        events = [replace(x, stamp_s=x.stamp_s - end_s) for x in events if x.stamp_s >= end_s]
        channels = [
            replace(channel, bad=channel.bad or channel.name in bad or bool(missing_s))
            for channel, missing_s in zip(run.channels, run.missing_s, strict=True)
        ]
        runs.append(replace(run, channels=channels))
        changes += [f"Run {number}: " * (len(recordings) > 1) + text for text in texts]
    return runs, changes


def _settings(folder: Path, montage: Path | None) -> Settings:
    settings = load_settings(folder / CONFIG, kept_settings(folder))
    own = Path(settings.input.montage).expanduser()
    if not own.suffix or own.is_file():  # MNE's montages have no suffix
        return settings
    if montage is None:
        raise InputError(f"The session's montage {own} is not there. Give it as --montage FILE.")
    return load_settings(folder / CONFIG, kept_settings(folder) | {"input.montage": str(montage)})


def _refuse_unlike(recordings: Sequence[Recording], summary: Snapshot, path: Path) -> None:
    """Go by the length and the channels, for want of a fingerprint."""
    mapped, total_s = summary.get("channels", []), sum(x.duration_s for x in recordings)
    n_shared = len(counterparts(recordings[0].streams[0].channels, mapped))
    if total_s < summary["time_s"] - _ROUGHLY_S or n_shared < len(mapped) / 2:
        raise InputError(
            f"{path} is shorter than the session or lacks its channels, so it may be another "
            "patient's. Give the session's own with --recording FILE."
        )


def _events(folder: Path, summary: Snapshot) -> list[Marker]:
    """Give the session's own events, by its time."""
    events = [Marker(f"Note: {note['text']}", note["time_s"]) for note in summary.get("notes", [])]
    events += [
        Marker(f"Stimulation {'-'.join(x['contacts'])}", x["start_s"], x["stop_s"] - x["start_s"])
        for x in summary["health"].get("trains", [])
    ]
    events += [Marker(f"Trigger fired: {name}", at_s) for name, at_s in read_triggers(folder)]
    if summary["health"]["state"] != "ended":
        events.append(Marker("Session cut short", summary["time_s"]))
    return events
