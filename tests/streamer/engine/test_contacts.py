"""References for depth electrodes, and channels that the user marks."""

import pytest

from streamer import Channel, InputError, StreamInfo
from streamer.engine.pipeline import Engine
from tests.streamer.engine.made import Made, confirmed
from tests.support import NO_EXTRAS, ranking, settings


def shafts():
    """LA3 responds. Each shaft has loud noise of its own."""
    made = Made("seeg", duration_s=40, interval_s=2.5)
    names = [f"{shaft}{number}" for shaft in ("LA", "LB") for number in (1, 2, 3, 4)]
    made.info = StreamInfo("made", made.sfreq, tuple(Channel(n, "seeg", "uV") for n in names))
    made.data[:, :4] += 20 * made.noise()[:, None]
    made.data[:, 2] += 4 * made.noise((70, 170)) * made.during(0, 1.2)
    return made


def engine_for(made, **overrides):
    chosen = settings("motor-ecog", **NO_EXTRAS, targets__events={"go": ["go"]}, **overrides)
    engine = Engine([made.info], chosen)
    for onset_s in made.onsets_s:
        engine.mark("go", onset_s)
    return engine


def mark(kind, channel):
    return {"action": f"mark_{kind}", "channel": channel, "target": None, "id": None}


@pytest.mark.statistical
def test_a_bipolar_reference_shows_a_contact_in_its_pairs_and_names_the_contact():
    found = ranking(shafts().snapshots("motor-ecog", filter__reference="bipolar")[-1])
    assert confirmed(found) == ["LA2", "LA3", "LA4"] and found["place"] == "LA3"
    assert [site["against"] for site in found["sites"][2:5]] == ["LA4", "LA3", "LB2"]


def test_a_shaft_reference_takes_each_shafts_mean_off():
    last = shafts().snapshots("motor-ecog", filter__reference="shaft", duration_s=8)[-1]
    assert len(last["components"]) == 6
    for component in last["components"]:
        assert abs(sum(component["filter"][:4])) + abs(sum(component["filter"][4:])) < 1e-3


def test_a_reference_by_shaft_needs_numbered_contacts():
    info = StreamInfo("made", 500, tuple(Channel(name) for name in ("C3", "C4", "Cz")))
    with pytest.raises(InputError, match="needs numbered contacts"):
        Engine([info], settings(filter__reference="bipolar"))


@pytest.mark.statistical
def test_marks_take_effect_at_once_and_their_log_gives_the_same_result_again():
    made = shafts()
    made.data[:, 7] *= 200
    engine = engine_for(made, filter__reference="shaft")
    before = engine.push(made.data[:17000])[-1]
    assert ranking(before)["place"] == "LA3" and before["health"]["bad_channels"] == ["LB4"]
    engine.act(mark("bad", "LA3"))
    engine.act(mark("good", "LB4"))
    assert ranking(engine.snapshot())["place"] != "LA3"
    engine.push(made.data[17000:])
    last = engine.end_run()[-1]
    assert last["health"]["bad_channels"] == ["LA3"]
    again = engine_for(made, filter__reference="shaft")
    again.planned += last["actions"]
    again.push(made.data)
    assert again.end_run()[-1] == last


def test_a_dead_channel_that_is_marked_good_comes_back_with_its_signal_also_in_a_replay():
    made = shafts()
    made.data[:4000, 0] = 0
    engine = engine_for(made)
    engine.push(made.data[:2000])
    with pytest.raises(InputError, match="not mapped"):
        engine.act(mark("good", "LA9"))
    engine.act(mark("bad", "LA1"))
    engine.act(mark("good", "LA1"))
    health = engine.snapshot()["health"]
    assert health["bad_channels"] == ["LA1"] and "LA1 is flat" in health["warnings"][-1]
    engine.push(made.data[2000:12000])
    last = engine.end_run()[-1]
    assert not last["health"]["bad_channels"] and len(last["actions"]) == 2
    again = engine_for(made)
    again.planned += last["actions"]
    again.push(made.data[:12000])
    assert again.end_run()[-1] == last
