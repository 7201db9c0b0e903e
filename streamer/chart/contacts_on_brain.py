"""Puts the contacts on a brain: their positions in their table's own space, and its pictures."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from processors.brain_projection import TO_RAS, box_around, in_ras, shown_from
from processors.errors import InputError, choices
from processors.snapshot import Anatomy, BrainView, Side, Snapshot
from processors.streams import Array
from sim_sources.files.bids_sidecars import find_electrodes
from sim_sources.files.coordinate_spaces import Space, known_space, table_space, unknown_space
from sim_sources.files.electrode_files import may_be_in_a_scan, read_positions
from sim_sources.files.montage_matching import by_number
from sim_sources.files.mri_and_surfaces import freesurfer_centre, origin_of, read_brain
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
            path = Path(montage).expanduser()
            return replace(self, table=path if may_be_in_a_scan(path) else None)
        return replace(self, table=recording and find_electrodes(recording, self.space, self.files))


def _head_positions(snapshot: Snapshot) -> Positions:
    if "detail" not in snapshot:
        return {}
    return dict(
        zip(snapshot["channels"], snapshot["detail"]["sensors"]["positions_m"], strict=True)
    )


def locate_contacts(
    sources: AnatomySources, channels: Positions, recorded: Path | None = None
) -> Anatomy:
    """Give the channels' positions in their table's space, matched as the analysis matches them."""
    if sources.table is None:
        raise InputError(
            "The contacts have no positions in a scan. Give their table, with the columns name, "
            "x, y and z, as --montage FILE."
        )
    if not may_be_in_a_scan(sources.table):
        raise InputError(f"{sources.table} is no table of name, x, y and z. Check the path.")
    listed, title = read_positions(sources.table, sources.space, recorded), sources.table.name
    if (space := listed.space) is None:
        raise InputError(listed.doubt)
    if (space.origin, space.axes) == ("head", "ALS"):
        raise unknown_space(title, space.name)
    axes: Literal["RAS", "LPS"] = "LPS" if space.axes == "LPS" else "RAS"
    names, points_mm = list(channels), 1e3 * listed.points_m @ TO_RAS[space.axes] @ TO_RAS[axes].T
    found = listed.rows_of(names, range(len(names)))
    if not found and any(channels.values()):
        found = {at: [row] for at, row in enumerate(by_number(names, listed.names, True) or ())}
    middles_mm = {names[at]: points_mm[rows].mean(axis=0) for at, rows in found.items() if rows}
    positions_mm = {
        x: mm.round(6).tolist() for x, mm in middles_mm.items() if np.isfinite(mm).all()
    }
    if not positions_mm:
        raise InputError(
            f"{title} places none of the channels {choices(channels, most=6)}. Give each one a "
            "row under its own name."
        )
    return Anatomy(space=space.name, axes=axes, positions_mm=positions_mm, brain=None, views={})


def matched_to_scan(anatomy: Anatomy, sources: AnatomySources) -> Anatomy:
    """Refuse a scan in another space than the contacts, and note where FreeSurfer's lies in it."""
    space = space_of(anatomy)
    for path in sources.files:
        if space.origin == "head":
            raise InputError(
                f"The contacts are in {space.name}, which is set by the nose and the ears, and no "
                f"scan is. Give a table in the space of {path.name}."
            )
        if space.origin in ("template", "talairach"):
            _check_normalised(path, space, is_vouched_for=bool(sources.space))
        elif space.name.casefold() == "scanras" and origin_of(path) not in ("scan", None):
            raise InputError(
                f"The contacts are in the scanner's space, and {path.name} is normalised to a "
                "template. Give the patient's own scan, or a table in the template's space."
            )
        elif space.origin == "freesurfer" and (centre_mm := freesurfer_centre(path)) is not None:
            return {**anatomy, "centre_mm": centre_mm.tolist()}
    return anatomy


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
    if (stored := summary.get("anatomy")) and not sources:
        return stored
    recording = kept_path(folder, run_key(1)) or next(iter(read_recordings(folder)), None)
    if not sources.table:
        settings, named = load_settings(folder / CONFIG, kept_settings(folder)), sources.space
        sources = replace(sources, space=named or settings.chart.space)
        if named or not stored:
            sources = sources.or_table_of(settings.input.montage, recording)
        if stored and not sources.table:
            table_space("The session's table", stored["space"], named)
            return matched_to_scan(stored, sources)
    return matched_to_scan(locate_contacts(sources, _head_positions(summary), recording), sources)


def check_for_slicer(anatomy: Anatomy) -> None:
    """Refuse contacts that a planning program would show at the wrong place on any scan."""
    space = space_of(anatomy)
    if space.origin == "head" or (space.origin == "freesurfer" and "centre_mm" not in anatomy):
        remedy = "Give the subject's T1.mgz or lh.pial with --anatomy"
        raise InputError(
            f"The contacts are in {space.name}, which is offset from the scan that Slicer shows. "
            f"{remedy if space.origin == 'freesurfer' else 'Give a table in that of the scan'}."
        )


def space_of(anatomy: Anatomy) -> Space:
    if (space := known_space(anatomy["space"])) is None:
        raise unknown_space("this session's contacts", anatomy["space"])
    return space


def _check_normalised(path: Path, space: Space, is_vouched_for: bool) -> None:
    """A scan that does not say what it is aligned to needs the user's word, which --space gives."""
    origin = origin_of(path)
    if origin == space.origin or (origin is None and is_vouched_for):
        return
    word = "MNI" if space.is_template else "Talairach"
    raise InputError(
        f"The contacts are in {space.name}, and {path.name} "
        f"{'does not say that it is' if origin is None else 'says that it is not'}. Give a table "
        "in the scan's own space, with --montage or --space, or leave out --anatomy. If the scan "
        f"is normalised to {word}, put space-{word} in its name."
    )


def _png(shades: Array) -> bytes:
    from PIL import Image

    layers = np.stack((np.nan_to_num(shades), np.isfinite(shades)), axis=-1)
    Image.fromarray((255 * layers).astype(np.uint8)).save(content := io.BytesIO(), "PNG")
    return content.getvalue()
