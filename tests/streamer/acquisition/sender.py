"""An amplifier for the tests, written with plain pylsl. It sends a simulation, with one fault.

The samples follow the clock from `--epoch`, so a sender that is started again goes on where the
patient now is.
"""

import argparse
import time

import numpy as np
import pylsl

from sim_sources.simulation import make_scene
from tests.support import arrays

SFREQ = 250


def patient():
    return make_scene("evoked", seed=1, duration_s=300, n_channels=19, strength=4, interval_s=0.8)


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("name")
    parser.add_argument("--speed", type=float, default=4)
    parser.add_argument("--epoch", type=float)
    parser.add_argument("--fault", default="")
    options = parser.parse_args()
    fault, scene = options.fault, patient()
    data, times, markers = arrays(scene)
    names = scene.streams[0].ch_names[: 12 if fault == "fewer" else 19]
    data = data[:, : len(names)].astype(np.float32)
    if fault == "nan":
        data[12 * SFREQ : 14 * SFREQ] = np.nan
    if fault == "flat":
        data[12 * SFREQ :, 4] = 0
    is_lost = np.repeat(np.random.default_rng(0).random(len(data)) < 0.03, 8) & (fault == "lossy")
    info = pylsl.StreamInfo(options.name, "EEG", len(names), SFREQ, "float32", options.name)
    info.set_channel_labels(names)
    info.set_channel_units("microvolts")
    signal = pylsl.StreamOutlet(info)
    # An integer code, on a stream that wrongly declares a rate.
    code = pylsl.StreamInfo(f"{options.name}-m", "Markers", 1, 100, "int32", f"{options.name}-m")
    events = pylsl.StreamOutlet(code)
    print("ready", flush=True)
    if options.epoch is None:
        signal.wait_for_consumers(60)
        events.wait_for_consumers(60)
    epoch = options.epoch or pylsl.local_clock()
    print(epoch, flush=True)

    def stamp(time_s, is_signal):
        jumps = fault == "jump" or (fault == "signal-jump" and is_signal)
        shift = time.time() - pylsl.local_clock() if fault == "unix" and is_signal else 0
        return epoch + time_s + shift + jumps * (time_s >= 9) * (-40 if fault == "jump" else 100)

    sent = int((pylsl.local_clock() - epoch) * options.speed * SFREQ) if options.epoch else 0
    markers = [marker.stamp_s for marker in markers if marker.stamp_s >= sent / SFREQ]
    while sent < len(data):
        time.sleep(0.02)
        now_s = (pylsl.local_clock() - epoch) * options.speed
        while markers and markers[0] + (fault == "late") * options.speed <= now_s:
            events.push_sample([7], stamp(markers.pop(0), False))
        due = slice(sent, sent := int(now_s * SFREQ))
        kept = np.arange(len(data))[due]
        kept = kept[~is_lost[kept]]
        signal.push_chunk(data[kept], stamp(times[kept], True).tolist())


if __name__ == "__main__":
    main()
