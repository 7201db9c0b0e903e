"""Prints the tables of docs/results/closed-loop-accuracy.md."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.common import table
from benchmarks.inputs import fist_runs
from benchmarks.loop import rhythms
from benchmarks.sizes import few, sized
from benchmarks.study import Study, spread


class LoopStudy(Study):
    def envelope(self) -> None:
        rows = []
        for delay_s in few((0.0, 0.1, 0.2)):
            found = list(
                self._pool.map(partial(rhythms.accuracy, delay_s=delay_s), self._subjects())
            )
            r, sd, reported, valid = (np.median(each, axis=0) for each in zip(*found, strict=True))
            cells = [f"{a:.3f}; {b:.0f}°" for a, b in zip(r, sd, strict=True)]
            rows.append([f"{1e3 * delay_s:.0f} ms", *cells, f"{reported:.3f}", f"{valid:.0%}"])
        table(["Delay", *rhythms.METHODS, "r as the session reports it", "Scored"], rows)

    def triggers(self) -> None:
        found = np.array([*self._pool.map(rhythms.hits, self._subjects())]).transpose(1, 2, 0)
        rows = (
            [f"{phase_deg}°", spread(np.abs(means)), spread(sds), spread(rates)]
            for phase_deg, (means, sds, rates) in zip(rhythms.PHASES_DEG, found, strict=True)
        )
        table(["Phase", "Mean error, °", "Circular SD, °", "Triggers a minute"], rows)

    def faults(self) -> None:
        firsts, rows = [paths[0] for paths in self._subjects()], []
        for fault in sized(rhythms.FAULTS, ("A gap of 2 s", "NaN")):
            counts = self._pool.map(partial(rhythms.fired_in_faults, fault=fault), firsts)
            rows.append([fault, *np.sum(list(counts), axis=0).tolist()])
        table(["Planted", "Faults", "Triggers in them", "Triggers between them"], rows)

    def _subjects(self) -> list[list[Path]]:
        return [few(paths) for paths in fist_runs(self._folder()).values()][: self._most]


if __name__ == "__main__":
    LoopStudy.main(__doc__)
