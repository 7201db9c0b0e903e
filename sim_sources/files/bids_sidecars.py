"""BIDS sidecars, which know the types, positions and events that the data formats do not."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

from processors.channels.labels import counterparts, declares_type, make_channel, unit_name
from processors.errors import InputError, choices
from processors.streams import BRAIN_TYPES, IMPLANTED_TYPES, Channel
from sim_sources.files.bids_inheritance import applicable, entities
from sim_sources.files.electrode_tables import read_electrodes
from sim_sources.files.montage import placed, positions_of, unplaced_warning
from sim_sources.files.recording import Recording
from sim_sources.files.text_tables import Table, header_with


def find_sidecar(path: Path, suffix: str) -> Path | None:
    """The most specific `*_<suffix>.tsv` that applies to a recording."""
    own = entities(path)
    if "sub" not in own:
        plain = path.with_name(f"{path.stem}_{suffix}.tsv")
        return plain if plain.is_file() else None
    # Electrodes belong to a session, and carry entities that its recordings lack.
    free = ("space", "acq") if suffix == "electrodes" else ()
    fitting = applicable(path, own, f"{suffix}.tsv", free)
    fitting = [table for table in fitting if "space-pixels" not in table.name.casefold()]
    return fitting[-1] if fitting else None


def use_sidecars(recording: Recording, path: Path) -> None:
    """Take types from channels.tsv and positions from electrodes.tsv, where there are any."""
    if sidecar := find_sidecar(path, "channels"):
        _use_channels(recording, sidecar)
    if sidecar := find_sidecar(path, "electrodes"):
        try:
            _use_electrodes(recording, sidecar, path)
        except InputError as error:  # the analysis can do without positions
            recording.warnings.append(f"No positions were read. {error}")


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


def _use_electrodes(recording: Recording, path: Path, recorded: Path) -> None:
    electrodes, warnings = read_electrodes(path, recorded)
    rows = [name for name, _ in electrodes]
    if twice := [name for name, count in Counter(rows).items() if count > 1]:
        warnings.append(
            f"{path.name} lists {choices(twice)} more than once; "
            "where the positions differ, none is used."
        )
    for at, track in enumerate(recording.tracks):
        channels = track.info.channels
        positions = positions_of(channels, electrodes)
        recording.tracks[at] = track.with_channels(
            [placed(c, positions[n]) if n in positions else c for n, c in enumerate(channels)]
        )
        # Scalp electrodes beside an implant are seldom listed, and have their standard places.
        kinds = {c.type for c in channels}.intersection(IMPLANTED_TYPES) or {"eeg"}
        missed = [c.name for n, c in enumerate(channels) if n not in positions and c.type in kinds]
        if missed and not at:
            warnings.append(unplaced_warning(path.name, missed, rows))
    recording.warnings += warnings
