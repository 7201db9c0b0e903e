"""Prints the tables of docs/results/decoding-accuracy.md."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from functools import partial
from itertools import groupby, product
from pathlib import Path

import numpy as np

from benchmarks.common import share, table
from benchmarks.decoding import flickers, online, planted, real
from benchmarks.inputs import ORDERS, fist_runs
from benchmarks.sizes import few, sized
from benchmarks.study import Study, spread


class DecodingStudy(Study):
    def learning(self) -> None:
        rows = []
        cases = (
            ("Graz 2b, days 4 and 5", self._subjects("graz_2b"), sized(-240, -6)),
            ("Austin", self._subjects("austin"), 15),
            *((name, subjects, 15) for name, subjects in self._fists().items()),
        )
        for name, subjects, first in few(cases):
            if subjects:
                aucs = np.array(
                    [*self._pool.map(partial(online.as_it_goes, first=first), subjects)]
                )
                better = f"{(aucs[:, 0] >= aucs[:, 1]).sum()} of {len(aucs)}"
                rows.append([name, *(f"{auc:.3f}" for auc in aucs.mean(axis=0)), better])
        table(["Mean AUC", "mispectrum", "Tangent space", "No worse"], rows)

    def frozen(self) -> None:
        found = np.mean([*self._pool.map(online.frozen, self._subjects("graz_2b"))], axis=0)
        names = ("mispectrum", "Tangent space")
        rows = zip(names, found.reshape(2, 2), strict=True)
        table(["Frozen", "Accuracy", "Kappa"], ([x, f"{a:.1%}", f"{k:.2f}"] for x, (a, k) in rows))

    def ssvep(self) -> None:
        def row(window_s: tuple[float, float]) -> list[str]:
            job = partial(flickers.recorded, window_s=window_s)
            found = np.mean([*self._pool.map(job, self._subjects("ssvep"))], axis=0)
            return [f"{window_s[0]} to {window_s[1]} s", *(f"{each:.1%}" for each in found)]

        table(["Window", *flickers.COLUMNS], map(row, few(((1, 5), (1, 3)))))

    def caps(self) -> None:
        def row(n_channels: int) -> list[str]:
            found = np.mean(self._seeds(4, flickers.simulated, n_channels), axis=0)
            return [str(n_channels), *(f"{each:.1%}" for each in found)]

        table(["Simulated SSVEP, channels", *flickers.COLUMNS], map(row, few((19, 64))))

    def fists(self) -> None:
        rows, n_folds = [], sized(3, 1)
        for name, subjects in few(self._fists().items()):
            folds = zip(*product(subjects, range(n_folds)), strict=True)
            aucs = np.array(list(self._pool.map(real.fists, *folds)))
            by_subject = aucs.reshape(-1, n_folds, aucs.shape[1]).mean(axis=1)
            better = f"{(by_subject[:, 0] >= by_subject[:, 1]).sum()} of {len(by_subject)}"
            rows.append([name, *(f"{auc:.3f}" for auc in aucs.mean(axis=0)), better])
        counted = f"Subjects at or above the {real.FIST_METHODS[1].lower()}"
        table(["Mean AUC", *real.FIST_METHODS, counted], rows)

    def flashes(self) -> None:
        def row(path: Path) -> list[str]:
            aucs = np.mean(list(self._pool.map(partial(real.flashes, path), few(range(3)))), axis=0)
            return [path.stem, *(f"{auc:.3f}" for auc in aucs)]

        paths = few(sorted((self._folder() / "p300").glob("*.fif")))
        table(["Single flashes, AUC", "mispectrum", "xDAWN"], map(row, paths))

    def shuffled(self) -> None:
        kinds = {"Simulated": []} | (
            {"Real": [*fist_runs(self._folder()).values()]} if self._recordings else {}
        )
        rows = []
        for (kind, subjects), (number, order) in product(kinds.items(), enumerate(few(ORDERS))):
            count = 18 if subjects else 40
            found = self._seeds(count, planted.shuffled, subjects, order, skip=100 * number)
            accuracy = np.mean([each["accuracy"] for each in found])
            rows.append(
                [f"{kind}, {order}", f"{accuracy:.1%}", share([x["passed"] for x in found])]
            )
        table(["Labels that mean nothing", "Accuracy", "Said to be above chance"], rows)

    def eyes(self) -> None:
        rows = []
        for kind, preset in product(planted.EYES, few(("evoked", "motor-eeg"))):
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

    def _subjects(self, name: str) -> list[list[Path]]:
        """Group a folder's recordings by the start of their names."""
        paths = sorted((self._folder() / name).glob("*.fif"))
        return few(list(own) for _, own in groupby(paths, lambda path: path.name.split("_")[0]))

    def _fists(self) -> dict[str, list[list[Path]]]:
        firsts = sorted((self._folder() / "eegmmidb_imagery").glob("S???R04.edf"))
        imagined = [
            [p.with_name(f"{p.name[:4]}R{n}.edf") for n in ("04", "08", "12")] for p in firsts
        ]
        return {"Executed": few(fist_runs(self._folder()).values()), "Imagined": few(imagined)}


if __name__ == "__main__":
    DecodingStudy.main(__doc__)
