"""Check `mispectrum cohort` on simulated groups, and against single replays of real recordings.

Run ``python -m benchmarks.cohort groups``, or with ``replays FOLDER [OPTION...]``.
``--quick`` makes either a tiny run, to see that it works.
"""

import json
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from pathlib import Path

import mne
import numpy as np
from scipy import signal
from threadpoolctl import threadpool_limits

from benchmarks.sizes import few, make_quick, only, sized
from processors.streams import Array
from sim_sources.simulation.head import brain_fields, scattered
from sim_sources.simulation.sensors import CENTRE_M, make_sensors, unit
from streamer.cohort.dask_cluster import connect
from streamer.cohort.find_recordings import find_jobs
from streamer.cohort.group_comparison import compare
from streamer.cohort.group_table import read_groups
from streamer.settings import Settings

SFREQ = 160.0
_PLACES = unit(np.array([[-0.7, 0.4, 0.6], [0.7, -0.4, 0.6], [0.6, 0.6, 0.5], [-0.4, -0.8, 0.5]]))
_RHYTHMS_HZ = (10.0, 20.0, 6.0, 12.0)
_COMMAND = (sys.executable, "-m", "mispectrum")


def source_fields(positions_m: Array = CENTRE_M + 0.07 * _PLACES) -> Array:
    """Give the topographies (4, 19) of the four sources, at unit length."""
    fields = brain_fields(make_sensors("eeg", 19), positions_m, _PLACES)
    return unit(fields - fields.mean(axis=1, keepdims=True))


