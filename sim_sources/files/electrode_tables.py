"""Electrode tables with a header, as BIDS, 3D Slicer, RAVE, EEGLAB and people write them."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from processors.errors import InputError
from processors.streams import Array
from sim_sources.files.bids_inheritance import applicable, entities
from sim_sources.files.coordinate_spaces import Space, known_space
from sim_sources.files.positions import METRES, Listing
from sim_sources.files.text_encoding import read_text
from sim_sources.files.text_tables import Row, Table, column_key, header_with

_NAMES = ("name", "label", "labels", "electrode", "channel", "ch_name", "site", "contact")
# The titles of three columns, with the space that they state and the one that they imply.
_COLUMNS = {
    "x y z": ("", ""),
    "r a s": ("", "RAS"),
    "l p s": ("", "LPS"),
    "coord_x coord_y coord_z": ("", "tkrRAS"),
    "t1r t1a t1s": ("ScanRAS", ""),
    "mni_x mni_y mni_z": ("MNI", ""),
    "mni152_x mni152_y mni152_z": ("MNI152", ""),
    "mni305_x mni305_y mni305_z": ("MNI305", ""),
}
_SLICER_AXES = {"0": "RAS", "ras": "RAS", "1": "LPS", "lps": "LPS"}


def is_table(path: Path) -> bool:
    """Tell a table of x, y and z by its suffix, and in a `.txt` from one of angles alone."""
    suffix = path.suffix.lower()
    if not path.is_file() or suffix not in (".tsv", ".csv", ".txt", ".ced", ".fcsv"):
        return False
    words = set(re.findall(r"[a-z]+", read_text(path).lower())) if suffix == ".txt" else set()
    return "theta" not in words or {"x", "y", "z"} <= words


def read_table(path: Path, space: str, recorded: Path) -> Listing:
    """Read names and coordinates. Of several sets of those, `space` chooses one."""
    forms = {titles: header_with(_NAMES, *map(_with_units, titles.split())) for titles in _COLUMNS}

    def find_start(rows: list[list[str]]) -> int | None:
        return next((at for find in forms.values() if (at := find(rows)) is not None), None)

    table = Table(path, find_start, "a header with 'name', 'x', 'y' and 'z'")
    name_at = table.column(*_NAMES) or 0
    rows = [row for row in _rows(table) if column_key(row.cells[name_at]) not in ("", "total")]
    present = [titles for titles, find in forms.items() if find([table.header]) is not None]
    told, sets = known_space(space), {titles: _points(table, rows, titles) for titles in present}

    def fit(titles: str) -> tuple[bool, bool]:
        own = known_space("".join(_COLUMNS[titles]))
        is_asked_for = own and told and own.origin == told.origin
        return bool(np.nan_to_num(sets[titles][0]).any()), bool(is_asked_for)

    titles = max(present, key=fit)
    (points, unit), (stated, implied) = sets[titles], _COLUMNS[titles]
    system = coordinate_system(path, recorded)
    unit = unit or _field(system, "CoordinateUnits")
    if unit == "pixels":
        raise InputError(f"{path} is in pixels. Give positions in m, cm or mm.")
    own = known_space(implied) or _implied_by_program(table)
    return Listing(
        names=[row.cells[name_at] for row in rows],
        points=points,
        unit=unit or ("mm" if own and own.origin != "head" else ""),
        stated=stated or stated_space(path, system),
        implied=own,
        landmarks_m=_landmarks_m(system, unit),
        warnings=table.warnings,
    )


def stated_space(path: Path, system: dict[str, Any]) -> str:
    """Give the space that a table's `coordinate_system` or its file's name states, or ""."""
    named = re.search(r"space-([^_.]+)", path.name)
    return _field(system, "CoordinateSystem") or (named[1] if named else "")


def coordinate_system(path: Path, recorded: Path) -> dict[str, Any]:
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


def _with_units(title: str) -> list[str]:
    return [title, *(f"{title}_{unit}" for unit in METRES)]


def _rows(table: Table) -> list[Row]:
    """Give the rows. In `.fcsv` files, Slicer writes two more values than it has titles."""
    if not table.keys[0].startswith("columns"):
        return list(table.records())
    width = len(table.header)
    return [Row(line, (cells + [""] * width)[:width]) for line, cells in table.rows()]


def _points(table: Table, rows: list[Row], titles: str) -> tuple[Array, str]:
    """Give the values of three columns, (n_rows, 3), and the unit in their titles."""
    columns = [table.column(*_with_units(title)) or 0 for title in titles.split()]
    values = [[table.number(cells[at], line) for at in columns] for line, cells in rows]
    points = np.reshape(values, (-1, 3))
    if (at := table.column("defined")) is not None:  # Slicer's mark of a point that was placed
        points[[row.cells[at] == "0" for row in rows]] = np.nan
    return points, table.keys[columns[0]].removeprefix(titles.split()[0])[1:]


def _implied_by_program(table: Table) -> Space | None:
    """Know EEGLAB's table by its angles, and Slicer's by the line that names its axes."""
    if {"theta", "radius"} <= set(table.keys) or "sph_theta" in table.keys:
        return known_space("EEGLAB")
    if not (found := re.search(r"coordinatesystem\W+(\w+)", " ".join(table.title).casefold())):
        return None
    if found[1] not in _SLICER_AXES:
        raise InputError(
            f"{table.path} has the CoordinateSystem {found[1]!r}. Save it in RAS or LPS."
        )
    return known_space(_SLICER_AXES[found[1]])


def _field(system: dict[str, Any], name: str) -> str:
    return str(system.get(f"EEG{name}") or system.get(f"iEEG{name}") or "")


def _landmarks_m(system: dict[str, Any], unit: str) -> dict[str, Array]:
    """Give the landmarks of a BIDS sidecar, if they are in the electrodes' space."""
    scale = METRES.get(system.get("AnatomicalLandmarkCoordinateUnits") or unit)
    same = system.get("AnatomicalLandmarkCoordinateSystem") == _field(system, "CoordinateSystem")
    listed = system.get("AnatomicalLandmarkCoordinates", {}) if same and scale else {}
    return {column_key(name): np.array(point, float) * scale for name, point in listed.items()}
