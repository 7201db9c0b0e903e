"""Prints the tables of docs/results/error-rates-and-power.md."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.calibration import kernels, nulls, power
from benchmarks.common import PRESETS, share, table
from benchmarks.mapping.people import Person, fists
from benchmarks.sizes import few, only, sized
from benchmarks.study import Study, spread

_NULL_HEADER = [
    "Null recordings",
    "Ever confirmed",
    "Significant at the end",
    "Ever significant",
    "Significant over all trials",
]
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


class CalibrationStudy(Study):
    def nulls(self) -> None:
        table(_NULL_HEADER, self._null_rows(False, 14, 14))

    def guided_nulls(self) -> None:
        table(_NULL_HEADER, self._null_rows(True, 4, 2))

    def _null_rows(self, guided: bool, n_simulated: int, n_real: int) -> Iterator[list[str]]:
        run = partial(nulls.run_null, recordings=self._recordings)
        kinds = only(nulls.KINDS, "waveform, EMG and its onsets", "real rest, power, slow force")
        for real in (False, True) if self._recordings else (False,):
            pooled = []
            for number, (name, kind) in enumerate(kinds.items()):
                if bool(kind.files) == real:
                    count = n_real if real else n_simulated
                    skip = sized(100, 1) * number  # a quick run gets an even and an odd seed
                    pooled += (found := self._seeds(count, run, name, guided, skip=skip))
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
            (row(*c) for c in few(_POWER)),
        )

    def late(self) -> None:
        confirmed_s, lost_s = np.array(self._seeds(10, power.late_start)).T
        print(
            f"\nLate start, confirmed: {share(np.isfinite(confirmed_s).tolist())},",
            spread(confirmed_s),
            "s",
        )
        print("Significant after it stops, for", spread(lost_s), "s")

    def recovery(self) -> None:
        for scene in few(("evoked", "motor")):
            print(
                f"\nTop |r| at 180 s, {scene}:", spread(self._seeds(20, power.top_likeness, scene))
            )
        print("Guided |r| at 60 s, evoked:", spread(self._seeds(20, power.guided_likeness)))

    def fingers(self) -> None:
        rows = []
        for duration_s in few((353, 706)):
            found = self._seeds(20, power.fingers, duration_s)
            for kind in ("guided", "ica"):
                both, apart, worse = zip(*(each[kind] for each in found), strict=True)
                rows.append((duration_s, kind, share(both), share(apart), spread(worse)))
        table(["Seconds", "Kind", "Both found", "Each nearer its own", "The lower match"], rows)

    def leaders(self) -> None:
        found = np.array(self._seeds(20, power.finger_leaders))
        header = [f"{finger} finger, {role}" for finger in "12" for role in ("leading", "selected")]
        table([*header, "All four"], [[*map(share, found.T), share(found.all(axis=1))]])

    def paced(self) -> None:
        times = np.array(self._seeds(10, power.self_paced)).T
        for name, each in zip(("envelope", "onsets"), times, strict=True):
            print(f"\nSelf-paced, {name}: {share(np.isfinite(each).tolist())},", spread(each), "s")

    def cpus(self) -> None:
        sessions: list[kernels.Simulated | Person] = [*map(kernels.Simulated, PRESETS)]
        sessions += fists(self._recordings)[:1] if self._recordings else []
        rows = (kernels.differences(session, self._first_seed) for session in few(sessions))
        table(kernels.HEADER, rows)


if __name__ == "__main__":
    CalibrationStudy.main(__doc__)
