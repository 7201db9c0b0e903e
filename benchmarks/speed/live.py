"""The command itself, over real LSL on this computer."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import psutil
import pylsl

from benchmarks.common import median_s, table
from processors.snapshot import Snapshot
from processors.streams import Array, Chunk
from sim_sources.files import open_recording
from sinks.stored import read_history, read_summary

_COMMAND = [sys.executable, "-m", "mispectrum"]
NAME = "benchmark"
_SHORT = ("--window", 0, 0.8)  # leaves rests between the amplifier's events
_LOOP = (
    "--set=control.output=envelope",
    "--set=control.band_hz=[8, 12]",
    "--set=control.triggers.move={phase_deg = 0, refractory_s = 0.1}",
)


@contextmanager
def running(*command: object, **options: Any) -> Iterator["subprocess.Popen[bytes]"]:
    with subprocess.Popen(
        list(map(str, command)), **{"stdout": subprocess.DEVNULL} | options
    ) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def peer(*arguments: object) -> Iterator["subprocess.Popen[bytes]"]:
    with running(
        sys.executable, "-m", "benchmarks.speed.peers", NAME, *arguments, stdout=subprocess.PIPE
    ) as process:
        if arguments and process.stdout:
            process.stdout.readline()
        yield process


def _session(folder: Path, *options: object) -> Any:
    given = ["--stream", NAME, "--config", "motor-ecog", "--event", "move", "--out", folder]
    return running(*_COMMAND, "run", *given, *options)


def _until(folder: Path, condition: Callable[[Snapshot], bool]) -> float:
    start = time.perf_counter()
    while not any(map(condition, read_history(folder)[-1:])):
        time.sleep(0.02)
    return time.perf_counter() - start


def inlet_of(name: str) -> Any:
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=60)[0], recover=False)
    inlet.open_stream(10)
    return inlet


def startup() -> None:
    def launch(*command: str) -> float:
        return median_s(lambda: subprocess.run(command, stdout=subprocess.DEVNULL, check=True), 15)

    numpy_s, help_s = launch(sys.executable, "-c", "import numpy"), launch(*_COMMAND, "--help")
    print(f"--help: {help_s:.2f} s, {help_s / numpy_s:.1f} times an import of NumPy")
    with TemporaryDirectory() as name:
        env = os.environ | {
            "NUMBA_CACHE_DIR": name,
            "NUMBA_DEBUG_CACHE": "1",
            "PYTHONUNBUFFERED": "1",
        }
        for attempt in ("first", "second"):
            folder, options = Path(name, attempt), ["--outlet", "--guided", "--duration", 45]
            with running(
                *_COMMAND, "demo", *options, "--out", folder, env=env, stdout=subprocess.PIPE
            ) as demo:
                shown_s = _until(folder, lambda snapshot: snapshot["time_s"] > 0)
                threads = psutil.Process(demo.pid).threads()
                early = len(list(Path(name).rglob("*.nbc")))
                saved = demo.communicate()[0].count(b"data saved")
            print(
                f"{attempt} demo: signal after {shown_s:.1f} s; {saved} kernels compiled, "
                f"{len(list(Path(name).rglob('*.nbc'))) - early} of them later; "
                f"{len(threads)} threads"
            )


def watchdog() -> None:
    for how, state in ((signal.SIGSTOP, "stale"), (signal.SIGKILL, "lost")):
        with (
            TemporaryDirectory() as name,
            peer(64, 1000, 10) as amplifier,
            _session(Path(name), "--headless"),
        ):
            _until(Path(name), lambda snapshot: snapshot["time_s"] > 12)
            amplifier.send_signal(how)
            noticed_s = _until(Path(name), lambda s, state=state: s["health"]["state"] == state)  # type: ignore[misc]
            amplifier.kill()
        print(f"{how.name} of the sender: shown as {state} after {noticed_s:.2f} s")
    lost_s = []
    for delay_s in np.random.default_rng(0).uniform(3, 8, 5):
        with (
            TemporaryDirectory() as name,
            peer(64, 1000, 10),
            _session(Path(name), "--headless") as session,
        ):
            _until(Path(name), lambda snapshot: snapshot["time_s"] > 0)
            time.sleep(delay_s)
            for process in (*psutil.Process(session.pid).children(), session):
                process.kill()
            killed_s = pylsl.local_clock()
            *_, chunk = (
                i
                for i in open_recording(Path(name, "recording.xdf")).read()
                if isinstance(i, Chunk)
            )
            lost_s.append(killed_s - chunk.stamps_s[-1])
    print(f"SIGKILL of all its processes: the recording lacks at most the last {max(lost_s):.2f} s")


def _delays_ms(name: str, duration_s: float) -> Array:
    inlet, delays = inlet_of(name), []
    end_s = pylsl.local_clock() + duration_s
    while (now_s := pylsl.local_clock()) < end_s:
        stamp_s = inlet.pull_sample(1.0)[1]
        if stamp_s and now_s > end_s - duration_s + 1:
            delays.append(pylsl.local_clock() - stamp_s)
    return 1e3 * np.array(delays)


def latency() -> None:
    """With all on, a decoder goes on learning, and a rhythm's envelope and phase fire a rule."""
    found: dict[str, list[Array]] = {"bare relay": [], "mispectrum": [], "with all on": []}
    with peer(64, 1000, 1), TemporaryDirectory() as name:
        first = Path(name, "calibration")
        with _session(
            first, "--headless", "--decode", "move,rest", *_SHORT, *_LOOP, "--duration", 30
        ) as session:
            session.wait()
        for turn in range(3):  # in turns, each alone
            with peer():
                found["bare relay"].append(_delays_ms(f"{NAME}-relay", 12))
                found.setdefault("its markers", []).append(_delays_ms(f"{NAME}-relayed", 10))
            for kind, more in (
                ("mispectrum", []),
                ("with all on", ["--start-from", first, *_SHORT, *_LOOP]),
            ):
                with _session(
                    folder := Path(name, f"{kind} {turn}"), "--headless", "--outlet", *more
                ):
                    _until(folder, lambda snapshot: snapshot["time_s"] > 15)
                    found[kind].append(_delays_ms("mispectrum-control", 12))
                    for outlet in ("triggers", "decoder") if more else ():
                        delays_ms = _delays_ms(f"mispectrum-{outlet}", 10)
                        found.setdefault(f"its {outlet}", []).append(delays_ms)
    marks = {name: np.quantile(np.concatenate(parts), (0.5, 0.99)) for name, parts in found.items()}
    table(
        ["Sample in to value out", "median, ms", "p99, ms", "median, ratio", "p99, ratio"],
        [
            (name, *(f"{x:.2f}" for x in (*each, *each / marks["bare relay"])))
            for name, each in marks.items()
        ],
    )


