"""What follows a task and is no cortex: narrow peaks, rhythms, and contacts without a signal."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d
from scipy.signal import square

from benchmarks.hazards.outcomes import outcome
from benchmarks.hazards.scenes import HazardCase
from sinks.drawing import verdict_words
from streamer import Channel
from tests.streamer.engine.made import Made, confirmed
from tests.streamer.engine.test_silence import Implant, ever, having
from tests.support import ranking

pytestmark = pytest.mark.statistical


def tone(made, hz, size=3.0):
    return (
        size
        * made.during(0.1, 1.3)
        * np.sin(2 * np.pi * np.cumsum(hz + 0 * made.times_s) / made.sfreq)
    )


def site(snapshot, name, target=None):
    return next(each for each in ranking(snapshot, target)["sites"] if each["channel"] == name)


@pytest.mark.parametrize("kind", ["mains", "voice", "crosstalk"])
def test_a_narrow_rise_is_doubtful_beside_a_true_contact(kind):
    made = Implant(50).respond(9, 5)
    made.data[:, 2] += {
        "mains": tone(made, 120, 12),
        "voice": tone(made, 135 + 8 * np.sin(2 * made.times_s)),
        "crosstalk": 2 * made.during(0.1, 1.3) * square(2 * np.pi * 144 * made.times_s),
    }[kind]
    shown = made.mapped()
    assert ever(shown, "responds") == {"c9"} and having(shown[-1], "doubtful") == {"c2"}
    assert {ranking(each)["place"] for each in shown} == {None, "c9"}
    assert site(shown[-1], "c2")["artifact"] == "narrowband"


def test_a_voice_that_all_contacts_share_is_no_place():
    made = Implant(50)
    made.data += np.outer(tone(made, 135), made.rng.uniform(-1, 1, 16))
    shown = made.mapped()
    assert not ever(shown, "responds") and not any(ranking(each)["place"] for each in shown)
    assert verdict_words.verdict(shown[-1], "go").headline == "No brain source"


def test_a_true_contact_with_a_hum_keeps_its_disc_and_its_own_size():
    made = Implant(50).respond(9, 6)
    made.data[:, 9] += tone(made, 135, 5)
    found = site(made.mapped()[-1], "c9")
    assert found["status"] == "responds" and 3 < found["effect"] < 7


def test_a_microphone_times_the_trials_and_is_not_mapped():
    made = Implant(60, 4.5)
    made.data = np.column_stack((made.data, tone(made, 110, 50) + made.noise()))
    made.data[:, -1] = np.roll(made.data[:, -1], 300)
    made.info = replace(made.info, channels=(*made.info.channels, Channel("Voice", "mic", "uV")))
    last = made.mapped()[-1]
    answers = ranking(last)["answers"]
    assert answers["channel"] == "Voice" and answers["delay_s"] == pytest.approx(0.7, abs=0.1)
    assert "Voice" not in last["channels"]
    assert not having(last, "silent")  # the voice may be the examiner's


def paced(made, first_s, last_s, interval_s):
    made.onsets_s = np.arange(first_s, last_s, interval_s)
    made.labels = np.array(["go"] * len(made.onsets_s), object)
    return made


def test_a_rhythm_that_goes_on_without_the_cues_is_doubtful():
    made = paced(Implant(90), 0.0, 90, 4.0).respond(2, 8)
    last = paced(made, 32.0, 88, 4.0).respond(9, 6).mapped()[-1]
    assert having(last, "responds") == {"c9"} and site(last, "c2")["reason"] == "rhythm"
    assert ranking(last)["pace_s"] == 4.0 and ranking(last)["place"] == "c9"


def test_a_jittered_pace_is_not_called_fixed():
    assert ranking(Implant(30).mapped()[-1])["pace_s"] is None


def test_a_late_response_is_not_given_to_the_task_that_follows():
    made = paced(Implant(80), 3.0, 77, 2.5)
    made.labels[::2], made.labels[1::2] = "hand", "foot"
    made.respond(2, 8, (2.1, 3.5), slice(0, None, 2)).respond(9, 6, events=slice(1, None, 2))
    shown = made.mapped()
    assert ever(shown, "responds", "foot") == {"c9"}
    assert site(shown[-1], "c2", "foot")["reason"] == "other task"


def evoked_at_a_shaft():
    made = Made("seeg", duration_s=40, interval_s=1.5)
    made.data = 20 * made.rng.normal(size=made.data.shape)
    made.data[:, 2] += 150 * gaussian_filter1d(1.0 * made.during(0.05, 0.15), 8)
    return made


def test_a_disconnected_contact_is_not_lent_the_others_response():
    made = evoked_at_a_shaft()
    made.data[:, 5:7] /= 100
    last = made.snapshots("evoked")[-1]
    assert last["health"]["bad_channels"] == ["c5", "c6"] and len(last["health"]["warnings"]) == 1
    assert "c2" in confirmed(ranking(last)) and not {"c5", "c6"} & set(confirmed(ranking(last)))


def test_a_stimulated_pair_sits_out_its_own_trials():
    made = evoked_at_a_shaft()
    made.data[:, :2] += np.outer(made.during(0, 0.1), [300, -300])
    made.labels[:] = "c0-c1"
    last = made.snapshots("evoked")[-1]
    assert ranking(last)["place"] == "c2" and having(last, "untested") == {"c0", "c1"}


@pytest.mark.slow
def test_crosstalk_that_only_a_component_shows_gives_no_place(recordings):
    # The sites' regression cancels it for a minute, and the component's peaks spill by 12 dB.
    found = outcome(recordings, HazardCase(nuisance="crosstalk", n_contacts=(0, 0)), 60006)
    assert not (found.wrong_place or found.false_disc)
