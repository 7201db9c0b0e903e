"""Prints the tables of docs/mapping.md."""

import math
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.stats import spearmanr

from benchmarks.common import share, table
from benchmarks.inputs import ORDERS, fist_runs
from benchmarks.mapping import contrasts, fists, planted, sulcus, unmixing
from benchmarks.study import Study, spread

_FAINT = [("evoked", 0.4, 400), ("motor", 0.4, 600)]
_SULCI = {
    "Strip": sulcus.Case(),
    "Grid": sulcus.Case(grid=True),
    "Strip, N20 of 20 µV": sulcus.Case(n20_uv=20),
    "Strip beside the sulcus": sulcus.Case(beside=True),
    "The same, recorded against its mean": sulcus.Case(beside=True, averaged=True),
    "The artifact alone": sulcus.Case(n20_uv=0),
    "Strip with a heartbeat": sulcus.Case(heart_uv=300),
}


class Mapping(Study):
    def fists(self) -> None:
        """Each subject with three seeds, here and in the --baseline checkout."""
        now, then, rows = [], [], []
        for subject, paths in self._subjects().items():
            now += (found := self._seeds(3, fists.present, paths))
            rows.append([subject, *_cells(found)])
            if self._baseline:
                then += (old := self._seeds(3, fists.earlier, self._baseline, paths))
                rows[-1] += _cells(old)
        header = ["Central, after", "Place, after", "First place", "Last place"]
        table(["Subject", *header, *(f"Baseline: {h.lower()}" for h in header if then)], rows)
        versions = {"This version": now, "Baseline": then}
        table(
            _TOTALS_HEADER,
            ([name, *_totals(found)] for name, found in versions.items() if found),
        )

    def sides(self) -> None:
        found = {s: self._seeds(1, fists.sides, paths) for s, paths in self._subjects().items()}
        every = [each for some in found.values() for each in some]
        print("\nLeft against right, confirmed:", share([hit for hit, _ in every]), end=" in ")
        print(*(subject for subject, some in found.items() if any(hit for hit, _ in some)))
        print("Contralateral:", share([side for _, side in every]), end="; where confirmed: ")
        print(share([side for hit, side in every if hit]))

    def independence(self) -> None:
        subjects = self._subjects()
        found = zip(subjects, self._pool.map(unmixing.reductions, subjects.values()), strict=True)
        rows = ((name, f"{ours:.2f}", f"{theirs:.2f}") for name, (ours, theirs) in found)
        table(["MI taken out, bits a sample", "Online", "Batch Picard"], rows)

    def oddball(self) -> None:
        rows = []
        for path in sorted((self._folder() / "p300").glob("*.fif")):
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
        rows = []
        for name, case in _SULCI.items():
            found = self._seeds(40, sulcus.outcome, self._folder(), case)
            pulses, right, wrong, confirmed, place_mm, cardiac = np.array(found).T
            counts = right, wrong, confirmed, place_mm > 25, cardiac > 0
            rows.append([name, f"{np.median(pulses):g}", *(int(each.sum()) for each in counts)])
        header = ["Pulses, median", "Right at the end", "Ever a wrong pair", "Anything confirmed"]
        table([f"Of {len(found)}", *header, "Place over 25 mm away", "Labelled cardiac"], rows)

    def locations(self) -> None:
        rows = []
        for name, toward in planted.DIRECTIONS.items():
            found = self._seeds(12, planted.found, "motor", 150, {"toward": toward})
            rows.append([name, *_found_cells(found)])
        table(["Beta source", *_FOUND_HEADER], rows)

    def faint(self) -> None:
        def row(scene: str, strength: float, duration_s: float) -> list[str]:
            found = self._seeds(40, planted.found, scene, duration_s, {"strength": strength})
            return [f"{scene}, strength {strength:g}, {duration_s:g} s", *_found_cells(found)]

        table(["Source", *_FOUND_HEADER], (row(*case) for case in _FAINT))

    def demo(self) -> None:
        found = self._seeds(20, planted.found, "evoked", 120, {})
        table(["Source", *_FOUND_HEADER], [["The demo's", *_found_cells(found)]])
        print("\nSeconds to its place:", spread([each.named_s for each in found]))

    def alike(self) -> None:
        def cell(kind: str, number: int) -> str:
            arguments = kind, ORDERS[number], self._recordings
            return share(self._seeds(5, contrasts.alike, *arguments, skip=100 * number))

        kinds = ["evoked", "motor", *["real"] * bool(self._recordings)]
        table(
            ["Contrast confirmed", *ORDERS], ([k, *(cell(k, n) for n in range(3))] for k in kinds)
        )

    def _subjects(self) -> dict[str, list[Path]]:
        return fist_runs(self._folder())


_TOTALS_HEADER = [
    "",
    "Central within 10",
    "Median",
    "Place, median",
    "First is off the strip",
    "Last is on it",
    "Changes of place, median",
]
_SIZES = planted.SIZES_DB
_FOUND_HEADER = ["Events to a site", "Events to a place", "Named one", "Ever a wrong one"]


def _found_cells(found: Sequence[planted.Found]) -> list[str]:
    site, named, _, weakest = np.array(found).T
    return [spread(site), spread(named), share(np.isfinite(named)), share(weakest < 0.5)]


def _listed(values: Sequence[object]) -> str:
    texts = [f"{v:.0f}" if isinstance(v, float) else str(v) for v in values]
    texts = ["none" if text in ("inf", "None") else text for text in texts]
    return texts[0] if len(set(texts)) == 1 else ", ".join(texts)


def _cells(found: Sequence[fists.Outcome]) -> list[str]:
    rows = [(f.central, f.named, next(iter(f.places), None), f.last) for f in found]
    return [_listed(column) for column in zip(*rows, strict=True)]


def _totals(found: Sequence[fists.Outcome]) -> list[str]:
    def count(hits: Sequence[bool]) -> str:
        return f"{sum(hits)}/{len(hits)}"

    return [
        count([each.central <= 10 for each in found]),
        f"{np.median([each.central for each in found]):g}",
        f"{np.median([each.named for each in found]):g}",
        count([each.named < math.inf and not fists.is_central(each.places[0]) for each in found]),
        count([fists.is_central(each.last) for each in found]),
        f"{np.median([max(len(each.places) - 1, 0) for each in found]):g}",
    ]


if __name__ == "__main__":
    Mapping.main(__doc__)
