"""Measure artifact labels and locations through the whole engine.

Run ``python -m benchmarks.sources [part ...] [--recordings FOLDER]``.
"""

import argparse
import os
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from scipy import signal
from threadpoolctl import threadpool_limits

from benchmarks.common import NO_EXTRAS, SENSORS, likeness, ranked, samples, start
from benchmarks.sizes import few, only, parse, sized
from processors.snapshot import Component, Snapshot
from processors.streams import Array, Chunk, Input
from sim_sources.files import open_recording
from sim_sources.simulation import Simulation, make_scene
from sim_sources.simulation.ground_truth import PlantedSource
from sim_sources.simulation.randomness import block_times_s
from streamer.engine.pipeline import Engine
from streamer.session import feed

# Nothing here reads a p-value.
UNTESTED = NO_EXTRAS | {"ranking.surrogates": 20}
# The notch and the low-pass would leave no mains to label.
UNNOTCHED = {"filter.mains_hz": [], "filter.lowpass_hz": 70}
LABEL_CASES: dict[str, tuple[str, str, dict[str, Any], dict[str, Any]]] = {
    "EEG 32": ("evoked", "evoked", {}, {}),
    "EEG 64, 8-30 Hz": ("motor", "motor-eeg", {"n_channels": 64}, {}),
    "EEG 32, no positions": ("evoked", "evoked", {}, {}),
    "EEG 32, loud": ("evoked", "evoked", {}, UNNOTCHED),
    "EEG 32, strong, fixed pace": (
        "two-fingers",
        "somatosensory",
        {"strength": 4, "jitter": 0},
        {},
    ),
    "MEG 102": ("evoked", "evoked", {"sensors": "meg"}, {}),
    "MEG 102, loud": ("evoked", "evoked", {"sensors": "meg"}, UNNOTCHED),
    "ECoG 64, 70-170 Hz": ("ecog", "motor-ecog", {}, {}),
}


def run(
    sources: Sequence[Input], preset: str, changes: dict[str, Any], placed: bool = True
) -> tuple[Engine, list[Snapshot]]:
    streams = list(sources[0].streams)
    if not placed:
        channels = [
            replace(channel, name=f"in {number}", position_m=None)
            for number, channel in enumerate(streams[0].channels)
        ]
        streams[0] = replace(streams[0], channels=tuple(channels))
    engine = start(sources[0], preset, UNTESTED | changes, streams)
    return engine, [snapshot for source in sources for snapshot in feed(engine, source)]


def make_loud(scene: Simulation) -> None:
    """Make the heart 4 times as large, and the mains 10 times in every other stretch of 5 s.

    At their usual sizes the ICA gives neither a component of its own in EEG.
    """

    def louder(source: PlantedSource) -> PlantedSource:
        def wave(block: int) -> Array:
            on = block_times_s(block, source.sfreq) % 10 < 5
            return source.wave(block) * {"cardiac": 4, "line": 1 + 9 * on}.get(source.kind, 1)

        return replace(source, wave=wave)

    scene.truth = tuple(map(louder, scene.truth))


def carriers(scene: Simulation, engine: Engine, last: Snapshot) -> Iterator[tuple[str, Any, float]]:
    """Yield each planted source's kind, the component most like it, and their correlation."""
    data = samples(scene)[:, :-1]
    filters = np.array([c["filter"] for c in last["components"]])
    courses = (data - data[0]) @ (filters / last["detail"]["sensors"]["scale"]).T
    planted = scene.truth + scene.unrelated
    truth = np.column_stack([each.time_course(0, scene.duration_s) for each in planted])
    both = signal.sosfilt(engine.plan.ranked.sos, np.hstack([truth, courses]), axis=0)
    alike = np.nan_to_num(np.abs(np.corrcoef(both.T)))[: len(planted), len(planted) :]
    for each, row in zip(planted, alike, strict=True):
        yield each.kind, last["components"][row.argmax()], row.max()


def labels(seeds: range) -> None:
    print("Labels after 90 s: right/components in which the artifact has over half the variance")
    totals: dict[str, list[bool]] = defaultdict(list)
    cases = only(LABEL_CASES, "EEG 32, no positions", "EEG 32, loud")
    for name, (scene_name, preset, options, changes) in cases.items():
        hits, lost = defaultdict(list), 0
        for seed in seeds:
            scene = make_scene(scene_name, seed=seed, duration_s=sized(90.0, 12.0), **options)
            if "loud" in name:
                make_loud(scene)
            engine, snapshots = run([scene], preset, changes, "no positions" not in name)
            brain = []
            for kind, component, r in carriers(scene, engine, snapshots[-1]):
                if kind == "brain" and r > 0.3:  # alpha is in no component of high gamma
                    brain.append(component["artifact"] is not None)
                elif kind != "brain" and r**2 > 0.5:
                    hits[kind].append(component["artifact"] == kind)
            hits["runs with a brain source labelled"].append(any(brain))
            seen = [{c["id"]: c["artifact"] for c in s["components"]} for s in snapshots]
            lost += sum(b.get(k, a[k]) != a[k] for a, b in pairwise(seen) for k in a if a[k])
        for kind, values in hits.items():
            totals[kind] += values
        print(f"  {name:28}{counted(hits)}; labels withdrawn a run {lost / len(seeds):.1f}")
    print(f"  {'all':28}{counted(totals)}")


def counted(hits: dict[str, list[bool]]) -> str:
    return ", ".join(f"{kind} {sum(each)}/{len(each)}" for kind, each in sorted(hits.items()))


