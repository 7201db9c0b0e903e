"""A verdict and an effect for every channel."""

import json

import numpy as np
import pytest

from processors.snapshot_trim_and_upgrade import brief
from sim_sources.simulation import make_scene
from streamer import Channel, Session, StreamInfo
from tests.streamer.engine.made import Made, confirmed
from tests.support import NO_EXTRAS, ranking, settings, snapshots

GAMMA = (60, 190)


@pytest.mark.statistical
@pytest.mark.parametrize("kind", ["ecog", "seeg", "mag"])
def test_each_band_gives_its_sign_and_size(kind):
    made = Made(kind)
    moving = made.during(0, 1.5)
    made.data[:, 1] += 3 * moving * made.noise(GAMMA)
    made.data[:, 1] += 6 * ~moving * made.noise((13, 30))
    made.data[:, 4] += 1.5 * moving * made.noise(GAMMA)
    made.data[:, 6] += 6 * ~moving * made.noise((13, 30))
    found = ranking(made.snapshots("motor-ecog")[-1])
    sites = found["sites"]
    assert {"c1", "c4", "c6"} <= set(confirmed(found)) and found["place"] == "c1"
    assert [sites[n]["band_hz"] for n in (1, 4, 6)] == [[70, 170], [70, 170], [13, 30]]
    assert [sites[n]["expected"] for n in (1, 4, 6)] == [True, True, False]
    assert sites[1]["effect"] == pytest.approx(9, abs=2) and sites[1]["effect_unit"] == "dB"
    assert sites[4]["effect"] == pytest.approx(4.5, abs=1.5)
    assert sites[1]["bands"][1]["effect"] < -8
    assert np.median([site["log10_evidence"] for site in sites if not site["confirmed"]]) < 1


@pytest.mark.statistical
def test_a_contact_does_not_lend_its_response_to_those_that_it_predicts():
    made = Made(n_channels=8, interval_s=5.0, duration_s=40)
    # Each of three silent contacts shares noise with one responding contact alone.
    for silent in range(3):
        made.data[:, [silent, silent + 3]] += 3 * made.noise()[:, None]
        made.data[:, silent + 3] += 10 * made.during(0, 1.5) * made.noise(GAMMA)
    found = [ranking(each) for each in made.snapshots("motor-ecog")]
    lent = [[site["log10_evidence"] for site in each["sites"][:3]] for each in found]
    assert set(confirmed(found[-1])) >= {"c3", "c4", "c5"}
    assert np.median(np.max(lent, axis=0)) < 1  # not even for the first few movements


@pytest.mark.statistical
def test_a_waveform_is_given_in_its_unit_and_one_jolt_does_not_swamp_it():
    made = Made(sfreq=250, interval_s=1.0)
    made.data[:, 2] -= 4 * made.during(0.1, 0.14)
    made.data[:, 2] += 300 * made.during(0.3, 0.32, [20])
    site = ranking(made.snapshots("evoked")[-1])["sites"][2]
    assert site["confirmed"] and site["effect"] == pytest.approx(-4, abs=1)
    assert (site["effect_unit"], site["band_hz"], site["expected"]) == ("uV", None, None)


@pytest.mark.statistical
def test_a_slow_wave_keeps_its_sign_and_height():
    made = Made("mag", sfreq=250)
    since_s = made.times_s[:, None] - made.onsets_s
    made.data[:, 0] += 20 * np.exp(-0.5 * ((since_s - 0.25) / 0.1) ** 2).sum(axis=1)
    assert 15 < ranking(made.snapshots("evoked")[-1])["sites"][0]["effect"] < 22


@pytest.mark.statistical
def test_a_confirmation_stays_when_the_response_stops_and_the_channel_fails():
    made = Made(duration_s=80)
    made.data[:, 3] += 4 * made.during(0, 1.5, slice(11)) * made.noise(GAMMA)
    made.data[70 * 500 :, 3] = 0
    found = made.snapshots("motor-ecog")
    early, late = (ranking(found[n])["sites"][3] for n in (38, -1))
    assert found[-1]["health"]["bad_channels"] == ["c3"]
    assert late["confirmed"] and late["confirmed_at_s"] == early["confirmed_at_s"]
    assert late["log10_evidence"] < early["log10_evidence"]


