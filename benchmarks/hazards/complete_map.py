"""When a planted operation's map is complete, and whether its silence and intervals hold."""

import math
from collections import Counter, defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.common import QUICK, confirms, start
from benchmarks.hazards.scenes import HazardCase, Operated
from streamer.session import feed

LARGE_DB = 3.0


class MapOutcome(NamedTuple):
    """Statuses are counted at the stop, or else at the recording's end."""

    movements: float  # begun by the stop; inf without one
    large: Counter[str]  # contacts of 3 dB or more, by status
    quiet: Counter[str]  # those with nothing planted
    wrongly_silent: bool  # a large one, at any time
    ever_silent: bool
    ever_confirmed: bool
    warned_late: bool
    held: list[bool]  # by contact, whether all its intervals held; empty unless `to_the_end`
    shares: list[float]  # the responding contacts' last effects, over the planted ones


def map_outcome(
    recordings: Path, case: HazardCase, reference: str, to_the_end: bool, seed: int
) -> MapOutcome:
    """Run a session: `to_the_end`, or until the stop is past and no large contact is at risk."""
    run = Operated(recordings, case, seed)
    engine = start(run, "motor-ecog", QUICK | {"seed": seed, "filter.reference": reference})
    large = {name for name, size_db in run.sizes_db.items() if size_db >= LARGE_DB}
    silent, intervals, stop_s, at_stop = set[str](), defaultdict(list), math.inf, {}
    for snapshot in feed(engine, run):
        ranking = snapshot["rankings"]["move"]
        sites = {site["channel"]: site for site in ranking["sites"]}
        silent |= {name for name, site in sites.items() if site["status"] == "silent"}
        for name, site in sites.items():
            if site["effect_interval"] and site["band_hz"] == ranking["silence"]["band_hz"]:
                intervals[name].append(site["effect_interval"])
        if stop_s == math.inf:
            at_stop = {name: site["status"] for name, site in sites.items()}
            if engine.settled["move"] and ranking["complete"]:
                stop_s = snapshot["time_s"]
        elif not to_the_end and all(sites[name]["confirmed"] for name in large):
            break

    def holds(name: str) -> bool:
        """The long-run effect is taken as the last, or as 0 where nothing is planted."""
        truth = sites[name]["effect"] if name in run.sizes_db else 0.0
        return all(low <= truth <= high for low, high in intervals[name])

    return MapOutcome(
        movements=int(np.searchsorted(run.movements_s, stop_s)) if stop_s < math.inf else math.inf,
        large=Counter(at_stop[name] for name in large),
        quiet=Counter(status for name, status in at_stop.items() if name not in run.sizes_db),
        wrongly_silent=bool(silent & large),
        ever_silent=bool(silent),
        ever_confirmed=confirms(ranking),
        warned_late=any("--window" in text for text in snapshot["health"]["warnings"]),
        held=[holds(name) for name in intervals] * to_the_end,
        shares=[
            sites[name]["effect"] / size_db
            for name, size_db in run.sizes_db.items()
            if sites[name]["status"] == "responds"
        ],
    )
