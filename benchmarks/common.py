"""What the benchmarks share: running the engine, comparing, timing, printing tables."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.stats import binomtest

from benchmarks.sizes import few, shrunk
from processors.snapshot import Component, Ranking, Snapshot
from processors.streams import Array, Chunk, Input, StreamInfo
from streamer.config import load_settings
from streamer.engine.pipeline import Engine
from streamer.session import feed

PRESETS = {
    "evoked": "evoked",
    "motor": "motor-eeg",
    "ecog": "motor-ecog",
    "two-fingers": "somatosensory",
}
SENSORS: dict[str, dict[str, Any]] = {
    "EEG 32": {"n_channels": 32},
    "EEG 64": {"n_channels": 64},
    "MEG 102": {"sensors": "meg"},
}
# Neither has any bearing on the ranking or the evidence.
NO_EXTRAS: dict[str, Any] = {"sources.locate": False, "sources.coupling": False}
# The test is as valid with fewer surrogates, and thousands of minutes take less time.
QUICK = NO_EXTRAS | {"ranking.surrogates": 199}


def start(
    source: Input, preset: str, overrides: Mapping[str, Any], streams: Sequence[StreamInfo] = ()
) -> Engine:
    """Give an engine for `source`; `streams` replace its own description."""
    settings = load_settings(preset, shrunk(overrides))
    return Engine(streams or source.streams, settings, source.event_counts)


def replayed(
    runs: Sequence[Input], preset: str, overrides: Mapping[str, Any]
) -> Iterator[Snapshot]:
    engine = start(runs[0], preset, overrides)
    for run in runs:
        yield from feed(engine, run)


def last(snapshots: Iterable[Snapshot]) -> Snapshot:
    for snapshot in snapshots:  # noqa: B007
        pass
    return snapshot


def component(snapshot: Snapshot, id_: int) -> Component:
    return next(each for each in snapshot["components"] if each["id"] == id_)


def ranked(snapshot: Snapshot) -> list[Component]:
    """Give the components in the order of the first target's ranking."""
    entries = next(iter(snapshot["rankings"].values()))["entries"]
    return [component(snapshot, entry["id"]) for entry in entries]


def confirms(ranking: Ranking) -> bool:
    """Tell whether a target has ever confirmed a site or a component."""
    return bool(ranking["record"]) or any(site["confirmed"] for site in ranking["sites"])


def samples(source: Input) -> Array:
    """Give all of a single-stream source, (n_samples, n_channels). A scene's last is its EMG."""
    return np.concatenate([item.data for item in source.read(10.0) if isinstance(item, Chunk)])


def likeness(found: Component, topography: Any) -> float:
    return float(abs(np.corrcoef(found["topography"], topography)[0, 1]))


def median_s(work: Callable[[], object], repeats: int = 30) -> float:
    """Give the usual time by the clock, which includes any other process's part."""
    return float(np.median(_times_s(work, repeats, time.perf_counter)))


def cpu_s(work: Callable[[], object], repeats: int = 3) -> float:
    """Give the least CPU time, which a busy machine changes little."""
    return min(_times_s(work, repeats, time.process_time))


def _times_s(work: Callable[[], object], repeats: int, clock: Callable[[], float]) -> list[float]:
    times_s = []
    for _ in few(range(repeats)):
        start_s = clock()
        work()
        times_s.append(clock() - start_s)
    return times_s


def share(hits: Sequence[bool] | Array) -> str:
    """Give a count, its percentage, and the exact 95% interval."""
    if not len(hits):
        return "0/0"
    low, high = binomtest(int(sum(hits)), len(hits)).proportion_ci()
    return f"{sum(hits)}/{len(hits)} = {np.mean(hits):.1%} ({100 * low:.1f}–{100 * high:.1f})"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print("\n| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
