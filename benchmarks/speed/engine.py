"""The whole engine, with every default on. The time to simulate the input is left out."""

import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import chain, zip_longest
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import psutil

from benchmarks.common import component, likeness, start, table
from benchmarks.sizes import only, sized
from processors.snapshot import Snapshot
from processors.streams import Input, Marker
from sim_sources.simulation import make_scene
from sinks.session_folder.writer import SessionFolder

_EMG = {"targets.references": ["EMG"]}
_CASES: dict[str, tuple[str, str, int, int, dict[str, Any]]] = {
    "64 channels, 1 kHz, events": ("evoked", "evoked", 64, 1000, {}),
    "64 channels, 1 kHz, EMG": ("evoked", "evoked", 64, 1000, _EMG),
    "64 channels, 10 kHz, events": ("evoked", "evoked", 64, 10_000, {}),
    "256 channels, 2 kHz, high gamma, events": ("ecog", "motor-ecog", 256, 2000, {}),
    "256 channels, 2 kHz, high gamma, EMG": ("ecog", "motor-ecog", 256, 2000, _EMG),
}


def timed(
    source: Input, preset: str, overrides: dict[str, Any]
) -> Iterator[tuple[Snapshot, float]]:
    """Yield each snapshot with the seconds spent on it, writing the session folder included."""
    engine = start(source, preset, overrides)
    spent_s = 0.0
    with TemporaryDirectory() as name:
        folder = SessionFolder(Path(name))
        for item in source.read(0.25):
            if isinstance(item, Marker):
                engine.mark(item.label, item.stamp_s)
                continue
            start_s = time.perf_counter()
            snapshots = engine.push(item.data, item.stamps_s, item.stream)
            for snapshot in snapshots:
                folder.publish(snapshot)
            spent_s += time.perf_counter() - start_s
            for snapshot in snapshots:
                yield snapshot, spent_s
                spent_s = 0.0
        folder.close()


def _case(name: str) -> tuple[str, str, str, str]:
    scene, preset, n_channels, sfreq, overrides = _CASES[name]
    duration_s, start_up_s = sized((330, 30), (10, 5))
    source = make_scene(
        scene, duration_s=duration_s, n_channels=n_channels, sfreq=sfreq, interval_s=1.5
    )
    spent, peak = [], 0
    for snapshot, spent_s in timed(source, preset, overrides):
        spent += [spent_s] * (snapshot["time_s"] > start_up_s)
        peak = max(peak, psutil.Process().memory_info().rss)
    return (
        name,
        f"{(duration_s - start_up_s) / sum(spent):.1f}",
        f"{1e3 * max(spent):.0f}",
        f"{peak / 2**20:.0f}",
    )


def throughput() -> None:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        rows = pool.map(_case, only(_CASES, "64 channels, 1 kHz, EMG"))
        table(["", "times real time", "longest update, ms", "memory, MB"], rows)


def growth() -> None:
    """Each case takes turns with the plain one, update by update, as a machine's speed drifts."""
    duration_s, n_channels = sized((180, 64), (2, 19))

    def updates_s(length: int = 1, n_targets: int = 1, n_bands: int = 1) -> Iterator[float]:
        given = {
            "targets.events": {f"task {n}": ["move"] for n in range(n_targets)},
            "sites.bands_hz": [[4 + 4 * n, 8 + 4 * n] for n in range(n_bands - 1)],
        }
        source = make_scene("motor", duration_s=duration_s * length, n_channels=n_channels)
        return (each for _, each in timed(source, "motor-eeg", given))

    def ratio(length: int, *more: int) -> float:
        plain = chain.from_iterable(updates_s() for _ in range(length))
        turns = zip_longest(updates_s(length, *more), plain, fillvalue=0.0)
        case_s, plain_s = np.sum(list(turns), axis=0)
        return float(length * case_s / plain_s)

    sum(updates_s())  # the first session also loads libraries and builds the head model
    cases = {
        "10 times the targets": (1, 10, 1),
        "9 times the bands, the most": (1, 1, 9),
        "10 times the length": (10, 1, 1),
    }
    table(["", "Times the time"], ((name, f"{ratio(*case):.1f}") for name, case in cases.items()))


def endurance() -> None:
    row_s, n_rows = sized((1200, 12), (10, 2))
    source = make_scene("evoked", duration_s=row_s * n_rows)
    spent, rows = [], []
    for snapshot, spent_s in timed(source, "evoked", {"duration_s": 0}):
        spent.append(spent_s)
        if snapshot["time_s"] >= row_s * (len(rows) + 1) - 1.5:
            best = snapshot["rankings"]["stimulus"]["entries"][0]
            match = likeness(component(snapshot, best["id"]), source.truth[0].topography)
            rows.append(
                (
                    psutil.Process().memory_info().rss,
                    np.mean(spent[-600:]),
                    match,
                    best["confirmed"],
                )
            )
    table(
        [
            "minutes",
            "memory against 20 min",
            "time per update against 20 min",
            "match",
            "confirmed",
        ],
        [
            (
                f"{row_s * (n + 1) / 60:.3g}",
                f"{rss / rows[0][0]:.3f}",
                f"{mean_s / rows[0][1]:.2f}",
                f"{match:.3f}",
                confirmed,
            )
            for n, (rss, mean_s, match, confirmed) in enumerate(rows)
        ],
    )
