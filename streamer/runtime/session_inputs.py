"""Finds the files that a session is made from, for its folder to keep."""

from collections.abc import Sequence
from pathlib import Path

from sim_sources.files.bids_inheritance import applicable, entities
from sim_sources.files.bids_sidecars import find_sidecar
from sim_sources.files.recording import Recording
from sinks.session_folder.decoder_files import MODEL
from sinks.session_folder.made_from import LARGE_BYTES, keep, run_key
from sinks.session_folder.writer import CONFIG
from streamer.settings import Settings


def keep_named_files(settings: Settings, folder: Path) -> None:
    """Keep the files that the settings name."""
    for key, name in settings.named_files.items():
        if (path := Path(name).expanduser()).is_dir():  # an earlier session
            handed_on = (path / each for each in ("summary.json", CONFIG, MODEL))
            keep(folder, key, path, copied=[each for each in handed_on if each.is_file()])
        elif path.is_file() and path.stat().st_size > LARGE_BYTES:
            keep(folder, key, path, known=[path])
        elif path.is_file():  # or else it is one of MNE's montages
            keep(folder, key, path, copied=[path, *_coordinate_systems(path)])


def keep_recordings(recordings: Sequence[Recording], folder: Path) -> None:
    """Keep each recording's sidecars, and the fingerprints of the files that hold it."""
    for number, recording in enumerate(recordings, 1):
        path = recording.files[-1]
        keep(folder, run_key(number), path, copied=_sidecars(path), known=recording.files)


def _sidecars(recording: Path) -> list[Path]:
    """Give the tables that were read with it, and the electrodes in every other space."""
    found = [find_sidecar(recording, kind) for kind in ("channels", "events", "electrodes")]
    for ending in ("electrodes.tsv", "coordsystem.json"):
        found += applicable(recording, entities(recording), ending, free=("space", "acq"))
    if table := found[2]:
        found += _coordinate_systems(table)
    return [path for path in dict.fromkeys(found) if path and path.is_file()]


def _coordinate_systems(table: Path) -> list[Path]:
    if not table.name.endswith("electrodes.tsv"):
        return []
    twin = table.with_name(table.name.replace("electrodes.tsv", "coordsystem.json"))
    found = applicable(table, entities(table), "coordsystem.json", free=("space", "acq"))
    return [path for path in (twin, *found) if path.is_file()]
