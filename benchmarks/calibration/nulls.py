"""How often something is confirmed, or significant, in recordings that hold no response."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.common import QUICK, confirms, start
from benchmarks.inputs import ORDERS, Invented, Relabelled, opened
from processors.streams import Input
from sim_sources.simulation import make_scene
from streamer.session import feed

_EMG = {"targets.references": ["EMG"]}
_FORCE = {"targets.references": ["force"]}
_SPLIT = {
    "targets.events": {"cue": ["a", "b"], "a": ["a"], "b": ["b"]},
    "targets.contrasts": [["a", "b"]],
}
_REST = "eegmmidb/S???R0[12].edf"
_TASK = "eegmmidb/S???R0[37].edf"  # its true cues come every 8.2 to 8.3 s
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
    "real task, power, fixed pace": Kind("motor-eeg", {"interval_s": 7, "jitter": 0}, files=_TASK),
    "real task, power, jittered": Kind("motor-eeg", {"interval_s": 10, "jitter": 0.3}, files=_TASK),
    "real task, waveform, jittered": Kind(
        "evoked", {"interval_s": 1.5, "jitter": 0.3}, files=_TASK
    ),
    "real ECoG, power, fixed pace": Kind("motor-ecog", {"interval_s": 3, "jitter": 0}, files=_ECOG),
    "real ECoG, power, jittered": Kind("motor-ecog", {"interval_s": 3, "jitter": 0.3}, files=_ECOG),
    "real ECoG, power, slow force": Kind(
        "motor-ecog", {"interval_s": 3, "jitter": 0}, _FORCE, _ECOG
    ),
}


class NullOutcome(NamedTuple):
    ever_confirmed: bool
    significant_at_end: bool
    ever_significant: bool
    significant_over_all: bool


def run_null(
    name: str,
    guided: bool,
    seed: int,
    recordings: Path | None = None,
    duration_s: float = 300.0,
    **overrides: Any,
) -> NullOutcome:
    """With an odd seed, the cues are also split into two tasks, and those contrasted."""
    kind, runs = KINDS[name], list[Input]()
    if kind.files:
        assert recordings is not None
        rng, paths = np.random.default_rng(seed), sorted(recordings.glob(kind.files))
        subjects = sorted({path.name[:4] for path in paths})
        paths = [path for path in paths if path.name[:4] == subjects[seed // 2 % len(subjects)]]
        runs += [Invented(run, rng, **kind.options) for run in opened(paths)]
    else:
        runs.append(make_scene("null", seed=seed, duration_s=duration_s, **kind.options))
    given = QUICK | kind.overrides | {"decomposition.guided": guided, "seed": seed} | overrides
    if seed % 2:
        order = ORDERS[seed // 2 % len(ORDERS)]
        runs = [Relabelled(run, order, (seed, number)) for number, run in enumerate(runs)]
        given |= _SPLIT
    confirmed = significant = ever = False
    engine = start(runs[0], kind.preset, given)
    engine.is_watched = False
    for snapshot in (each for run in runs for each in feed(engine, run)):
        rankings = snapshot["rankings"].values()
        confirmed |= any(map(confirms, rankings))
        significant = any(e["significant"] for ranking in rankings for e in ranking["entries"])
        ever |= significant
    spectra = (
        r["all_trials"] for r in engine.snapshot("ended")["rankings"].values() if "all_trials" in r
    )
    over_all = any(entry["significant"] for each in spectra for entry in each["entries"])
    return NullOutcome(confirmed, significant, ever, over_all)
