"""Prints the tables of docs/results/signal-faults.md: planted faults, and false alarms."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from collections import Counter, defaultdict
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.common import samples, share, table
from benchmarks.mapping.alarms import recordings
from benchmarks.study import Study
from processors.errors import InputError
from processors.streams import BRAIN_TYPES, Array, Channel, Chunk, StreamInfo
from sim_sources.files import open_recording
from streamer.settings import Settings
from streamer.signal_check.findings import LEAST_S, Checked, examine
from streamer.signal_check.input_feeds import RecordedFeed
from streamer.signal_check.recent_signal import CHECK_S, RecentSignal

FAULTS = ("flat", "noisy", "saturated", "bridged", "mains")
_HOSTS = ("eegmmidb/*R03.edf", "austin/*run1*", "ssvep/*", "p300/*", "ecog_background/*")
_HOSTS += ("eeglab_sample/*.set",)


def plant(
    fault: str, data: Array, sfreq: float, *, at: int, other: int, rng: np.random.Generator
) -> None:
    """Spoil column `at` of brain channels. Sizes are against the usual channel's SD above 1 Hz."""
    size, times_s = round(sfreq), np.arange(len(data)) / sfreq
    usual = np.median(data[: len(data) // size * size].reshape(-1, size, data.shape[1]).std(axis=1))
    noise, own = rng.normal(size=len(data)), data[:, at] - np.median(data[:, at])
    if fault == "flat":
        data[:, at] = (
            rng.choice([0, 100 * usual]) + rng.choice([0, rng.uniform(0, 0.03)]) * usual * noise
        )
    elif fault == "noisy":  # white, or the wander of a loose electrode
        spectrum = np.fft.rfft(noise) / np.fft.rfftfreq(len(data), 1 / sfreq).clip(
            1
        ) ** rng.uniform(0, 1)
        noise = np.fft.irfft(spectrum, len(data))
        data[:, at] += rng.uniform(5, 20) * usual * noise / noise.std()
    elif fault == "saturated":
        clipped = rng.uniform(0.05, 0.9)
        limits = [clipped / 2, 1 - clipped / 2] if rng.integers(2) else [0, 1 - clipped]
        data[:, at] = rng.uniform(1, 10) * own.clip(*np.quantile(own, limits))
    elif fault == "bridged":
        data[:, at] = data[:, other] + rng.uniform(0, 0.03) * usual * noise
    else:
        hz = rng.choice([each for each in (50, 60) if each < sfreq / 2]) + rng.uniform(-0.2, 0.2)
        data[:, at] += rng.uniform(2, 20) * usual * np.sin(2 * np.pi * hz * times_s)


def heard(info: StreamInfo, data: Array) -> Checked:
    watch = RecentSignal([info], Settings())
    watch.take(Chunk(info.name, data, np.arange(len(data)) / info.sfreq))
    watch.finish()
    return examine(watch)


@cache
def _host(path: Path) -> tuple[StreamInfo, Array]:
    source = open_recording(path)
    info = source.streams[0]
    picks = [at for at, c in enumerate(info.channels) if c.type in BRAIN_TYPES]
    return replace(info, channels=tuple(info.channels[at] for at in picks)), samples(source)[
        :, picks
    ]


def planted(folder: Path, fault: str, seed: int) -> tuple[bool, bool]:
    """Tell whether the channel is flagged, and whether as what it is."""
    rng = np.random.default_rng(seed)
    info, whole = _host(rng.choice(sorted(folder.glob(_HOSTS[seed % len(_HOSTS)]))))
    size = round(CHECK_S * info.sfreq)
    data = whole[rng.integers(len(whole) - size) :][:size].astype(np.float64)
    if fault == "trigger":  # still, or the noise of an open input
        line = rng.choice([0, 5]) + rng.choice([0, 0.01]) * rng.normal(size=size)
        info = replace(info, channels=(*info.channels, Channel("DC1", "stim")))
        findings = heard(info, np.column_stack((data, line))).findings
        return (any(each.stops and "'DC1'" in each.text for each in findings),) * 2
    at, other = rng.choice(data.shape[1], 2, replace=False).tolist()
    plant(fault, data, info.sfreq, at=at, other=other, rng=rng)
    faults = heard(info, data).faults
    if fault == "bridged" and faults.partners.get(other) == at:
        return True, True
    found = faults.found.get(at)
    return found is not None, found == fault


def flagged(path: Path) -> tuple[int, dict[str, str]]:
    """Count a recording's brain channels, and give the faults of its first seconds by name."""
    try:
        feed = RecordedFeed(open_recording(path), Settings())
    except InputError:
        return 0, {}
    feed.step()
    feed.recent.finish()
    if feed.recent.heard_s < LEAST_S:
        return 0, {}
    checked = examine(feed.recent)
    brain = {at: c.name for at, c in enumerate(checked.channels) if c.type in BRAIN_TYPES}
    return len(brain), {brain[at]: x for at, x in checked.faults.found.items() if at in brain}


class CheckStudy(Study):
    def planted(self) -> None:
        def row(fault: str) -> list[str]:
            found = self._seeds(240, planted, self._folder(), fault)
            return [fault, *map(share, zip(*found, strict=True))]

        table(["Planted", "Flagged", "As that fault"], map(row, (*FAULTS, "trigger")))

    def recordings(self) -> None:
        paths = recordings(self._folder())[: self._most]
        totals, faults = Counter[str](), defaultdict(list)
        for path, (count, found) in zip(paths, self._pool.map(flagged, paths), strict=True):
            totals[path.parent.name] += count
            faults[path.parent.name] += found.values()
            if found:
                print(path.name, found)
        rows = ([x, n, dict(Counter(faults[x])) or ""] for x, n in totals.items())
        table(["Recordings", "Channels", "Flagged"], rows)
        n_flagged = sum(map(len, faults.values()))
        print(f"\n{n_flagged} of {totals.total()}: {n_flagged / totals.total():.1%}")


if __name__ == "__main__":
    CheckStudy.main(__doc__)
