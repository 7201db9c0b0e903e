"""Writes each target's sources as dipoles that MNE reads."""

from pathlib import Path

import numpy as np

from processors.errors import InputError
from processors.printable_text import printable
from processors.snapshot import Snapshot


def write_dipoles(snapshot: Snapshot, folder: Path) -> list[Path]:
    """Write `sources-N.dip` for the Nth target if it has sources, each at the time of its peak."""
    written = []
    for number, (target, ranking) in enumerate(snapshot["rankings"].items(), 1):
        if not (sources := ranking["sources"]):
            continue
        import mne

        dipoles = mne.Dipole(
            times=np.array([each["latency_s"] for each in sources]),
            pos=[each["position_m"] for each in sources],
            amplitude=[each["moment_am"] for each in sources],
            ori=[each["orientation"] or [0.0] * 3 for each in sources],
            gof=[100 * each["correlation"] ** 2 for each in sources],
            name=printable(target),
        )
        written.append(path := folder / f"sources-{number}.dip")
        try:
            dipoles.save(path, overwrite=True, verbose="error")
        except OSError as error:
            raise InputError(
                f"Cannot write {path}: {error.strerror}. Choose a folder that can be written to."
            ) from None
    return written
