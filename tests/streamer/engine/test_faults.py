"""Faults in the samples and the stamps, through the engine that live and replay share."""

from dataclasses import replace

import numpy as np
import pytest

from processors.streams import Chunk, Marker
from sim_sources.simulation import make_scene
from streamer import Channel, Session, StreamInfo
from tests.support import EXTRAS, NO_EXTRAS, arrays, likeness, pushed, settings, top

pytestmark = pytest.mark.slow

SFREQ = 250


@pytest.fixture(scope="module")
def scene():
    return make_scene("evoked", seed=3, duration_s=60, n_channels=19, strength=3)


def check_source(scene, snapshot):
    good = ~np.isin(snapshot["channels"], snapshot["health"]["bad_channels"])
    best = top(snapshot)
    assert likeness(np.array(best["topography"])[good], scene.truth[0].topography[good]) > 0.95
    assert best["significant"] and best["confirmed"]
    assert not np.array(best["topography"])[~good].any()


def during(start_s, stop_s):
    return slice(int(start_s * SFREQ), int(stop_s * SFREQ))


FAULTS = {
    "not a number": lambda x: x * np.nan,
    "flat": lambda x: 0 * x - 187_500,
    "railed": lambda x: np.clip(3000 * x, -5000, 5000),
    "noisy": lambda x: 2000 * np.random.default_rng(0).normal(size=len(x)),
}


@pytest.mark.statistical
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("start_s", [0, 30])
def test_a_bad_channel_is_named_and_left_out(scene, fault, start_s):
    data, stamps, markers = arrays(scene)
    data[during(start_s, 60), 4] = FAULTS[fault](data[during(start_s, 60), 4])
    found = pushed(scene.streams[0], data, stamps, markers)
    health = found[-1]["health"]
    assert health["bad_channels"] == [scene.streams[0].ch_names[4]]
    assert any(fault in text for text in health["warnings"])
    assert health["masked_s"] < 2
    check_source(scene, found[-1])
    assert start_s == 0 or top(found[-1])["confirmed_at_s"] < start_s  # the evidence survived


@pytest.mark.statistical
@pytest.mark.parametrize("start_s", [0, 25])
def test_a_channel_is_taken_back_once_clean(scene, start_s):
    data, stamps, markers = arrays(scene)
    data[during(start_s, start_s + 10), 4] = 0
    found = pushed(scene.streams[0], data, stamps, markers, **EXTRAS)
    assert top(found[-1])["location"]
    assert found[start_s + 8]["health"]["bad_channels"]
    assert not found[start_s + 17]["health"]["bad_channels"]
    assert top(found[-1])["topography"][4] != 0
    check_source(scene, found[-1])


@pytest.mark.statistical
@pytest.mark.parametrize("value", [np.nan, np.inf, 1e4, 1e30, 0.0])
def test_a_burst_on_all_channels_is_masked(scene, value):
    data, stamps, markers = arrays(scene)
    data[during(30, 33)] = value * np.random.default_rng(0).normal(size=(3 * SFREQ, 20))
    last = pushed(scene.streams[0], data, stamps, markers)[-1]
    assert 3 <= last["health"]["masked_s"] < 5.5
    assert last["health"]["bad_channels"] == []
    check_source(scene, last)


def test_a_dead_amplifier_gives_no_map(scene):
    data, stamps, markers = arrays(scene)
    last = pushed(scene.streams[0], 0 * data, stamps, markers)[-1]
    assert last["components"] == []
    assert last["health"]["masked_s"] == 60
    assert any("masked" in text for text in last["health"]["warnings"])


@pytest.mark.statistical
@pytest.mark.parametrize("outage_s", [0.1, 0.4, 0.8, 600])
def test_results_outlast_a_gap_and_events_in_a_long_one_are_dropped(scene, outage_s):
    data, stamps, markers = arrays(scene)
    at_s = markers[25].stamp_s + 0.3
    stamps[stamps > at_s] += outage_s
    markers[26:] = [replace(marker, stamp_s=marker.stamp_s + outage_s) for marker in markers[26:]]
    last = pushed(scene.streams[0], data, stamps, markers)[-1]
    health = last["health"]
    assert (health["gaps"], health["lost_samples"]) == (1, outage_s * SFREQ)
    assert health["dropped_events"] == (outage_s > 0.5)
    assert last["time_s"] == pytest.approx(60 + outage_s)
    assert top(last)["confirmed_at_s"] < at_s
    check_source(scene, last)


