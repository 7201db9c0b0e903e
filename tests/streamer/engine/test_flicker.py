"""Targets that flicker: decoded from the first trial, and mapped at their own frequencies."""

import numpy as np
import pytest

from benchmarks.decoding.sessions import calibrated, decisions, decoded
from processors.decoding.live_probabilities import DecoderFilter
from sim_sources.simulation import make_scene
from streamer import Channel, InputError, Session, StreamInfo, load_settings
from streamer.command_options import SessionOptions
from tests.support import settings

FLICKER_HZ = {"left": 12.0, "up": 15.0, "right": 17.0}
TOLD = {"targets.flicker_hz": FLICKER_HZ, "decoder.classes": ["rest"]}


def subject(duration_s, **options):
    return make_scene("ssvep", duration_s=duration_s, n_channels=19, strength=1.5, **options)


def hits(engine):
    classes = engine.decoder.classes
    return np.array([classes[np.argmax(x["p"])] == x["label"] for x in decisions(engine)])


@pytest.mark.statistical
@pytest.mark.slow
def test_flickers_are_decoded_from_the_first_trial_and_mapped_in_their_own_bands():
    made = subject(300)
    engine, last = decoded([made], "ssvep", TOLD | {"sites.enabled": True})
    assert engine.decoder.classes == (*FLICKER_HZ, "rest") and last["decoder"]["passed"]
    assert np.ptp(decisions(engine)[0]["p"]) > 0.2 and hits(engine).mean() > 0.8
    assert not last["rankings"]["rest"]["foci"] and last["decoder"]["doubt"] is None
    placed = {name: x for name in FLICKER_HZ if (x := last["rankings"][name])["place"]}
    assert placed
    for name, ranking in placed.items():
        site = next(each for each in ranking["sites"] if each["channel"] == ranking["place"])
        assert site["channel"][0] in "OPT" and site["effect"] > 0
        assert (
            np.mean(site["band_hz"])
            == np.mean(ranking["entries"][0]["band_hz"])
            == FLICKER_HZ[name]
        )


@pytest.mark.statistical
@pytest.mark.slow
def test_a_calibration_carries_its_flickers_to_another_rate_and_order_and_steers():
    with calibrated([subject(80)], "ssvep", TOLD) as later:
        again = {key: value for key, value in later.items() if key not in TOLD}
        made = subject(80, sfreq=200)
        engine, last = decoded([made], "ssvep", again | {"decoder.classes": ["rest", *FLICKER_HZ]})
        with pytest.raises(InputError, match="--flicker left=12,up=15,right=17"):
            decoded([made], "ssvep", later | {"targets.flicker_hz": FLICKER_HZ | {"up": 14}})
    assert last["decoder"]["carried"] and hits(engine).mean() > 0.7
    live, events = DecoderFilter(engine.decoder_setup()), made.events(0, 70)
    live.model = engine.decoder.model
    chunks = (item for item in made.read(1.0) if hasattr(item, "data"))
    values, stamps_s = zip(
        *(x for c in chunks for x in live.apply(c.data, c.stamps_s)), strict=True
    )
    seen = [values[np.searchsorted(stamps_s, event.stamp_s + 4)] for event in events]
    named = [engine.decoder.classes[each.argmax()] for each in seen]
    assert np.mean([name == event.label for name, event in zip(named, events, strict=True)]) > 0.6


@pytest.mark.parametrize(
    ("flicker_hz", "more", "words"),
    [
        ({}, {}, "Give --flicker"),
        ({"a": 13, "b": 50}, {}, "mains of 50 Hz"),
        ({"a": 13, "b": 100.5}, {}, "mains of 50 Hz"),
        ({"a": 13, "b": 130}, {}, "Nyquist"),
        ({"a": 13, "b": 13}, {}, "its own frequency"),
        ({"a": 13, "rest": 17}, {}, "not looking"),
        ({"a": 13, "b": 35}, {"filter__band_hz": [8, 30]}, "outside the band"),
        ({"a": 13, "b": 17}, {"decoder__classes": ["a", "c"]}, "does not flicker"),
    ],
)
def test_a_flicker_that_cannot_work_is_refused(flicker_hz, more, words):
    info = StreamInfo("made", 250, tuple(Channel(name, "eeg") for name in ("O1", "O2")))
    with pytest.raises(InputError, match=words):
        Session(info, settings("ssvep", targets__flicker_hz=flicker_hz, **more))


def test_a_flicker_at_the_other_countries_mains_is_taken_once_the_mains_is_named():
    info = StreamInfo("made", 250, tuple(Channel(name, "eeg") for name in ("O1", "O2")))
    told = settings("ssvep", targets__flicker_hz={"a": 60}, filter__mains_hz=[50])
    assert Session(info, told).finish()["decoder"]["classes"] == ["a", "rest"]


def test_the_option_implies_the_preset_and_names_what_is_wrong():
    told = SessionOptions(flicker="a=b=8.57, c = 12 Hz").settings()
    assert told == load_settings("ssvep", {"targets.flicker_hz": {"a=b": 8.57, "c": 12}})
    for text, words in {
        "a=8,57": "'57' is not LABEL=HZ",
        "a=9,a=8": "twice",
        "a=nan": "finite",
    }.items():
        with pytest.raises(InputError, match=words):
            SessionOptions(flicker=text).settings()
