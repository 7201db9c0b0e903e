"""Runs one simulated session, and says how its rankings and sources compare with the truth."""

import subprocess
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from itertools import permutations
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, signal, stats

from benchmarks.common import component, likeness, samples, start
from benchmarks.sizes import shrunk, sized
from benchmarks.speed.live import running
from benchmarks.subspace.scenes import TASKS, Blocks, rhythms, together
from processors.localisation import Localiser, sphere_lead_field
from processors.snapshot import Snapshot, SpectrumEntry
from processors.streams import Array, Input
from processors.unmixing.whitening import products, whiten
from sim_sources.simulation import Simulation
from sinks.session_folder.reader import read_summary
from streamer import load_settings, rank_raw
from streamer.session import feed

# The test is as valid with fewer surrogates, and the network has no bearing on a location.
_LEAN = {"sources.coupling": False, "ranking.surrogates": 199}
_LIVE_SPEED = 40


class PairOutcome(NamedTuple):
    """Errors of components are to the nearest dipole, for the confirmed ones but artifacts."""

    n_sources: int
    worst_mm: float
    confident_mm: list[float]
    mixed_mm: list[float]
    ever_more: bool  # sources than dipoles


def blocks_outcome(way: str, seed: int) -> list[list[float]]:
    """Give for each task and either spectrum the r of its leader's topography with the source's.

    It is NaN unless the leader is significant and confirmed, and passes more of this task's source
    than of the others'.
    """
    run = Blocks(seed, *sized((60.0, 300.0), (4.0, 0.0)))
    if way == "rank_raw":
        last = rank_raw(run.raw(), load_settings("evoked", shrunk({})))
    else:
        last = _by_command(run, way == "live", f"blocks-{seed}")
    fields = np.array([source.topography for source in run.sources.values()])

    def judged(task: str, entries: Sequence[SpectrumEntry]) -> float:
        confirmed = {each["id"] for each in last["rankings"][task]["entries"] if each["confirmed"]}
        if not (entries and entries[0]["significant"] and entries[0]["id"] in confirmed):
            return np.nan
        leader = component(last, entries[0]["id"])
        is_own = TASKS[np.abs(fields @ leader["filter"]).argmax()] == task
        return likeness(leader, run.sources[task].topography) if is_own else np.nan

    return [
        [judged(task, each.get("entries", [])) for each in (ranking, ranking.get("all_trials", {}))]
        for task, ranking in last["rankings"].items()
    ]


def _by_command(run: Blocks, is_live: bool, name: str) -> Snapshot:
    """Replay it as a file, or play that over LSL on this computer, faster than it was recorded."""
    command = [sys.executable, "-m", "mispectrum"]
    with TemporaryDirectory() as folder, ExitStack() as stack:
        path, out = Path(folder, "blocks_raw.fif"), Path(folder, "session")
        run.raw().save(path, verbose="error")
        given = ["replay", path]
        if is_live:
            play = ["play", path, "--name", name, "--speed", _LIVE_SPEED, "--local"]
            stack.enter_context(running(*command, *play))
            given = ["run", "--stream", name, f"--set=input.markers={name}-markers", "--local"]
            given += ["--duration", run.duration_s - 2]
        given += [*(f"--event={task}" for task in TASKS), "--headless", "--out", out]
        subprocess.run([*command, *map(str, given)], check=True, capture_output=True)
        return read_summary(out)


def pair_outcome(sensors: dict[str, Any], n_dipoles: int, seed: int) -> PairOutcome:
    scene = together(n_dipoles, seed, **sensors)
    shown = _session(scene, "evoked", _LEAN | {"seed": seed})
    ranking, true_m = shown[-1]["rankings"]["stimulus"], _places_m(scene, n_dipoles)
    errors_mm: dict[bool, list[float]] = {False: [], True: []}
    for entry in ranking["entries"] if n_dipoles else ():
        own = component(shown[-1], entry["id"])
        location = None if own["artifact"] else own["location"]
        if entry["confirmed"] and location and (location.get("mixture") or not location["poor"]):
            apart_m = np.linalg.norm(true_m - location["position_m"], axis=1).min()
            errors_mm[location["poor"]].append(1e3 * apart_m)
    found_m = [source["position_m"] for source in ranking["sources"]]
    return PairOutcome(
        len(found_m),
        _worst_mm(found_m, true_m),
        errors_mm[False],
        errors_mm[True],
        any(len(each["rankings"]["stimulus"]["sources"]) > n_dipoles for each in shown),
    )


def power_outcome(coherence: float, seed: int) -> tuple[int, float, float]:
    """Try a subspace for band power: the directions in which task and rest differ most.

    Gives its rank on unseen trials, and the worse error of a scan of two directions, and of the two
    leading components' dipoles.
    """
    scene = rhythms(coherence, seed, sized(240.0, 40.0))
    channels, true_m, sfreq = scene.streams[0].channels[:-1], _places_m(scene, 2), 250
    sos = signal.butter(4, (14, 30), "bandpass", fs=sfreq, output="sos")
    data = signal.sosfiltfilt(sos, samples(scene)[:, :-1], axis=0)
    space = whiten(data, ["eeg"] * len(channels))
    onsets = [round(each.stamp_s * sfreq) for each in scene.events(2, scene.duration_s - 2)]
    parts = np.array(
        [[products(data[at + lag :][:450] @ space.filters.T) for lag in (0, -500)] for at in onsets]
    )
    half = len(parts) // 2
    filters = linalg.eigh(*parts[:half].mean(axis=0))[1][:, :4]
    task, rest = np.einsum("nrij,ik,jk->rnk", parts[half:], filters, filters)
    passed = stats.ttest_1samp(np.log(task / rest), 0, alternative="less").pvalue < 0.01
    ratios, filters = linalg.eigh(*parts.mean(axis=0))
    fields = (1 - ratios[:2, None]) * filters[:, :2].T @ parts[:, 1].mean(axis=0) @ space.patterns
    localiser = Localiser(sphere_lead_field(channels), channels, (), space.covariance)
    scanned_m = [each.position_m for each in localiser.sources(fields, fields)]
    last = _session(scene, "motor-eeg", _LEAN | {"seed": seed, "sites.enabled": False})[-1]
    leaders = (component(last, each["id"]) for each in last["rankings"]["move"]["entries"][:2])
    own_m = [each["location"]["position_m"] for each in leaders if each["location"]]
    return int(np.cumprod(passed).sum()), _worst_mm(scanned_m, true_m), _worst_mm(own_m, true_m)


def _session(run: Input, preset: str, overrides: dict[str, Any]) -> list[Snapshot]:
    engine = start(run, preset, overrides)
    engine.is_watched = False
    return [*feed(engine, run), engine.snapshot("ended")]


def _places_m(scene: Simulation, count: int) -> Array:
    return np.reshape([source.position_m for source in scene.truth[:count]], (-1, 3))


def _worst_mm(found_m: list[Any], true_m: Array) -> float:
    """Give the larger error, with the places paired the best way; NaN unless there are as many."""
    if not found_m or len(found_m) != len(true_m):
        return np.nan
    return 1e3 * min(np.linalg.norm(each - true_m, axis=1).max() for each in permutations(found_m))
