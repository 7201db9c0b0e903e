"""A patient who answers late, or not at all."""

import numpy as np
import pytest

from processors.errors import InputError
from sinks.drawing import verdict_words
from streamer import Channel, StreamInfo
from tests.streamer.engine.made import Made, confirmed
from tests.support import ranking


class Sedated(Made):
    """Misses every third cue, answers the others 0.3 to 1.2 s late, and responds at c3."""

    def __init__(self, duration_s=62, size=2.0):
        super().__init__(duration_s=duration_s, interval_s=4.0)
        cues_s = self.onsets_s
        self.delays_s = self.rng.uniform(0.3, 1.2, len(cues_s))[np.arange(len(cues_s)) % 3 < 2]
        self.onsets_s = cues_s[np.arange(len(cues_s)) % 3 < 2] + self.delays_s
        self.moving, self.onsets_s = self.during(0, 1.2), cues_s
        self.data[:, 3] += size * self.moving * self.noise()

    def wear(self, name="EMG", kind="emg", moving=None):
        moving = self.moving if moving is None else moving
        sensor = (1 + 20 * moving) * self.noise((20, 200))
        if kind != "emg":
            sensor = np.convolve(moving, np.hanning(51) / 25, "same") + 0.01 * self.noise()
        self.data = np.column_stack((self.data, sensor))
        self.info = StreamInfo("made", self.sfreq, (*self.info.channels, Channel(name, kind, "uV")))
        return self

    def last(self, **overrides):
        return self.snapshots("motor-ecog", **overrides)[-1]


@pytest.mark.parametrize(("name", "kind"), [("EMG", "emg"), ("Glove 1", "misc")])
def test_a_sensor_times_the_trials_and_counts_those_done(name, kind):
    made = Sedated().wear(name, kind)
    found = ranking(last := made.last())
    n_done, n_cues = len(made.delays_s), len(made.onsets_s)
    assert found["answers"] == {
        "channel": name,
        "n_cues": n_cues,
        "n_done": n_done,
        "delay_s": pytest.approx(np.median(made.delays_s), abs=0.1),
    }
    assert found["total_events"] == n_done and confirmed(found) == ["c3"]
    assert f"{n_done} of {n_cues} cues done, by {name}" in verdict_words.verdict(last, "go").detail


@pytest.mark.parametrize("fault", ["silent", "busy with something else"])
def test_a_sensor_that_does_not_follow_the_cues_costs_no_trial(fault):
    made = Sedated()
    made.wear(moving=(made.times_s % 1.7 < 0.4) & (fault != "silent"))
    found = ranking(made.last())
    assert found["answers"] is None and found["total_events"] == len(made.onsets_s)


def test_timing_can_be_switched_off_or_given_a_channel():
    made = Sedated(duration_s=34).wear().wear("AUX", "misc")
    found = ranking(made.last(targets__timed_by=""))
    assert found["answers"] is None and found["total_events"] == len(made.onsets_s)
    assert ranking(made.last(targets__timed_by="AUX"))["answers"]["channel"] == "AUX"
    with pytest.raises(InputError, match="flexor"):
        made.session("motor-ecog", targets__timed_by="flexor")


def test_late_and_missed_answers_are_found_without_a_sensor():
    assert confirmed(ranking(Sedated(duration_s=122, size=1.4).last())) == ["c3"]
