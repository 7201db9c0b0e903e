"""Grids large enough for groups of contacts, the partial whitening and the second core."""

import re
import threading

import numpy as np
import pytest

from benchmarks.speed.grids import grid
from processors.snapshot_trim_and_upgrade import brief
from processors.streams import StreamInfo
from sinks.drawing.palette import DARK
from sinks.drawing.task_map import TaskMaps
from sinks.report import write_report
from sinks.session_folder.writer import write_summary
from streamer.engine import thread_pool
from streamer.engine.pipeline import Engine
from streamer.engine.thread_pool import ThreadPool, read_ahead
from streamer.engine.unmixing.blind_fit import FIT_ROWS
from tests.support import NO_EXTRAS, ranking, settings


@pytest.fixture(scope="module")
def large():
    return grid(512, 500, 36)


def mapped(large, until_s, is_watched=True):
    scene, data, events_s, _ = large
    info = StreamInfo("grid", 500, scene.streams[0].channels[:-1])
    small = {"decomposition.max_components": 16, "decomposition.memory_s": 12}
    engine = Engine([info], settings("motor-ecog", **NO_EXTRAS | small), {"move": len(events_s)})
    engine.is_watched = is_watched
    for event_s in events_s:
        engine.mark("move", event_s)
    return engine, engine.push(data[: until_s * 500])


@pytest.fixture(scope="module")
def session(large):
    return mapped(large, 36)


@pytest.mark.statistical
def test_contacts_are_found_in_every_group(large, session):
    sites, responding = ranking(session[1][-1])["sites"], large[3]
    found = {site["channel"] for site in sites if site["confirmed"]}
    assert set(responding[:8]) <= found and len(found - set(responding)) <= 1
    assert {(int(name[1:]) - 1) // 128 for name in found} == {0, 1, 2, 3}


def test_the_second_core_changes_no_result(large, session, monkeypatch):
    monkeypatch.setattr(thread_pool, "_MANY", 10_000)
    alone = mapped(large, 22)[1]
    assert ranking(alone[-1])["total_events"] >= 5
    assert alone == session[1][: len(alone)]


def test_an_unwatched_engine_leaves_out_only_the_curves_and_gives_them_at_the_end(large, session):
    engine, unwatched = mapped(large, 14, is_watched=False)
    watched = session[1][len(unwatched) - 1]
    assert watched["detail"]["averages"]["move"] and not unwatched[-1]["detail"]["averages"]
    assert unwatched[-1] | {"detail": None} == watched | {"detail": None}
    assert engine.snapshot("ended")["detail"]["related"] == watched["detail"]["related"]
    assert engine.snapshot("ended")["detail"]["averages"] == watched["detail"]["averages"]


def test_the_updated_covariance_is_that_of_the_rows_in_memory(large):
    engine, _ = mapped(large, 20)
    signal, decomposer, before = engine.signal, engine.decomposer, engine.decomposer.whitening
    for second in np.split(large[1][10_000:], 16):
        engine.push(second)
        if decomposer.whitening is not before:
            break
    rows = signal.rows_at(signal.stretches(decomposer.memory_start, FIT_ROWS).ravel())
    assert decomposer.memory_start > 0 and len(decomposer.whitening.filters) < 64
    expected = rows.T.astype(float) @ rows / len(rows)
    np.testing.assert_allclose(decomposer.fit.covariance, expected, atol=1e-5 * expected.max())


def test_the_history_has_the_released_keys_of_an_entry_and_a_site_and_its_status(session):
    short = ranking(brief(session[1][-1]))
    shared = {"confirmed", "confirmed_at_s", "log10_evidence", "expected"}
    of_entry = {"id", "mi", "mi_threshold", "p", "p_corrected", "significant"}
    assert set(short["entries"][0]) == shared | of_entry
    assert set(short["sites"][0]) == shared | {
        "channel",
        "status",
        "effect",
        "effect_unit",
        "band_hz",
        "artifact",
    }
    assert "band_hz" in ranking(session[1][-1])["entries"][0]


def test_the_report_draws_every_confirmed_site_and_says_that_it_leaves_others_out(
    session, tmp_path
):
    write_summary(last := session[1][-1], tmp_path)
    write_report(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    drawn = set(re.findall(r"<h3>Site (G\d+)", page))
    assert {site["channel"] for site in ranking(last)["sites"] if site["confirmed"]} <= drawn
    assert f"no room for {512 - len(drawn)} others" in page and len(drawn) < 128


def test_the_map_names_its_foci_and_draws_the_silent_contacts_as_one_path(session):
    last, maps = session[1][-1], TaskMaps(DARK)
    drawn = str(maps.draw(last, maps.layout(last, 1.5)))
    assert set(re.findall(r">(G\d+)</text>", drawn)) == set(ranking(last)["foci"]) != set()
    assert drawn.count("<") < 512


def test_both_threads_work_and_the_results_keep_their_order():
    shared, met = ThreadPool(1024), threading.Barrier(2, timeout=60)

    def work(number):
        if number in (0, 5):
            met.wait()
        return shared.map(lambda inner: (number, inner), range(3))

    assert shared.map(work, range(6)) == [[(n, k) for k in range(3)] for n in range(6)]


def test_a_thread_that_has_finished_helps_with_the_work_inside_the_others():
    shared = ThreadPool(1024)
    both_began, both_inside = (threading.Barrier(2, timeout=60) for _ in range(2))

    def work(number):
        both_began.wait()
        return sorted(shared.map(lambda _: both_inside.wait(), range(2))) if number else []

    assert shared.map(work, range(2)) == [[], [0, 1]]


def test_reading_ahead_keeps_the_order_and_raises_an_error_in_its_turn():
    def chunks():
        yield from range(9)
        raise OSError("cut short")

    taken = []
    with pytest.raises(OSError, match="cut short"):
        taken.extend(read_ahead(chunks(), 1024))
    assert taken == list(range(9)) == list(read_ahead(iter(range(9)), 1024))


@pytest.mark.parametrize("failing", [0, 1])
def test_a_failure_on_either_thread_is_raised_once_the_other_has_stopped(failing):
    met, finished = threading.Barrier(2, timeout=60), []

    def work(number):
        met.wait()
        if number == failing:
            raise ValueError(number)
        finished.append(sum(range(10**6)))

    with pytest.raises(ValueError, match=str(failing)):
        ThreadPool(1024).map(work, range(2))
    assert finished
