"""Prints the tables of docs/results/artifacts-and-sedation.md, and of the complete map."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from collections.abc import Iterator, Sequence

import numpy as np

from benchmarks.common import share, table
from benchmarks.hazards.complete_map import MapOutcome, map_outcome
from benchmarks.hazards.outcomes import ContactOutcome, HazardOutcome, outcome
from benchmarks.hazards.scenes import HazardCase
from benchmarks.sizes import few, only
from benchmarks.study import Study

_NONE = (0, 0)
_ARTIFACTS = {
    "Muscle": HazardCase(muscle=True),
    "Tugged leads": HazardCase(tugs=True),
    "Both": HazardCase(muscle=True, tugs=True),
    "Muscle under the reference": HazardCase(reference_muscle=True),
}
_CLEAN = {
    "Anywhere": HazardCase(),
    "At the grid's edge": HazardCase(where="edge"),
    "12 neighbours that share 70%": HazardCase(where="patch"),
    "With interictal spikes": HazardCase(spikes=True),
}
_SEDATED = HazardCase(sizes_db=(3, 6), missed=1 / 3, late_s=(0, 1.2), interval_s=(3.7, 3.7))
_ANSWERS = {
    "Every cue, on time": _SEDATED._replace(missed=0.0, late_s=(0, 0)),
    "A third missed, 0 to 1.2 s late": _SEDATED,
    "The same, with an EMG": _SEDATED._replace(emg=True),
    "A third missed, 0.3 to 1.2 s late": _SEDATED._replace(late_s=(0.3, 1.2)),
}
_MAPPED = HazardCase(n_contacts=(1, 12), sizes_db=(1.5, 8), where="cluster", interval_s=(3, 4.5))
_DROWSY = _MAPPED._replace(missed=1 / 3, late_s=(0, 1.2))
_PATCHES = {
    "Each contact its own": _MAPPED._replace(shared=0.0),
    "70% shared": _MAPPED,
    "All shared": _MAPPED._replace(shared=1.0),
}
_TRAPS = {  # with the reference
    "A third missed, 0 to 1.2 s late": (_DROWSY, "average"),
    "Half of the contacts at 1.7 to 2.7 s": (_MAPPED._replace(delayed=0.5), "average"),
    "Muscle": (_MAPPED._replace(muscle=True), "average"),
    "Three trains": (_MAPPED._replace(n_contacts=(2, 12), n_trains=3), "average"),
    "A responding reference": (_MAPPED._replace(reference_responds=True), "average"),
    **{f"Depth, {x}": (_MAPPED._replace(depth=True), x) for x in ("average", "shaft", "bipolar")},
}
_MAP_HEADER = ["Large ones marked", "Quiet ones silent", "Movements", "A large one ever silent"]


class HazardsStudy(Study):
    def artifacts(self) -> None:
        def row(name: str, found: list[HazardOutcome]) -> list[str]:
            large = [each.found for each in _contacts(found) if each.size_db >= 4]
            wrong = [each.wrong_place for each in found]
            return [name, share(wrong), share([each.false_disc for each in found]), share(large)]

        header = ["Planted", "Ever a wrong place", "Ever a false disc", "4 dB or more, found"]
        table(header, (row(*each) for each in self._cases(_ARTIFACTS)))

    def alone(self) -> None:
        def row(name: str, found: list[HazardOutcome]) -> list[str]:
            columns = zip(
                *((f.wrong_place, f.false_disc, f.n_doubted > 0) for f in found), strict=True
            )
            return [name, *map(share, columns)]

        cases = {
            x: _ARTIFACTS[x]._replace(n_contacts=_NONE) for x in few(("Muscle", "Tugged leads"))
        }
        header = ["The artifact alone", "Ever a place", "Ever a disc", "A contact is marked"]
        table(header, (row(*each) for each in self._cases(cases)))

    def narrow(self) -> None:
        def row(kind: str) -> list[str]:
            case = HazardCase(nuisance=kind)
            found = self._seeds(40, outcome, self._folder(), case)
            alone = self._seeds(40, outcome, self._folder(), case._replace(n_contacts=_NONE))
            return [
                kind.capitalize(),
                share([each.false_disc for each in found]),
                share([each.wrong_place for each in found]),
                share([each.found for each in _contacts(found) if each.size_db >= 4]),
                *(
                    share(x)
                    for x in zip(*((f.wrong_place, f.n_doubted > 0) for f in alone), strict=True)
                ),
            ]

        header = ["Planted", "Ever a false disc", "Ever a wrong place", "4 dB or more, found"]
        header += ["Alone: ever a place", "A contact is marked"]
        table(header, map(row, few(("mains", "voice", "crosstalk"))))

    def price(self) -> None:
        def row(name: str, found: list[HazardOutcome]) -> list[str]:
            columns = zip(
                *((c.doubted, c.ever_doubted, c.found) for c in _contacts(found)), strict=True
            )
            return [name, *map(share, columns)]

        header = ["True contacts", "Called an artifact", "At any time", "Found"]
        table(header, (row(*each) for each in self._cases(_CLEAN)))

    def trains(self) -> None:
        case = HazardCase(n_trains=3)
        found = self._seeds(40, outcome, self._folder(), case)
        print("\nContacts found:", share([each.found for each in _contacts(found)]))
        print("Ever a false disc:", share([each.false_disc for each in found]))
        right, noticed = np.sum([(each.n_trains_right, each.n_trains) for each in found], axis=0)
        planted = case.n_trains * len(found)
        print(f"Trains: {planted} planted, {noticed} noticed, {right} with their pair and time")

    def answers(self) -> None:
        def row(name: str, found: list[HazardOutcome]) -> list[str]:
            cues, movements = np.array([(c.cues, c.movements) for c in _contacts(found)]).T
            counts = cues <= 10, cues <= 20, cues <= 30, movements <= 10
            return [name, *map(share, counts), share([each.miscounted != 0 for each in found])]

        cases = only(_ANSWERS, "The same, with an EMG")
        header = ["Contacts of 3 to 6 dB", "Within 10 cues", "20", "30", "Within 10 movements"]
        table([*header, "Miscounted"], (row(*each) for each in self._cases(cases)))

    def complete(self) -> None:
        def row(name: str, case: HazardCase) -> list[str]:
            found = self._seeds(60, map_outcome, self._folder(), case, "average", True)
            shares = [each for outcome in found for each in outcome.shares] or [np.nan]
            held = share([each for outcome in found for each in outcome.held])
            return [name, *_map_cells(found), held, f"{np.median(shares):.2f}"]

        header = ["Patch", *_MAP_HEADER, "Intervals that always held", "Effect over planted"]
        table(header, (row(*each) for each in only(_PATCHES, "70% shared").items()))

    def silence(self) -> None:
        def row(name: str, trap: tuple[HazardCase, str]) -> list[str]:
            found = self._seeds(60, map_outcome, self._folder(), *trap, False)
            return [name, *_map_cells(found), str(sum(each.warned_late for each in found))]

        cases = only(_TRAPS, "Depth, bipolar")
        table(["Added", *_MAP_HEADER, "Warned as late"], (row(*each) for each in cases.items()))
        idle = _MAPPED._replace(missed=1.0)
        found = self._seeds(60, map_outcome, self._folder(), idle, "average", True)
        print("\nWith no task done, ever silent:", share([each.ever_silent for each in found]))
        print("Ever confirmed:", share([each.ever_confirmed for each in found]))

    def _cases(self, cases: dict[str, HazardCase]) -> Iterator[tuple[str, list[HazardOutcome]]]:
        for name, case in cases.items():
            yield name, self._seeds(40, outcome, self._folder(), case)


def _map_cells(found: Sequence[MapOutcome]) -> list[str]:
    """Marked is confirmed in any way. The movements are the median, and the sessions that stop."""
    large = [x for each in found for x in each.large.elements()]
    quiet = [x for each in found for x in each.quiet.elements()]
    movements = np.array([each.movements for each in found])
    return [
        share([status in ("responds", "unexpected", "doubtful") for status in large])
        + f"; {large.count('responds')} discs",
        share([status == "silent" for status in quiet]),
        f"{np.median(movements):g}; {np.isfinite(movements).sum()} stop",
        share([each.wrongly_silent for each in found]),
    ]


def _contacts(found: Sequence[HazardOutcome]) -> list[ContactOutcome]:
    return [contact for each in found for contact in each.contacts]


if __name__ == "__main__":
    HazardsStudy.main(__doc__)