def recorded_whole(folder: Path) -> None:
    recorded = [
        i.data[:, 0]
        for i in open_recording(folder / "recording.xdf").read(10)
        if isinstance(i, Chunk)
    ]
    # The amplifier sends a loop of a minute, so one lost sample would break the repetition.
    samples = np.concatenate(recorded)
    print(
        f"{len(samples):,} samples recorded; "
        f"none lost: {(samples[120_000:] == samples[:-120_000]).all()}"
    )


def load() -> None:
    """Ten minutes at 256 channels and 2 kHz, with recording, display and all outlets read."""
    with TemporaryDirectory() as name, peer(256, 2000, 20):
        folder, controls = Path(name), []
        with _session(folder, "--outlet", "--duration", 600) as session:
            inlets = [inlet_of(f"mispectrum-{kind}") for kind in ("rankings", "scores", "control")]
            n_children = len(psutil.Process(session.pid).children())
            try:
                while True:
                    time.sleep(0.2)
                    controls += [
                        inlet.pull_chunk(0.0, size)[1]
                        for inlet, size in zip(inlets, (8, 8, 8000), strict=True)
                    ][2]
            except pylsl.util.LostError:
                session.wait()
        lines, health = read_history(folder), read_summary(folder)["health"]
        recorded_whole(folder)
    print(f"{len(controls):,} control samples; {n_children} child processes; health: {health}")
    lags = [
        [s["health"]["lag_s"] for s in lines if s["time_s"] // 120 == part] for part in range(5)
    ]
    table(
        ["Minutes", "median lag, s", "largest lag, s"],
        [(f"{2 * n}–{2 * n + 2}", np.median(each), max(each)) for n, each in enumerate(lags)],
    )
