"""Puts the contacts on a brain: their positions in their table's own space, and its pictures."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from processors.brain_projection import box_around, in_ras, shown_from
from processors.channels.contact_names import ContactNames
from processors.errors import InputError, choices
from processors.snapshot import Anatomy, BrainView, Side, Snapshot
from processors.streams import Array
from sim_sources.files.bids_sidecars import find_sidecar
from sim_sources.files.coordinate_spaces import Space, known_space, unknown_space
from sim_sources.files.electrode_tables import is_table, read_table
from sim_sources.files.mri_and_surfaces import read_brain
from sinks.session_folder.made_from import kept_path, kept_settings, run_key
from sinks.session_folder.reader import read_recordings
from sinks.session_folder.writer import CONFIG, brain_picture, replace_file
from streamer.config import load_settings
from streamer.settings import ChartSettings

_OUTSIDE_MM = 15.0  # a grid lies on the brain, which may also have shifted

Positions = Mapping[str, Sequence[float] | None]  # by channel, in the head frame, in m


@dataclass(frozen=True)
class AnatomySources:
    """The electrode table; the patient's MRI or surfaces; and the table's space, if it is named."""

    table: Path | None = None
    files: Sequence[Path] = ()
    space: str = ""

    @classmethod
    def of(cls, chart: ChartSettings) -> "AnatomySources":
        return cls(None, [Path(name).expanduser() for name in chart.anatomy], chart.space)

    def __bool__(self) -> bool:
        return bool(self.table or self.files or self.space)

    def or_table_of(self, montage: str, recording: Path | None) -> "AnatomySources":
        """Fall back on the table that a session took its positions from."""
        if self.table:
            return self
        if montage:
            return replace(
                self, table=path if is_table(path := Path(montage).expanduser()) else None
            )
        return replace(self, table=recording and find_sidecar(recording, "electrodes"))


def _head_positions(snapshot: Snapshot) -> Positions:
    if "detail" not in snapshot:
        return {}
    return dict(
        zip(snapshot["channels"], snapshot["detail"]["sensors"]["positions_m"], strict=True)
    )


def locate_contacts(
    sources: AnatomySources, channels: Positions, recorded: Path | None = None
) -> Anatomy:
    """A channel gets the row that gave it its position, or else the one of its name."""
    if sources.table is None:
        raise InputError(
            "The contacts have no positions in a scan. Give their table, with the columns name, "
            "x, y and z, as --montage FILE."
        )
    if not is_table(sources.table):
        raise InputError(f"{sources.table} is no table of name, x, y and z. Check the path.")
    table, title = read_table(sources.table, recorded), sources.table.name
    space = _space(title, stated=table.space, named=sources.space)
    if not table.is_to_scale:
        raise InputError(f"The unit of {title} is unclear. Call its columns x_mm, y_mm and z_mm.")
    listed, positions_mm = ContactNames(table.names), {}
    for name, position_m in channels.items():
        is_own = np.array(table.names) == listed.find(name)
        if position_m and (is_there := np.abs(table.head_m - position_m).max(axis=1) < 1e-9).any():
            is_own = is_there
        points_mm = 1e3 * table.points_m[is_own]
        if len(points_mm) and np.ptp(points_mm, axis=0).max() < 1:  # not NaN, nor listed apart
            positions_mm[name] = points_mm[0].round(6).tolist()
    if not positions_mm:
        raise InputError(
            f"{title} places none of the channels {choices(channels, most=6)}. Give each one a "
            "row under its own name."
        )
    return Anatomy(
        space=space.name, axes=space.axes, positions_mm=positions_mm, brain=None, views={}
    )


def with_brain(anatomy: Anatomy, files: Sequence[Path], folder: Path) -> Anatomy:
    """Draw the patient's brain, or else the template's, and save the pictures in `folder`."""
    if (found := read_brain(list(files), space_of(anatomy))) is None:
        return anatomy
    (kind, brain), names = found, list(anatomy["positions_mm"])
    contacts_mm, outline_mm = in_ras(anatomy, names), brain.outline_mm
    low_mm, high_mm = outline_mm.min(axis=0), outline_mm.max(axis=0)
    is_off = ((contacts_mm < low_mm - _OUTSIDE_MM) | (contacts_mm > high_mm + _OUTSIDE_MM)).any(
        axis=1
    )
    if is_off.mean() > 0.5:
        raise InputError(
            f"Most contacts lie outside {files[0].name if files else 'the template'}, so the two "
            f"are not both in {anatomy['space']}. Check --space, and the scan."
        )
    views: dict[Side, BrainView] = {}
    for side, own in shown_from(contacts_mm, (low_mm[0] + high_mm[0]) / 2).items():
        box_mm = box_around(np.vstack((outline_mm, contacts_mm)), side)
        replace_file(
            brain_picture(folder, side), _png(brain.picture(side, box_mm, contacts_mm[own]))
        )
        views[side] = BrainView(box_mm=box_mm, contacts=np.array(names)[own].tolist())
    return {**anatomy, "brain": kind, "views": views}


def stored_anatomy(folder: Path, summary: Snapshot, sources: AnatomySources) -> Anatomy:
    """Give a finished session's, unless another table or space is named, or it has none."""
    if "anatomy" in summary and not (sources.table or sources.space):
        return summary["anatomy"]
    recording = kept_path(folder, run_key(1)) or next(iter(read_recordings(folder)), None)
    if not sources.table:
        montage = load_settings(folder / CONFIG, kept_settings(folder)).input.montage
        sources = sources.or_table_of(montage, recording)
    if "anatomy" in summary and not sources.table:
        _space("The session's table", stated=summary["anatomy"]["space"], named=sources.space)
        return summary["anatomy"]
    return locate_contacts(sources, _head_positions(summary), recording)


def space_of(anatomy: Anatomy) -> Space:
    if (space := known_space(anatomy["space"])) is None:
        raise unknown_space("this session's contacts", anatomy["space"])
    return space


def _space(title: str, stated: str, named: str) -> Space:
    own, told = known_space(stated), known_space(named)
    if named and told is None:
        raise unknown_space(title, named)
    if own and told and replace(own, name="") != replace(told, name=""):
        raise InputError(
            f"{title} is in {own.name} by its BIDS name or sidecar, and --space says {told.name}. "
            "Leave out --space, or mend those."
        )
    if (space := own or told) is None:
        raise unknown_space(title, stated)
    return space


def _png(shades: Array) -> bytes:
    from PIL import Image

    layers = np.stack((np.nan_to_num(shades), np.isfinite(shades)), axis=-1)
    Image.fromarray((255 * layers).astype(np.uint8)).save(content := io.BytesIO(), "PNG")
    return content.getvalue()
