"""Recordings that lose packets, as over a wireless link."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.common import QUICK, confirms, replayed
from benchmarks.inputs import Invented, opened
from benchmarks.mapping.people import Person
from processors.streams import Array, Chunk, Input, Marker
from sim_sources.simulation import make_scene

_PACKET_S = 0.03


@dataclass(frozen=True)
class Loss:
    """The `share` of packets that is lost: at any time, or only `within_s` of each event."""

    share: float
    within_s: tuple[float, float] | None = None


NULLS = {
    "5% at random": Loss(0.05),
    "One packet at each event": Loss(1.0, (0.1, 0.13)),
    "One packet before each event": Loss(1.0, (-0.4, -0.37)),
    "30% for 0.6 s after each event": Loss(0.3, (0.0, 0.6)),
    "10% for 2 s after each event": Loss(0.1, (0.0, 2.0)),
}


class Lossy:
    """The signal of an `Input`, without some packets of 30 ms."""

    def __init__(self, source: Input, loss: Loss, seed: int) -> None:
        self._source, self._loss, self._seed = source, loss, seed
        self.streams, self.duration_s = source.streams[:1], source.duration_s
        self.event_counts, self.warnings = source.event_counts, source.warnings

    def read(self, chunk_s: float = 0.25) -> Iterator[Chunk | Marker]:
        name, every = self.streams[0].name, self._source.read(chunk_s)
        items = [item for item in every if isinstance(item, Marker) or item.stream == name]
        stamps_s = np.concatenate([item.stamps_s for item in items if isinstance(item, Chunk)])
        events_s = np.array([item.stamp_s for item in items if isinstance(item, Marker)])
        kept, start = self._kept(stamps_s, events_s), 0
        for item in items:
            if isinstance(item, Chunk):
                own, start = kept[start:][: len(item.data)], start + len(item.data)
                item = Chunk(item.stream, item.data[own], item.stamps_s[own])
            yield item

    def _kept(self, stamps_s: Array, events_s: Array) -> Array:
        size = round(_PACKET_S * self.streams[0].sfreq)
        firsts_s = stamps_s[::size]
        is_lost = np.random.default_rng(self._seed).random(len(firsts_s)) < self._loss.share
        if within_s := self._loss.within_s:
            lags_s = firsts_s[:, None] - events_s
            is_lost &= ((lags_s >= within_s[0]) & (lags_s < within_s[1])).any(axis=1)
        return ~np.repeat(is_lost, size)[: len(stamps_s)]


class Cost(NamedTuple):
    n_events: int
    named: float  # the events until there is a place
    place: str | None


def cost(person: Person, share: float, seed: int) -> Cost:
    runs = [Lossy(run, Loss(share), 10 * seed + at) for at, run in enumerate(person.runs())]
    given, named = QUICK | {"targets.events": {"move": list(person.labels)}, "seed": seed}, math.inf
    for snapshot in replayed(runs, person.preset, given):
        ranking, dropped = snapshot["rankings"]["move"], snapshot["health"]["dropped_events"]
        named = min(named, ranking["total_events"] + dropped) if ranking["place"] else named
    return Cost(ranking["total_events"], named, ranking["place"])


def null(name: str, recordings: Path, seed: int) -> bool:
    """Tell whether anything is confirmed. The seed chooses among real EEG, ECoG and simulations."""
    rng, preset = np.random.default_rng(seed), ("motor-eeg", "motor-ecog", "evoked")[seed % 3]
    runs: list[Input] = [make_scene("null", seed=seed, duration_s=180, n_channels=19)]
    if preset == "motor-eeg":
        paths = opened(sorted(recordings.glob("eegmmidb/S???R03.edf"))[seed // 3 % 9 :][:1])
        runs = [Invented(run, rng, interval_s=6, jitter=0.3) for run in paths]
    elif preset == "motor-ecog":
        paths = opened(sorted(recordings.glob("ecog_background/*.fif")))
        runs = [Invented(run, rng, interval_s=4, jitter=0.3) for run in paths]
    lossy = [Lossy(run, NULLS[name], seed) for run in runs]
    given = QUICK | {"seed": seed}
    rankings = (r for each in replayed(lossy, preset, given) for r in each["rankings"].values())
    return any(map(confirms, rankings))
