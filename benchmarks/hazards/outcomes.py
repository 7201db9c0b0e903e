"""What a session makes of a planted operation."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.common import QUICK, replayed
from benchmarks.hazards.scenes import HazardCase, Operated
from benchmarks.sizes import lasting
from sinks.drawing.site_words import standing


class ContactOutcome(NamedTuple):
    """One whose cortex responds. Counts are of those begun when it first had a disc."""

    size_db: float
    found: bool  # at the end, like the next two
    doubted: bool
    effect_db: float
    ever_doubted: bool
    cues: float
    movements: float


class HazardOutcome(NamedTuple):
    """`wrong_place` and `false_disc` hold if any snapshot had one. A focus counts as a place."""

    contacts: list[ContactOutcome]
    wrong_place: bool
    false_disc: bool
    has_place: bool
    n_doubted: int  # other contacts, at the end
    n_hidden: int
    n_trains: int
    n_trains_right: int  # with their pair, and their start to within 0.3 s
    miscounted: int  # the movements said to be done, less those that were


def outcome(recordings: Path, case: HazardCase, seed: int) -> HazardOutcome:
    run, wrong_place, false_disc = Operated(recordings, case, seed), False, False
    first_s, doubted = dict[str, float](), set[str]()
    # A quick run goes on past the first train, if there is one.
    given = QUICK | {"seed": seed} | (lasting(min(run.trains)[0] + 10) if run.trains else {})
    for snapshot in replayed([run], "motor-ecog", given):
        ranking = snapshot["rankings"]["move"]
        sites = {site["channel"]: site for site in ranking["sites"]}
        discs = {name for name, site in sites.items() if standing(snapshot, site) == "responds"}
        first_s = dict.fromkeys(discs, snapshot["time_s"]) | first_s
        doubted |= (labelled := {name for name, site in sites.items() if site["artifact"]})
        wrong_place |= bool(set(ranking["foci"]) - set(run.sizes_db))
        false_disc |= bool(discs - set(run.sizes_db))

    def begun(times_s: np.ndarray, name: str) -> float:
        return int(np.searchsorted(times_s, first_s[name])) if name in first_s else math.inf

    trains = snapshot["health"].get("trains", [])
    return HazardOutcome(
        contacts=[
            ContactOutcome(
                size_db=size_db,
                found=name in discs,
                doubted=name in labelled,
                effect_db=sites[name]["effect"],
                ever_doubted=name in doubted,
                cues=begun(run.cues_s, name),
                movements=begun(run.movements_s, name),
            )
            for name, size_db in run.sizes_db.items()
        ],
        wrong_place=wrong_place,
        false_disc=false_disc,
        has_place=ranking["place"] is not None,
        n_doubted=len(labelled - set(run.sizes_db)),
        n_hidden=len(ranking.get("hidden", ())),
        n_trains=len(trains),
        n_trains_right=sum(
            any(
                abs(each["start_s"] - start_s) < 0.3 and each["contacts"] == pair for each in trains
            )
            for start_s, pair in run.trains
        ),
        miscounted=done["n_done"] - len(run.movements_s) if (done := ranking.get("answers")) else 0,
    )
