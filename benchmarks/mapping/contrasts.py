"""Contrasts: a real one, and those between tasks that do not differ."""

import math
from pathlib import Path

from benchmarks.common import PRESETS, QUICK, confirms, last, replayed
from benchmarks.inputs import Relabelled, fist_runs, opened
from sim_sources.files import open_recording
from sim_sources.simulation import make_scene


def oddball(path: Path, seed: int) -> tuple[float, float, str | None]:
    """Give the seconds until a site and a component tell target from nontarget, and the place."""
    given = QUICK | {"targets.contrasts": [["target", "nontarget"]], "seed": seed}
    snapshot = last(replayed([open_recording(path)], "evoked", given))
    ranking = snapshot["rankings"]["target vs nontarget"]
    site_s, component_s = (
        min((each["confirmed_at_s"] or math.inf for each in found), default=math.inf)
        for found in (ranking["sites"], ranking["record"])
    )
    return site_s, component_s, ranking["place"]


def alike(kind: str, order: str, recordings: Path | None, seed: int) -> bool:
    """Tell whether a contrast is confirmed between two names for one task: a scene's, or "real"."""
    if kind == "real":
        assert recordings is not None
        subjects = list(fist_runs(recordings).values())
        real = opened(subjects[seed % len(subjects)])
        runs = [Relabelled(run, order, (seed, n), ignored="T0") for n, run in enumerate(real)]
    else:
        scene = make_scene(kind, seed=seed, duration_s=300, strength=1.5, drift=True, bursty=True)
        runs = [Relabelled(scene, order, (seed,))]
    given = QUICK | {"targets.contrasts": [["a", "b"]], "seed": seed}
    snapshot = last(replayed(runs, PRESETS.get(kind, "motor-eeg"), given))
    return confirms(snapshot["rankings"]["a vs b"])
