"""Median-nerve stimulation, from raw samples to the reversal."""

from dataclasses import replace

import numpy as np
import pytest

from sim_sources.simulation import make_scene
from sim_sources.simulation.time_courses import heartbeat
from streamer import Session
from streamer.session import feed
from tests.streamer.engine.made import confirmed
from tests.support import NO_EXTRAS, arrays, planted, ranking, rewave, settings, snapshots, start


def nerve(**options):
    return make_scene(
        "nerve", **{"seed": 1, "duration_s": 16, "sfreq": 1000, "strength": 2} | options
    )


def pair(scene):
    at = int(np.diff(planted(scene, "N20").topography).argmax())
    return scene.streams[0].ch_names[at : at + 2]


@pytest.mark.statistical
def test_the_sulcus_is_found_and_the_pulses_rhythm_is_no_heart():
    found = snapshots(scene := nerve(strength=8), "somatosensory")
    reversal, shown = ranking(found[-1])["reversal"], found[-1]["detail"]["evoked"]["stimulus"]
    assert reversal["between"] == [pair(scene)] and abs(reversal["latency_s"] - 0.02) < 0.0015
    behind, ahead = pair(scene)
    assert behind in shown["negative"] and ahead in shown["positive"] and shown["bridged_s"]
    assert found[-1]["health"]["masked_s"] < 1
    assert shown["means"][behind][24] < -20 and max(map(abs, shown["means"][behind][:15])) < 30
    assert not any(c["artifact"] == "cardiac" for each in found for c in each["components"])


@pytest.mark.statistical
def test_a_real_heart_keeps_its_label_and_the_artifact_alone_confirms_nothing():
    scene = nerve(strength=0, duration_s=25)
    beats = heartbeat(scene.subject.seed, 1000)
    rewave(scene, "heartbeat", lambda block: 2000 * beats(block))
    last = snapshots(scene, "somatosensory")[-1]
    assert "cardiac" in [each["artifact"] for each in last["components"]]
    assert not confirmed(ranking(last)) and not ranking(last)["record"]
    assert ranking(last)["reversal"] is None


@pytest.mark.statistical
def test_taking_the_sources_out_promotes_no_distant_contact():
    scene = nerve(strength=4)
    engine, field = start(scene, "somatosensory"), np.abs(planted(scene, "N20").topography)
    for snapshot in feed(engine, scene):
        if snapshot["time_s"] > 10 and not snapshot["excluded"]:
            for entry in ranking(snapshot)["entries"][:2]:
                engine.act({"action": "exclude", "id": entry["id"], "target": None})
        if place := ranking(snapshot)["place"]:
            assert field[snapshot["channels"].index(place)] > 0.4
    assert len(snapshot["excluded"]) >= 2


def test_markers_that_come_after_their_samples_and_any_chunks_give_the_same_result():
    scene = nerve(duration_s=8)
    data, stamps_s, markers = arrays(scene)
    chosen = settings("somatosensory", **NO_EXTRAS, targets__events={"stimulus": ["stimulus"]})
    session = Session(scene.streams[0], chosen)
    for at in range(0, len(data), 700):
        session.push(data[at : at + 700], stamps_s[at : at + 700])
        while markers and markers[0].stamp_s < (at + 700) / 1000:
            session.mark("stimulus", markers.pop(0).stamp_s)
    list(feed(engine := start(scene, "somatosensory"), scene))
    late, early = session.finish(), engine.snapshot("ended")
    assert late["detail"]["evoked"] == early["detail"]["evoked"]
    assert late["rankings"] == early["rankings"]


@pytest.mark.statistical
def test_a_bad_contact_at_the_sulcus_withdraws_the_pair_and_a_new_block_all():
    scene = nerve(strength=8, duration_s=10)
    channels = [replace(c, position_m=None) for c in scene.streams[0].channels]
    engine = start(scene, "somatosensory", [replace(scene.streams[0], channels=tuple(channels))])
    assert ranking(list(feed(engine, scene))[-1])["reversal"]["between"] == [pair(scene)]
    engine.act({"action": "mark_bad", "channel": pair(scene)[0], "target": None, "id": None})
    shown = engine.snapshot()["detail"]["evoked"]["stimulus"]
    assert ranking(engine.snapshot())["reversal"] is None and shown["near"] == pair(scene)[:1]
    engine.act({"action": "new_block", "target": None, "id": None})
    assert not engine.snapshot()["detail"]["evoked"]["stimulus"]["means"]
