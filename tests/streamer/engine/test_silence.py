"""Which contacts are silent, and when a map is complete."""

from dataclasses import replace

import numpy as np
import pytest

from sinks.drawing import verdict_words
from streamer import Channel
from tests.streamer.engine.made import Made
from tests.support import ranking

pytestmark = pytest.mark.statistical


class Implant(Made):
    """Sixteen contacts, whose own noise has a power of 1."""

    def __init__(self, duration_s=60, interval_s=3.5, **options):
        super().__init__(n_channels=16, duration_s=duration_s, interval_s=interval_s, **options)

    def respond(self, column, size_db=5, window_s=(0.1, 1.3), events=slice(None), noise=None):
        noise = self.noise((40, 250)) if noise is None else noise
        self.data[:, column] += (
            np.sqrt(10 ** (size_db / 10) - 1) * self.during(*window_s, events) * noise
        )
        return self

    def with_emg(self):
        emg = 5 * (1 + 20 * self.during(0.2, 1.2)) * self.noise((20, 240))
        self.data = np.column_stack((self.data, emg))
        self.info = replace(self.info, channels=(*self.info.channels, Channel("EMG", "emg", "uV")))
        return self

    def mapped(self, **overrides):
        return self.snapshots("motor-ecog", decomposition__max_components=4, **overrides)


def having(snapshot, status, target=None):
    return {s["channel"] for s in ranking(snapshot, target)["sites"] if s["status"] == status}


def ever(shown, status, target=None):
    return set().union(*(having(each, status, target) for each in shown))


def test_the_session_goes_on_until_each_contact_is_decided():
    made = Implant(120).respond(2, 8).respond(9, 1.5)
    *before, stop, last = made.mapped(stop_when_confirmed=True)
    assert having(last, "responds") == {"c2", "c9"} and len(having(last, "silent")) >= 13
    assert ranking(stop)["complete"] and ranking(stop)["n_open"] == 0 and stop["time_s"] < 100
    placed = [each for each in before if ranking(each)["place"]]
    assert placed and not any(ranking(each)["complete"] for each in placed)
    said = {verdict_words.verdict(each, "go").detail.rpartition(" · ")[2] for each in placed}
    assert any("of 16 decided, about" in text and "more movement" in text for text in said)
    assert "map complete" in verdict_words.verdict(last, "go").detail
    for site in ranking(last)["sites"]:
        low, high = site["effect_interval"]
        assert low < site["effect"] < high and (site["status"] != "silent" or -2 < low < high < 2)


def test_a_smaller_limit_takes_more_trials():
    made = Implant(45).respond(2)
    usual, strict = (having(made.mapped(sites__silent_below_db=x)[-1], "silent") for x in (2, 0.5))
    assert len(usual) > 8 and not strict


def test_without_a_sign_of_the_task_nothing_is_silent_and_after_40_trials_it_moves_on():
    shown = Implant(160, interval_s=3.0).mapped(stop_when_confirmed=True)
    assert not ever(shown, "silent") and ranking(shown[-1])["total_events"] == 40
    assert ranking(shown[-1])["silence"]["unfinished"] and not ranking(shown[-1])["complete"]
    detail = verdict_words.verdict(shown[-1], "go").detail
    assert "map unfinished" in detail and "missed" not in detail


def test_an_emg_shows_the_task_done_where_no_contact_responds():
    last = Implant(90).with_emg().mapped(stop_when_confirmed=True)[-1]
    assert ranking(last)["complete"] and len(having(last, "silent")) >= 14 and last["time_s"] < 90
    assert verdict_words.verdict(last, "go").headline == "No contact responds"


def test_cues_that_were_missed_do_not_count():
    done = slice(None, None, 3)
    shown = Implant(130).respond(2, 12, events=done).respond(9, 3, events=done).mapped()
    assert "c2" in having(shown[-1], "responds") and "c9" not in ever(shown, "silent")
    assert 8 <= ranking(shown[-1])["silence"]["n_trials"] <= 14


