"""Real people's movements, from every laboratory, each with its preset and no other setting."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.common import NO_EXTRAS, confirms, last, replayed
from benchmarks.inputs import fist_runs
from processors.snapshot import Snapshot
from processors.streams import Input, Marker
from sinks.drawing import site_words
from streamer.config import load_settings
from streamer.recordings.opening import open_input

_SIDES = {"left": ["T1"], "right": ["T2"]}
_STRIP = r"(FC|C|CP)[1-6z]"


@dataclass(frozen=True)
class Person:
    """One session. Its movements are the events `labels`, which are also its target by default.

    The channels that match `central` lie over the cortex that moves.
    """

    name: str
    paths: Sequence[Path]
    labels: Sequence[str]
    settings: dict[str, Any] = field(default_factory=dict)
    preset: str = "motor-eeg"
    central: str = _STRIP

    def is_central(self, channel: str | None) -> bool:
        return bool(re.fullmatch(self.central, channel or ""))

    def runs(self) -> list[Input]:
        given = load_settings(self.preset, self.settings)
        return [open_input(path, given) for path in self.paths]

    def replayed(self, seed: int) -> Iterator[Snapshot]:
        has_target = any(key.startswith("targets.") for key in self.settings)
        target = {} if has_target else {"targets.events": {"move": list(self.labels)}}
        given = NO_EXTRAS | target | self.settings | {"seed": seed}
        return replayed(self.runs(), self.preset, given)


class PersonOutcome(NamedTuple):
    """Counts are of the movements begun by then, and infinite for never."""

    central: float  # a central site counts for the headline
    named: float
    places: list[str]  # in the order in which they were named
    last: str | None
    foci: list[str]
    response: str  # of the central site with the most evidence, if one counts
    n_events: int


def fists(folder: Path) -> list[Person]:
    return [Person(name, paths, ("T1", "T2")) for name, paths in fist_runs(folder).items()]


def elsewhere(folder: Path) -> list[Person]:
    """Give every other motor recording, but those in `sealed`."""
    foot = Person("foot_emg", _found(folder, "foot_emg/*.fif"), ["foot"], central="Cz")
    names = {"input.montage": str(folder / "bci2000" / "eeg64.loc")}
    hands = Person("bci2000, hands", _found(folder, "bci2000/eeg1_1.dat"), ["1"], names)
    presses = {"input.channels": ["ECOG*"], "targets.references": ["SQUARED_ROTATION"]}
    ecog = _found(folder, "ecog_buttonpress/*.vhdr")
    return [
        foot,
        replace(foot, name="foot_emg, onsets", settings={"targets.onsets": ["EMG"]}),
        replace(foot, name="foot_emg, reference", settings={"targets.references": ["EMG"]}),
        *imagined(folder),
        *(
            Person(f"eegmmidb_imagery {name}", paths, ("T1", "T2"))
            for name, paths in _sessions(folder, "eegmmidb_imagery/*.edf", r"S\d+").items()
        ),
        hands,
        replace(hands, name="bci2000, feet", labels=["2"]),
        Person("openbci", _found(folder, "openbci/*.xdf"), ["2", "3"], central=".+"),
        Person("ecog_buttonpress", ecog, [], presses, "motor-ecog", "ECOG.+"),
    ]


def imagined(folder: Path) -> list[Person]:
    """Give the sessions in `austin` and `graz_2b`. The latter have no rest, so are contrasted."""
    hands = {"left": ["left"], "right": ["right"]}
    contrast = {"targets.events": hands, "targets.contrasts": [[*hands]]}
    austin = _sessions(folder, "austin/*.fif", r"S\d+_[a-z]+")
    graz = _sessions(folder, "graz_2b/*_day[45]_*.fif", r"B\d+")
    return [
        *(Person(f"austin {name}", paths, [*hands]) for name, paths in austin.items()),
        *(Person(f"graz_2b {name}", paths, [*hands], contrast) for name, paths in graz.items()),
    ]


def outcome(person: Person, seed: int) -> PersonOutcome:
    """Follow the session's last target."""
    begun_s, central, named, places = _begun_s(person), math.inf, math.inf, list[str]()
    for snapshot in person.replayed(seed):
        ranking = [*snapshot["rankings"].values()][-1]
        count = ranking["total_events"]  # where no marker has exactly these labels
        if begun_s:
            count = int(np.searchsorted(begun_s, snapshot["time_s"]))
        counting = [
            site
            for site in ranking["sites"]
            if person.is_central(site["channel"])
            and site_words.standing(snapshot, site) == "responds"
        ]
        central = min(central, count) if counting else central
        if (place := ranking["place"]) and [place] != places[-1:]:
            named = min(named, count)
            places.append(place)
    best = max(counting, key=lambda site: site["log10_evidence"], default=None)
    response = f"{best['channel']}: {site_words.timed_effect(best)}" if best else "none"
    return PersonOutcome(
        central, named, places, place, ranking["foci"], response, ranking["total_events"]
    )


def sides(person: Person, seed: int) -> tuple[bool, bool]:
    """Tell whether left against right is ever confirmed, and whether its sign is contralateral.

    It is if the left fist lowers power more at C4 than at C3, against the right fist.
    """
    given = {"targets.events": _SIDES, "targets.contrasts": [[*_SIDES]]}
    ranking = last(replace(person, settings=given).replayed(seed))["rankings"]["left vs right"]
    effects = {site["channel"]: site["bands"][0]["effect"] for site in ranking["sites"]}
    return confirms(ranking), effects["C4"] < effects["C3"]


def places_of_hands(person: Person, channels: list[str], seed: int) -> list[str | None]:
    """Give the left fist's place and the right one's, with only these channels."""
    given = {"targets.events": _SIDES, "input.channels": channels}
    rankings = last(replace(person, settings=given).replayed(seed))["rankings"]
    return [rankings[side]["place"] for side in _SIDES]


def _found(folder: Path, pattern: str) -> list[Path]:
    return sorted(folder.glob(pattern))


def _sessions(folder: Path, pattern: str, name: str) -> dict[str, list[Path]]:
    """Group files by the start of their names that matches `name`."""
    found: dict[str, list[Path]] = {}
    for path in _found(folder, pattern):
        if match := re.match(name, path.name):
            found.setdefault(match[0], []).append(path)
    return found


def _begun_s(person: Person) -> list[float]:
    times_s, start_s = [], 0.0
    for run in person.runs():
        items = list(run.read(60.0))
        origin_s = next(item.stamps_s[0] for item in items if not isinstance(item, Marker))
        markers = (item for item in items if isinstance(item, Marker))
        times_s += [start_s + m.stamp_s - origin_s for m in markers if m.label in person.labels]
        start_s += run.duration_s
    return times_s
