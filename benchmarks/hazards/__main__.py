"""Prints the tables of docs/results/artifacts-and-sedation.md."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from collections.abc import Iterator, Sequence

import numpy as np

from benchmarks.common import share, table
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

    def _cases(self, cases: dict[str, HazardCase]) -> Iterator[tuple[str, list[HazardOutcome]]]:
        for name, case in cases.items():
            yield name, self._seeds(40, outcome, self._folder(), case)


def _contacts(found: Sequence[HazardOutcome]) -> list[ContactOutcome]:
    return [contact for each in found for contact in each.contacts]


if __name__ == "__main__":
    HazardsStudy.main(__doc__)
