"""Keeps lead fields in the user's cache folder. Losing the cache costs time and nothing else."""

import hashlib
import os
import sys
import tempfile
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import numpy as np

from processors.localisation import LeadField

_FORMAT = 1
_MOST_FILES = 16  # digitised heads and MEG runs each have their own


def load(key: str) -> LeadField | None:
    # A damaged archive raises errors of many kinds. Its checksums catch damage that would load.
    with suppress(Exception), _path(key).open("rb") as file, np.load(file) as arrays:
        lead = LeadField.from_arrays(arrays)
        if lead.gain.shape == (len(lead.points_m), 3, len(lead.ch_names)):
            return lead
    return None


def store(key: str, lead: LeadField) -> None:
    with suppress(OSError, RuntimeError):  # the latter if there is no home folder
        path = _path(key)
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            np.savez(Path(scratch) / path.name, **lead.to_arrays())
            (Path(scratch) / path.name).replace(path)
        stored = sorted(path.parent.glob("lead-*.npz"), key=lambda each: each.stat().st_mtime)
        for old in stored[:-_MOST_FILES]:
            old.unlink()


def _path(key: str) -> Path:
    digest = hashlib.sha256(f"{_FORMAT} {version('mne')} {key}".encode()).hexdigest()[:32]
    folder = Path(os.environ.get("XDG_CACHE_HOME", ""))
    if not folder.is_absolute():
        usual = {"win32": "AppData/Local", "darwin": "Library/Caches"}
        folder = Path.home() / usual.get(sys.platform, ".cache")
    return folder / "mispectrum" / f"lead-{digest}.npz"
