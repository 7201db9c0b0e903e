"""When the headline names a channel, and which."""

import numpy as np
import pytest

from sim_sources.simulation import make_scene
from streamer.session import feed
from tests.streamer.engine.made import Made, confirmed
from tests.support import likeness, planted, ranking, rewave, snapshots, start

pytestmark = pytest.mark.statistical


def fields(scene):
    field = np.abs(scene.truth[0].topography - scene.truth[0].topography.mean())
    return dict(zip(scene.streams[0].ch_names, field / field.max(), strict=False))


@pytest.mark.parametrize(
    ("name", "preset", "options", "overrides"),
    [
        ("evoked", "evoked", {}, {}),
        ("evoked", "evoked", {"sensors": "meg", "n_channels": 32}, {}),
        ("evoked", "evoked", {}, {"sites__enabled": False}),
        ("motor", "motor-eeg", {}, {}),
        ("motor", "motor-eeg", {"toward": (-0.4, 0.7, 0.6)}, {}),
    ],
)
def test_a_session_stops_at_its_first_place_which_is_right(name, preset, options, overrides):
    scene = make_scene(name, seed=1, duration_s=200, strength=1.6, **options)
    found = snapshots(scene, preset, stop_when_confirmed=True, **overrides)
    *before, place = (ranking(each)["place"] for each in found)
    assert set(before) == {None} and fields(scene)[place] > 0.5


def test_an_unexpected_response_is_shown_and_never_the_place():
    made = Made(duration_s=45)
    made.data[:, 2] += 5 * ~made.during(0, 1.5) * made.noise((60, 190))
    found = [ranking(each) for each in made.snapshots("motor-ecog")]
    assert {each["place"] for each in found} == {None}
    assert "c2" in confirmed(found[-1]) and found[-1]["sites"][2]["expected"] is False
    best = found[-1]["entries"][0]
    assert best["confirmed"] and best["expected"] is False
    assert ranking(made.snapshots("motor-ecog", sites__expect="any")[-1])["place"] == "c2"


def test_blinks_that_follow_the_cue_are_marked_and_are_not_the_place():
    scene = make_scene("evoked", seed=1, duration_s=75, strength=1.5, interval_s=2.0)
    onsets_s = np.array([event.stamp_s for event in scene.events(0, 75)])
    since_s = np.arange(80 * 250)[:, None] / 250 - onsets_s[np.arange(len(onsets_s)) % 4 > 0]
    blinks, blink = 150 * np.exp(-0.5 * ((since_s - 0.35) / 0.06) ** 2).sum(axis=1), "blink"
    size = len(planted(scene, blink).wave(0))
    rewave(scene, blink, lambda k: np.resize(blinks[k * size :][:size], size))
    found = [ranking(each) for each in snapshots(scene)]
    front = found[-1]["sites"][np.abs(planted(scene, blink).topography).argmax()]
    assert front["confirmed"] and front["artifact"] == "ocular"
    assert min(fields(scene)[each["place"]] for each in found if each["place"]) > 0.4


def test_the_place_goes_with_the_components_that_the_user_rules_out():
    scene = make_scene("evoked", seed=1, duration_s=60, strength=2)
    engine = start(scene)
    last = list(feed(engine, scene))[-1]
    ids = [each["id"] for each in last["components"] if likeness(each, scene.truth[0]) > 0.9]

    def after(action):
        for id_ in ids:
            engine.act({"action": action, "target": None, "id": id_})
        return ranking(engine.snapshot())

    assert fields(scene)[ranking(last)["place"]] > 0.5
    assert after("exclude")["place"] != ranking(last)["place"]
    assert fields(scene)[after("include")["place"]] > 0.5
    cleared = after("new_block")
    assert cleared["place"] is None and not confirmed(cleared)
    assert len(cleared["record"]) == len(ranking(last)["record"]) > 0
    assert "cleared" in {each["fate"] for each in cleared["record"]} - {"present"}
