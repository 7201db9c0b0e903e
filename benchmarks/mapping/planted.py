"""Planted responses, where the right sites and the right place are known."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.common import PRESETS, QUICK, last, replayed
from benchmarks.inputs import PlantedContacts
from benchmarks.sizes import lasting
from sim_sources.files import open_recording
from sim_sources.simulation import make_scene

SIZES_DB = (1, 2, 3, 4, 5, 6)
DIRECTIONS = {
    "central": (-0.64, 0.04, 0.77),
    "frontal": (-0.4, 0.7, 0.6),
    "parietal": (-0.45, -0.55, 0.7),
    "occipital": (-0.25, -0.92, 0.3),
}


class Contacts(NamedTuple):
    movements: list[float]  # begun when each planted contact was confirmed
    effects_db: list[float]
    marked_silent: bool
    place_is_planted: bool


class PlantedOutcome(NamedTuple):
    """Counts of events, infinite for never. Fields are shares of the true peak's."""

    site: float
    named: float
    named_s: float
    weakest_field: float  # at any place that was ever named


def contacts(recordings: Path, movement_s: float, interval_s: float, seed: int) -> Contacts:
    (path,) = (recordings / "ecog_background").glob("*.fif")
    run = PlantedContacts(open_recording(path), SIZES_DB, movement_s, interval_s, seed)
    snapshot = last(replayed([run], "motor-ecog", QUICK | {"seed": seed} | lasting(20)))
    ranking = snapshot["rankings"]["move"]
    sites = {site["channel"]: site for site in ranking["sites"]}
    planted = [sites.pop(name) for name in run.contacts]
    times_s = [site["confirmed_at_s"] for site in planted]
    return Contacts(
        [math.inf if s is None else int(np.searchsorted(run.onsets_s, s)) for s in times_s],
        [site["effect"] for site in planted],
        any(site["confirmed"] for site in sites.values()),
        ranking["place"] in run.contacts,
    )


def found(scene: str, duration_s: float, options: dict[str, Any], seed: int) -> PlantedOutcome:
    """A site counts where the source has at least half its peak field."""
    subject = make_scene(scene, seed=seed, duration_s=duration_s, **options)
    truth = subject.truth[0].topography
    field = np.abs(truth - truth.mean())
    fields = dict(zip(subject.streams[0].ch_names, field / field.max(), strict=False))
    site = named = named_s = weakest = math.inf
    for snapshot in replayed([subject], PRESETS[scene], QUICK | {"seed": seed} | lasting(25)):
        (ranking,) = snapshot["rankings"].values()
        if any(s["confirmed"] and fields[s["channel"]] >= 0.5 for s in ranking["sites"]):
            site = min(site, ranking["total_events"])
        if place := ranking["place"]:
            named, named_s = min(named, ranking["total_events"]), min(named_s, snapshot["time_s"])
            weakest = min(weakest, fields[place])
    return PlantedOutcome(site, named, named_s, weakest)
