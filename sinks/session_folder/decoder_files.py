"""The decoder's files in a session folder."""

import io
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from processors.decoding.saved_calibration import Calibration
from processors.errors import InputError
from processors.snapshot import Decision
from sinks.safe_tables import append_tsv
from sinks.session_folder.writer import replace_file

MODEL, DECISIONS = "decoder.npz", "decisions.tsv"


def write_calibration(calibration: Calibration, folder: Path) -> None:
    content = io.BytesIO()
    np.savez(content, allow_pickle=False, **calibration.arrays())
    replace_file(folder / MODEL, content.getvalue())


def read_calibration(folder: Path) -> Calibration | None:
    """Read a session's decoder; None if it has none."""
    if not (path := folder / MODEL).exists():
        return None
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            return Calibration.of(dict(arrays))
    except (OSError, LookupError, TypeError, ValueError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(
            f"Cannot read the decoder in {path}: {error}. Replay that session with --decode to "
            "make it anew."
        ) from None


def add_decisions(decisions: Iterable[Decision], classes: Sequence[str], folder: Path) -> None:
    header = ["onset", "label", *(f"p_{name}" for name in classes)]
    unknown: Sequence[float | None] = [None] * len(classes)
    rows = [[each["onset_s"], each["label"], *(each["p"] or unknown)] for each in decisions]
    append_tsv(folder / DECISIONS, header, rows)
