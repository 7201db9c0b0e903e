"""Recordings with something changed: invented cues, other labels, or a planted response."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from scipy import signal
from scipy.ndimage import gaussian_filter1d

from benchmarks.common import samples
from processors.signal.filters import design_filter
from processors.streams import Array, Channel, Chunk, Input, Marker, StreamInfo
from sim_sources.files import open_recording

ORDERS = ("random", "balanced", "alternating")
FISTS = {"targets.events": {"move": ["T1", "T2"]}}
HIGH_GAMMA_HZ = (70.0, 170.0)


def fist_runs(folder: Path) -> dict[str, list[Path]]:
    """Give each eegmmidb subject's runs of executed movements of the left or right fist."""
    firsts = sorted((folder / "eegmmidb").glob("S???R03.edf"))
    return {
        path.name[:4]: [path.with_name(f"{path.name[:4]}R{n}.edf") for n in ("03", "07", "11")]
        for path in firsts
    }


def opened(paths: Sequence[Path]) -> list[Input]:
    return [open_recording(path) for path in paths]


def cue_times_s(
    rng: np.random.Generator, duration_s: float, interval_s: float, jitter: float
) -> list[float]:
    steps = interval_s * (1 + jitter * rng.uniform(-1, 1, int(2 * duration_s / interval_s)))
    cues_s = np.cumsum(steps) - rng.uniform(0, interval_s)
    return cues_s[(cues_s > 0) & (cues_s < duration_s)].tolist()


class Invented:
    """A real recording with cues, and a wandering force, that have nothing to do with it."""

    warnings = ()

    def __init__(
        self, real: Input, rng: np.random.Generator, interval_s: float, jitter: float
    ) -> None:
        self._real, self.duration_s = real, real.duration_s
        self._cues_s = cue_times_s(rng, self.duration_s, interval_s, jitter)
        self._force = gaussian_filter1d(rng.normal(size=int(50 * self.duration_s)), 25)
        self.streams = (real.streams[0], StreamInfo("force", 50, (Channel("force", "misc"),)))
        self.event_counts = {"cue": len(self._cues_s)}

    def read(self, chunk_s: float = 0.25) -> Iterator[Chunk | Marker]:
        chunks = (item for item in self._real.read(chunk_s) if isinstance(item, Chunk))
        first = next(chunks)
        yield from (Marker("cue", first.stamps_s[0] + cue_s) for cue_s in self._cues_s)
        yield Chunk(
            "force", self._force[:, None], first.stamps_s[0] + np.arange(len(self._force)) / 50
        )
        yield first
        yield from chunks


class Relabelled:
    """The events become two tasks, "a" and "b", in one of the `ORDERS`; `ignored` ones go."""

    def __init__(self, run: Input, order: str, seed: Sequence[int], ignored: str = "") -> None:
        self._run, self._order, self._seed, self._ignored = run, order, seed, ignored
        self.streams, self.duration_s, self.warnings = run.streams, run.duration_s, run.warnings
        self.event_counts = {"a": 0, "b": 0}

    def read(self, chunk_s: float = 0.25) -> Iterator[Chunk | Marker]:
        labels = self._labels()
        for item in self._run.read(chunk_s):
            if isinstance(item, Chunk):
                yield item
            elif item.label != self._ignored:
                yield Marker(next(labels), item.stamp_s)

    def _labels(self) -> Iterator[str]:
        rng = np.random.default_rng(self._seed)
        while True:
            if self._order == "random":
                yield str(rng.choice(["a", "b"]))
            else:
                yield from (
                    rng.permutation([*"aabb"]).tolist() if self._order == "balanced" else "ab"
                )


class PlantedContacts:
    """A real ECoG in which some contacts get noise of their own during each movement.

    That raises their own high gamma, the part that no other contact predicts, by `sizes_db`.
    """

    warnings = ()

    def __init__(
        self,
        real: Input,
        sizes_db: Sequence[float],
        movement_s: float,
        interval_s: float,
        seed: int,
    ) -> None:
        rng, info = np.random.default_rng(seed), real.streams[0]
        self.streams, self.duration_s, self._data = (info,), real.duration_s, samples(real) * 1.0
        self.onsets_s = [s for s in cue_times_s(rng, self.duration_s - 2, interval_s, 0.2) if s > 2]
        self.event_counts = {"move": len(self.onsets_s)}
        columns = rng.choice(len(info.channels), len(sizes_db), replace=False)
        self.contacts = [info.ch_names[column] for column in columns]
        sos = design_filter(info.sfreq, *HIGH_GAMMA_HZ, (50, 60), (4, 4))
        passed = signal.sosfilt(sos, self._data - self._data[0], axis=0)
        own = own_power(passed, round(info.sfreq))[columns]
        noise = signal.sosfilt(sos, rng.normal(size=(len(passed), len(columns))), axis=0)
        since_s = np.arange(len(passed))[:, None] / info.sfreq - self.onsets_s
        moving = ((since_s >= 0) & (since_s < movement_s)).any(axis=1, keepdims=True)
        # Sizes hold after the session's own filter, which this noise passes once more.
        gains = np.sqrt(own * (10 ** (np.array(sizes_db) / 10) - 1)) / signal.sosfilt(
            sos, noise, axis=0
        ).std(axis=0)
        self._data[:, columns] += moving * gains * noise

    def read(self, chunk_s: float = 0.25) -> Iterator[Chunk | Marker]:
        yield from (Marker("move", onset_s) for onset_s in self.onsets_s)
        info = self.streams[0]
        stamps_s, size = np.arange(len(self._data)) / info.sfreq, round(chunk_s * info.sfreq)
        for start in range(0, len(stamps_s), size):
            yield Chunk(info.name, self._data[start : start + size], stamps_s[start : start + size])


def own_power(passed: Array, size: int) -> Array:
    """Give each column's variance given all others: the median over stretches of `size`."""
    stretches = passed[: len(passed) // size * size].reshape(-1, size, passed.shape[1])
    loudness = np.square(stretches).mean(axis=(1, 2))
    usual = stretches[loudness < np.quantile(loudness, 0.9)].reshape(-1, passed.shape[1])
    precision = np.linalg.inv(usual.T @ usual)
    return np.median(np.square(stretches @ (precision / np.diag(precision))).mean(axis=1), axis=0)
