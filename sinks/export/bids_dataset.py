"""The files that a BIDS data set has once, whatever its subjects."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path

from processors.errors import InputError

DERIVATIVE = Path("derivatives", "mispectrum")
_README = (
    "Recordings of a functional mapping, exported by mispectrum.\n\nEach subject's folder under "
    f"{DERIVATIVE.as_posix()} has the results, and says what the export changed or left out.\n"
)


def check_subject(subject: str, root: Path) -> None:
    if not re.fullmatch(r"[A-Za-z0-9]+", subject):
        raise InputError(f"--subject {subject!r} is no BIDS label. Use letters and digits alone.")
    for folder in (*root.glob("sub-*"), *(root / DERIVATIVE).glob("sub-*")):
        if folder.name.casefold() == f"sub-{subject}".casefold():
            raise InputError(
                f"{root} already holds {folder.name}. Give another --subject, or name another "
                "folder with --out."
            )


def enter_subject(subject: str, root: Path) -> None:
    """Add a subject to the participants, and write those of the data set's files that it lacks."""
    program = {"Name": "mispectrum", "Version": version("mispectrum")}
    for folder, name, kind in ((root, "Mapping", "raw"), (root / DERIVATIVE, "mispectrum", "")):
        if not (path := folder / "dataset_description.json").exists():
            about = {"Name": name, "BIDSVersion": "1.9.0", "DatasetType": kind or "derivative"}
            write_json(path, about | {"GeneratedBy": [program]})
    if not any(root.glob("README*")):
        (root / "README").write_text(_README, "utf-8")
    if not (path := root / "participants.tsv").exists():
        subjects = sorted([each.name] for each in root.glob("sub-*") if each.is_dir())
        write_table(path, ["participant_id"], subjects)
        return
    # As bytes, since someone else's table may be in any encoding.
    table, own = path.read_bytes(), f"sub-{subject}".encode()
    header, *rows = (line.split(b"\t") for line in table.splitlines() or [b""])
    if own not in (row[0] for row in rows):
        end = b"\r\n" if b"\r\n" in table else b"\n"
        with path.open("ab") as file:
            file.write(end * (not table.endswith(end)) + own + b"\tn/a" * (len(header) - 1) + end)


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = ("\t".join(map(str, row)) + "\n" for row in (header, *rows))
    path.write_text("".join(lines), "utf-8", newline="")


def write_json(path: Path, content: Mapping[str, object]) -> None:
    path.write_text(json.dumps(content, indent=4), "utf-8")
