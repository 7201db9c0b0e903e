"""Gives channels their positions, and names where the source has none."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from processors.channels import make_channel, standard_name, unique_names
from processors.errors import InputError, choices
from processors.streams import Array, Channel, StreamInfo
from sim_sources.files.electrodes import Electrodes, in_head_frame, read_electrodes

_STANDARD_MONTAGE = "colin27_1005"
_ELECTRODE_TYPES = ("eeg", "ecog", "seeg", "dbs")
_NUMBERED = re.compile(r"(?:(?:eeg|exg|ecog)?[ _]?(?:ch|chan|channel)?|e)[ _:#-]?\d+", re.I)
_BANK_LABEL = re.compile(r"[A-Z]\d+", re.IGNORECASE)


def apply_montage(info: StreamInfo, montage: str | None) -> StreamInfo:
    """Place the electrodes of a stream.

    Parameters
    ----------
    montage : str or None
        One of MNE's montages or an electrode file. None gives standard 10-05 positions to the EEG
        channels that have a standard label and no position.
    """
    if montage is None:
        return replace(info, channels=_with_standard_positions(info.channels))
    electrodes = _load(montage)
    # MNE's montages are caps, which have no place for an implanted contact of the same name.
    kinds = _ELECTRODE_TYPES if Path(montage).expanduser().is_file() else ("eeg",)
    picks = [at for at, c in enumerate(info.channels) if c.type in kinds]
    names = [info.channels[at].name for at in picks]
    if not picks and any(c.type in _ELECTRODE_TYPES for c in info.channels):
        raise InputError(
            f"The montage {montage!r} is for the scalp, and {info.name!r} has only implanted "
            "contacts. Give an electrode file, or --set 'input.types.*=eeg' if it is a cap."
        )
    positions = positions_by_name(electrodes)
    matched = sum(name_key(name) in positions for name in names)
    banked = _is_banked(names)
    # Some of the banks A1..A32, C1..C32 are 10-05 names by accident.
    by_accident = banked and not _is_banked([name for name, _ in electrodes])
    if matched and not by_accident:
        # Positions from elsewhere may be in another frame, so none is kept beside the new ones.
        channels = [
            placed(c, positions.get(name_key(c.name))) if at in picks else c
            for at, c in enumerate(info.channels)
        ]
        return replace(info, channels=tuple(channels))
    if not names or not (banked or all(_NUMBERED.fullmatch(name) for name in names)):
        raise InputError(
            f"The montage {montage!r} names no electrode of {info.name!r}. It has "
            f"{choices((name for name, _ in electrodes), most=8)}; the stream has "
            f"{choices(names, most=8)}. Choose a montage with these names."
        )
    if len(electrodes) != len(picks):
        raise InputError(
            f"The channels of {info.name!r} are only numbered, so they are named in order, but "
            f"there are {len(picks)} and the montage {montage!r} has {len(electrodes)}. "
            "Give an electrode file with one row for each channel."
        )
    channels = list(info.channels)
    for at, (name, position_m) in zip(picks, electrodes, strict=True):
        channel = make_channel(name, channels[at].type, "", position_m)
        channels[at] = replace(channel, unit=channels[at].unit)
    return replace(info, channels=unique_names(channels))


def name_key(name: str) -> str:
    """The form on which a channel's name is matched with a name in another file."""
    return " ".join(standard_name(name).casefold().split())


def positions_by_name(electrodes: Electrodes) -> dict[str, Array]:
    """Positions by `name_key`. A name that is listed at two places has none."""
    positions: dict[str, Array] = {}
    for name, position_m in electrodes:
        known = positions.setdefault(name_key(name), position_m)
        if not np.allclose(known, position_m, atol=1e-3):
            positions[name_key(name)] = np.full(3, np.nan)
    return positions


def placed(channel: Channel, position_m: Array | None) -> Channel:
    return replace(channel, position_m=make_channel("", position_m=position_m).position_m)


def _with_standard_positions(channels: Sequence[Channel]) -> tuple[Channel, ...]:
    eeg = [channel for channel in channels if channel.type == "eeg"]
    if all(channel.position_m is not None for channel in eeg):
        return tuple(channels)
    positions = _standard_positions()
    banked = _is_banked([channel.name for channel in eeg])
    return tuple(
        placed(c, positions.get(name_key(c.name)))
        if c.type == "eeg"
        and c.position_m is None
        and not (banked and _BANK_LABEL.fullmatch(standard_name(c.name)))
        else c
        for c in channels
    )


def _is_banked(names: Sequence[str]) -> bool:
    """Whether names count contacts in lettered banks, as BioSemi's A1..D32 and many grids do."""
    standard = [name_key(name) in _standard_positions() for name in names]
    foreign = sum(
        not known and _BANK_LABEL.fullmatch(name.removeprefix("EEG ")) is not None
        for name, known in zip(names, standard, strict=True)
    )
    return foreign > sum(standard) / 2


@cache
def _standard_positions() -> dict[str, Array]:
    return positions_by_name(_built_in(_STANDARD_MONTAGE))


def _built_in(name: str) -> Electrodes:
    import mne

    return in_head_frame(mne.channels.make_standard_montage(name))


def _load(montage: str) -> Electrodes:
    import mne

    path = Path(montage).expanduser()
    if path.is_file():
        return read_electrodes(path)[0]
    names = mne.channels.get_builtin_montages()
    wanted = montage.strip().casefold().replace("standard_", "colin27_")  # MNE's former names
    for name in names:
        if name.casefold() == wanted:
            return _built_in(name)
    raise InputError(
        f"The montage {montage!r} is neither a file nor a known name. "
        f"Give an electrode file, or one of {choices(names, montage, most=len(names))}."
    )
