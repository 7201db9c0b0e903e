"""Prints the tables of docs/results/paused-tasks-and-sources.md."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from benchmarks.common import share, table
from benchmarks.sizes import few
from benchmarks.study import Study, spread
from benchmarks.subspace.outcomes import blocks_outcome, pair_outcome, power_outcome

_SENSORS = {"EEG 64": {"n_channels": 64}, "MEG 102": {"sensors": "meg"}}


class SubspaceStudy(Study):
    def blocks(self) -> None:
        def row(way: str) -> list[str]:
            found = np.array(self._seeds(20, blocks_outcome, way))
            leads = np.isfinite(found).all(axis=1).T
            return [way, *map(share, leads), spread(found[..., 0][np.isfinite(found[..., 0])])]

        header = ["All three tasks lead with their source", "Held", "All trials", "Topography, r"]
        table(header, map(row, ("live", "replay", "rank_raw")))

    def pairs(self) -> None:
        def row(name: str, n_dipoles: int) -> list[str]:
            found = self._seeds(40, pair_outcome, _SENSORS[name], n_dipoles)
            right = [each for each in found if each.n_sources == n_dipoles]
            return [
                f"{name}, {n_dipoles} planted",
                share([each.n_sources == n_dipoles for each in found]),
                spread([each.worst_mm for each in right] * bool(n_dipoles)),
                spread([error for each in found for error in each.confident_mm]),
                spread([error for each in found for error in each.mixed_mm]),
                share([each.ever_more for each in found]),
            ]

        header = ["Dipoles", "As many sources", "The worse one, mm", "Components' own, mm"]
        rows = (row(name, count) for name in few(_SENSORS) for count in few((2, 1, 0)))
        table([*header, "Those marked as mixtures", "Ever more sources"], rows)

    def power(self) -> None:
        def row(coherence: float) -> list[str]:
            ranks, scanned_mm, own_mm = np.array(self._seeds(12, power_outcome, coherence)).T
            return [f"{coherence:g}", share(ranks == 2), spread(scanned_mm), spread(own_mm)]

        header = [
            "Two beta rhythms' r",
            "Rank 2",
            "Scan: the worse one, mm",
            "Two leading components",
        ]
        table(header, map(row, few((0.0, 0.8))))


if __name__ == "__main__":
    SubspaceStudy.main(__doc__)
