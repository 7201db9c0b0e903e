import json
import subprocess
import sys
from dataclasses import replace

import mne
import numpy as np
import pytest
from hypothesis import Phase, given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st

import streamer
from sim_sources.simulation import make_scene
from streamer import InputError, Session, StreamInfo, rank_raw
from tests.support import EXTRAS, arrays, component, likeness, pushed, settings, snapshots, top


@pytest.fixture(scope="module")
def scene():
    return make_scene("evoked", seed=1, duration_s=40, n_channels=19, strength=5)


@pytest.fixture(scope="module")
def plain(scene):
    return pushed(scene.streams[0], *arrays(scene), **EXTRAS)


@pytest.mark.statistical
def test_the_planted_source_is_first_significant_and_confirmed(scene, plain):
    best = top(plain[-1])
    assert likeness(best, scene.truth[0]) > 0.95
    assert best["significant"] and best["confirmed"] and 0 < best["confirmed_at_s"] < 40
    assert plain[-1]["rankings"]["stimulus"]["selected"] == best["id"]
    assert (
        np.argmax(plain[-1]["rankings"]["stimulus"]["map"]) == np.abs(best["topography"]).argmax()
    )


def test_snapshots_are_strict_json_sorted_and_a_second_apart(plain):
    for snapshot in plain:
        assert json.loads(json.dumps(snapshot, allow_nan=False)) == snapshot
        values = [entry["mi"] for entry in snapshot["rankings"]["stimulus"]["entries"]]
        assert values == sorted(values, reverse=True)
    assert np.diff([0] + [snapshot["time_s"] for snapshot in plain]).max() <= 1
    assert plain[-1]["time_s"] == 40
    assert plain[-1]["health"]["warnings"] == []


@pytest.mark.statistical
def test_the_source_keeps_its_id_and_sign(plain):
    last = top(plain[-1])
    for snapshot in plain[20:]:
        assert np.dot(component(snapshot, last["id"])["topography"], last["topography"]) > 0.8


@pytest.mark.statistical
def test_the_average_shows_the_response_at_its_true_time(scene, plain):
    average = plain[-1]["detail"]["averages"]["stimulus"][0]
    onsets = [event.stamp_s for event in scene.events(1, 39)]
    true = np.mean([scene.truth[0].time_course(t, t + 0.7)[:150] for t in onsets], axis=0)
    found = np.interp(np.arange(150) / 250, average["x"], average["mean"])
    assert abs(np.abs(found).argmax() - np.abs(true).argmax()) / 250 < 0.03


def test_results_do_not_depend_on_chunk_size(scene, plain):
    @hypothesis_settings(max_examples=6, phases=[Phase.generate])
    @given(st.integers(1, 3000), st.integers(0, 99))
    def check(n_chunks, seed):
        cuts = np.sort(np.random.default_rng(seed).integers(0, 10_000, n_chunks))
        same = in_chunks(scene, cuts) == plain
        assert same

    check()


def in_chunks(scene, cuts):
    data, stamps, markers = arrays(scene)
    session = Session(scene.streams, settings(targets__events={"stimulus": ["stimulus"]}))
    found = []
    for samples, times in zip(np.split(data, cuts), np.split(stamps, cuts), strict=True):
        while markers and len(times) and markers[0].stamp_s <= times[-1]:
            marker = markers.pop(0)
            session.mark(marker.label, marker.stamp_s)
        found += session.push(samples, times)
    return [*found, session.finish()]


@pytest.mark.slow
def test_several_streams_and_guided_components_do_not_depend_on_chunk_size():
    scene = make_scene("motor", seed=2, duration_s=30, n_channels=19, emg_sfreq=700)
    given = {
        "targets__references": ["EMG"],
        "targets__onsets": ["EMG"],
        "decomposition__guided": True,
        **EXTRAS,
    }
    first, *others = (snapshots(scene, "motor-eeg", size, **given) for size in (0.013, 0.25, 7.0))
    assert all(other == first for other in others)
    assert all(ranking["n_events"] >= 4 for ranking in first[-1]["rankings"].values())


def test_markers_may_come_late_and_out_of_order(scene, plain):
    data, stamps, markers = arrays(scene)
    session = Session(scene.streams, settings(targets__events={"stimulus": ["stimulus"]}))
    for start in range(0, 10_000, 2000):
        session.push(data[start : start + 2000], stamps[start : start + 2000])
        for marker in reversed(markers):
            if start <= marker.stamp_s * 250 < start + 2000:
                session.mark(marker.label, marker.stamp_s)
    session.mark("stimulus", -500.0)
    last = session.finish()
    assert (top(last)["id"], top(last)["mi"]) == (top(plain[-1])["id"], top(plain[-1])["mi"])
    assert last["health"]["late_markers"] == 1


def test_a_fixed_marker_offset_is_undone(scene, plain):
    data, stamps, markers = arrays(scene)
    early = [replace(marker, stamp_s=marker.stamp_s - 0.25) for marker in markers]
    last = pushed(scene.streams[0], data, stamps, early, input__marker_offset_s=0.25, **EXTRAS)[-1]
    assert last["rankings"] == plain[-1]["rankings"]


