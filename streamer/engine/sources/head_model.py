"""Gives the lead field: the user's own, or a sphere's, which is built in pieces and cached."""

import hashlib
import tempfile
from collections.abc import Generator
from contextlib import suppress
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

from processors.channels.labels import counterparts
from processors.errors import InputError, choices
from processors.localisation import LeadField, fit_sphere, from_forward
from processors.localisation.head_sphere import LEAST_CHANNELS, MEG_TYPES, placed
from processors.localisation.leadfield import sphere_pieces
from streamer.engine.setup.plan import Plan

_MEG_CHANNELS_A_PIECE, _EEG_CHANNELS_A_PIECE = 24, 48
_FORMAT = 1
_MOST_FILES = 16  # digitised heads and MEG runs each have their own


def users_lead_field(file: str, plan: Plan) -> LeadField:
    """Read `sources.forward`, and give its channels the names that they have here."""
    import mne

    path = Path(file).expanduser()
    try:
        forward = mne.read_forward_solution(path, verbose="error")
    except Exception as error:  # MNE's reader fails in many ways on a file of another kind
        raise InputError(
            f"sources.forward: cannot read {path} ({error}). Give a file written by "
            "mne.write_forward_solution, or leave the setting empty."
        ) from None
    lead = from_forward(forward)
    names = lead.ch_names.tolist()
    found = counterparts(plan.channels, names)
    for ours, theirs in found.items():
        names[theirs] = plan.channels[ours].name
    if (shared := len(found)) < LEAST_CHANNELS:
        raise InputError(
            f"sources.forward: {path} shares {shared} channels with the signal, and locating needs "
            f"{LEAST_CHANNELS}. It holds {choices(names, most=6)}. Give one made for these sensors."
        )
    # The upper bits of a coil's type hold the grade.
    made_for = max(int(ch["coil_type"]) >> 16 for ch in forward["info"]["chs"])
    # A stream that names no grade may have any.
    grades = (c.compensation.grade for c in plan.channels if c.compensation and c.name in names)
    if (grade := max(grades, default=made_for)) != made_for:
        raise InputError(
            f"sources.forward: {path} is for compensation grade {made_for}, and the signal has "
            f"grade {grade}. Compute it again from this recording's info."
        )
    return replace(lead, ch_names=np.array(names))


def build_lead_field(plan: Plan) -> Generator[None, None, LeadField]:
    """Pause after each piece. A cached one takes as many pauses, so results do not depend on it."""
    channels = placed(plan.channels)
    sphere, key = fit_sphere(channels), repr(channels)
    if any(channel.compensation for channel in channels):
        key += repr([channel.compensation for channel in channels])
    n_meg = sum(channel.type in MEG_TYPES for channel in channels)
    count = 1 + n_meg // _MEG_CHANNELS_A_PIECE + (len(channels) - n_meg) // _EEG_CHANNELS_A_PIECE
    if lead := _load_cached(key):
        for _ in range(count + 1):
            yield
        return lead
    lead = yield from sphere_pieces(channels, sphere, count)
    _cache(key, lead)
    return lead


def _load_cached(key: str) -> LeadField | None:
    # A damaged archive raises errors of many kinds. Its checksums catch damage that would load.
    with suppress(Exception), _path(key).open("rb") as file, np.load(file) as arrays:
        lead = LeadField.from_arrays(arrays)
        if lead.gain.shape == (len(lead.points_m), 3, len(lead.ch_names)):
            return lead
    return None


def _cache(key: str, lead: LeadField) -> None:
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
    return user_cache_path("mispectrum", appauthor=False) / f"lead-{digest}.npz"
