"""BIDS sidecars, which know the types, positions and events that the data formats do not."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from processors.channels.labels import counterparts, declares_type, make_channel, unit_name
from processors.errors import InputError, choices
from processors.streams import BRAIN_TYPES, IMPLANTED_TYPES, Channel
from sim_sources.files.bids_inheritance import applicable, entities
from sim_sources.files.coordinate_spaces import known_space
from sim_sources.files.electrode_files import read_positions
from sim_sources.files.electrode_tables import coordinate_system, stated_space
from sim_sources.files.montage import from_file, placed, positions_of, unplaced_warning
from sim_sources.files.mri_and_surfaces import origin_of
from sim_sources.files.positions import Positions
from sim_sources.files.recording import Recording
from sim_sources.files.text_tables import Table, header_with


def find_sidecar(path: Path, suffix: str) -> Path | None:
    """The most specific `*_<suffix>.tsv` that applies to a recording."""
    return next(reversed(_sidecars(path, suffix)), None)


def find_electrodes(path: Path, space: str = "", anatomy: Sequence[Path] = ()) -> Path | None:
    """Choose among a recording's electrode tables: by `space`, or else to fit the `anatomy`."""
    tables, told = _sidecars(path, "electrodes"), known_space(space)
    if len(tables) < 2 or not (told or anatomy):
        return next(reversed(tables), None)
    wanted = told.origin if told else "scan"
    with suppress(InputError):  # drawing it will say what is wrong with it
        wanted = wanted if told else origin_of(anatomy[0]) or wanted

    def fit(table: Path) -> tuple[bool, ...]:
        system = {}
        with suppress(InputError):  # and so will reading this one
            system = coordinate_system(table, path)
        if (own := known_space(stated_space(table, system))) is None:
            return (False, True)
        return (
            own.origin == wanted,
            not told and (own.origin, wanted) == ("freesurfer", "scan"),
            told is not None and own.name.casefold() == told.name.casefold(),
            any(scan.name in str(system.get("IntendedFor")) for scan in anatomy),
            any(f"space-{own.name}_" in scan.name for scan in anatomy),
            own.name.casefold() == "scanras",
        )

    return max(reversed(tables), key=fit)


def use_sidecars(recording: Recording, path: Path, space: str, anatomy: Sequence[Path]) -> None:
    """Take types from channels.tsv and positions from electrodes.tsv, where there are any."""
    if sidecar := find_sidecar(path, "channels"):
        _use_channels(recording, sidecar)
    if sidecar := find_electrodes(path, space, anatomy):
        try:
            _use_electrodes(recording, sidecar.name, read_positions(sidecar, space, path))
        except InputError as error:  # the analysis can do without positions
            recording.warnings.append(f"No positions were read. {error}")


def _sidecars(path: Path, suffix: str) -> list[Path]:
    """Give every `*_<suffix>.tsv` that applies to a recording, the most specific last."""
    own = entities(path)
    if "sub" not in own:
        plain = path.with_name(f"{path.stem}_{suffix}.tsv")
        return [plain] * plain.is_file()
    # Electrodes belong to a session, and carry entities that its recordings lack.
    free = ("space", "acq") if suffix == "electrodes" else ()
    fitting = applicable(path, own, f"{suffix}.tsv", free)
    return [table for table in fitting if "space-pixels" not in table.name.casefold()]


def _use_channels(recording: Recording, path: Path) -> None:
    table = Table(path, header_with(["name"], ["type"]), "a header with 'name' and 'type'")
    listed = [dict(zip(table.keys, row.cells, strict=True)) for row in table.records()]
    rows = list({row["name"]: row for row in listed}.values())
    recording.warnings += table.warnings
    for at, track in enumerate(recording.tracks):
        channels = track.info.channels
        same = counterparts(channels, [row["name"] for row in rows])
        found = [rows[same[number]] if number in same else {} for number in range(len(channels))]
        if missing := [c.name for c, row in zip(channels, found, strict=True) if not row]:
            recording.warnings.append(f"{path.name} does not list {choices(missing)}.")
        typed = [_described(c, row) for c, row in zip(channels, found, strict=True)]
        recording.tracks[at] = track.with_channels(typed)


def _described(channel: Channel, row: dict[str, str]) -> Channel:
    kind, name = channel.type, channel.name
    if declares_type(row.get("type", "")):
        declared = make_channel(channel.name, row["type"], row.get("units", ""))
        kind, name = declared.type, name if declared.type in BRAIN_TYPES else declared.name
    if (channel.type, kind) == ("misc", "stim") and channel.name.startswith("STI"):
        kind = "misc"  # one of Neuromag's single lines, which the sum line repeats
    # A known unit is that of the samples as delivered; the sidecar's is that of the file.
    unit = channel.unit or unit_name(row.get("units", ""), kind)
    bad = {"bad": True, "good": False}.get(row.get("status", "").casefold(), channel.bad)
    return replace(channel, name=name, type=kind, unit=unit, bad=bad)


def _use_electrodes(recording: Recording, title: str, listed: Positions) -> None:
    rows, warnings = listed.names, list(listed.warnings)
    if twice := [name for name, count in Counter(rows).items() if count > 1]:
        warnings.append(
            f"{title} lists {choices(twice)} more than once; "
            "where the positions differ, none is used."
        )
    for at, track in enumerate(recording.tracks):
        channels = track.info.channels
        positions = positions_of(channels, listed)
        recording.tracks[at] = track.with_channels(
            [
                from_file(placed(c, positions[n]), listed) if n in positions else c
                for n, c in enumerate(channels)
            ]
        )
        # Scalp electrodes beside an implant are seldom listed, and have their standard places.
        kinds = {c.type for c in channels}.intersection(IMPLANTED_TYPES) or {"eeg"}
        missed = [c.name for n, c in enumerate(channels) if n not in positions and c.type in kinds]
        if missed and not at:
            warnings.append(unplaced_warning(title, missed, rows))
    recording.warnings += warnings
