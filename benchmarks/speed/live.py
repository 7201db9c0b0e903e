"""The command itself, over real LSL on this computer."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import psutil
import pylsl

from benchmarks.common import median_s, table
from benchmarks.sizes import few, is_quick, only, sized
from processors.errors import InputError
from processors.snapshot import Snapshot
from processors.streams import Array, Chunk
from sim_sources.files import open_recording
from sinks.session_folder.reader import read_history, read_summary

_COMMAND = [sys.executable, "-m", "mispectrum"]
NAME = "benchmark"
SMALL_AMPLIFIER = (9, 1000, 10)  # of a quick run: channels, Hz, and samples in a chunk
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


def wait_for(session: "subprocess.Popen[bytes]", is_reached: Callable[[], object]) -> None:
    while True:
        has_ended = session.poll() is not None
        if is_reached():
            return
        if has_ended:
            sys.exit(f"The session ended early, with status {session.returncode}.")
        time.sleep(0.02)


def _until(
    session: "subprocess.Popen[bytes]", folder: Path, condition: Callable[[Snapshot], object]
) -> float:
    """Give the seconds until the latest snapshot, or any after it, meets the condition."""
    start_s, first = time.perf_counter(), max(0, len(read_history(folder)) - 1)
    wait_for(session, lambda: any(map(condition, read_history(folder)[first:])))
    return time.perf_counter() - start_s


def finish(session: "subprocess.Popen[bytes]", has_enough: Callable[[], object]) -> None:
    """Wait for a session's end. A quick run's has no duration, and is stopped at `has_enough`."""
    if is_quick():
        wait_for(session, has_enough)
        session.terminate()
    if session.wait():
        sys.exit(f"The session failed, with status {session.returncode}.")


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
        env = os.environ | {"NUMBA_DEBUG_CACHE": "1", "PYTHONUNBUFFERED": "1"}
        env |= sized({"NUMBA_CACHE_DIR": name}, {})
        options = ["--outlet", "--guided", "--duration", sized(45, 0)]
        for attempt in few(("first", "second")):
            folder = Path(name, attempt)
            with running(
                *_COMMAND, "demo", *options, "--out", folder, env=env, stdout=subprocess.PIPE
            ) as demo:
                shown_s = _until(demo, folder, lambda snapshot: snapshot["time_s"] > 0)
                threads = psutil.Process(demo.pid).threads()
                early = len(list(Path(name).rglob("*.nbc")))
                if is_quick():
                    demo.terminate()
                saved = demo.communicate()[0].count(b"data saved")
            print(
                f"{attempt} demo: signal after {shown_s:.1f} s; {saved} kernels compiled, "
                f"{len(list(Path(name).rglob('*.nbc'))) - early} of them later; "
                f"{len(threads)} threads"
            )


def _is_in(state: str, snapshot: Snapshot) -> bool:
    return snapshot["health"]["state"] == state


def _recorded_stamps_s(folder: Path) -> list[float]:
    """Give the last stamp of each chunk that has reached the recording."""
    try:
        items = open_recording(folder / "recording.xdf").read()
    except InputError:  # it holds no sample yet
        return []
    return [item.stamps_s[-1] for item in items if isinstance(item, Chunk)]


def watchdog() -> None:
    size = sized((64, 1000, 10), SMALL_AMPLIFIER)
    for how, state in few(((signal.SIGSTOP, "stale"), (signal.SIGKILL, "lost"))):
        with (
            TemporaryDirectory() as name,
            peer(*size) as amplifier,
            _session(Path(name), "--headless") as session,
        ):
            _until(session, Path(name), lambda snapshot: snapshot["time_s"] > sized(12, 0))
            amplifier.send_signal(how)
            noticed_s = _until(session, Path(name), partial(_is_in, state))
            amplifier.kill()
        print(f"{how.name} of the sender: shown as {state} after {noticed_s:.2f} s")
    lost_s = []
    for delay_s in sized(np.random.default_rng(0).uniform(3, 8, 5), np.zeros(1)):
        with (
            TemporaryDirectory() as name,
            peer(*size),
            _session(Path(name), "--headless") as session,
        ):
            _until(session, Path(name), lambda snapshot: snapshot["time_s"] > 0)
            wait_for(session, partial(_recorded_stamps_s, Path(name)))
            time.sleep(delay_s)
            for process in (*psutil.Process(session.pid).children(), session):
                process.kill()
            killed_s = pylsl.local_clock()
            lost_s.append(killed_s - _recorded_stamps_s(Path(name))[-1])
    print(f"SIGKILL of all its processes: the recording lacks at most the last {max(lost_s):.2f} s")


def _delays_ms(name: str, duration_s: float) -> Array:
    inlet, delays = inlet_of(name), []
    start_s, (duration_s, settling_s) = pylsl.local_clock(), sized((duration_s, 1), (0, 0))
    while (now_s := pylsl.local_clock()) < start_s + duration_s or (is_quick() and not delays):
        stamp_s = inlet.pull_sample(1.0)[1]
        if stamp_s and now_s >= start_s + settling_s:
            delays.append(pylsl.local_clock() - stamp_s)
    return 1e3 * np.array(delays)


def _can_decode(snapshot: Snapshot) -> bool:
    return bool(snapshot["decoder"] and snapshot["decoder"]["ready"])


def latency() -> None:
    """With all on, a decoder goes on learning, and a rhythm's envelope and phase fire a rule."""
    found: dict[str, list[Array]] = {"bare relay": [], "mispectrum": [], "with all on": []}
    with peer(*sized((64, 1000, 1), SMALL_AMPLIFIER)), TemporaryDirectory() as name:
        first, options = Path(name, "calibration"), ["--decode", "move,rest", *_SHORT, *_LOOP]
        with _session(first, "--headless", *options, "--duration", sized(30, 0)) as session:
            finish(session, lambda: any(map(_can_decode, read_history(first))))
        for turn in few(range(3)):  # in turns, each alone
            with peer():
                found["bare relay"].append(_delays_ms(f"{NAME}-relay", 12))
                found.setdefault("its markers", []).append(_delays_ms(f"{NAME}-relayed", 10))
            kinds = {"mispectrum": [], "with all on": ["--start-from", first, *_SHORT, *_LOOP]}
            for kind, more in only(kinds, "with all on").items():
                folder = Path(name, f"{kind} {turn}")
                with _session(folder, "--headless", "--outlet", *more) as session:
                    _until(session, folder, lambda snapshot: snapshot["time_s"] > sized(15, 0))
                    found[kind].append(_delays_ms("mispectrum-control", 12))
                    for outlet in ("triggers", "decoder") if more else ():
                        delays_ms = _delays_ms(f"mispectrum-{outlet}", 10)
                        found.setdefault(f"its {outlet}", []).append(delays_ms)
    marks = {
        name: np.quantile(np.concatenate(parts), (0.5, 0.99))
        for name, parts in found.items()
        if parts
    }
    table(
        ["Sample in to value out", "median, ms", "p99, ms", "median, ratio", "p99, ratio"],
        [
            (name, *(f"{x:.2f}" for x in (*each, *each / marks["bare relay"])))
            for name, each in marks.items()
        ],
    )


