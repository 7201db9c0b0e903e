"""Reads an electrode file of any format. Tables with a header are in `electrode_tables.py`."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from sim_sources.files.coordinate_spaces import known_space
from sim_sources.files.electrode_tables import is_table, read_table
from sim_sources.files.positions import HEAD, HEAD_RADIUS_M, Listing, Positions, interpret
from sim_sources.files.reader_errors import reader_messages
from sim_sources.files.text_encoding import read_text
from sim_sources.files.text_tables import Table, to_number

_STATUSES = ("defined", "undefined", "preview", "missing")


def may_be_in_a_scan(path: Path) -> bool:
    """Tell a file whose points may be in a scan's space from a cap's, which are on a head."""
    return is_table(path) or (path.is_file() and path.suffix.lower() in (".json", ".xyz"))


def read_positions(path: Path, space: str = "", recorded: Path | None = None) -> Positions:
    """Read an electrode file. `space` is what --space says, and `recorded` the file it is for."""
    suffix = path.suffix.lower()
    if is_table(path):
        listing = read_table(path, space, recorded or path)
    elif suffix in (".loc", ".locs", ".eloc"):
        listing = _read_polar(path)
    else:
        listing = {".json": _read_markups, ".xyz": _read_xyz}.get(suffix, _read_with_mne)(path)
    return interpret(listing, path.name, space if may_be_in_a_scan(path) else "")


def _read_with_mne(path: Path) -> Listing:
    import mne

    suffix = path.suffix.lower()
    with reader_messages(path) as messages, tempfile.TemporaryDirectory() as folder:
        if suffix == ".fif":
            montage = mne.channels.read_dig_fif(path, verbose="error")
        else:  # MNE reads plain UTF-8 only
            plain = Path(folder) / f"electrodes{suffix}"
            lines = [line for line in read_text(path).splitlines() if line.strip()]
            plain.write_text("\n".join(lines) + "\n", encoding="utf-8")
            read = {".bvct": mne.channels.read_dig_captrak, ".hpts": mne.channels.read_dig_hpts}
            montage = read.get(suffix, mne.channels.read_custom_montage)(plain)
        found = montage.get_positions()
        names, points_m = list(found["ch_pos"]), np.reshape([*found["ch_pos"].values()], (-1, 3))
    marks = {name: found[name] for name in ("nasion", "lpa", "rpa") if found[name] is not None}
    return Listing(names, points_m, "m", implied=HEAD, landmarks_m=marks, warnings=messages)


def _read_markups(path: Path) -> Listing:
    """Read 3D Slicer's point lists. Its schema has LPS and mm where a list does not say."""
    text, names, points = read_text(path), [], []
    with reader_messages(path, {"": "Give a point list that 3D Slicer has saved as .mrk.json."}):
        markups = json.loads(text)["markups"]
        frames = set()
        for markup in markups:
            unit = markup.get("coordinateUnits", "mm")  # a code with its meaning, or only the code
            unit = unit if isinstance(unit, str) else unit[0]
            frames.add((markup.get("coordinateSystem", "LPS"), unit, markup.get("space", "")))
            for point in markup.get("controlPoints", []):
                if (status := point.get("positionStatus", "defined")) not in _STATUSES:
                    raise ValueError(f"the positionStatus {status!r} is none of Slicer's")
                names.append(str(point["label"]).strip())
                points.append(point["position"] if status == "defined" else [np.nan] * 3)
        if len(frames) != 1:
            raise ValueError("it needs one or more lists, all with the same axes and unit")
        axes, unit, stated = frames.pop()
        listed = np.array(points, float).reshape(len(names), 3)
        return Listing(names, listed, unit, str(stated), known_space(axes))


def _read_polar(path: Path) -> Listing:
    """Read EEGLAB's rows: number, degrees right of the nose, radius (0.5 at the ears), name."""
    names, values = zip(*_numbered_rows(path, 2, "an angle, a radius"), strict=True)
    around, down = (np.array(values) * [np.pi / 180, np.pi]).T
    directions = np.c_[np.sin(down) * np.sin(around), np.sin(down) * np.cos(around), np.cos(down)]
    return Listing(list(names), HEAD_RADIUS_M * directions, "m", implied=HEAD)


def _read_xyz(path: Path) -> Listing:
    """Read rows of number, x, y, z and name. EEGLAB's x points to the nose, but others' not."""
    names, values = zip(*_numbered_rows(path, 3, "x, y, z"), strict=True)
    return Listing(list(names), np.array(values), usual_axes="ALS")


def _numbered_rows(path: Path, count: int, meaning: str) -> Iterator[tuple[str, list[float]]]:
    """Yield each row's name, and the `count` values between its number and that name."""

    def find_start(rows: list[list[str]]) -> int | None:
        numeric = ([to_number(cell) is not None for cell in cells if cell] for cells in rows)
        are_rows = (len(are) > count + 1 and all(are[: count + 1]) for are in numeric)
        return next((at for at, is_row in enumerate(are_rows) if is_row), None)

    needed = f"a number, {meaning} and a name"
    table = Table(path, find_start, f"rows of {needed}")
    for line, cells in table.rows(skip=0):
        cells = [cell for cell in cells if cell]
        if len(cells) < count + 2:
            cells = " ".join(cells).split()
        if len(cells) < count + 2:
            raise table.error(line, f"a row needs {needed}")
        yield " ".join(cells[count + 1 :]), [table.number(x, line) for x in cells[1 : count + 1]]
