"""Prints the tables of docs/results on planted responses, real people and the sulcus."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.stats import spearmanr

from benchmarks.common import share, table
from benchmarks.inputs import ORDERS, fist_runs
from benchmarks.mapping import (
    alarms,
    contrasts,
    eyes,
    foci,
    losses,
    people,
    planted,
    sulcus,
    unmixing,
)
from benchmarks.sizes import few, lasting, only, sized
from benchmarks.study import Study, spread

_QUICK_PERSONS = ("foot_emg, onsets", "bci2000, hands", "openbci", "ecog_buttonpress")
_FAINT = [("evoked", 0.4, 400), ("motor", 0.4, 600)]
_SULCI = {
    "Strip": sulcus.SulcusCase(),
    "Grid": sulcus.SulcusCase(grid=True),
    "Strip, N20 of 20 µV": sulcus.SulcusCase(n20_uv=20),
    "Strip beside the sulcus": sulcus.SulcusCase(beside=True),
    "The same, recorded against its mean": sulcus.SulcusCase(beside=True, averaged=True),
    "The artifact alone": sulcus.SulcusCase(n20_uv=0),
    "Strip with a heartbeat": sulcus.SulcusCase(heart_uv=300),
    "Strip, markers off by up to 100 ms": sulcus.SulcusCase(offset=True),
    "The same, the artifact alone": sulcus.SulcusCase(offset=True, n20_uv=0),
}
_ANY = sulcus.SulcusCase(varied=True)
_AMPLIFIERS = {  # with the runs
    "Upright": (120, _ANY),
    "Upright, with `input.invert`": (80, _ANY._replace(declared=True)),
    "Upright, markers off by up to 100 ms": (40, _ANY._replace(offset=True)),
    "Inverted": (100, _ANY._replace(inverted=True)),
    "Inverted, no P25": (60, _ANY._replace(inverted=True, p25=0.0)),
    "Inverted, with `input.invert`": (20, _ANY._replace(inverted=True, declared=True)),
}


class MappingStudy(Study):
    def fists(self) -> None:
        found = self._people([replace(each, settings=lasting(90)) for each in self._fists()])
        table(_TOTALS_HEADER, [_totals(found)])

    def laboratories(self) -> None:
        persons = people.elsewhere(self._folder())
        self._people(sized(persons, [each for each in persons if each.name in _QUICK_PERSONS]))

    def _fists(self) -> list[people.Person]:
        persons = people.fists(self._folder())
        return sized(persons, [each for each in persons if each.name == "S007"])  # a clear response

    def _people(
        self, persons: list[people.Person]
    ) -> list[tuple[people.Person, people.PersonOutcome]]:
        seeds = range(self._first_seed, self._first_seed + min(3, self._most or 3))
        # All at once, since three seeds alone would leave a core idle.
        begun = [[self._pool.submit(people.outcome, each, n) for n in seeds] for each in persons]
        found = [[future.result() for future in futures] for futures in begun]
        table(_PEOPLE_HEADER, ([p.name, *_cells(f)] for p, f in zip(persons, found, strict=True)))
        return [(p, each) for p, some in zip(persons, found, strict=True) for each in some]

    def sealed(self) -> None:
        """Only for a method that is settled. A quick run takes the open recordings instead."""
        self._people(few(people.imagined(sized(self._folder() / "sealed", self._folder()))))

    def caps(self) -> None:
        persons = few(x for x in people.fists(self._folder()) if x.name in ("S004", "S007"))

        def cell(person: people.Person, channels: list[str]) -> str:
            left, right = zip(
                *self._seeds(3, people.places_of_hands, person, channels), strict=True
            )
            return f"{_listed(left)}; {_listed(right)}"

        rows = ([", ".join(cap), *(cell(each, cap) for each in persons)] for cap in few(_CAPS))
        table(["Place of the left fist; of the right", *(each.name for each in persons)], rows)

    def alarms(self) -> None:
        paths, rows = few(alarms.recordings(self._folder())), []
        for preset in ("evoked", "motor-eeg"):
            said = zip(paths, self._pool.map(partial(alarms.warned, preset), paths), strict=True)
            found = {path.name: names for path, names in said if names is not None}
            warned = ([file for file in found if name in found[file]] for name in alarms.WARNINGS)
            rows.append([preset, len(found), *(f"{len(each)} {each}" for each in warned)])
        table(["Preset", "Files", *alarms.WARNINGS], rows)

    def foci(self) -> None:
        def row(case: str) -> list[str]:
            counts, right = zip(*self._seeds(40, foci.counted, case, 32), strict=True)
            return [case, share(np.array(counts) == len(foci.SOURCES[case])), share(right)]

        cases = only(foci.SOURCES, "Two: both hemispheres")
        table(["Planted", "As many foci", "And each at its source"], map(row, cases))

    def eyes(self) -> None:
        def row(number: int, habit: str) -> list[str]:
            found = [
                each
                for at, cap in enumerate(only(eyes.CAPS, "9 central channels"))
                for each in self._seeds(8, eyes.outcome, habit, cap, skip=100 * number + 10 * at)
            ]
            return [habit, *(f"{sum(each)}/{len(each)}" for each in zip(*found, strict=True))]

        header = ["The eyes alone", "A site confirmed", "It counted", "A place"]
        table(header, (row(*each) for each in enumerate(few(eyes.HABITS))))

    def losses(self) -> None:
        persons, rows, whole = self._fists(), [], np.empty(0)
        for lost in few((0.0, 0.01, 0.03, 0.05), 2):
            run = partial(losses.cost, share=lost, seed=self._first_seed)
            counts, named, places = zip(*self._pool.map(run, persons), strict=True)
            whole = whole if lost else np.array([counts, named])
            has_place = np.isfinite(whole[1])
            later = np.array(named)[has_place] - whole[1, has_place]
            kept = f"{sum(counts)}/{whole[0].sum():g}"
            rows.append([f"{lost:.0%}", kept, _listed(named), spread(later), _listed(places)])
        table(["Lost", "Trials kept", "Place after", "Later by", "Places"], rows)

    def lossy_nulls(self) -> None:
        def row(number: int, name: str) -> list[str]:
            found = self._seeds(12, losses.null, name, self._folder(), skip=120 * number)
            return [name, share(found)]

        cases = only(losses.NULLS, "One packet at each event")
        table(["Lost", "Ever confirmed"], (row(*each) for each in enumerate(cases)))

    def sides(self) -> None:
        found = {p.name: self._seeds(1, people.sides, p) for p in self._fists()}
        every = [each for some in found.values() for each in some]
        print("\nLeft against right, confirmed:", share([hit for hit, _ in every]), end=" in ")
        print(*(subject for subject, some in found.items() if any(hit for hit, _ in some)))
        print("Contralateral:", share([side for _, side in every]), end="; where confirmed: ")
        print(share([side for hit, side in every if hit]))

    def independence(self) -> None:
        subjects = dict(few(fist_runs(self._folder()).items()))
        found = zip(subjects, self._pool.map(unmixing.reductions, subjects.values()), strict=True)
        rows = ((name, f"{ours:.2f}", f"{theirs:.2f}") for name, (ours, theirs) in found)
        table(["MI taken out, bits a sample", "Online", "Batch Picard"], rows)

    def oddball(self) -> None:
        rows = []
        for path in few(sorted((self._folder() / "p300").glob("*.fif"))):
            site_s, component_s, places = zip(*self._seeds(3, contrasts.oddball, path), strict=True)
            rows.append([path.stem, _listed(site_s), _listed(component_s), _listed(places)])
        table(["Target against nontarget", "A site, s", "A component, s", "Place"], rows)

    def contacts(self) -> None:
        self._contacts(1.5, 5.0)

    def brief_contacts(self) -> None:
        self._contacts(1.0, 3.0)

    def _contacts(self, movement_s: float, interval_s: float) -> None:
        print(f"\nMovements of {movement_s:g} s, {interval_s:g} s apart")
        found = self._seeds(40, planted.contacts, self._folder(), movement_s, interval_s)
        movements, effects = (np.array([each[n] for each in found]) for n in (0, 1))
        columns = [(f"{db} dB", movements[:, n], effects[:, n]) for n, db in enumerate(_SIZES)]
        table(
            ["Planted", "Within 10 movements", "At the end", "Movements", "Effect, dB"],
            (
                [name, share(n <= 10), share(np.isfinite(n)), spread(n), spread(db)]
                for name, n, db in (*columns, ("All", movements.ravel(), effects.ravel()))
            ),
        )
        print("\nA silent contact was marked:", share([each.marked_silent for each in found]))
        print("The place is a planted contact:", share([each.place_is_planted for each in found]))
        print("Rank correlation of effects:", spread([spearmanr(_SIZES, e)[0] for e in effects]))

    def sulcus(self) -> None:
        def row(name: str) -> list[object]:
            found = self._seeds(40, sulcus.outcome, self._folder(), _SULCI[name])
            marks = [
                (
                    f.right,
                    f.wrong,
                    f.sided,
                    f.swapped,
                    f.reversed_ever,
                    f.confirmed,
                    f.place_mm > 25,
                    f.cardiac > 0,
                )
                for f in found
            ]
            pulses = np.median([each.pulses for each in found])
            return [name, len(found), f"{pulses:g}", *np.sum(marks, axis=0)]

        table(_SULCI_HEADER, map(row, few(_SULCI)))

    def latencies(self) -> None:
        def row(name: str, found: Sequence[sulcus.SulcusOutcome]) -> list[object]:
            marks = [
                (f.sided, f.alone, f.swapped_at_end, f.swapped, f.wrong, f.warned) for f in found
            ]
            return [name, len(found), *np.array(marks, bool).reshape(-1, 6).sum(axis=0)]

        def rows() -> Iterator[list[object]]:
            skip = 0
            for name, (count, case) in _AMPLIFIERS.items():
                yield row(name, self._seeds(count, sulcus.outcome, self._folder(), case, skip=skip))
                skip += count

        table(_LATENCIES_HEADER, rows())

    def locations(self) -> None:
        rows = []
        for name, toward in few(planted.DIRECTIONS.items()):
            found = self._seeds(12, planted.found, "motor", 150, {"toward": toward})
            rows.append([name, *_found_cells(found)])
        table(["Beta source", *_FOUND_HEADER], rows)

    def faint(self) -> None:
        def row(scene: str, strength: float, duration_s: float) -> list[str]:
            found = self._seeds(40, planted.found, scene, duration_s, {"strength": strength})
            return [f"{scene}, strength {strength:g}, {duration_s:g} s", *_found_cells(found)]

        table(["Source", *_FOUND_HEADER], (row(*case) for case in few(_FAINT)))

    def demo(self) -> None:
        found = self._seeds(20, planted.found, "evoked", 120, {})
        table(["Source", *_FOUND_HEADER], [["The demo's", *_found_cells(found)]])
        print("\nSeconds to its place:", spread([each.named_s for each in found]))

    def alike(self) -> None:
        def cell(kind: str, number: int) -> str:
            arguments = kind, ORDERS[number], self._recordings
            return share(self._seeds(5, contrasts.alike, *arguments, skip=100 * number))

        kinds = ["evoked", "motor", *["real"] * bool(self._recordings)]
        orders = few(ORDERS)
        rows = ([kind, *(cell(kind, n) for n in range(len(orders)))] for kind in kinds)
        table(["Contrast confirmed", *orders], rows)


_CAPS = [
    ["C3", "C4"],
    ["C3", "Cz", "C4"],
    ["C3", "C4", "P3", "P4"],
    ["Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"],
]
_PEOPLE_HEADER = [
    *("Session", "Events", "Central, after", "Place, after", "First place", "Last place"),
    *("Foci", "Foci of the first seed", "Its clearest central response"),
]
_TOTALS_HEADER = [
    *("Central within 10", "Median", "Place, median", "First is off the strip", "Last is on it"),
    *("A focus is on it", "Foci, median"),
]
_SULCI_HEADER = [
    *("Scene", "Runs", "Pulses, median", "Right pair at the end", "Ever a wrong pair"),
    *("Sides right at the end", "Ever swapped", "Ever a reversal", "Anything confirmed"),
    *("Place over 25 mm away", "Labelled cardiac"),
]
_LATENCIES_HEADER = [
    *("Amplifier", "Runs", "Sides right at the end", "The pair alone", "Swapped at the end"),
    *("Ever swapped", "Ever a wrong pair", "Ever warned of the polarity"),
]
_SIZES = planted.SIZES_DB
_FOUND_HEADER = ["Events to a site", "Events to a place", "Named one", "Ever a wrong one"]


def _found_cells(found: Sequence[planted.PlantedOutcome]) -> list[str]:
    site, named, _, weakest = np.array(found).T
    return [spread(site), spread(named), share(np.isfinite(named)), share(weakest < 0.5)]


def _listed(values: Sequence[object]) -> str:
    texts = [f"{v:.0f}" if isinstance(v, float) else str(v) for v in values]
    texts = ["none" if text in ("inf", "None") else text for text in texts]
    return texts[0] if len(set(texts)) == 1 else ", ".join(texts)


def _cells(found: Sequence[people.PersonOutcome]) -> list[str]:
    rows = [
        (f.n_events, f.central, f.named, next(iter(f.places), None), f.last, len(f.foci))
        for f in found
    ]
    columns = (_listed(column) for column in zip(*rows, strict=True))
    return [*columns, " ".join(found[0].foci), found[0].response]


def _totals(found: Sequence[tuple[people.Person, people.PersonOutcome]]) -> list[str]:
    def count(hits: Sequence[bool]) -> str:
        return f"{sum(hits)}/{len(hits)}"

    return [
        count([each.central <= 10 for _, each in found]),
        f"{np.median([each.central for _, each in found]):g}",
        f"{np.median([each.named for _, each in found]):g}",
        count([bool(f.places) and not person.is_central(f.places[0]) for person, f in found]),
        count([person.is_central(each.last) for person, each in found]),
        count([any(map(person.is_central, each.foci)) for person, each in found]),
        f"{np.median([len(each.foci) for _, each in found]):g}",
    ]


if __name__ == "__main__":
    MappingStudy.main(__doc__)
