"""Gives channels their positions, and names where the source has none."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from processors.channels.labels import make_channel, unique_names
from processors.channels.spelling import standard_name
from processors.errors import InputError, choices
from processors.streams import IMPLANTED_TYPES, Array, Channel, StreamInfo
from sim_sources.files.electrode_files import read_positions
from sim_sources.files.montage_matching import are_inputs, by_number, is_shuffled, may_go_by_order
from sim_sources.files.positions import Positions
from sim_sources.files.standard_caps import built_in_cap, standard_key, standard_positions

_ELECTRODE_TYPES = ("eeg", "ecog", "seeg", "dbs")
_BANK_LABEL = re.compile(r"[A-Z]\d+", re.IGNORECASE)


def apply_montage(
    info: StreamInfo,
    montage: str | None,
    warn: Callable[[str], None] = lambda _: None,
    space: str = "",
) -> StreamInfo:
    """Place the electrodes of a stream.

    Parameters
    ----------
    montage : str or None
        One of MNE's montages or an electrode file. None gives standard 10-05 positions to the EEG
        channels that have a standard label and no position.
    space : str
        What --space says of the electrode file.
    """
    if montage is None:
        return replace(info, channels=_with_standard_positions(info.channels))
    listed, is_file = _load(montage, space), Path(montage).expanduser().is_file()
    for text in listed.warnings:
        warn(text)
    # MNE's montages are caps, which have no place for an implanted contact of the same name.
    kinds = _ELECTRODE_TYPES if is_file else ("eeg",)
    picks = [at for at, c in enumerate(info.channels) if c.type in kinds]
    if not picks and any(c.type in _ELECTRODE_TYPES for c in info.channels):
        raise InputError(
            f"The montage {montage!r} is for the scalp, and {info.name!r} has only implanted "
            "contacts. Give an electrode file, or --set 'input.types.*=eeg' if it is a cap."
        )
    own, title = [info.channels[at] for at in picks], f"The montage {Path(montage).name!r}"
    positions, rows = positions_of(own, listed), listed.names
    # Some of the banks A1..A32, C1..C32 are 10-05 names by accident.
    has_midline = any(standard_key(name) in ("fz", "cz", "pz") for name in rows)
    by_accident = has_midline and _is_banked([c.name for c in own]) and not _is_banked(rows)
    if positions and (not by_accident or len(positions) == len(own)):
        # Positions from elsewhere may be in another frame, so none is kept beside the new ones.
        own = [placed(c, positions.get(at)) for at, c in enumerate(own)]
    else:
        own = _without_names(own, listed, title, warn)
    own = [from_file(c, listed) if is_file else c for c in own]
    if missed := [c.name for c in own if c.position_m is None]:
        warn(unplaced_warning(title, missed, rows))
    channels = dict(enumerate(info.channels)) | dict(zip(picks, own, strict=True))
    return replace(info, channels=unique_names(channels.values()))


def positions_of(channels: Sequence[Channel], listed: Positions) -> dict[int, Array | None]:
    """Give the listed channels' positions in the head frame, by index."""
    implanted = {at for at, channel in enumerate(channels) if channel.type in IMPLANTED_TYPES}
    found = listed.rows_of([channel.name for channel in channels], implanted)
    return {at: listed.head_m[rows].mean(axis=0) if rows else None for at, rows in found.items()}


def unplaced_warning(title: str, missed: Sequence[str], rows: Sequence[str]) -> str:
    return (
        f"{title} gives no position for {choices(missed, most=12)}. It lists "
        f"{choices(rows, missed[0], most=6)}. Give each channel one row under its own name, and "
        "neither blanks nor zeros in it."
    )


def placed(channel: Channel, position_m: Array | None) -> Channel:
    return replace(channel, position_m=make_channel("", position_m=position_m).position_m)


def from_file(channel: Channel, listed: Positions) -> Channel:
    """Note that a channel's position, if it has one, is that of an electrode file."""
    is_placed = channel.position_m is not None
    return replace(channel, is_listed=is_placed, has_sides=listed.has_sides or not is_placed)


def _without_names(
    channels: Sequence[Channel], listed: Positions, title: str, warn: Callable[[str], None]
) -> list[Channel]:
    """Place channels by their numbers, or an amplifier's inputs by their order."""
    names, rows = [c.name for c in channels], listed.names
    numbered = by_number(names, rows)
    order = numbered or range(len(rows))
    if not numbered:
        _check_order(names, rows, title)
    pairs = [f"{name} is {rows[row]}" for name, row in zip(names, order, strict=True)]
    warn(
        f"{title} has other names than the channels, so it is taken by "
        f"{'number' if numbered else 'the order of its rows'}: "
        f"{', '.join(pairs if len(pairs) < 5 else [*pairs[:3], '...', pairs[-1]])}. If that is "
        "wrong, give --montage a table with the channels' own names."
    )
    found = [(c, rows[row], listed.head_m[row]) for c, row in zip(channels, order, strict=True)]
    if numbered and not are_inputs(names):
        return [placed(c, position_m) for c, _, position_m in found]
    return [replace(make_channel(name, c.type, "", at_m), unit=c.unit) for c, name, at_m in found]


def _check_order(names: Sequence[str], rows: Sequence[str], title: str) -> None:
    if not may_go_by_order(names, rows):
        raise InputError(
            f"{title} names no electrode of the signal. It has {choices(rows, most=8)}; the "
            f"stream has {choices(names, most=8)}. Choose a montage with these names."
        )
    if len(rows) != len(names):
        raise InputError(
            f"The channels are only numbered, so they are named in order, but there are "
            f"{len(names)}. {title} has {len(rows)}. Give an electrode file with one row for each "
            "channel."
        )
    if is_shuffled(rows):
        raise InputError(
            f"The channels are only numbered, so they are named in order. {title} does not list "
            f"its contacts in order: {choices(rows, most=8)}. Put its rows in the order of the "
            "amplifier's inputs, with each electrode's numbers rising."
        )


def _with_standard_positions(channels: Sequence[Channel]) -> tuple[Channel, ...]:
    eeg = [channel for channel in channels if channel.type == "eeg"]
    if all(channel.position_m is not None for channel in eeg):
        return tuple(channels)
    positions = standard_positions()
    banked = _is_banked([channel.name for channel in eeg])
    return tuple(
        placed(c, positions.get(standard_key(c.name)))
        if c.type == "eeg"
        and c.position_m is None
        and not (banked and _BANK_LABEL.fullmatch(standard_name(c.name)))
        else c
        for c in channels
    )


def _is_banked(names: Sequence[str]) -> bool:
    """Whether names count contacts in lettered banks, as BioSemi's A1..D32 and many grids do."""
    standard = [standard_key(name) in standard_positions() for name in names]
    foreign = sum(
        not known and _BANK_LABEL.fullmatch(name.removeprefix("EEG ")) is not None
        for name, known in zip(names, standard, strict=True)
    )
    return foreign > sum(standard) / 2


def _load(montage: str, space: str) -> Positions:
    import mne

    path = Path(montage).expanduser()
    if path.is_file():
        return read_positions(path, space)
    names = mne.channels.get_builtin_montages()
    wanted = montage.strip().casefold().replace("standard_", "colin27_")  # MNE's former names
    for name in names:
        if name.casefold() == wanted:
            cap = built_in_cap(name)
            head_m = np.array(list(cap.values()))
            return Positions(list(cap), head_m, head_m)
    raise InputError(
        f"The montage {montage!r} is neither a file nor a known name. "
        f"Give an electrode file, or one of {choices(names, montage, most=len(names))}."
    )
