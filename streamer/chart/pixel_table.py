"""The table of the contacts' places on the picture, and where BIDS keeps one."""

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from processors.channels.contact_names import ContactNames
from processors.errors import InputError, choices
from processors.snapshot import Photo
from sim_sources.files.text_encoding import read_text
from sim_sources.files.text_tables import MISSING, Table, header_with
from sinks.safe_tables import as_tsv, from_text

Pixels = dict[str, list[float]]

_NAMES = ("name", "label", "contact", "electrode", "channel", "ch_name")
_ROW, _COLUMN = ("row", "row_px"), ("column", "col", "column_px")
_X, _Y = (tuple(axis + unit for unit in ("", "_px", "_pixel", "_pixels")) for axis in "xy")
_FARTHEST_PX = 1e6
_OVERRIDE = "To settle it, call the columns 'row' and 'column'."


def read_pixels(path: Path, known: ContactNames, photo: Photo | None) -> tuple[Pixels, list[str]]:
    """Give each contact's row and column, and what was assumed or left out."""
    table = _open(path)
    by_row = None not in (axes := [table.column(*_ROW), table.column(*_COLUMN)])
    if not by_row:
        axes = [table.column(*_X), table.column(*_Y)]
    if unit := _other_unit(path):
        raise InputError(f"{path} is in {unit}, not in pixels. Give it with --montage.")
    pixels: Pixels = {}
    notes, unknown, twice = list(table.warnings), [], []
    for line, cells in table.records():
        text = from_text(cells[table.column(*_NAMES) or 0])
        try:
            point = [table.number(cells[at or 0], line) for at in axes]
        except InputError as error:
            notes.append(f"{error} The row is left out.")
            continue
        if any(map(math.isnan, point)):
            continue
        if (name := known.find(text)) is None:
            unknown.append(text)
        elif pixels.setdefault(name, point) != point:
            twice.append(name)
    pixels = {name: point for name, point in pixels.items() if name not in twice}
    if unknown:
        notes.append(
            f"{path.name} names contacts that the session lacks, and they are left out: "
            f"{choices(unknown, most=8)}. The session has {choices(known.names, unknown[0], 6)}."
        )
    if twice:
        notes.append(f"{path.name} gives two places for {choices(twice)}, so neither is used.")
    if not by_row and pixels:
        pixels = _oriented(pixels, table, photo, notes)
    if off := outside(pixels, photo):
        notes.append(
            f"{path.name} puts {choices(off, most=8)} outside the picture, so they are not "
            "placed. Check that the table was made on this picture, at this size."
        )
    return {name: point for name, point in pixels.items() if name not in off}, notes


def pixel_table(pixels: Pixels) -> str:
    return as_tsv(("name", "row", "column"), ([name, *point] for name, point in pixels.items()))


def outside(pixels: Pixels, photo: Photo | None) -> list[str]:
    height, width = (photo["height_px"], photo["width_px"]) if photo else (_FARTHEST_PX,) * 2
    return [
        name
        for name, (row, column) in pixels.items()
        if not (-1 <= row <= height and -1 <= column <= width)
    ]


def is_in_pixels(path: Path, with_picture: bool) -> bool:
    """Tell a table of pixels from one of positions in space."""
    try:
        if _is_declared(path):
            return True
        table = _open(path)
        if table.column("z_m", "z_cm", "z_mm") is not None or _other_unit(path):
            return False
        depth = table.column("z")
        flat = depth is None or all(row.cells[depth].lower() in MISSING for row in table.records())
    except InputError:
        return False
    return flat and (with_picture or table.column(*_ROW, *_X[1:]) is not None)


def find_pixels(beside: Sequence[Path]) -> Path | None:
    """Find the BIDS table in Pixels that belongs to these files: a recording, and its picture."""
    wanted = [_entities(path) for path in beside]
    for path in beside:
        fitting = [
            table
            for table in sorted(path.parent.glob("*electrodes.tsv"))
            if _is_declared(table) and all(_fits(_entities(table), each) for each in wanted)
        ]
        meant = [
            table
            for table in fitting
            if any(each.name in str(_system(table).get("IntendedFor")) for each in beside)
            or (_entities(table).get("acq", "") in [each.get("acq") for each in wanted])
        ]
        if len(fitting := meant or fitting) > 1:
            raise InputError(
                f"Several tables of pixels lie beside {path.name}: "
                f"{choices(each.name for each in fitting)}. Name one with chart.pixels."
            )
        if fitting:
            return fitting[0]
    return None


def _open(path: Path) -> Table:
    forms = header_with(_NAMES, _ROW, _COLUMN), header_with(_NAMES, _X, _Y)

    def find_start(rows: list[list[str]]) -> int | None:
        return next((at for form in forms if (at := form(rows)) is not None), None)

    return Table(path, find_start, "a header with 'name', and 'row' and 'column' or 'x' and 'y'")


def _oriented(given: Pixels, table: Table, photo: Photo | None, notes: list[str]) -> Pixels:
    """Give pixels as row and column. In BIDS x is the row, and in picture editors the column."""
    path, swapped = table.path, {name: point[::-1] for name, point in given.items()}
    declared = _is_declared(path)
    bids = declared or path.name.endswith("electrodes.tsv") or "z" in table.keys
    usual, other = (given, swapped) if bids else (swapped, given)
    ways = ["x runs across and y down, as in a picture editor", "x runs down, as in BIDS"]
    if outside(usual, photo) and not outside(other, photo):
        notes.append(f"{path.name} fits the picture only if {ways[not bids]}. {_OVERRIDE}")
        return other
    if not declared and not outside(other, photo):
        notes.append(f"In {path.name} it is assumed that {ways[bids]}. {_OVERRIDE}")
    return usual


def _system(path: Path) -> dict[str, Any]:
    sidecar = path.with_name(path.name.replace("electrodes.tsv", "coordsystem.json"))
    try:
        return dict(json.loads(read_text(sidecar))) if sidecar != path else {}
    except (TypeError, ValueError):
        return {}


def _field(path: Path, ending: str) -> str:
    system = _system(path)
    return str(system.get(f"iEEG{ending}") or system.get(f"EEG{ending}") or "").strip().lower()


def _is_declared(path: Path) -> bool:
    said = _field(path, "CoordinateSystem"), _field(path, "CoordinateUnits")
    return "pixels" in (*said, _entities(path).get("space", "").lower())


def _other_unit(path: Path) -> str:
    unit = _field(path, "CoordinateUnits")
    return unit if unit in ("m", "cm", "mm") and not _is_declared(path) else ""


def _entities(path: Path) -> dict[str, str]:
    return dict(part.split("-", 1) for part in path.stem.split("_") if "-" in part)


def _fits(table: dict[str, str], file: dict[str, str]) -> bool:
    return all(table[key] == file[key] for key in ("sub", "ses") if key in table and key in file)