def recorded_whole(folder: Path) -> None:
    recorded = [
        i.data[:, 0].copy()
        for i in open_recording(folder / "recording.xdf").read(10)
        if isinstance(i, Chunk)
    ]
    # The amplifier sends a loop of a minute, so one lost sample would break the repetition.
    samples = np.concatenate(recorded)
    repeats = samples[120_000:] == samples[:-120_000]
    is_whole = repeats.all() if len(repeats) else "too few to tell"
    print(f"{len(samples):,} samples recorded; none lost: {is_whole}")


def load() -> None:
    """Ten minutes at 256 channels and 2 kHz, with recording, display and all outlets read."""
    with TemporaryDirectory() as name, peer(*sized((256, 2000, 20), SMALL_AMPLIFIER)):
        folder, controls = Path(name), []
        with _session(folder, "--outlet", "--duration", sized(600, 0)) as session:
            inlets = [inlet_of(f"mispectrum-{kind}") for kind in ("rankings", "scores", "control")]
            n_children = len(psutil.Process(session.pid).children())
            with suppress(pylsl.util.LostError):
                while not (is_quick() and controls):
                    time.sleep(0.2)
                    controls += [
                        inlet.pull_chunk(0.0, size)[1]
                        for inlet, size in zip(inlets, (8, 8, 8000), strict=True)
                    ][2]
            finish(session, lambda: read_history(folder))
        lines, health = read_history(folder), read_summary(folder)["health"]
        recorded_whole(folder)
    print(f"{len(controls):,} control samples; {n_children} child processes; health: {health}")
    lags = [
        [s["health"]["lag_s"] for s in lines if s["time_s"] // 120 == part]
        for part in few(range(5))
    ]
    table(
        ["Minutes", "median lag, s", "largest lag, s"],
        [(f"{2 * n}–{2 * n + 2}", np.median(each), max(each)) for n, each in enumerate(lags)],
    )
