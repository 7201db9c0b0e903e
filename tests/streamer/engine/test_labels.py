from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest
from scipy import signal

from processors.streams import Channel, Chunk
from sim_sources.files import open_recording
from sim_sources.simulation import make_scene
from sim_sources.simulation.randomness import block_times_s
from streamer.session import feed
from tests.support import (
    arrays,
    likeness,
    most_like,
    planted,
    ranking,
    rewave,
    samples,
    snapshots,
    start,
    top,
)


def labels(scene, snapshot):
    return {s.name: most_like(snapshot, s)["artifact"] for s in scene.truth + scene.unrelated}


def anonymous(scene):
    (info,) = scene.streams
    channels = [replace(c, name=f"in {n}", position_m=None) for n, c in enumerate(info.channels)]
    return [replace(info, channels=tuple(channels))]


def uneven_pulse(height):
    beats_s = np.cumsum(np.random.default_rng(0).uniform(0.74, 0.9, 80))
    lags_s = lambda k: block_times_s(k, 250.0)[:, None] - beats_s  # noqa: E731
    return lambda k: height * np.exp(-0.5 * (lags_s(k) / 0.012) ** 2).sum(axis=1)


@pytest.mark.statistical
@pytest.mark.parametrize("variant", ["eeg", "meg", "no positions"])
def test_each_artifact_gets_its_label_and_keeps_it(variant):
    sensors = "meg" if variant == "meg" else "eeg"
    scene = make_scene("evoked", seed=41, duration_s=50, strength=3, sensors=sensors, n_channels=32)
    heart, mains = planted(scene, "heartbeat").wave, planted(scene, "mains").wave
    if variant == "no positions":  # then only an uneven pulse tells a heart from a stimulator
        heart = uneven_pulse(np.abs(heart(0)).max())
    rewave(scene, "heartbeat", lambda k: 4 * heart(k))
    rewave(scene, "mains", lambda k: 10 * mains(k) * (0.3 + (block_times_s(k, 250.0) % 10 < 5)))
    changes = {"filter.mains_hz": [], "filter.lowpass_hz": 70}
    found = snapshots(
        scene, **changes, streams=anonymous(scene) if variant == "no positions" else None
    )
    assert labels(scene, found[-1]) == {
        source.name: None if source.kind == "brain" else source.kind
        for source in scene.truth + scene.unrelated
    }
    for source in scene.truth[1:]:
        id_ = most_like(found[-1], source)["id"]
        history = [c["artifact"] for s in found for c in s["components"] if c["id"] == id_]
        assert [label for label, _ in groupby(history)].count(source.kind) == 1


@pytest.mark.statistical
def test_focal_high_gamma_under_the_skull_is_no_artifact():
    scene = make_scene("ecog", seed=41, duration_s=25, n_channels=36)
    last = snapshots(scene, "motor-ecog")[-1]
    assert likeness(top(last), scene.truth[0]) > 0.9
    assert not {c["artifact"] for c in last["components"]} & {"muscle", "channel"}


@pytest.mark.statistical
def test_a_strong_response_at_a_fixed_pace_is_no_heart():
    scene = make_scene("evoked", seed=41, duration_s=30, strength=6, interval_s=0.9, jitter=0)
    best = top(snapshots(scene, streams=anonymous(scene))[-1])
    assert likeness(best, scene.truth[0]) > 0.95
    assert best["artifact"] is None


@pytest.mark.statistical
def test_blinks_that_follow_the_cue_rank_first_and_are_never_used():
    scene = make_scene("evoked", seed=41, duration_s=60, interval_s=3, strength=5)
    onsets_s = np.array([event.stamp_s for event in scene.events(0, 60)])
    lids = lambda k: np.exp(-(((block_times_s(k, 250.0)[:, None] - onsets_s - 0.3) / 0.1) ** 2))  # noqa: E731
    rewave(scene, "blink", lambda k: 150 * lids(k).sum(axis=1))
    blink = planted(scene, "blink")
    found = snapshots(scene, decomposition__guided=True)
    eye = most_like(found[-1], blink)
    assert eye["artifact"] == "ocular"
    assert next(e for e in ranking(found[-1])["entries"] if e["id"] == eye["id"])["confirmed"]
    for snapshot in found:
        used = [
            c
            for c in snapshot["components"]
            if c["target"] or c["id"] == ranking(snapshot)["selected"]
        ]
        assert all(likeness(c, blink) < 0.9 for c in used)
    guided = next(c for c in found[-1]["components"] if c["target"])
    assert likeness(guided, scene.truth[0]) > 0.9


@pytest.mark.statistical
def test_labels_depend_on_neither_the_events_nor_the_unit():
    scene = make_scene("evoked", seed=41, duration_s=25, n_channels=19)
    engine = start(scene)
    for item in scene.read(1.0):
        if isinstance(item, Chunk):
            engine.push(item.data * 2.0**-40, item.stamps_s)
    unmarked, marked = engine.end_run()[-1], snapshots(scene)[-1]
    assert labels(scene, unmarked) == labels(scene, marked)
    assert labels(scene, marked)["blink"] == "ocular"


