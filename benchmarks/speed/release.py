"""This version's speed over a release's. The two run at once, and so share the machine's moods.

python -m benchmarks.speed.release CHECKOUT [--recordings FOLDER]
"""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

_CASES = {
    "64 channels, 1 kHz": ("evoked", "evoked", "64", "1000"),
    "256 channels, 2 kHz": ("motor-ecog", "ecog", "256", "2000"),
}
_START_UP_S, _TURNS = 20, 2


def times_real_time(preset: str, *what: str) -> float:
    """It runs in either checkout, so it uses only what the release has."""
    from processors.streams import Marker
    from sim_sources.files import open_recording
    from sim_sources.simulation import make_scene
    from streamer import load_settings
    from streamer.engine.core import Engine

    overrides = {}
    if preset == "motor-eeg":
        runs = [open_recording(Path(path)) for path in what]
        overrides = {"targets.events": {"move": ["T1", "T2"]}}
    else:
        size = {"n_channels": int(what[1]), "sfreq": int(what[2])}
        runs = [make_scene(what[0], duration_s=240, interval_s=1.5, **size)]
    engine = Engine(runs[0].streams, load_settings(preset, overrides), runs[0].event_counts)
    spent_s = 0.0
    for run in runs:
        for item in run.read(0.25):
            if isinstance(item, Marker):
                engine.mark(item.label, item.stamp_s)
                continue
            start_s = time.process_time()
            engine.push(item.data, item.stamps_s, item.stream)
            spent_s += (time.process_time() - start_s) * (engine.signal.time_s > _START_UP_S)
        engine.end_run()
    return (engine.signal.time_s - _START_UP_S) / spent_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("--recordings", type=Path)
    options, cases = parser.parse_args(), dict[str, tuple[str, ...]](_CASES)
    if folder := options.recordings:
        runs = (folder.resolve() / "eegmmidb" / f"S001R{n}.edf" for n in ("03", "07", "11"))
        cases["eegmmidb, motor-eeg"] = ("motor-eeg", *map(str, runs))
    print("| | This version | The release | Ratio |\n|---|---|---|---|")
    for name, case in cases.items():
        turns = []
        for _ in range(_TURNS):
            pair = [
                subprocess.Popen(
                    [sys.executable, "-P", __file__, "--child", *case],
                    env=os.environ
                    | {"PYTHONPATH": str(root.resolve()), "OPENBLAS_NUM_THREADS": "1"},
                    stdout=subprocess.PIPE,
                )
                for root in (Path(__file__).parents[2], options.checkout)
            ]
            turns.append([float(process.communicate()[0]) for process in pair])
        now, then = map(median, zip(*turns, strict=True))
        print(f"| {name} | {now:.1f} | {then:.1f} | {now / then:.2f} |", flush=True)


if __name__ == "__main__":
    print(times_real_time(*sys.argv[2:])) if sys.argv[1:2] == ["--child"] else main()