def locations(seeds: range) -> None:
    print("Error of the top component's location after 180 s, in mm: median (90th percentile)")
    for scene_name, preset in few((("evoked", "evoked"), ("motor", "motor-eeg"))):
        for name, options in few(SENSORS.items()):
            errors_mm, poor, stability = [], 0, []
            for seed in seeds:
                scene = make_scene(scene_name, seed=seed, **options)
                location = ranked(run([scene], preset, {"sources.locate": True})[1][-1])[0][
                    "location"
                ]
                assert location is not None
                miss_m = np.subtract(location["position_m"], scene.truth[0].position_m or ())
                errors_mm.append(1e3 * np.linalg.norm(miss_m))
                poor += location["poor"]
                stability.append(location["stability"] or 0.0)
            median, high = np.percentile(errors_mm, [50, 90])
            print(
                f"  {scene_name:8}{name:9}{median:4.1f} ({high:4.1f}); poor {poor}/{len(seeds)}; "
                f"median stability {np.median(stability):.2f}"
            )


def blink_field(engine: Engine, source: Input, name: str) -> Array:
    """Average the channels at the 20 largest slow peaks of a channel on the forehead."""
    data = samples(source)
    sos = signal.butter(2, (1, 8), "bandpass", fs=engine.plan.sfreq, output="sos")
    data = signal.sosfiltfilt(sos, data[:, engine.plan.picks], axis=0)
    data -= data.mean(axis=1, keepdims=True)
    front = data[:, [c.name.casefold().strip(".") for c in engine.plan.channels].index(name)]
    peaks = signal.find_peaks(front, distance=engine.plan.sfreq)[0]
    return data[peaks[np.argsort(-front[peaks])[:20]]].mean(axis=0)


def named(component: Component) -> str:
    return f"{component['peak_channel']} {component['kind']} {component['artifact'] or '-'}"


def recordings(folder: Path) -> None:
    print("Public recordings: peak channel, kind and label")
    move = {"targets.events": {"move": ["T1", "T2"]}}
    runs = {
        s: [folder / "eegmmidb" / f"{s}R{k:02}.edf" for k in (3, 7, 11)] for s in ("S001", "S004")
    }
    eeglab = sorted((folder / "eeglab_sample").glob("*.set"))
    for name, paths, changes in (
        ("eeglab_sample", eeglab, {"targets.events": {"square": ["square"]}}),
        ("S004", runs["S004"], move),
    ):
        sources = [open_recording(path) for path in paths]
        engine, snapshots = run(sources, "evoked", changes)
        field, components = blink_field(engine, sources[-1], "fpz"), snapshots[-1]["components"]
        alike = [likeness(component, field) for component in components]
        blink = components[int(np.argmax(alike))]
        print(f"  {name}, evoked: most like a blink (r {max(alike):.2f}): {named(blink)}")
        print(f"    all labels: {', '.join(named(c) for c in components if c['artifact'])}")
    for name, paths in few(runs.items()):
        sources = [open_recording(path) for path in paths]
        _, snapshots = run(sources, "motor-eeg", move | {"decomposition.guided": True})
        print(f"  {name}, motor-eeg: top six: {', '.join(map(named, ranked(snapshots[-1])[:6]))}")
        for role in ("selected", "guided"):
            counts = Counter(
                named(c)
                for s in snapshots
                for c in s["components"]
                if (c["id"] == s["rankings"]["move"]["selected"], c["target"])[role == "guided"]
            )
            print(f"    snapshots as {role}: {dict(counts.most_common())}")


def cost(seeds: range) -> None:
    print(
        "CPU over 180 s, with an empty cache: ms a second of signal, and the longest update in ms"
    )
    extras = {
        "labels": {"artifacts.label": True},
        "all": {"artifacts.label": True, "sources.locate": True, "sources.coupling": True},
    }
    for n_channels, sfreq in sized(((64, 1000.0), (256, 2000.0)), ((32, 250.0),)):
        size = {"duration_s": sized(180.0, 10.0), "n_channels": n_channels, "sfreq": sfreq}
        scene = make_scene("evoked", seed=seeds[0], **size)
        for name, changes in {"none": {"artifacts.label": False}, **extras}.items():
            engine = start(scene, "evoked", UNTESTED | changes)
            spent_s = []
            for item in scene.read(1.0):
                if isinstance(item, Chunk):
                    start_s = time.process_time()
                    engine.push(item.data, item.stamps_s)
                    spent_s.append(time.process_time() - start_s)
                else:
                    engine.mark(item.label, item.stamp_s)
            mean_ms, most_ms = 1e3 * np.mean(spent_s[6:]), 1e3 * max(spent_s[6:])
            print(f"  {n_channels} channels, {sfreq:g} Hz, {name:7}{mean_ms:5.1f} {most_ms:5.0f}")


PARTS = {part.__name__: part for part in (labels, locations, cost)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--recordings", type=Path, help="holds eegmmidb/ and eeglab_sample/")
    parser.add_argument("--seeds", type=int, default=12)
    parser.add_argument("--first-seed", type=int, default=7000)
    arguments = parse(parser)
    if not set(arguments.parts) <= set(PARTS) or arguments.seeds < 1:
        parser.error(f"choose parts from {', '.join(PARTS)}, and 1 seed or more")
    n_seeds = sized(arguments.seeds, 1)
    with threadpool_limits(1), tempfile.TemporaryDirectory() as cache:
        os.environ["XDG_CACHE_HOME"] = cache
        if arguments.recordings:
            recordings(arguments.recordings)
        for name in arguments.parts or ([] if arguments.recordings else PARTS):
            PARTS[name](range(arguments.first_seed, arguments.first_seed + n_seeds))


if __name__ == "__main__":
    main()
