"""Electrode files and MNE's montages, as names with positions in the head frame."""

import json
import re
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from processors.errors import InputError
from processors.streams import Array
from sim_sources.files.bids_inheritance import applicable, entities
from sim_sources.files.mne_files import reader_messages
from sim_sources.files.text_encoding import read_text
from sim_sources.files.text_tables import Table, column_key, header_with, to_number

if TYPE_CHECKING:
    from mne.channels import DigMontage

Electrodes = list[tuple[str, Array]]  # in the file's order; NaN where there is no position

_HEAD_RADIUS_M = 0.095
_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001}
_NAMES = ("name", "label", "labels", "electrode", "channel", "ch_name", "site")
_AXES = [[axis, *(f"{axis}_{unit}" for unit in _METRES)] for axis in "xyz"]
_LANDMARKS = (("nas", "nasion", "fidnz", "nz"), ("lpa", "fidt9"), ("rpa", "fidt10"))
_TEMPLATE_SPACE = re.compile(r"mni|fsaverage|icbm|talairach|acpc|ixi", re.IGNORECASE)
_NOSE_ALONG_X = re.compile(r"ctf|eeglab|4dbti|kityokogawa", re.IGNORECASE)
_HEAD_SPACE = re.compile(r"captrak|neuromag|head", re.IGNORECASE)


class ElectrodeTable(NamedTuple):
    """Electrodes' positions, (n, 3): `points_m` in the table's `space`, `head_m` in the head's.

    Without a stated unit, small numbers may be centimetres, or millimetres deep in the brain. It
    `is_to_scale` unless that is open.
    """

    names: list[str]
    points_m: Array
    head_m: Array
    space: str
    is_to_scale: bool
    warnings: list[str]


def is_table(path: Path) -> bool:
    if not path.is_file() or (suffix := path.suffix.lower()) not in (".tsv", ".csv", ".txt"):
        return False
    return suffix != ".txt" or "theta" not in read_text(path).lower()


def read_electrodes(path: Path, recorded: Path | None = None) -> tuple[Electrodes, list[str]]:
    """The electrodes of a file, and what was assumed. `recorded` is the file that they are for."""
    suffix = path.suffix.lower()
    if suffix in (".loc", ".locs", ".eloc"):
        return _read_polar(path), []
    if is_table(path):
        table = read_table(path, recorded)
        return list(zip(table.names, table.head_m, strict=True)), table.warnings
    import mne

    with reader_messages(path) as messages, tempfile.TemporaryDirectory() as folder:
        if suffix == ".fif":
            return in_head_frame(mne.channels.read_dig_fif(path, verbose="warning")), []
        # MNE reads plain UTF-8 only.
        plain = Path(folder) / f"electrodes{suffix}"
        lines = [line for line in read_text(path).splitlines() if line.strip()]
        plain.write_text("\n".join(lines) + "\n", encoding="utf-8")
        read = {".bvct": mne.channels.read_dig_captrak, ".hpts": mne.channels.read_dig_hpts}
        electrodes = in_head_frame(read.get(suffix, mne.channels.read_custom_montage)(plain))
    return electrodes, messages


def in_head_frame(montage: "DigMontage") -> Electrodes:
    import mne

    placed = montage.get_positions()
    positions = np.array(list(placed["ch_pos"].values()))
    landmarks = [placed[name] for name in ("nasion", "lpa", "rpa")]
    if all(point is not None for point in landmarks):
        to_head = mne.transforms.get_ras_to_neuromag_trans(*landmarks)
        positions = mne.transforms.apply_trans(to_head, positions)
    return list(zip(placed["ch_pos"], positions, strict=True))


def _read_polar(path: Path) -> Electrodes:
    """Read EEGLAB's rows: number, degrees right of the nose, radius (0.5 at the ears), name."""

    def find_start(rows: list[list[str]]) -> int | None:
        numeric = ([to_number(cell) is not None for cell in cells] for cells in rows)
        return next((at for at, are in enumerate(numeric) if len(are) > 3 and all(are[:3])), None)

    table = Table(path, find_start, "rows of number, angle, radius and name")
    electrodes = []
    for line, cells in table.rows(skip=0):
        cells = [cell for cell in cells if cell]
        if len(cells) < 4:
            cells = " ".join(cells).split()
        if len(cells) < 4:
            raise table.error(line, "a row needs a number, an angle, a radius and a name")
        around = np.radians(table.number(cells[1], line))
        down = np.pi * table.number(cells[2], line)
        direction = [np.sin(down) * np.sin(around), np.sin(down) * np.cos(around), np.cos(down)]
        electrodes.append((" ".join(cells[3:]), _HEAD_RADIUS_M * np.array(direction)))
    return electrodes


