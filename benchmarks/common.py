"""What the benchmarks share: running the engine, comparing topographies, printing tables."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.stats import binomtest

from processors.snapshot import Component, Snapshot
from processors.streams import Input
from streamer.config import load_settings
from streamer.engine.core import Engine
from streamer.session import feed

PRESETS = {
    "evoked": "evoked",
    "motor": "motor-eeg",
    "ecog": "motor-ecog",
    "two-fingers": "somatosensory",
}
# Neither has any bearing on the ranking or the evidence.
NO_EXTRAS: dict[str, Any] = {"sources.locate": False, "sources.coupling": False}
# The test is as valid with fewer surrogates, and thousands of minutes take less time.
QUICK = NO_EXTRAS | {"ranking.surrogates": 199}


def replayed(
    runs: Sequence[Input], preset: str, overrides: Mapping[str, Any]
) -> Iterator[Snapshot]:
    engine = Engine(runs[0].streams, load_settings(preset, overrides), runs[0].event_counts)
    for run in runs:
        yield from feed(engine, run)


def last(snapshots: Iterable[Snapshot]) -> Snapshot:
    for snapshot in snapshots:  # noqa: B007
        pass
    return snapshot


def component(snapshot: Snapshot, id_: int) -> Component:
    return next(each for each in snapshot["components"] if each["id"] == id_)


def likeness(found: Component, topography: Any) -> float:
    return float(abs(np.corrcoef(found["topography"], topography)[0, 1]))


def share(hits: Sequence[bool]) -> str:
    """Give a count, its percentage, and the exact 95% interval."""
    low, high = binomtest(sum(hits), len(hits)).proportion_ci()
    return f"{sum(hits)}/{len(hits)} = {np.mean(hits):.1%} ({100 * low:.1f}–{100 * high:.1f})"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print("\n| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