@pytest.mark.statistical
def test_sites_follow_a_continuous_reference():
    scene = make_scene("ecog", seed=1, duration_s=75, n_channels=16, markers=False, strength=2)
    found = ranking(snapshots(scene, "motor-ecog", targets__references=["EMG"])[-1])
    peak = found["sites"][np.abs(scene.truth[0].topography).argmax()]
    assert peak["confirmed"] and peak["expected"] and peak["effect"] > 0
    field = dict(zip(scene.streams[0].ch_names, np.abs(scene.truth[0].topography), strict=False))
    assert field[found["place"]] > 0.5


def test_all_tests_share_one_alpha():
    made = Made(duration_s=12, interval_s=1.0)
    made.labels[::2] = "stop"
    given = {"targets__contrasts": [["go", "stop"]], "decomposition__guided": True}
    for sites, n_tests in ((True, 8 + 2 + 8), (False, 8 + 2)):
        last = made.snapshots("evoked", sites__enabled=sites, **given)[-1]
        for found in last["rankings"].values():
            assert found["log10_threshold"] == round(np.log10(3 * n_tests / 0.05), 3)
            assert [site["channel"] for site in found["sites"]] == last["channels"] * sites


def test_snapshots_stay_strict_json_through_gaps_bad_channels_and_silence():
    made = Made(duration_s=30)
    made.data[:, 0], made.data[5000:7000], made.data[9000:, 5] = 0, np.nan, np.inf
    session = made.session("motor-ecog")
    found = session.push(made.data, made.times_s + 4 * (made.times_s > 21))
    json.dumps([*found, last := session.finish()], allow_nan=False)
    assert ranking(last)["sites"][0] | {"bands": None} == {
        **{"channel": "c0", "confirmed": False, "confirmed_at_s": None, "log10_evidence": 0},
        **{"effect": 0, "effect_unit": "dB", "band_hz": [70, 170], "expected": False},
        **{"artifact": None, "bands": None, "window_s": [0, 1.0]},
        **{"status": "untested", "reason": "bad", "effect_interval": None},
    }
    assert [s["channel"] for s in ranking(brief(last))["sites"]] == confirmed(ranking(last))


@pytest.mark.parametrize(
    ("preset", "sfreq", "band", "bands", "expected"),
    [
        ("motor-eeg", 250, [8, 30], [[8, 30], [14, 30], [8, 13]], "a fall at 7-32 Hz"),
        ("motor-eeg", 250, [8, 13], [[8, 13]], None),
        ("motor-eeg", 50, [8, 20], [[8, 20], [14, 20], [8, 13]], "a fall at 7-22 Hz"),
        ("motor-ecog", 500, [13, 30], [[13, 30]], None),
        ("motor-ecog", 50, [4, 20], [[4, 20]], None),
        ("motor-eeg", 250, [], [None, [8, 13]], None),
    ],
)
def test_a_preset_gives_way_to_the_users_band(preset, sfreq, band, bands, expected):
    info = StreamInfo("amp", sfreq, (Channel("a"), Channel("b")))
    given = {"filter__band_hz": band, "targets__events": {"go": ["go"]}, "ranking__window_s": 60}
    last = Session(info, settings(preset, **NO_EXTRAS, **given)).finish()
    site = ranking(last)["sites"][0]
    assert [each["band_hz"] for each in site["bands"]] == [*bands, [7, 11], None]
    assert last["detail"]["expected"] == expected
    warned = any("do not watch 13-30 Hz" in text for text in last["health"]["warnings"])
    assert warned == (band == [4, 20])


@pytest.mark.statistical
def test_among_many_contacts_the_largest_response_is_still_the_place():
    made = Made(n_channels=72, duration_s=30, interval_s=2.2)
    for column, size in ((3, 1.5), (70, 5)):
        made.data[:, column] += size * made.noise((70, 170)) * made.during(0, 1.2)
    last = made.snapshots("motor-ecog", decomposition__max_components=4)[-1]["rankings"]["go"]
    assert last["place"] == "c70"