@pytest.mark.statistical
def test_a_clock_that_jumps_back_starts_a_new_segment(scene):
    data, stamps, markers = arrays(scene)
    session = Session(scene.streams, settings(targets__events={"s": ["stimulus"]}, **NO_EXTRAS))
    for second in range(60):
        shift_s = -20 * (second >= 30)
        for marker in markers:
            if second <= marker.stamp_s < second + 1:
                session.mark("stimulus", marker.stamp_s + shift_s)
        session.push(data[during(second, second + 1)], stamps[during(second, second + 1)] + shift_s)
    last = session.finish()
    assert last["time_s"] == pytest.approx(60)
    assert "jumped back 20.00 s" in last["health"]["warnings"][0]
    assert last["rankings"]["s"]["total_events"] >= len(markers) - 2
    check_source(scene, last)
    # Events that were out of step after the jump would halve the average, or move its peak.
    steady = pushed(scene.streams[0], data, stamps, markers)[-1]
    ours, theirs = (
        np.abs(each["detail"]["averages"][name][0]["mean"])
        for each, name in ((last, "s"), (steady, "stimulus"))
    )
    assert abs(ours.argmax() - theirs.argmax()) <= 2
    assert ours.max() > 0.8 * theirs.max()


@pytest.mark.statistical
def test_a_wrong_declared_rate_is_shown_and_markers_still_fit(scene):
    info = replace(scene.streams[0], sfreq=268.0)
    last = pushed(info, *arrays(scene))[-1]
    assert float(last["health"]["warnings"][0].split("sfreq=")[1][:-1]) == pytest.approx(
        250, abs=0.2
    )
    check_source(scene, last)
    assert pushed(info, *arrays(scene), input__sfreq=250)[-1]["health"]["warnings"] == []


@pytest.mark.statistical
def test_a_flood_of_markers_is_refused_and_mapping_goes_on(scene):
    data, stamps, markers = arrays(scene)
    flood = [Marker("ping", stamp) for stamp in stamps[:5000]] + [Marker("x" * 5000, 1.0)]
    events = {"stimulus": ["stimulus"], "ping": ["ping"]}
    last = pushed(scene.streams[0], data, stamps, markers + flood, targets__events=events)[-1]
    assert (
        sum("a second" in text or "characters" in text for text in last["health"]["warnings"]) == 2
    )
    check_source(scene, last)


@pytest.mark.statistical
def test_three_clocks_stay_aligned():
    """The signal runs 800 ppm fast and the glove 1200 ppm slow: 1.8 s apart by the end.

    That is as far as real clocks part in an hour.
    """
    rng = np.random.default_rng(0)
    streams = [
        StreamInfo("eeg", 100, tuple(Channel(name) for name in "abc")),
        StreamInfo("glove", 60, (Channel("bend", "misc"),)),
    ]
    onsets = np.cumsum(rng.uniform(1.2, 2.4, 600))

    def pulse(times):
        return np.exp(
            -0.5 * ((times - onsets[np.searchsorted(onsets, times) - 1] - 0.3) / 0.05) ** 2
        )

    given = {"targets__events": {"cue": ["cue"]}, "targets__references": ["bend"]}
    quiet = {
        "decomposition__method": "channels",
        "decomposition__refit_s": 60,
        "ranking__surrogates": 19,
        "artifacts__label": False,
        **NO_EXTRAS,
    }
    session = Session(
        streams, settings(filter__lowpass_hz=20, filter__highpass_hz=0.1, **given, **quiet)
    )
    marks = []
    for start_s in range(0, 900, 20):
        for onset in onsets[(onsets >= start_s) & (onsets < start_s + 20)]:
            session.mark("cue", onset)
        times = np.arange(start_s * 60, (start_s + 20) * 60) / (60 * 0.9988)
        session.push(pulse(times)[:, None], times + rng.exponential(0.002, len(times)), "glove")
        times = np.arange(start_s * 100, (start_s + 20) * 100) / (100 * 1.0008)
        data = rng.normal(0, 0.1, (len(times), 3)) + np.outer(pulse(times), [1, 0, 0])
        marks.append(session.push(data, times + rng.exponential(0.002, len(times)))[-1])
    for snapshot in (marks[5], marks[-1]):
        average = snapshot["detail"]["averages"]["cue"][0]
        assert average["x"][np.argmax(average["mean"])] == pytest.approx(0.3, abs=0.025)
    assert top(marks[-1], "bend")["mi"] > 0.8 * top(marks[5], "bend")["mi"] > 0.1
    assert marks[-1]["health"]["gaps"] == 0


def test_mapping_goes_on_when_the_reference_stream_dies():
    scene = make_scene("motor", seed=1, duration_s=50, n_channels=19, emg_sfreq=500)
    session = Session(scene.streams, settings("motor-eeg", targets__references=["EMG"]))
    found = []
    for item in scene.read():
        if isinstance(item, Chunk) and (
            item.stream == scene.streams[0].name or item.stamps_s[0] < 10
        ):
            found += session.push(item.data, item.stamps_s, item.stream)
    assert found[-1]["time_s"] > 18
    assert any("'EMG' had no samples" in text for text in session.finish()["health"]["warnings"])
