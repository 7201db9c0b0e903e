"""A ranking stands while its events pause, and the end gives the spectrum of all trials."""

import json

import numpy as np
import pytest

from benchmarks.subspace.scenes import TASKS, Blocks
from sim_sources.simulation import make_scene
from sinks.display.snapshot_validation import validate
from sinks.report.page import write_report
from sinks.session_folder.mne_ica import write_ica
from streamer import Session
from streamer.session import feed
from tests.support import NO_EXTRAS, arrays, component, likeness, ranking, settings, start, top

pytestmark = pytest.mark.statistical
# The signal of a block is gone 51 s after it.
SHORT = {"ranking.window_s": 36, "decomposition.memory_s": 40}
SMALL = {"n_channels": 19, "sfreq": 125, "strength": 4, "interval_s": 1.2}


@pytest.fixture(scope="module")
def blocks():
    run = Blocks(0, block_s=45, rest_s=55, **SMALL)
    engine = start(run, **SHORT)
    return run, engine, [*feed(engine, run), engine.snapshot("ended")]


def test_each_task_keeps_its_ranking_through_the_others_and_the_rest(blocks):
    run, _, shown = blocks
    for number, task in enumerate(TASKS, 1):
        first = next(each for each in shown if ranking(each, task)["held_from_s"])
        held, last = ranking(first, task), ranking(shown[-1], task)
        assert 45 * number < held["held_from_s"] == first["time_s"] < 45 * number + 15
        assert all(held[key] == last[key] for key in ("entries", "held_from_s", "record", "map"))
        leader = top(shown[-1], task)
        assert leader["confirmed"] and leader["significant"] and leader["id"] == last["selected"]
        assert likeness(leader, run.sources[task]) > 0.85
        assert shown[-1]["detail"]["averages"][task][0]["id"] == leader["id"]
    assert any("held_from_s" in top(shown[-1], task) for task in TASKS)
    validate(shown[-1])


def test_the_end_has_the_spectrum_of_all_trials_and_the_report_leads_with_it(blocks, tmp_path):
    _, _, shown = blocks
    assert not any("all_trials" in ranking(each) for each in shown[:-1])
    for task in TASKS:
        last = ranking(shown[-1], task)
        whole, leader = last["all_trials"], last["all_trials"]["entries"][0]
        assert whole["n_events"] == last["total_events"] > 1.5 * last["n_events"]
        assert leader["id"] == last["selected"] and leader["significant"]
    (tmp_path / "summary.json").write_text(json.dumps(shown[-1]))
    page = write_report(tmp_path).read_text("utf-8")
    assert f"MI spectrum of all trials ({whole['n_events']} events)" in page
    assert write_ica(shown[-1], tmp_path / "a-ica.fif")


def test_a_held_component_steers_and_can_be_excluded(blocks):
    _, engine, shown = blocks
    task = next(task for task in TASKS if "held_from_s" in top(shown[-1], task))
    leader, choice = top(shown[-1], task), engine.control_choice()
    assert likeness(choice.filters[TASKS.index(task)], leader["filter"]) > 0.999
    engine.act({"action": "exclude", "target": None, "id": leader["id"]})
    assert ranking(engine.snapshot(), task)["selected"] != leader["id"]
    engine.act({"action": "include", "target": None, "id": leader["id"]})


def marked(scene, is_kept, **overrides):
    data, stamps_s, markers = arrays(scene)
    chosen = settings(**NO_EXTRAS | SHORT | overrides, targets__events={"a": "stimulus"})
    session = Session(scene.streams[0], chosen)
    for marker in (each for each in markers if is_kept(each.stamp_s)):
        session.mark("stimulus", marker.stamp_s)
    return [*session.push(data, stamps_s), session.finish()]


def test_a_response_that_stops_while_its_events_go_on_is_no_longer_significant():
    scene = make_scene("evoked", duration_s=110, active_s=(0, 40), **SMALL)
    shown = marked(scene, lambda stamp_s: not 40 < stamp_s < 80, ranking__alpha=0.01)
    by_time = {round(each["time_s"]): each for each in shown}
    assert ranking(by_time[81])["held_from_s"] and top(by_time[81])["significant"]
    assert not ranking(shown[-1])["held_from_s"]
    assert not any(entry["significant"] for entry in ranking(shown[-1])["entries"])


def test_a_steady_slow_pace_is_no_pause_and_all_its_trials_are_tested():
    scene = make_scene("evoked", duration_s=220, **SMALL | {"interval_s": 13, "strength": 8})
    shown = marked(scene, lambda _: True)
    assert not any(ranking(each)["held_from_s"] for each in shown[40:])
    last = ranking(shown[-1])
    leader = last["all_trials"]["entries"][0]
    assert last["n_events"] < 4 and last["all_trials"]["n_events"] == last["total_events"]
    assert (
        leader["significant"] and likeness(component(shown[-1], leader["id"]), scene.truth[0]) > 0.8
    )


def test_a_reference_at_rest_is_a_pause():
    scene = make_scene(
        "motor", duration_s=110, n_channels=19, strength=1.5, interval_s=3.5, active_s=(0, 50)
    )
    data, stamps_s, _ = arrays(scene)
    data[stamps_s > 50, -1] = np.random.default_rng(0).normal(0, 5, (stamps_s > 50).sum())
    overrides = {"targets.references": ["EMG"], "ranking.window_s": 54, "targets.block_s": 3}
    session = Session(scene.streams[0], settings("motor-eeg", **NO_EXTRAS | overrides))
    session.push(data, stamps_s)
    last = session.finish()
    assert 50 < ranking(last)["held_from_s"] < 75 and top(last)["significant"]