@pytest.mark.statistical
def test_an_ecg_channel_and_a_noisy_electrode():
    scene = make_scene("null", seed=41, duration_s=25)
    (info,) = scene.streams
    streams = [replace(info, channels=(*info.channels, Channel("ECG", "ecg")))]
    engine, alpha = start(scene, streams=streams), planted(scene, "alpha")
    data = samples(scene)
    data[:, 10] += 30 * np.random.default_rng(0).laplace(size=len(data) // 10).repeat(10)
    # Nothing but its likeness to the ECG channel could make this rhythm cardiac.
    last = engine.push(np.column_stack([data, alpha.time_course(0, 25)]))[-1]
    assert most_like(last, alpha)["artifact"] == "cardiac"
    assert max(last["components"], key=lambda c: abs(c["topography"][10]))["artifact"] == "channel"


def slow_rhythms(duration_s):
    """Give two independent rhythms at 1-4 Hz. Far from the eyes, only an EOG makes one ocular."""
    sos = signal.butter(2, (1, 4), "bandpass", fs=250, output="sos")
    wave = signal.sosfilt(sos, np.random.default_rng(0).normal(size=(2, duration_s * 250)))
    wave *= 1 + 0.8 * np.sin(np.arange(duration_s * 250) / 100)  # which the ICA goes by
    return wave / wave.std(axis=1, keepdims=True)


@pytest.mark.statistical
@pytest.mark.parametrize(
    ("brain", "witness", "r", "label"),
    [
        ("eeg", "eog", -0.9, "ocular"),
        ("ecog", "eog", 0.9, "ocular"),
        ("eeg", "eog", 0.3, None),
        ("eeg", "misc", 0.9, None),
    ],
)
def test_what_follows_an_eog_channel_is_ocular(brain, witness, r, label):
    scene = make_scene("null", seed=41, duration_s=30, n_channels=19, artifacts=())
    (info,), data, (own, other) = scene.streams, samples(scene), slow_rhythms(30)
    field = np.isin(info.ch_names, ["Cz", "Pz", "P3", "P4"])
    data += 60 * np.outer(own, field)
    data[:, -1] = 100 * (r * own + np.sqrt(1 - r**2) * other)
    channels = (*(replace(c, type=brain) for c in info.channels[:-1]), Channel("AUX", witness))
    last = start(scene, streams=[replace(info, channels=channels)]).push(data)[-1]
    found = most_like(last, field[:-1])
    assert likeness(found, field[:-1]) > 0.9
    assert found["artifact"] == label
    assert "AUX" not in last["channels"]


@pytest.mark.statistical
@pytest.mark.parametrize(
    ("times_s", "size_uv", "n_channels", "label"),
    [
        ([15], 350, 5, "movement"),
        ([15], 100, 5, None),
        ([15], 350, 2, None),
        ([3, 9, 15, 21, 27], 350, 5, None),
    ],
    ids=["a jolt", "too small", "too focal", "too frequent"],
)
def test_a_rare_large_slow_and_wide_excursion_is_movement(times_s, size_uv, n_channels, label):
    scene = make_scene("null", seed=41, duration_s=30, n_channels=19, artifacts=())
    data, stamps, _ = arrays(scene)
    # On any more of the 19 channels it would be masked, and never reach the ICA.
    signs = dict(list({"T7": -1, "T8": 1, "P7": -1, "P8": 1, "C4": 1}.items())[:n_channels])
    field = np.array([signs.get(name, 0) for name in scene.streams[0].ch_names])
    jolts = np.exp(-(((stamps[:, None] - times_s) / 0.1) ** 2)).sum(axis=1)
    last = start(scene).push(data + size_uv * np.outer(jolts, field))[-1]
    found = most_like(last, field[:-1])
    assert likeness(found, field[:-1]) > 0.9
    assert found["artifact"] == label


def test_a_failure_to_label_is_a_warning(monkeypatch, faults):
    monkeypatch.setattr("streamer.engine.unmixing.artifact_labels.measure_temporal", None)
    scene = make_scene("evoked", duration_s=12, n_channels=19)
    last = list(feed(start(scene), scene))[-1]
    assert ranking(last)["entries"]
    assert any("Artifact labelling failed" in text for text in last["health"]["warnings"])
    faults.clear()


@pytest.mark.statistical
def test_the_blink_in_real_eeg_is_ocular(recordings):
    source = open_recording(recordings / "eegmmidb" / "S004R03.edf")
    last = snapshots(source, duration_s=45)[-1]
    front = [last["channels"].index(name) for name in ("Fp1", "Fpz", "Fp2")]
    blink = max(last["components"], key=lambda c: abs(sum(c["topography"][i] for i in front)))
    assert blink["artifact"] == "ocular"
