"""A BIDS data set, with the session's sites as a derivative."""

import json
import re
import shutil
import warnings
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from processors.brain_projection import in_ras
from processors.errors import InputError, choices, from_extra
from processors.localisation.sensor_weighting import to_si
from processors.printable_text import printable
from processors.snapshot import Anatomy
from processors.streams import BRAIN_TYPES, IMPLANTED_TYPES
from sinks.export.recording_type import Run
from sinks.session_folder.writer import NOTES, SITES

_MNE_TYPES = {"accel": "misc", "mic": "misc", "counter": "misc"}
# What a spreadsheet would run, a reader of tables would unquote, or BIDS takes for no value.
_NOT_TEXT = re.compile(r'\s*[=+@"]|\s*-(?!\d+$)|n/a$|$')
_TASK = "mapping"


def write_bids(
    runs: Sequence[Run], root: Path, *, subject: str, session: Path, anatomy: Anatomy | None
) -> list[str]:
    """Give what was assumed. The `session` folder's name may be the patient's, and is not kept."""
    mne_bids = from_extra("mne_bids", "export", "Writing BIDS")
    from_extra("pybv", "export", "Writing BIDS")
    if not re.fullmatch(r"[A-Za-z0-9]+", subject):
        raise InputError(f"--subject {subject!r} is no BIDS label. Use letters and digits alone.")
    kinds = {channel.type for channel in runs[0].channels}
    datatype = "ieeg" if kinds & {*IMPLANTED_TYPES} else "meg" if kinds & {"mag", "grad"} else "eeg"
    for number, run in enumerate(runs, 1):
        path = mne_bids.BIDSPath(subject, task=_TASK, run=number, root=root, datatype=datatype)
        labels = sorted({_text(event.label) for event in run.events})
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Encountered unsupported non-voltage units")
            mne_bids.write_raw_bids(
                _raw(run),
                path,
                event_id={label: code for code, label in enumerate(labels, 1)} or None,
                format="FIF" if datatype == "meg" else "BrainVision",
                allow_preload=True,
                overwrite=True,
                verbose="error",
            )
    if datatype == "ieeg" and anatomy:
        _write_electrodes(anatomy, runs[0], path.directory, subject, mne_bids.config)
    _write_results(session, root / "derivatives" / "mispectrum", subject, mne_bids.config)
    unitless = [c.name for c in runs[0].channels if c.type in BRAIN_TYPES and not c.unit]
    return [f"{choices(unitless, most=4)} have no unit, and are taken as volts."] * bool(unitless)


def _raw(run: Run) -> Any:
    import mne

    names = [_text(channel.name) for channel in run.channels]
    types = [_MNE_TYPES.get(channel.type, channel.type) for channel in run.channels]
    info = mne.create_info(names, run.sfreq, types)
    info["bads"] = [name for name, c in zip(names, run.channels, strict=True) if c.bad]
    data = np.array(run.columns, np.float64) * to_si(run.channels)[:, None]
    raw = mne.io.RawArray(data, info, verbose="error")
    onsets_s, durations_s = np.reshape([(x.stamp_s, x.duration_s) for x in run.events], (-1, 2)).T
    labels = [_text(event.label) for event in run.events]
    return raw.set_annotations(mne.Annotations(onsets_s, durations_s, labels), verbose="error")


def _text(label: str) -> str:
    return "'" * bool(_NOT_TEXT.match(label)) + printable(label)


def _write_electrodes(anatomy: Anatomy, run: Run, folder: Path, subject: str, config: Any) -> None:
    """Replace mne-bids' table, which has no positions. BIDS knows no LPS, so that is turned."""
    for path in [*folder.glob("*_electrodes.*"), *folder.glob("*_coordsystem.json")]:
        path.unlink()
    known = [*config.BIDS_STANDARD_TEMPLATE_COORDINATE_SYSTEMS, "ACPC", "ScanRAS"]
    name = "ScanRAS" if anatomy["space"].upper() in ("RAS", "LPS") else anatomy["space"]
    space = next((each for each in known if each.casefold() == name.casefold()), "Other")
    placed = list(anatomy["positions_mm"])
    cells = dict(zip(placed, (in_ras(anatomy, placed) + 0).tolist(), strict=True))
    rows = [("name", "x", "y", "z", "size")] + [
        (_text(c.name), *cells.get(c.name, ["n/a"] * 3), "n/a")
        for c in run.channels
        if c.type in IMPLANTED_TYPES
    ]
    stem = f"sub-{subject}_space-{space}"
    table = "".join("\t".join(map(str, row)) + "\n" for row in rows)
    (folder / f"{stem}_electrodes.tsv").write_text(table, "utf-8")
    system = {
        "iEEGCoordinateSystem": space,
        "iEEGCoordinateUnits": "mm",
        "iEEGCoordinateSystemDescription": f"{name}: x to the right, y to the front, z up.",
    }
    (folder / f"{stem}_coordsystem.json").write_text(json.dumps(system, indent=4), "utf-8")


def _write_results(session: Path, root: Path, subject: str, config: Any) -> None:
    (folder := root / f"sub-{subject}").mkdir(parents=True)
    about = {
        "Name": "mispectrum",
        "BIDSVersion": config.BIDS_VERSION,
        "DatasetType": "derivative",
        "GeneratedBy": [{"Name": "mispectrum", "Version": version("mispectrum")}],
    }
    (root / "dataset_description.json").write_text(json.dumps(about, indent=4), "utf-8")
    for name in (SITES, NOTES):
        if (session / name).is_file():
            shutil.copyfile(session / name, folder / f"sub-{subject}_task-{_TASK}_{name}")
