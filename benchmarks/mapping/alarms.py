"""The warnings that sound recordings get."""

from pathlib import Path

from benchmarks.common import QUICK, replayed
from processors.errors import InputError
from sim_sources.files import open_recording

_SUFFIXES = {".edf", ".bdf", ".gdf", ".fif", ".xdf", ".csv", ".txt", ".dat", ".vhdr", ".set"}
WARNINGS = {"A trigger's copy": "copy of a trigger", "Drift": "mixing drifted"}


def recordings(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("*/*") if path.suffix in _SUFFIXES)


def warned(preset: str, path: Path) -> set[str] | None:
    """Give the `WARNINGS` that a replay ever shows; None if it cannot be replayed."""
    run, said = open_recording(path), set[str]()
    events = {label: [label] for label in list(run.event_counts)[:1]}
    given = QUICK | {"targets.events": events, "sites.enabled": False}
    try:
        for snapshot in replayed([run], preset, given):
            said.update(snapshot["health"]["warnings"])
    except InputError:
        return None
    return {name for name, words in WARNINGS.items() if any(words in text for text in said)}
