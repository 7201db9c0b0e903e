"""Known answers in public recordings."""

import re

import pytest

from sim_sources.files import open_recording
from streamer import InputError, load_settings
from streamer.engine.pipeline import Engine
from streamer.session import feed
from tests import seeds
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
    ("name", "places"),
    [("two-channels.edf", {"left": "C4", "right": "C3"}), ("sparse-cap.edf", {"right": "C3"})],
)
def test_few_channels_name_the_right_side(recordings, name, places):
    source = open_recording(recordings.parent / "inputs" / name)
    events = {side: [side] for side in ("left", "right")}
    last = snapshots(source, "motor-eeg", targets__events=events)[-1]
    assert {side: last["rankings"][side]["place"] for side in places} == places
