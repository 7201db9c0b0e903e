"""Prints the tables of docs/decoder.md."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.common import share, table
from benchmarks.decoding import planted, real
from benchmarks.inputs import ORDERS, fist_runs
from benchmarks.study import Study, spread


class Decoding(Study):
    def fists(self) -> None:
        firsts = sorted((self._folder() / "eegmmidb_imagery").glob("S???R04.edf"))
        imagined = [
            [p.with_name(f"{p.name[:4]}R{n}.edf") for n in ("04", "08", "12")] for p in firsts
        ]
        rows = []
        for name, subjects in (
            ("Executed", fist_runs(self._folder()).values()),
            ("Imagined", imagined),
        ):
            folds = zip(*product(subjects, range(3)), strict=True)
            aucs = np.array(list(self._pool.map(real.fists, *folds)))
            by_subject = aucs.reshape(-1, 3, aucs.shape[1]).mean(axis=1)
            better = f"{(by_subject[:, 0] >= by_subject[:, 1]).sum()} of {len(by_subject)}"
            rows.append([name, *(f"{auc:.3f}" for auc in aucs.mean(axis=0)), better])
        table(["Mean AUC", *real.FIST_METHODS, "No worse than the second"], rows)

    def flashes(self) -> None:
        def row(path: Path) -> list[str]:
            aucs = np.mean(list(self._pool.map(real.flashes, [path] * 3, range(3))), axis=0)
            return [path.stem, *(f"{auc:.3f}" for auc in aucs)]

        paths = sorted((self._folder() / "p300").glob("*.fif"))
        table(["Single flashes, AUC", "mispectrum", "xDAWN"], map(row, paths))

    def shuffled(self) -> None:
        kinds = {"Simulated": []} | (
            {"Real": [*fist_runs(self._folder()).values()]} if self._recordings else {}
        )
        rows = []
        for (kind, subjects), (number, order) in product(kinds.items(), enumerate(ORDERS)):
            count = 18 if subjects else 40
            found = self._seeds(count, planted.shuffled, subjects, order, skip=100 * number)
            accuracy = np.mean([each["accuracy"] for each in found])
            rows.append(
                [f"{kind}, {order}", f"{accuracy:.1%}", share([x["passed"] for x in found])]
            )
        table(["Labels that mean nothing", "Accuracy", "Said to be above chance"], rows)

    def eyes(self) -> None:
        rows = []
        for kind, preset in product(planted.EYES, ("evoked", "motor-eeg")):
            found = self._seeds(10, planted.eyes, kind, preset)
            passed, told = np.array([(x["passed"], bool(x["doubt"])) for x in found]).T
            accuracy = f"{np.mean([each['accuracy'] for each in found]):.0%}"
            rows.append(
                [f"{kind}, {preset}", accuracy, passed.sum(), told.sum(), (passed & ~told).sum()]
            )
        table([f"Of {len(found)}", "Accuracy", "Above chance", "Warned", "Above, unwarned"], rows)

    def step(self) -> None:
        print(
            "\nSeconds from a step to half the change:",
            spread(self._seeds(6, planted.step_delay_s)),
        )


if __name__ == "__main__":
    Decoding.main(__doc__)