def read_table(path: Path, recorded: Path | None = None) -> ElectrodeTable:
    """Read name, x, y and z. `recorded` is the file that they are for."""
    table = Table(path, header_with(_NAMES, *_AXES), "a header with 'name', 'x', 'y' and 'z'")
    name_at, *axes_at = (table.column(*keys) or 0 for keys in (_NAMES, *_AXES))
    rows = [row for row in table.records() if row.cells[name_at]]
    names = [row.cells[name_at] for row in rows]
    points = np.array([[table.number(cells[at], line) for at in axes_at] for line, cells in rows])
    if not np.isfinite(points.reshape(-1, 3)).all(axis=1).any():
        nowhere = np.full((len(names), 3), np.nan)
        return ElectrodeTable(names, nowhere, nowhere, "", True, table.warnings)
    system = _coordinate_system(path, recorded or path)
    unit = table.keys[axes_at[0]][2:] or _field(system, "CoordinateUnits")
    if unit == "pixels":
        raise InputError(f"{path} is in pixels. Give positions in m, cm or mm.")
    scale = _METRES.get(unit) or _scale_by_size(points)
    if np.nanmax(np.abs(points)) * scale > 0.5:
        raise InputError(f"The positions in {path} fit no head. Check their unit: m, cm or mm.")
    space = re.search(r"space-([^_]+)", path.name)
    frame = _field(system, "CoordinateSystem") or (space[1] if space else "")
    landmarks = _landmarks(dict(zip(names, points * scale, strict=True)), system, scale)
    if landmarks is None and not any(
        known.search(frame) for known in (_TEMPLATE_SPACE, _NOSE_ALONG_X, _HEAD_SPACE)
    ):
        table.warnings.append(
            f"The frame of {path.name} is not known. It is taken as the head frame: "
            "x to the right ear, y to the nose, z up."
        )
    marks = {name for group in _LANDMARKS for name in group} - {"nz"}  # Nz is an electrode too
    kept = [at for at, name in enumerate(names) if column_key(name) not in marks]
    return ElectrodeTable(
        names=[names[at] for at in kept],
        points_m=points[kept] * scale,
        head_m=_to_head(points * scale, frame, landmarks)[kept],
        space=frame,
        is_to_scale=unit in _METRES or scale in (_METRES["m"], _METRES["mm"]),
        warnings=table.warnings,
    )


def _scale_by_size(points: Array) -> float:
    """Tell the unit by the size: a head is about 0.1 m, 1 radius, 10 cm or 100 mm."""
    size = np.nanmax(np.linalg.norm(points, axis=1))
    return 1.0 if size < 0.4 else _HEAD_RADIUS_M if size < 2 else 0.01 if size < 20 else 0.001


def _coordinate_system(path: Path, recorded: Path) -> dict[str, Any]:
    """Merge the `coordsystem.json` files that apply, each over the more general ones."""
    if not path.name.endswith("electrodes.tsv"):
        return {}
    own = entities(recorded) | entities(path)
    sidecars = applicable(recorded, own, "coordsystem.json")
    if not sidecars:  # it may name a space that the table does not, if there is no other
        spaced = applicable(recorded, own, "coordsystem.json", free=("space", "acq"))
        sidecars = spaced if len(spaced) == 1 else []
    twin = path.with_name(path.name.replace("electrodes.tsv", "coordsystem.json"))
    system: dict[str, Any] = {}
    for sidecar in [*sidecars, *[twin] * (twin.is_file() and twin not in sidecars)]:
        try:
            system |= dict(json.loads(read_text(sidecar)))
        except (TypeError, ValueError) as error:
            raise InputError(
                f"{sidecar} is not valid JSON ({error}). Mend or remove it."
            ) from error
    return system


def _field(system: dict[str, Any], name: str) -> str:
    return str(system.get(f"EEG{name}") or system.get(f"iEEG{name}") or "")


def _landmarks(points_m: dict[str, Array], system: dict[str, Any], scale: float) -> Array | None:
    """Give the nasion and the ears, from the table's own rows or from its BIDS sidecar."""
    known = {column_key(name): point for name, point in points_m.items()}
    if system.get("AnatomicalLandmarkCoordinateSystem") == _field(system, "CoordinateSystem"):
        scale = _METRES.get(system.get("AnatomicalLandmarkCoordinateUnits", ""), scale)
        for name, point in system.get("AnatomicalLandmarkCoordinates", {}).items():
            known[column_key(name)] = np.array(point, dtype=float) * scale
    found = [next((known[name] for name in group if name in known), None) for group in _LANDMARKS]
    if any(point is None or not np.isfinite(point).all() for point in found):
        return None
    return np.array(found)


def _to_head(points_m: Array, frame: str, landmarks: Array | None) -> Array:
    import mne

    if landmarks is None and _TEMPLATE_SPACE.search(frame):
        # The template's own landmarks: right to a few millimetres for any MNI-like space.
        template = Path(mne.__file__).parent / "data" / "fsaverage" / "fsaverage-fiducials.fif"
        left, nasion, right = (p["r"] for p in mne.io.read_fiducials(template, verbose="error")[0])
        landmarks = np.array([nasion, left, right])
    if landmarks is not None:
        to_head = mne.transforms.get_ras_to_neuromag_trans(*landmarks)
        return mne.transforms.apply_trans(to_head, points_m)
    if _NOSE_ALONG_X.search(frame):
        return points_m[:, [1, 0, 2]] * [-1, 1, 1]
    return points_m
