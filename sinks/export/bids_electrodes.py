"""An implant's `electrodes.tsv` and `coordsystem.json`."""

import re
from collections.abc import Mapping
from pathlib import Path

from processors.brain_projection import in_ras
from processors.errors import choices
from processors.snapshot import Anatomy
from sinks.export.bids_dataset import write_json, write_table

_SPACES = (
    *("ACPC", "ScanRAS", "Talairach", "ICBM452AirSpace", "ICBM452Warp5Space", "IXI549Space"),
    *("fsaverage", "fsaverageSym", "MNI305", "MNIColin27", "MNI152Lin"),
    *(f"MNI152NLin{n}{kind}" for n in ("6", "2009a", "2009b", "2009c") for kind in ("Sym", "Asym")),
)
# BIDS has no name for MNI as such. The product draws it on fsaverage, which is in MNI305.
_TEMPLATES = {r"(mni|icbm)152.*": "MNI152Lin", r"(mni|icbm|fsaverage|ixi549).*": "MNI305"}
_SCAN = re.compile(r"(scan(ner)?)?ras|lps|t1w", re.IGNORECASE)


def write_electrodes(
    names: Mapping[str, str], anatomy: Anatomy | None, folder: Path, stem: str
) -> list[str]:
    """Write these contacts, each under its name in the data set. Give what could not be known."""
    cells: dict[str, list[float]] = {}
    space, unit, about = "Other", "n/a", "The positions are not known."
    unknown = []
    if anatomy:
        placed, (space, is_assumed) = list(anatomy["positions_mm"]), _space(anatomy["space"])
        cells = dict(zip(placed, (in_ras(anatomy, placed) + 0).tolist(), strict=True))
        stem, unit = f"{stem}_space-{space}", "mm"
        about = f"From {anatomy['space']}, with x to the right, y to the front and z up."
        if is_assumed:
            unknown.append(
                f"BIDS wants the exact template, which {anatomy['space']} does not name. {space} "
                "is written, and the others differ from it by a few mm."
            )
            about += " The exact template is not known."
    if unplaced := [name for name in names if name not in cells]:
        unknown.append(f"No position is written for {choices(unplaced, most=8)}.")
    rows = [(text, *cells.get(name, ["n/a"] * 3), "n/a") for name, text in names.items()]
    write_table(folder / f"{stem}_electrodes.tsv", ("name", "x", "y", "z", "size"), rows)
    system = {"System": space, "Units": unit, "SystemDescription": about}
    write_json(
        folder / f"{stem}_coordsystem.json", {f"iEEGCoordinate{k}": v for k, v in system.items()}
    )
    return unknown


def _space(name: str) -> tuple[str, bool]:
    """Give BIDS' name of a space, and whether that is assumed. LPS is turned, as BIDS has none."""
    if exact := [each for each in _SPACES if each.casefold() == name.casefold()]:
        return exact[0], False
    if near := [each for form, each in _TEMPLATES.items() if re.fullmatch(form, name, re.I)]:
        return near[0], True
    return "ScanRAS" if _SCAN.fullmatch(name) else "Other", False
