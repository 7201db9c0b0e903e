"""Known answers in public recordings."""

import re
from dataclasses import replace

import pytest

from sim_sources.files import open_recording
from sinks.drawing.verdict_words import verdict
from streamer import Channel, InputError, load_settings
from streamer.engine.pipeline import Engine
from streamer.session import feed
from tests import seeds
from tests.streamer.engine.made import Made
from tests.support import component, history, mispectrum, snapshots, summary, top

pytestmark = pytest.mark.slow

STRIP = re.compile(r"(FC|C|CP)(\d|z)$")


def fists(recordings, subject, folder):
    runs = [recordings / "eegmmidb" / f"{subject}R{run}.edf" for run in ("03", "07", "11")]
    options = ["--config", "motor-eeg", "--event", "move=T1,T2", "--headless", "--out", folder]
    assert mispectrum("replay", *runs, *options, "--seed", seeds.shift).returncode == 0
    return summary(folder)


@pytest.mark.statistical
def test_fists_of_the_first_subject(recordings, tmp_path):
    best = top(fists(recordings, "S001", tmp_path))
    assert STRIP.match(best["peak_channel"]) and best["significant"] and best["confirmed"]


@pytest.mark.statistical
def test_fists_of_the_fourth_subject_show_both_hemispheres(recordings, tmp_path):
    last = fists(recordings, "S004", tmp_path)
    leading = [top(last, place=place) for place in range(4)]
    motor = [each for each in leading if STRIP.match(each["peak_channel"]) and each["significant"]]
    assert {int(each["peak_channel"][-1]) % 2 for each in motor} == {0, 1}
    assert any(each["confirmed"] for each in motor)
    for line in history(tmp_path):  # this subject's eyes follow the cue too
        if (selected := line["rankings"]["move"]["selected"]) is not None:
            assert not component(line, selected)["peak_channel"].startswith(("Fp", "AF"))


@pytest.mark.statistical
def test_button_presses_in_ecog(recordings, tmp_path):
    (path,) = (recordings / "ecog_buttonpress").glob("*.vhdr")
    options = ["--config", "motor-ecog", "--channels", "ECOG*", "--reference", "SQUARED_ROTATION"]
    options += ["--seed", seeds.shift, "--headless", "--out", tmp_path]
    assert mispectrum("replay", path, *options).returncode == 0
    assert top(summary(tmp_path))["peak_channel"] == "ECOG_L_5_SMC_AT"
    assert top([line for line in history(tmp_path) if line["time_s"] <= 10][-1])["mi"] > 0


@pytest.mark.statistical
def test_visual_targets(recordings):
    source = open_recording(recordings / "eeglab_sample" / "eeglab_data.set")
    assert top(snapshots(source, targets__events={"square": ["square"]})[-1])["significant"]


def test_every_recording_replays_or_is_refused_for_a_true_reason(recordings):
    suffixes = {".edf", ".bdf", ".gdf", ".fif", ".xdf", ".csv", ".txt", ".dat", ".vhdr", ".set"}
    refused = {}
    for path in sorted(path for path in recordings.glob("*/*") if path.suffix in suffixes):
        source = open_recording(path)
        events = {label: [label] for label in list(source.event_counts)[:1]}
        given = {"targets.events": events, "duration_s": 8, "ranking.surrogates": 19}
        try:
            engine = Engine(source.streams, load_settings(overrides=given), source.event_counts)
        except InputError as error:
            refused[path.name] = str(error)
        else:
            assert list(feed(engine, source))[-1]["components"], path
    assert sorted(refused) == ["empty_streams.xdf", "minimal.xdf", "test_1ch.gdf"]
    assert "two or more" in refused["test_1ch.gdf"]
    with pytest.raises(InputError, match=r"too many.*--event"):
        snapshots(open_recording(recordings / "xdf" / "switch_example.xdf"))


@pytest.mark.statistical
def test_the_slow_wave_of_a_foot(recordings):
    source = open_recording(recordings / "foot_emg" / "dorsiflexion_raw.fif")
    found = snapshots(source, "motor-eeg", targets__onsets=["EMG"], duration_s=200)[-1]
    (ranking,) = found["rankings"].values()
    assert ranking["place"] == "Cz" and not found["health"]["warnings"]
    assert 17 <= ranking["total_events"] <= 20


@pytest.mark.statistical
@pytest.mark.parametrize(
    "channels", [["C3", "C4"], ["Fz", "C3", "Cz", "C4", "Pz", "P3", "P4", "Oz"]]
)
def test_few_channels_name_the_right_side(channels):
    made = Made("eeg", len(channels), sfreq=250, duration_s=200, interval_s=7.0)
    made.info = replace(made.info, channels=tuple(Channel(x, "eeg", "uV") for x in channels))
    made.data = 5 * made.rng.normal(size=made.data.shape)
    made.labels[::2], made.labels[1::2] = "left", "right"
    places = {"left": "C4", "right": "C3"}
    for side, place in places.items():
        falls = made.during(0, 4, made.labels == side)
        made.data[:, channels.index(place)] += 25 * (1 - 0.6 * falls) * made.noise((9, 26))
    last = made.snapshots("motor-eeg")[-1]
    assert {side: last["rankings"][side]["place"] for side in places} == places


@pytest.mark.parametrize(("name", "said"), [("steep", "between S4 and S5"), ("broad", "near S5")])
def test_the_n20_of_a_real_waveform_is_not_its_p14(recordings, name, said):
    source = open_recording(recordings / "median_nerve" / f"{name}_raw.fif")
    last = snapshots(source, "somatosensory")[-1]
    evoked = last["detail"]["evoked"]["stim"]
    assert verdict(last, "stim").headline.endswith(said) and evoked["latency_s"] == 0.019
    assert "S4" in evoked["negative"] and set(evoked["negative"]) <= {"S1", "S2", "S3", "S4"}


def test_single_pulses_at_three_pairs_of_a_depth_electrode(recordings):
    places = {"ROC1-ROC2": "ROC3", "ROC7-ROC8": "ROC9", "ROC12-ROC13": "ROC14"}
    source = open_recording(recordings / "seeg_pulses" / "pulses_raw.fif")
    found = snapshots(source, targets__events={pair: [pair] for pair in places})
    assert {pair: each["place"] for pair, each in found[-1]["rankings"].items()} == places
    for pair, each in found[-1]["rankings"].items():
        assert not any(x["confirmed"] for x in each["sites"] if x["channel"] in pair.split("-"))
    assert len({text for each in found for text in each["health"]["warnings"]}) <= 5
    assert found[-1]["health"]["masked_s"] < 40
