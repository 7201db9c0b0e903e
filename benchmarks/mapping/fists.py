"""Movements of the fist in real people, mapped by this version and by an earlier one."""

import math
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.common import NO_EXTRAS, confirms, last, replayed
from benchmarks.inputs import FISTS, opened
from processors.snapshot import Snapshot
from processors.streams import Marker
from sinks.stored import read_history

_SIDES = {"left": ["T1"], "right": ["T2"]}


class Outcome(NamedTuple):
    """Counts are of the movements begun by then, and infinite for never."""

    central: float
    named: float
    places: list[str]  # in the order in which they were named
    last: str | None


def is_central(channel: str | None) -> bool:
    return bool(re.fullmatch(r"(FC|C|CP)[1-6z]", channel or ""))


def present(paths: Sequence[Path], seed: int) -> Outcome:
    snapshots = replayed(opened(paths), "motor-eeg", NO_EXTRAS | FISTS | {"seed": seed})
    return _outcome(paths, snapshots)


def earlier(checkout: Path, paths: Sequence[Path], seed: int) -> Outcome:
    """Replay with the command of another checkout."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "streamer", "replay", *map(str, paths), "--headless"]
        command += ["--config", "motor-eeg", "--event", "move=T1,T2", "--seed", str(seed)]
        command += [f"--set={key}=false" for key in NO_EXTRAS]
        environment = os.environ | {"PYTHONPATH": str(checkout)}
        subprocess.run(
            [*command, "--out", folder],
            cwd=checkout,
            env=environment,
            check=True,
            capture_output=True,
        )
        return _outcome(paths, read_history(Path(folder)), by_components=True)


def sides(paths: Sequence[Path], seed: int) -> tuple[bool, bool]:
    """Tell whether left against right is ever confirmed, and whether its sign is contralateral.

    It is if the left fist lowers power more at C4 than at C3, against the right fist.
    """
    given = NO_EXTRAS | {"targets.events": _SIDES, "targets.contrasts": [[*_SIDES]], "seed": seed}
    snapshot = last(replayed(opened(paths), "motor-eeg", given))
    ranking = snapshot["rankings"]["left vs right"]
    effects = {site["channel"]: site["effect"] for site in ranking["sites"]}
    return confirms(ranking), effects["C4"] < effects["C3"]


def _outcome(
    paths: Sequence[Path], snapshots: Iterable[Snapshot], by_components: bool = False
) -> Outcome:
    """A version without sites confirms components, and names the selected one's peak."""
    cues_s, central, named, places, place = _cues_s(paths), math.inf, math.inf, [], None
    for snapshot in snapshots:
        if not (ranking := snapshot["rankings"].get("move")):
            continue
        count = int(np.searchsorted(cues_s, snapshot["time_s"]))
        place, now = ranking["place"], [s["channel"] for s in ranking["sites"] if s["confirmed"]]
        if by_components:
            peaks = {
                c["id"]: c["peak_channel"] for c in snapshot["components"] if not c["artifact"]
            }
            place = peaks.get(ranking["selected"])  # type: ignore[arg-type]
            now = [
                peaks[e["id"]] for e in ranking["entries"] if e["confirmed"] and e["id"] in peaks
            ]
        if any(map(is_central, now)):
            central = min(central, count)
        if place and [place] != places[-1:]:
            named = min(named, count)
            places.append(place)
    return Outcome(central, named, places, place)


def _cues_s(paths: Sequence[Path]) -> list[float]:
    cues_s, start_s = [], 0.0
    for run in opened(paths):
        markers = (item for item in run.read(60.0) if isinstance(item, Marker))
        cues_s += [start_s + m.stamp_s for m in markers if m.label in ("T1", "T2")]
        start_s += run.duration_s
    return cues_s
