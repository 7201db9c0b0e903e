"""`mispectrum demo`: a simulated patient, published on LSL and mapped live."""

import threading
import uuid
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from processors.errors import InputError, choices
from processors.snapshot import Snapshot
from processors.text import printable
from sinks.folder import check_free
from streamer.cli.options import SessionOptions
from streamer.lsl.link import Link
from streamer.lsl.messages import Wanted

if TYPE_CHECKING:
    from sim_sources.simulation import Simulation

# The preset and the seconds that each scene needs.
_SCENES = {
    "evoked": ("evoked", 120.0),
    "motor": ("motor-eeg", 180.0),
    "two-fingers": ("somatosensory", 360.0),
    "ecog": ("motor-ecog", 60.0),
    "null": ("evoked", 120.0),
}
_AHEAD_S = 4.0  # at high speed, the patient waits for the analysis


def demo(scene: str, options: SessionOptions, speed: float, stop: threading.Event) -> None:
    if (scene := scene.strip().lower()) not in _SCENES:
        raise InputError(f"There is no scene {scene!r}. Choose from {choices(_SCENES)}.")
    check_free(options.out)
    preset, duration_s = _SCENES[scene]
    options = replace(
        options, config=options.config or preset, guided=options.guided or scene == "two-fingers"
    )
    options = replace(options, duration=options.settings().duration_s or duration_s)
    source_id = f"mispectrum-demo:{uuid.uuid4()}"
    with Link(Wanted(source_id, (f"{source_id}-markers",))) as link:
        from sim_sources.simulation import make_scene
        from streamer.lsl.player import Player

        patient = make_scene(scene, seed=options.settings().seed, duration_s=float("inf"))
        settings = options.settings(patient.event_counts)
        player = Player(patient, "mispectrum-demo", source_id)
        analysed_s, over = [0.0], threading.Event()

        def play() -> None:
            player.wait_for_reader(float("inf"), over)
            player.play(
                speed, 0.0, over, lambda sent_s: speed > 1 and sent_s > analysed_s[0] + _AHEAD_S
            )

        thread = threading.Thread(target=play, daemon=True)
        thread.start()
        try:
            from streamer.commands.live import map_live

            def progress(time_s: float) -> None:
                analysed_s[0] = time_s

            outputs = map_live(link, settings, options, stop, patient.event_counts, progress)
        finally:
            over.set()
            thread.join()
    if outputs:
        print("", *map(printable, compare(outputs.last, patient)), sep="\n")
        outputs.keep_window(stop)


def compare(snapshot: Snapshot, patient: "Simulation") -> Iterator[str]:
    """Say how each target's top component compares with what was planted."""
    planted = [source for source in patient.truth if source.target is not None]
    components = {component["id"]: component for component in snapshot["components"]}
    names = patient.streams[0].ch_names
    for target, ranking in snapshot["rankings"].items():
        if not planted:
            count = sum(entry["confirmed"] for entry in ranking["entries"])
            yield f"{target}: no source was planted, and {count or 'none'} confirmed."
            continue
        if not ranking["entries"]:
            yield f"{target}: too few events to compare with the planted source."
            continue
        source = next((source for source in planted if source.target == target), planted[0])
        top = next(e for e in ranking["entries"] if components[e["id"]]["target"] in (None, target))
        found = components[top["id"]]
        shared = [name for name in snapshot["channels"] if name in names[: len(source.topography)]]
        truth = source.topography[[names.index(name) for name in shared]]
        estimate = np.array(found["topography"])[[snapshot["channels"].index(n) for n in shared]]
        peak = shared[np.abs(truth - truth.mean()).argmax()]
        yield (
            f"{target}: the planted source peaks at {peak}. "
            f"The top component, #{top['id']}, peaks at {found['peak_channel']}, matches it at "
            f"|r| = {abs(np.corrcoef(truth, estimate)[0, 1]):.2f}, and is "
            f"{'confirmed' if top['confirmed'] else 'not confirmed'}."
        )