def test_a_late_response_is_never_silent_and_its_window_is_given():
    shown = Implant(90, interval_s=5.5).respond(2).respond(9, window_s=(1.7, 2.7)).mapped()
    assert "c9" not in ever(shown, "silent") and len(having(shown[-1], "silent")) >= 12
    (warning,) = shown[-1]["health"]["warnings"]
    window_s = [float(word) for word in warning.rstrip(".").split("--window ")[1].split()]
    assert "'c9'" in warning and window_s == pytest.approx([1.7, 2.7], abs=0.35)


def test_a_silent_contact_that_later_responds_responds():
    shown = Implant(110).respond(2).respond(9, 8, events=slice(16, None)).mapped()
    assert "c9" in ever(shown, "silent") and "c9" in having(shown[-1], "responds")


def test_neighbours_that_share_all_of_a_response_are_found():
    made = Implant(sfreq=1000)
    hz = np.fft.rfftfreq(len(made.times_s), 1 / made.sfreq).clip(min=70)
    source = np.fft.irfft(np.fft.rfft(made.noise()) * (110 / hz) ** 1.5)
    for column in (5, 6, 9, 10):
        made.respond(column, noise=source)
    shown = made.mapped()
    assert ever(shown, "responds") == {"c5", "c6", "c9", "c10"}
    assert not ever(shown, "silent") & ever(shown, "responds")


def test_a_response_on_the_whole_strip_is_not_taken_for_silence():
    made = Made(n_channels=6, interval_s=3.5)
    made.data += 30 * (made.during(0.1, 1.3) * made.noise((40, 250)))[:, None]
    shown = Implant.with_emg(made).snapshots("motor-ecog")
    assert not ever(shown, "silent")
    assert {site.get("reason") for site in ranking(shown[-1])["sites"]} == {"shared"}


def test_a_noisy_contact_is_named_and_does_not_hold_the_patient():
    made = Implant(120).respond(2)
    swell = np.exp(1.2 * made.rng.normal(size=120)).repeat(made.sfreq)
    made.data[:, 9] += swell.clip(max=5) * made.noise()
    last = made.mapped(stop_when_confirmed=True)[-1]
    assert ranking(last)["complete"] and ranking(last)["total_events"] < 25
    assert ranking(last)["sites"][9]["reason"] == "noisy" and "c9" in having(last, "untested")


def test_each_task_rules_out_the_other_ones_contact():
    made = Implant(110)
    made.labels[made.rng.permutation(len(made.labels)) % 2 == 0] = "foot"
    last = (
        made.respond(2, events=made.labels == "go")
        .respond(9, events=made.labels == "foot")
        .mapped()[-1]
    )
    assert (having(last, "responds", "go"), having(last, "responds", "foot")) == ({"c2"}, {"c9"})
    assert "c9" in having(last, "silent", "go") and "c2" in having(last, "silent", "foot")


def test_neither_contact_of_a_responding_pair_is_silent():
    shown = Implant(kind="seeg").respond(7, 10).mapped(filter__reference="bipolar")
    sites = ranking(shown[-1])["sites"]
    assert [(s["channel"], s["against"]) for s in sites if s["status"] == "responds"] == [
        ("c6", "c7"),
        ("c7", "c8"),
    ]
    assert sites[8]["reason"] == "paired" and len(having(shown[-1], "silent")) >= 11


@pytest.mark.parametrize(("preset", "unit"), [("motor-eeg", "dB"), ("evoked", "µV")])
def test_on_the_scalp_nothing_is_silent_and_the_verdict_bounds_what_was_missed(preset, unit):
    made = Made("eeg", sfreq=250, duration_s=70, interval_s=5)
    made.info = replace(made.info, channels=tuple(Channel(f"Ch{n}", "eeg", "uV") for n in range(8)))
    last = made.snapshots(preset)[-1]
    assert len(having(last, "open")) == 8 and ranking(last)["silence"] is None
    assert all(
        s["effect_interval"][0] < 0 < s["effect_interval"][1] for s in ranking(last)["sites"]
    )
    assert f"{unit} could have been missed" in verdict_words.verdict(last, "go").detail
