"""Prints the tables of docs/statistics.md."""

import argparse
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from benchmarks.calibration import nulls, power
from benchmarks.common import share, table

_NULL_HEADER = ["Null recordings", "Ever confirmed", "Significant at the end", "Ever significant"]
# Scene, strength, seconds, and whether guided.
_POWER = [
    ("evoked", 1.0, 120, False),
    ("evoked", 0.6, 400, False),
    ("evoked", 1.0, 60, True),
    ("evoked", 0.4, 240, True),
    ("motor", 1.0, 180, False),
    ("motor", 0.4, 600, False),
    ("ecog", 0.25, 150, False),
]


class Study:
    def __init__(self, pool: ProcessPoolExecutor, first_seed: int, recordings: Path | None) -> None:
        self._pool, self._first_seed, self._recordings = pool, first_seed, recordings

    def _seeds(
        self, count: int, function: Callable[..., Any], *arguments: Any, skip: int = 0
    ) -> list[Any]:
        first = self._first_seed + skip
        return list(self._pool.map(partial(function, *arguments), range(first, first + count)))

    def nulls(self) -> None:
        table(_NULL_HEADER, self._null_rows(False, 26, 12))

    def guided_nulls(self) -> None:
        table(_NULL_HEADER, self._null_rows(True, 13, 8))

    def _null_rows(self, guided: bool, n_simulated: int, n_real: int) -> Iterator[list[str]]:
        run = partial(nulls.run_null, recordings=self._recordings)
        for real in (False, True) if self._recordings else (False,):
            pooled = []
            for number, (name, kind) in enumerate(nulls.KINDS.items()):
                if bool(kind.files) == real:
                    count = n_real if real else n_simulated
                    pooled += (found := self._seeds(count, run, name, guided, skip=100 * number))
                    yield [name, *map(share, zip(*found, strict=True))]
            yield [f"all {'real' if real else 'simulated'}", *map(share, zip(*pooled, strict=True))]

    def power(self) -> None:
        def row(scene: str, strength: float, duration_s: float, guided: bool) -> list[str]:
            runs = self._seeds(20, power.detections, scene, strength, duration_s, guided)
            cells = [f"{scene}, strength {strength:g}{', guided' * guided}"]
            for rate in (0.5, 0.8):
                single, watched = power.events_needed(runs, rate)
                picks = np.random.default_rng(0).integers(len(runs), size=(300, len(runs)))
                again = [power.events_needed([runs[i] for i in pick], rate) for pick in picks]
                ratios = [n / one if n < np.inf else n for one, n in again]
                low, high = np.quantile(ratios, (0.025, 0.975), method="inverted_cdf")
                cells.append(
                    f"{watched:g} / {single:g} = {watched / single:.2f} ({low:.1f}–{high:.1f})"
                )
            return cells

        table(
            ["Events to confirm / for one look", "50% detected", "80% detected"],
            (row(*c) for c in _POWER),
        )

    def late(self) -> None:
        confirmed_s, lost_s = np.array(self._seeds(10, power.late_start)).T
        print(
            f"\nLate start, confirmed: {share(np.isfinite(confirmed_s).tolist())},",
            _spread(confirmed_s),
            "s",
        )
        print("Significant after it stops, for", _spread(lost_s), "s")

    def recovery(self) -> None:
        for scene in ("evoked", "motor"):
            print(
                f"\nTop |r| at 180 s, {scene}:", _spread(self._seeds(20, power.top_likeness, scene))
            )
        print("Guided |r| at 60 s, evoked:", _spread(self._seeds(20, power.guided_likeness)))

    def fingers(self) -> None:
        rows = []
        for duration_s in (353, 706):
            found = self._seeds(20, power.fingers, duration_s)
            for kind in ("guided", "ica"):
                both, apart, worse = zip(*(each[kind] for each in found), strict=True)
                rows.append((duration_s, kind, share(both), share(apart), _spread(worse)))
        table(["Seconds", "Kind", "Both found", "Each nearer its own", "The lower match"], rows)

    def paced(self) -> None:
        times = np.array(self._seeds(10, power.self_paced)).T
        for name, each in zip(("envelope", "onsets"), times, strict=True):
            print(f"\nSelf-paced, {name}: {share(np.isfinite(each).tolist())},", _spread(each), "s")

    def fists(self) -> None:
        for subject in ("S001", "S004") if self._recordings else ():
            for guided in (False, True):
                counts, peaks = zip(
                    *self._seeds(5, power.fists, self._recordings, subject, guided), strict=True
                )
                print(f"\n{subject}{', guided' * guided}: movements {counts}, at {peaks}")


def _spread(values: Any) -> str:
    return f"median {np.median(values):.3g} (range {np.min(values):.3g} to {np.max(values):.3g})"


def main() -> None:
    parts = [name for name in vars(Study) if not name.startswith("_")]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; default: all")
    parser.add_argument("--recordings", type=Path, help="holds eegmmidb/ and ecog_background/")
    parser.add_argument("--first-seed", type=int, default=10_000)
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    options = parser.parse_args()
    with ProcessPoolExecutor(options.workers) as pool:
        study = Study(pool, options.first_seed, options.recordings)
        for part in options.parts or parts:
            getattr(study, part)()


if __name__ == "__main__":
    main()