def write_subject(path: Path, rng: np.random.Generator, link: float, duration_s: float) -> None:
    """Save resting EEG in which source 0 drives 1 by `link`, and 2 drives 3 in everyone.

    Subjects differ in their sources' places, rhythms, sizes and links.
    """
    count, sensors = round(duration_s * SFREQ), make_sensors("eeg", 19)
    swell = np.exp(0.5 * rng.normal(size=(count // 80 + 1, 4))).repeat(80, axis=0)[:count]
    drives, sources = rng.normal(size=(count, 4)) * swell, np.empty((count, 4))
    for index, weight in enumerate((0.0, link, 0.0, 0.3)):
        if weight:
            driver = sources[:, index - 1] / sources[:, index - 1].std()
            drives[4:, index] += weight * rng.uniform(0.7, 1.3) * driver[:-4]
        turn = 2 * np.pi * _RHYTHMS_HZ[index] * rng.uniform(0.9, 1.1) / SFREQ
        sources[:, index] = signal.lfilter([1], [1, -1.7 * np.cos(turn), 0.85**2], drives[:, index])
    sources *= rng.uniform(0.8, 1.2, 4) / sources.std(axis=0)
    data = sources @ source_fields(CENTRE_M + 0.07 * _PLACES + rng.normal(0, 0.002, (4, 3)))
    fields = brain_fields(sensors, *scattered(rng, sensors, 100))
    noise = signal.lfilter([1], [1, -0.9], rng.normal(size=(count, 100)), axis=0) @ fields
    data += data.std() * (0.3 * noise / noise.std() + 0.05 * rng.normal(size=data.shape))
    info = mne.create_info(list(sensors.names), SFREQ, "eeg")
    mne.io.RawArray(1e-5 * data.T / data.std(), info, verbose="error").save(path, verbose="error")


def write_groups(folder: Path, seed: int, link: float, size: int, duration_s: float) -> Path:
    """Save `size` controls, as many patients with the link, and the table of groups."""
    rng, rows = np.random.default_rng(seed), ["subject,group"]
    for number in range(2 * size):
        write_subject(folder / f"{number:03}_raw.fif", rng, link * (number % 2), duration_s)
        rows.append(f"{number:03},{('control', 'patient')[number % 2]}")
    (folder / "groups.csv").write_text("\n".join(rows) + "\n", encoding="utf-8")
    return folder / "groups.csv"


def groups() -> None:
    n_cohorts, size, duration_s = sized((20, 10, 62.0), (1, 4, 22.0))
    with connect(None, 1, 1, threading.Event()) as workers:
        for link in few((0.3, 0.0)):
            found: Counter[str] = Counter()
            for seed in range(n_cohorts):
                with tempfile.TemporaryDirectory() as name:
                    own_seed = seed + 1000 * (not link)
                    table = write_groups(Path(name), own_seed, link, size, duration_s)
                    subjects, notes = read_groups(table, find_jobs([Path(name)]))
                    result, _ = compare(subjects, Settings(), workers, Path(name), notes)
                alike = np.abs(result.unmixing.topographies @ source_fields().T)
                planted = dict(zip(alike.argmax(axis=0).tolist(), "0123", strict=True))
                hits = [c for c in result.connections if c.significant]
                links = {
                    (c.measure, planted.get(c.source, "x"), planted.get(c.sink, "x")) for c in hits
                }
                found.update(
                    f"{m} {a}>{b}" if m == "pdc" else f"mi {min(a, b)}-{max(a, b)}"
                    for m, a, b in links
                )
                found["anything"] += bool(hits)
                found["other pairs"] += any({a, b} != {"0", "1"} for _, a, b in links)
                best = min(result.connections, key=lambda c: (c.p_corrected, c.p))
                ends = best.measure, planted.get(best.source), planted.get(best.sink)
                found["pdc 0>1 leads"] += ends == ("pdc", "0", "1")
            print(f"Link {link}, cohorts of {n_cohorts} that show:", dict(sorted(found.items())))


def replays(folder: Path, options: list[str]) -> None:
    """Use a scheduler with two worker processes, kill one midway, and compare every session."""
    import psutil
    from distributed import Client, LocalCluster

    paths = sized([folder], [find_jobs([folder])[0].files[0]])
    options = sized(options, [*options, "--duration", "10"])
    n_running, n_done = sized((2, 2), (1, 0))  # sessions, when the worker is killed
    local = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        tempfile.TemporaryDirectory() as name,
        LocalCluster(
            host="127.0.0.1",
            n_workers=2,
            threads_per_worker=1,
            dashboard_address=None,
            scheduler_kwargs=local,
        ) as cluster,
        Client(cluster) as client,
    ):
        outs = {"undisturbed": Path(name, "a"), "with a worker killed": Path(name, "b")}
        outs = only(outs, "with a worker killed")
        for case, out in outs.items():
            words = ["cohort", *paths, "--out", out, "--scheduler", cluster.scheduler_address]
            start_s = time.monotonic()
            with subprocess.Popen([*_COMMAND, *map(str, words), *options]) as process:
                while case != "undisturbed" and process.poll() is None:
                    drafts = list(out.glob(".unfinished/*/new/*/rankings.jsonl"))
                    if len(drafts) == n_running and len(list(out.glob("sessions/*"))) >= n_done:
                        psutil.Process(next(iter(cluster.workers.values())).pid).kill()
                        print("Killed a worker during", [draft.parent.name for draft in drafts])
                        break
                    time.sleep(0.1)
            print(f"{case}: status {process.returncode}, {time.monotonic() - start_s:.0f} s")
        client.close()
        same: Counter[str] = Counter()
        jobs = find_jobs(paths)
        for job in jobs:
            single = Path(name, "single", job.name)
            words = ["replay", *job.files, "--headless", "--out", single, *options]
            ran = subprocess.run([*_COMMAND, *map(str, words)], capture_output=True, check=False)
            same["single replays that ran"] += ran.returncode == 0
            for case, out in outs.items():
                same[case] += results(out / "sessions" / job.name) == results(single)
        print(f"Of {len(jobs)} recordings, the same as a single replay:", dict(same))


def results(session: Path) -> object:
    """Give all that a session has found, or None if there is none."""
    if not session.exists():
        return None
    lines = (session / "rankings.jsonl").read_bytes().splitlines()
    return json.loads((session / "summary.json").read_bytes()), lines


if __name__ == "__main__":
    if "--quick" in sys.argv:
        sys.argv.remove("--quick")
        make_quick()
    with threadpool_limits(1):
        match sys.argv[1:]:
            case ["groups"]:
                groups()
            case ["replays", where, *rest]:
                replays(Path(where), rest)
            case _:
                sys.exit(__doc__)
