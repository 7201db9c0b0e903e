"""A hospital's amplifier: every channel is EEG to it, and the stimulator's trigger is on DC1.

Or an EEG cap, on a subject whose own task program sends markers.
"""

import sys
import threading
import time

import numpy as np
import pylsl

from processors.cue_schedule import make_schedule
from sim_sources.simulation import make_scene
from sim_sources.simulation.cued_patient import CuedPatient
from streamer.acquisition.lsl_player import Player
from tests.support import arrays


def nerve():
    return make_scene("nerve", seed=1, duration_s=60, sfreq=1000)


def strip(name, speed):
    data, times_s, markers = arrays(nerve())
    line = 0.01 * np.random.default_rng(0).normal(size=len(data))
    for at in np.searchsorted(times_s, [marker.stamp_s for marker in markers]):
        line[at : at + 10] += 5
    data = np.column_stack((data[:, :8], line)).astype(np.float32)
    info = pylsl.StreamInfo(name, "EEG", 9, 1000, "float32", name)
    info.set_channel_labels([*(f"S{n}" for n in range(1, 9)), "DC1"])
    info.set_channel_types("EEG")
    info.set_channel_units("microvolts")
    outlet, start_s, sent = pylsl.StreamOutlet(info), pylsl.local_clock(), 0
    while True:
        time.sleep(0.02)
        due = np.arange(sent, sent := int((pylsl.local_clock() - start_s) * speed * 1000))
        outlet.push_chunk(data[due % len(data)], (start_s + due / 1000).tolist())


def cap(name, speed):
    schedule = make_schedule(("left", "right"), 4.0, (), 0, 0)
    patient = CuedPatient("motor", schedule, seed=1, n_channels=19, strength=2)
    patient.start()
    Player(patient, name, name).play(speed, 0.0, threading.Event())


if __name__ == "__main__":
    {"strip": strip, "cap": cap}[sys.argv[1]](sys.argv[2], float(sys.argv[3]))
