"""The other ends of the live benchmarks, each run as a process: an amplifier and a bare relay."""

import itertools
import sys
import time

import numpy as np
import pylsl

from benchmarks.common import samples
from benchmarks.speed.grids import grid
from processors.raw_streams.lsl_description import channel_fields
from sim_sources.simulation import make_scene
from sinks.lsl_setup import open_outlet

_MOST_SIMULATED = 256  # the scene's one broad patch is no contact's own on a finer grid


def amplifier(name: str, n_channels: int, sfreq: int, chunk: int) -> None:
    """Send a minute of ECoG in a loop. Each chunk is stamped at the moment it is pushed."""
    if n_channels > _MOST_SIMULATED:
        scene, data, events_s, _ = grid(n_channels, sfreq, 60)
    else:
        scene = make_scene(
            "ecog", duration_s=60, n_channels=n_channels, sfreq=sfreq, interval_s=1.5
        )
        data = samples(scene).astype(np.float32)
        events_s = [event.stamp_s for event in scene.events(0, 60)]
    events = {round(event_s * sfreq) // chunk * chunk for event_s in events_s}
    channels = scene.streams[0].channels[: data.shape[1]]
    outlet = open_outlet(name, "ECoG", name, map(channel_fields, channels), sfreq=sfreq)
    markers = open_outlet(
        f"{name}-markers",
        "Markers",
        f"{name}-m",
        [{"label": "m"}],
        sfreq=0,
        channel_format="string",
    )
    print("ready", flush=True)
    start_s, sent = pylsl.local_clock(), 0
    while True:
        time.sleep(max(0.0, start_s + sent / sfreq - pylsl.local_clock()))
        at = sent % len(data)
        outlet.push_chunk(data[at : at + chunk], pylsl.local_clock())
        if at in events:
            markers.push_sample(["move"])
        sent += chunk


def relay(name: str) -> None:
    """The least that any program between two streams must do."""
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=30)[0])
    outlet = pylsl.StreamOutlet(
        pylsl.StreamInfo(f"{name}-relay", "Control", 1, 1000, source_id=name)
    )
    markers = open_outlet(
        f"{name}-relayed",
        "Markers",
        f"{name}-r",
        [{"label": "m"}],
        sfreq=0,
        channel_format="string",
    )
    for count in itertools.count():
        data, stamps = inlet.pull_chunk(0.05, 64, min_samples=1, as_numpy=True)
        if len(stamps):
            if not count % 300:  # about as often as a trigger
                markers.push_sample(["move"], stamps[-1])
            outlet.push_chunk(data[:, :1], stamps[-1])


if __name__ == "__main__":
    if len(sys.argv) == 2:
        relay(sys.argv[1])
    else:
        amplifier(sys.argv[1], *map(int, sys.argv[2:]))
