"""A preset finds each person's own band and time, on whatever cap they wear."""

import numpy as np
import pytest

from benchmarks.mapping import eyes, foci
from processors.streams import Channel, StreamInfo
from tests import seeds
from tests.streamer.engine.made import Made
from tests.support import ranking

pytestmark = [pytest.mark.statistical, pytest.mark.slow]
CAP = ["Fp1", "Fp2", "Fz", "C3", "Cz", "C4", "P3", "Pz", "P4"]


def scalp(names=CAP, duration_s=300, interval_s=10.0):
    """The standard names bring their positions."""
    made = Made("eeg", len(names), sfreq=125, duration_s=duration_s, interval_s=interval_s)
    made.info = StreamInfo("made", 125, tuple(Channel(name, "eeg", "uV") for name in names))
    made.data = made.rng.normal(size=made.data.shape) + 0.5 * made.noise()[:, None]
    return made


def result(made):
    found = ranking(made.snapshots("motor-eeg")[-1])
    return found, {site["channel"]: site for site in found["sites"]}


def rhythm(made, band_hz, change, start_s, stop_s, size=4):
    return size * made.noise(band_hz) * (1 + change * made.during(start_s, stop_s))


@pytest.mark.parametrize("hz", [9, 13])
def test_a_narrow_fall_that_begins_before_the_event(hz):
    made = scalp()
    made.data[:, 3] += rhythm(made, (hz - 1, hz + 1), -0.7, -2, 4, size=6)
    found, sites = result(made)
    site = sites["C3"]
    assert found["place"] == "C3" and found["foci"] == ["C3"]
    assert site["expected"] and site["effect"] < -2 and site["window_s"][0] < -0.5
    assert site["band_hz"][0] <= hz <= site["band_hz"][1] <= site["band_hz"][0] + 5


def test_a_rebound_of_beta_counts_and_a_lasting_rise_does_not():
    made = scalp(duration_s=420, interval_s=14.0)  # sooner, a rebound is the next trial's baseline
    made.data[:, 3] += rhythm(made, (16, 24), 1.5, 4.3, 5.6, size=2)
    made.data[:, 5] += rhythm(made, (16, 24), 1.5, 0, 4, size=2)
    found, sites = result(made)
    assert sites["C3"]["expected"] and sites["C3"]["effect"] > 2 and sites["C3"]["window_s"][0] > 3
    assert sites["C4"]["confirmed"] and sites["C4"]["expected"] is False
    assert found["place"] == "C3"


@pytest.mark.parametrize(("peak_s", "width_s", "place"), [(0.1, 0.5, "Cz"), (0.45, 0.12, None)])
def test_a_slow_wave_counts_only_if_it_begins_before_the_event(peak_s, width_s, place):
    made = scalp()
    since_s = made.times_s[:, None] - made.onsets_s
    made.data[:, 4] -= 2 * np.exp(-0.5 * ((since_s - peak_s) / width_s) ** 2).sum(axis=1)
    found, sites = result(made)
    assert sites["Cz"]["confirmed"] and sites["Cz"]["band_hz"] is None
    assert sites["Cz"]["effect"] < -0.8 and found["place"] == place


@pytest.mark.parametrize("habit", ["A look down before the movement", "A glance aside"])
def test_eyes_that_follow_the_task_give_no_place(habit):
    found = eyes.outcome(habit, "19 channels", seeds.shift)
    assert found.ever_confirmed and not found.ever_placed


@pytest.mark.parametrize(
    "names",
    [
        ["C4", "C3"],
        ["Cz", "C3", "C4"],
        ["T7", "C3", "C4", "T8"],
        ["T7", "C3", "Cz", "C4", "T8", "Fz", "Pz", "Oz"],
        ["FC4-CP4", "FC3-CP3", "FCz-CPz"],
    ],
)
def test_a_small_cap_names_the_channel_that_responds(names):
    made = scalp(names, 200)
    made.data[:, 1] += rhythm(made, (16, 24), -0.7, 0, 4)
    found, _ = result(made)
    assert (found["place"], found["foci"]) == (names[1], [names[1]])


@pytest.mark.parametrize("case", ["One source", "Two: both hemispheres"])
def test_each_planted_source_is_one_focus(case):
    assert foci.counted(case, 32, seeds.shift).n_foci == len(foci.SOURCES[case])
