"""What is confirmed, when, and what the user can do about it."""

import json

import numpy as np
import pytest

from sim_sources.simulation import make_scene
from streamer import InputError
from streamer.session import feed
from tests.support import arrays, component, likeness, pushed, snapshots, start, top

pytestmark = [pytest.mark.statistical, pytest.mark.slow]


def guided(snapshot, target):
    return next(each for each in snapshot["components"] if each["target"] == target)


@pytest.mark.parametrize(
    "overrides", [{"decomposition__guided": True}, {"decomposition__method": "svd"}]
)
def test_filters_fitted_to_the_events_are_tested_on_unseen_ones(overrides):
    # On its own events such a filter always has the least p possible, which is 0.01.
    chances = []
    for seed in range(6):
        scene = make_scene("null", seed=seed, duration_s=30, n_channels=19)
        last = snapshots(scene, **overrides)[-1]
        fitted = min((c for c in last["components"] if c["kind"] != "ica"), key=lambda c: c["id"])
        entries = last["rankings"]["stimulus"]["entries"]
        chances += [entry["p"] for entry in entries if entry["id"] == fitted["id"]]
    assert np.median(chances) > 0.05


def test_a_late_source_is_confirmed_and_one_that_stops_loses_significance():
    scene = make_scene(
        "evoked", seed=4, duration_s=175, n_channels=19, strength=2, active_s=(90, 140)
    )
    found = snapshots(scene, ranking__window_s=30)
    best = top(found[140])
    assert best["significant"] and 90 < best["confirmed_at_s"] < 140
    entries = found[-1]["rankings"]["stimulus"]["entries"]
    after = next(entry for entry in entries if entry["id"] == best["id"])
    assert after["confirmed"] and not after["significant"]


def test_self_paced_movement_needs_no_markers():
    scene = make_scene("ecog", seed=1, duration_s=75, n_channels=16, markers=False)
    last = snapshots(scene, "motor-ecog", targets__references=["EMG"], targets__onsets=["EMG"])[-1]
    for target in ("EMG", "EMG onsets"):
        assert top(last, target)["confirmed"]
        assert likeness(top(last, target), scene.truth[0]) > 0.95
    assert "EMG" not in last["channels"]
    assert abs(last["rankings"]["EMG onsets"]["total_events"] - len(scene.events(0, 75))) <= 2


def test_each_finger_gets_its_own_guided_component():
    scene = make_scene("two-fingers", seed=1, duration_s=50, strength=6)
    last = snapshots(scene, "somatosensory", decomposition__guided=True)[-1]
    for own, other in (scene.truth[:2], scene.truth[1::-1]):
        found = guided(last, own.target)
        assert likeness(found, own) > 0.95
        assert likeness(found, own) > likeness(found["topography"], other.topography)
        assert set(found["reactivity"]) == {"thumb", "little"}
        assert last["rankings"][own.target]["selected"] not in (
            None,
            guided(last, other.target)["id"],
        )


def test_guided_power_finds_the_rhythm():
    scene = make_scene("motor", seed=1, duration_s=90)
    last = snapshots(scene, "motor-eeg", decomposition__guided=True)[-1]
    assert likeness(guided(last, "move"), scene.truth[0]) > 0.95


def test_a_source_settles_and_noise_never_stops_a_session():
    scene = make_scene("evoked", seed=1, duration_s=120, n_channels=19, strength=3)
    found = feed(start(scene), scene)
    settled = next(each for each in found if each["rankings"]["stimulus"]["settled"])
    assert top(settled)["confirmed"] and settled["time_s"] < 90
    assert likeness(top(settled), scene.truth[0]) > 0.95
    null = make_scene("null", seed=1, duration_s=40, n_channels=19)
    assert snapshots(null, stop_when_confirmed=True)[-1]["time_s"] == 40


def test_a_change_of_mixing_is_reported_and_followed():
    scene = make_scene("evoked", seed=2, duration_s=160, strength=2, remix_at_s=100)
    found = snapshots(scene)
    assert not found[98]["health"]["warnings"]
    assert not any("drifted" in text for text in found[98]["health"]["log"])
    assert any("drifted" in text for text in found[115]["health"]["log"])
    assert likeness(top(found[-1])["topography"], scene.truth[0].topography_after) > 0.95


@pytest.mark.statistical
def test_a_cap_that_is_turned_round_is_warned_of():
    scene = make_scene("evoked", seed=2, duration_s=100)
    data, stamps_s, markers = arrays(scene)
    data[80 * 250 :, :32] = data[80 * 250 :, 31::-1]
    found = pushed(scene.streams[0], data, stamps_s, markers)
    assert not found[78]["health"]["warnings"]
    assert any("sensors are in place" in text for text in found[-1]["health"]["warnings"])


def test_actions_steer_the_selection_and_are_logged():
    scene = make_scene("evoked", seed=1, duration_s=40, n_channels=19, strength=5)
    engine = start(scene)
    last = list(feed(engine, scene))[-1]
    best, worst = top(last)["id"], top(last, place=-1)["id"]

    def act(action, id_=None):
        engine.act({"action": action, "target": "stimulus", "id": id_})
        return engine.snapshot()["rankings"]["stimulus"]

    assert act("pin", worst)["selected"] == worst
    assert np.isfinite(engine.control_choice().spread).all()
    assert act("exclude", worst)["selected"] != worst
    act("unpin")
    assert act("exclude", best)["selected"] != best
    assert act("include", best)["selected"] == best
    with pytest.raises(InputError, match="no component 999"):
        act("pin", 999)
    cleared = act("new_block")
    assert (cleared["selected"], cleared["map"], cleared["total_events"]) == (None, None, 0)
    assert np.isnan(engine.control_choice().spread).all()
    after = engine.snapshot()
    assert component(after, best)["topography"] == component(last, best)["topography"]
    assert [action["time_s"] for action in after["actions"]] == [40] * 6
    again = list(feed(engine, scene))[-1]
    assert top(again)["id"] == best and top(again)["confirmed_at_s"] > 40


@pytest.mark.parametrize(("frozen", "dropped"), [(True, 0), (True, 1), (False, 0)])
def test_a_session_starts_from_an_earlier_one(tmp_path, frozen, dropped):
    scene = make_scene("evoked", seed=1, duration_s=85, n_channels=19, strength=5)
    (data, stamps, markers), info = arrays(scene), scene.streams[0]
    earlier = pushed(info, data[:15_000], stamps[:15_000], markers)[-1]
    (tmp_path / "summary.json").write_text(json.dumps(earlier))
    kept = np.arange(19 - dropped)[::-1]
    info = type(info)(info.name, info.sfreq, tuple(info.channels[index] for index in kept))
    given = {"decomposition__start_from": str(tmp_path), "decomposition__frozen": frozen}
    last = pushed(info, data[15_000:, kept], stamps[15_000:], markers, **given)[-1]
    assert top(last)["id"] == top(earlier)["id"]
    same = likeness(top(last)["topography"], np.array(top(earlier)["topography"])[kept])
    assert (same == pytest.approx(1)) == frozen
    assert same > 0.8
    assert any("without" in text for text in last["health"]["warnings"]) == bool(dropped)
