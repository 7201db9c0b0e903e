"""How often something is confirmed, or significant, in recordings that hold no response."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from benchmarks.common import QUICK, replayed
from processors.streams import Channel, Chunk, Input, Marker, StreamInfo
from sim_sources.files import open_recording
from sim_sources.simulation import make_scene

_EMG = {"targets.references": ["EMG"]}
_FORCE = {"targets.references": ["force"]}
_REST = "eegmmidb/S00{}R0[12].edf"
_ECOG = "ecog_background/*.fif"


@dataclass(frozen=True)
class Kind:
    """A kind of null recording: options of the null scene, or `files` with invented cues."""

    preset: str
    options: dict[str, Any]
    overrides: dict[str, Any] = field(default_factory=dict)
    files: str = ""


KINDS = {
    "fixed pace": Kind("evoked", {"interval_s": 1.5, "jitter": 0}),
    "jittered pace": Kind("evoked", {"interval_s": 1.5, "jitter": 0.4}),
    "fast fixed pace, windows overlap": Kind("evoked", {"interval_s": 0.3, "jitter": 0}),
    "bursty noise": Kind("evoked", {"interval_s": 1.5, "jitter": 0.2, "bursty": True}),
    "drift": Kind("evoked", {"interval_s": 1.0, "jitter": 0, "drift": True}),
    "power, fixed pace, bursty": Kind("motor-eeg", {"interval_s": 6, "jitter": 0, "bursty": True}),
    "power, EMG, bursty and drifting": Kind(
        "motor-eeg", {"interval_s": 5, "bursty": True, "drift": True}, _EMG
    ),
    "waveform, EMG and its onsets": Kind(
        "evoked", {"interval_s": 3}, _EMG | {"targets.onsets": ["EMG"]}
    ),
    "real rest, fixed pace": Kind("evoked", {"interval_s": 1.0, "jitter": 0}, files=_REST),
    "real rest, power, jittered": Kind("motor-eeg", {"interval_s": 6, "jitter": 0.2}, files=_REST),
    "real rest, power, slow force": Kind(
        "motor-eeg", {"interval_s": 6, "jitter": 0}, _FORCE, _REST
    ),
    "real ECoG, power, fixed pace": Kind("motor-ecog", {"interval_s": 3, "jitter": 0}, files=_ECOG),
    "real ECoG, power, slow force": Kind(
        "motor-ecog", {"interval_s": 3, "jitter": 0}, _FORCE, _ECOG
    ),
}


class Outcome(NamedTuple):
    ever_confirmed: bool
    significant_at_end: bool
    ever_significant: bool


class _Invented:
    """A real recording with cues, and a wandering force, that have nothing to do with it."""

    warnings = ()

    def __init__(
        self, real: Input, rng: np.random.Generator, interval_s: float, jitter: float
    ) -> None:
        self._real, self.duration_s = real, real.duration_s
        steps = interval_s * (
            1 + jitter * rng.uniform(-1, 1, int(2 * self.duration_s / interval_s))
        )
        cues_s = np.cumsum(steps) - rng.uniform(0, interval_s)
        self._cues_s = cues_s[(cues_s > 0) & (cues_s < self.duration_s)].tolist()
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


def run_null(
    name: str,
    guided: bool,
    seed: int,
    recordings: Path | None = None,
    duration_s: float = 300.0,
    **overrides: Any,
) -> Outcome:
    kind, runs = KINDS[name], list[Input]()
    if kind.files:
        assert recordings is not None
        rng = np.random.default_rng(seed)
        paths: Sequence[Path] = sorted(recordings.glob(kind.files.format(1 + seed % 2 * 2)))
        runs += [_Invented(open_recording(path), rng, **kind.options) for path in paths]
    else:
        runs.append(make_scene("null", seed=seed, duration_s=duration_s, **kind.options))
    given = QUICK | kind.overrides | {"decomposition.guided": guided, "seed": seed} | overrides
    confirmed = significant = ever = False
    for snapshot in replayed(runs, kind.preset, given):
        entries = [e for ranking in snapshot["rankings"].values() for e in ranking["entries"]]
        confirmed |= any(entry["confirmed"] for entry in entries)
        significant = any(entry["significant"] for entry in entries)
        ever |= significant
    return Outcome(confirmed, significant, ever)