@pytest.mark.statistical
@pytest.mark.parametrize("change", ["volts", "offset", "reordered"])
def test_unit_offset_and_order_give_the_same_top_source(scene, plain, change):
    (data, stamps, markers), info = arrays(scene), scene.streams[0]
    order = np.random.default_rng(0).permutation(20) if change == "reordered" else np.arange(20)
    data = {"volts": data * 1e-6, "offset": data + 3e4 * np.arange(20)}.get(change, data)[:, order]
    info = replace(info, channels=tuple(info.channels[index] for index in order))
    last = pushed(info, data, stamps, markers)[-1]
    by_name = dict(zip(last["channels"], top(last)["topography"], strict=True))
    assert (
        likeness([by_name[n] for n in plain[-1]["channels"]], top(plain[-1])["topography"]) > 0.99
    )
    assert any("implausible" in text for text in last["health"]["warnings"]) == (change == "volts")


@pytest.mark.statistical
@pytest.mark.parametrize(("method", "kind"), [("svd", "svd"), ("channels", "channel")])
def test_other_decompositions(scene, method, kind):
    best = top(snapshots(scene, decomposition__method=method)[-1])
    truth = scene.truth[0].topography - scene.truth[0].topography.mean()
    assert best["kind"] == kind and best["significant"]
    assert abs(np.dot(best["topography"], truth)) / np.linalg.norm(truth) > (
        0.9 if kind == "svd" else 0.3
    )


@pytest.mark.statistical
def test_the_papers_surrogates_with_bonferroni(scene):
    given = {"ranking__scheme": "uniform", "ranking__correction": "bonferroni"}
    best = top(snapshots(scene, ranking__surrogates=399, **given)[-1])
    assert best["significant"]
    assert best["p_corrected"] == pytest.approx(18 * best["p"])


@pytest.mark.statistical
def test_rank_raw_and_a_trigger_channel(scene, plain):
    data, _, markers = arrays(scene)
    trigger = np.zeros(len(data))
    trigger[[round(marker.stamp_s * 250) for marker in markers]] = 7
    info = mne.create_info([*plain[-1]["channels"], "STI 014"], 250, ["eeg"] * 19 + ["stim"])
    raw = mne.io.RawArray(np.vstack((data.T[:19] * 1e-6, trigger)), info, verbose=False)
    last = rank_raw(raw, settings())
    assert list(last["rankings"]) == ["7"]
    assert likeness(top(last)["topography"], top(plain[-1])["topography"]) > 0.99


def test_live_labels_become_targets_while_they_are_few(scene):
    session = Session(scene.streams, settings())
    for number, label in enumerate(["A", " a ", *"BCDEFG"]):
        session.mark(label, 1.0 + number)
    session.push(arrays(scene)[0][:3000])
    last = session.finish()
    assert list(last["rankings"]) == list("ABCDEF")
    assert last["rankings"]["A"]["n_events"] == 2
    assert "--event" in last["health"]["warnings"][0]


def test_a_misspelt_live_label_is_pointed_out(scene):
    last = pushed(scene.streams[0], *arrays(scene), targets__events={"go": ["stimuls"]})[-1]
    assert last["health"]["warnings"] == ["No event yet for 'go'. Marker labels seen: 'stimulus'."]


def test_misuse_is_named(scene):
    session = Session(scene.streams)
    with pytest.raises(InputError, match="transposing"):
        session.push(np.zeros((20, 100)))
    with pytest.raises(InputError, match="one each"):
        session.push(np.zeros((100, 20)), np.zeros(3))
    with pytest.raises(InputError, match="no stream 'x'"):
        session.push(np.zeros((100, 20)), stream="x")
    assert session.finish()["components"] == []
    with pytest.raises(InputError, match="finished"):
        session.push(np.zeros((100, 20)))


@pytest.mark.parametrize(
    ("n_channels", "sfreq", "overrides", "words"),
    [
        (3000, 250, {}, "limit is 2048"),
        (4, 2e5, {}, "100000 Hz"),
        (1, 250, {}, "only one channel"),
        (4, 250, {"filter__band_hz": [70, 170]}, "Nyquist.*125 Hz"),
        (64, 250, {"ranking__correction": "bonferroni"}, "surrogates=1280"),
        (4, 250, {"ranking__window_s": 3000}, "limit is 524 s"),
        (1000, 250, {"ranking__surrogates": 100_000, "decomposition__method": "channels"}, "GB"),
        (4, 250, {"targets__window_s": [0, 600]}, "takes seconds"),
        (4, 250, {"decomposition__frozen": True}, "--start-from"),
        (4, 250, {"input__channels": ["Z*"]}, "Choose from 'E0'"),
        (4, 250, {"targets__references": ["EMG"]}, "no channel 'EMG'"),
        (4, 250, {"input__types": {"E0": "brain"}}, "no channel type"),
    ],
)
def test_what_cannot_work_is_refused_with_the_remedy(n_channels, sfreq, overrides, words):
    info = StreamInfo("amp", sfreq, tuple(streamer.Channel(f"E{i}") for i in range(n_channels)))
    with pytest.raises(InputError, match=words):
        Session(info, settings(targets__events={"a": ["a"]}, **overrides))


def test_the_api_loads_neither_lsl_nor_qt():
    code = (
        "import sys, streamer; [getattr(streamer, name) for name in streamer.__all__]; "
        "print(sorted({'pylsl', 'PySide6'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
