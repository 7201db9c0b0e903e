"""The head model: the user's own, or a sphere whose lead field is built a piece at a time."""

from collections.abc import Generator
from dataclasses import replace
from pathlib import Path

import numpy as np

from processors.channels import counterparts
from processors.errors import InputError, choices
from processors.localisation import LeadField, fit_sphere, from_forward
from processors.localisation.leadfield import sphere_pieces
from processors.localisation.sphere import LEAST_CHANNELS, MEG_TYPES, placed
from streamer.engine.anatomy import cache
from streamer.engine.setup.plan import Plan

_MEG_CHANNELS_A_PIECE, _EEG_CHANNELS_A_PIECE = 24, 48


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
    if lead := cache.load(key):
        for _ in range(count + 1):
            yield
        return lead
    lead = yield from sphere_pieces(channels, sphere, count)
    cache.store(key, lead)
    return lead
