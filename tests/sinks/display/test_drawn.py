"""What the window shows for a given snapshot."""

import numpy as np
import pytest

from sinks.drawing.closed_loop import line
from sinks.drawing.palette import DARK
from tests.sinks.display.made import HOSTILE, LEFT, NAMES, located, snapshot


def test_verdict_and_map_appear_only_once_confirmed(screen):
    tile, peak = screen.board.tiles[0], DARK.strength[-1]
    screen.show(snapshot(confirmed=()))
    assert tile.headline.text == "Collecting: 14 events"
    assert screen.board.cards[0].standing.text == "This window only"
    assert screen.where(screen.board.map, peak).size == 0
    screen.show(snapshot(31.0))
    assert tile.headline.text == f"Confirmed at {NAMES[LEFT]}"
    assert screen.board.cards[0].standing.text == "Confirmed 0:21"
    assert screen.where(tile.headline, DARK.confirmed).size


@pytest.mark.parametrize(("id_", "on_left"), [(7, True), (3, False)])
def test_the_subjects_left_is_drawn_on_the_left(screen, id_, on_left):
    screen.show(snapshot(confirmed=(id_,)))
    rows, columns = screen.where(screen.board.map, DARK.strength[-1])
    assert (columns[rows < 0.8].mean() < 0.5) == on_left


def test_a_confirmed_artifact_or_a_pin_gives_no_place(screen):
    made = snapshot()
    made["components"][0]["artifact"] = "ocular"
    made["rankings"]["move"] |= {"map": None, "place": None, "selected": 3, "pinned": True}
    screen.show(made)
    assert screen.board.tiles[0].headline.text == "No brain source"
    assert screen.board.cards[screen.cards.index(7)].standing.text == "Artifact: ocular"
    assert screen.where(screen.board.spectrum, DARK.artifact).size
    assert screen.where(screen.board, DARK.confirmed).size == 0


def test_charts_hold_the_snapshots_numbers(screen):
    screen.show(made := snapshot())
    spectrum, card = screen.board.spectrum, screen.board.cards[0]
    heights = [y.max() ** 2 for _, y in screen.plotted(spectrum, fill_rule="evenodd")]
    np.testing.assert_allclose(heights, [0.1, 0.05, 0.02, 0.01, 0.005], rtol=0.01)
    [(_, limits)] = screen.plotted(spectrum, stroke=DARK.text)
    np.testing.assert_allclose(limits**2, 0.04, rtol=0.01)
    [(_, mean)] = screen.plotted(card.average, stroke=DARK.confirmed)
    np.testing.assert_allclose(mean, made["detail"]["averages"]["move"][0]["mean"], atol=0.01)
    [(_, spread)] = screen.plotted(card.average, fill=DARK.confirmed)
    assert np.ptp(spread) == pytest.approx(2.4, abs=0.05)
    assert screen.board.traces.markers.getData()[0].tolist() == [24, 24, 28, 28]


def test_evidence_keeps_skipped_snapshots_and_restarts_with_a_block(screen):
    screen.show(*(snapshot(float(t), evidence=t / 2) for t in range(1, 6)))
    [(_, values)] = screen.plotted(screen.board.cards[0].evidence, stroke=DARK.confirmed)
    np.testing.assert_allclose(values, [0.5, 1, 1.5, 2, 2.5], atol=0.01)
    fresh = snapshot(6.0, evidence=0.1)
    fresh["actions"] = [{"action": "new_block", "target": None, "id": None, "time_s": 5.0}]
    screen.show(fresh)
    [(_, values)] = screen.plotted(screen.board.cards[0].evidence, stroke=DARK.confirmed)
    assert values.tolist() == pytest.approx([0.1], abs=0.01)


def test_cards_ignore_small_changes_and_follow_lasting_ones(screen):
    screen.show(snapshot(1.0))
    for time_s in range(2, 8):
        screen.show(snapshot(float(time_s), mi={3: 0.11, 7: 0.1, 9: 0.021, 5: 0.02}))
    assert screen.cards == [7, 3, 5]
    for time_s, cards in ((8.0, [7, 3, 5]), (11.0, [7, 9, 3])):
        made = snapshot(time_s, mi={7: 0.1, 9: 0.03, 3: 0.02, 5: 0.01})
        made["rankings"]["move"]["entries"][1]["significant"] = False
        screen.show(made)
        assert screen.cards == cards


def test_a_finding_takes_the_first_card_at_once_and_no_card_has_an_empty_plot(screen):
    screen.show(snapshot(1.0, mi={3: 0.0, 5: 0.0, 7: 0.0}, confirmed=()))
    made = snapshot(2.0, mi={7: 0.1, 5: 0.0, 3: 0.0})
    del made["detail"]["averages"]["move"][1]
    screen.show(made)
    assert screen.cards == [7, 3, 5]
    assert [card.average.isVisible() for card in screen.board.cards] == [True, True, False]


def test_a_held_ranking_has_its_time_and_a_mixture_gives_way_to_the_sources(screen):
    made = located(snapshot(400.0))
    made["components"][0]["location"] |= {"poor": True, "mixture": True}
    source = {"correlation": 0.98, "orientation": None, "latency_s": 0.1, "moment_am": 1e-8}
    sources = [{"position_m": [x_m, 0.0, 0.09], **source} for x_m in (-0.05, -0.02)]
    made["rankings"]["move"] |= {"held_from_s": 75.0, "subspace_rank": 2, "sources": sources}
    screen.show(made)
    panel = screen.board.location
    assert screen.board.spectrum_panel.heading.text == "MI spectrum as of 1:15"
    assert panel.heading.text == "2 sources of the response"
    assert [line.text for line in panel.marks[1:3]] == [
        "2  x −20, y 0, z 90 mm · r 0.98",
        "#7 is a mixture of them",
    ]
    assert screen.where(panel.views, DARK.confirmed).size


def test_components_vanish_and_targets_appear(screen):
    screen.show(snapshot(1.0, targets=()))
    assert screen.board.tiles[0].headline.text == "Waiting for events"
    screen.show(snapshot(2.0))
    screen.show(snapshot(3.0, targets=("move", "rest"), mi={3: 0.1}, confirmed=()))
    assert screen.cards == [3, None, None]
    assert screen.board.map.svg is None
    assert [tile.isVisible() for tile in screen.board.tiles] == [True, True, False, False]
    assert not screen.failures


def test_traces_glide_between_snapshots_and_never_pass_the_signal(screen):
    screen.show(snapshot(30.0))
    screen.show(snapshot(31.0))
    places = []
    for _ in range(8):
        screen.wait(0.2)
        places.append(screen.where(screen.board.traces, DARK.text)[1].min())
    assert (np.diff(places[:6]) < 0).all()
    assert screen.board.traces.playhead_s == 31.0


def test_a_reference_is_drawn_with_its_gaps(screen):
    made = snapshot()
    made["rankings"]["move"]["continuous"] = True
    made["detail"]["traces"] |= {"references": {"move": [0.0] * 448 + [None] * 320}, "events": {}}
    screen.show(made)
    assert screen.where(screen.board.traces, DARK.text)[1].max() == pytest.approx(0.5, abs=0.03)
    assert "14 blocks" in screen.board.tiles[0].detail.text


def test_silence_is_shown_as_stale_even_while_frozen(screen):
    screen.show(snapshot())
    assert screen.window.status.state.text == "LIVE"
    screen.press("f")
    screen.wait(4.0)
    assert screen.window.status.state.text == "STALE"
    assert screen.where(screen.window, DARK.confirmed).size == 0
    assert screen.where(screen.board, DARK.alarm).size
    screen.press("f")
    screen.show(snapshot(31.0))
    assert screen.window.status.state.text == "LIVE"
    assert not screen.window.veil.isVisible()


@pytest.mark.parametrize(("state", "veiled"), [("stale", True), ("lost", True), ("ended", False)])
def test_the_streams_state_is_shown(screen, state, veiled):
    made = snapshot(state=state)
    made["health"] |= {"gaps": 2, "bad_channels": ["E4"]}
    screen.show(made)
    screen.wait(60.0)
    assert screen.window.status.state.text == state.upper()
    assert screen.window.veil.isVisible() == veiled
    assert screen.window.status.health.text == "lag 0.1 s · 2 gaps · 1 bad channel: E4"


def test_a_poor_location_looks_poor(screen):
    panel = screen.board.location
    screen.show(located(snapshot()))
    assert [mark.text for mark in panel.marks[:2]] == [
        "Dipole fit 97%",
        "Stable over restarts (0.95)",
    ]
    assert screen.where(panel, DARK.alarm).size == 0
    assert screen.where(screen.board.network, DARK.confirmed).size
    screen.show(located(snapshot(31.0), goodness=0.5, stability=0.4, coupled_to=3))
    assert [mark.text.split()[0] for mark in panel.marks[:3]] == ["Poor", "Unstable", "Coupled"]
    assert screen.where(panel.views, DARK.alarm).size


def test_hostile_labels_stay_text(screen):
    made = snapshot(targets=(HOSTILE,), names=[f"<b>&\0{n}" for n in range(32)])
    made["detail"]["sensors"]["positions_m"] = [None] * 32
    screen.show(made)
    name = screen.board.tiles[0].name
    assert name.text == HOSTILE.replace("\x07", " ")
    # Taken as markup, the label would be a few letters wide.
    assert screen.where(name, DARK.text)[1].max() * name.width() > 300
    assert "&lt;b&gt;&amp;" in screen.board.map.svg
    assert screen.where(screen.board.map, DARK.strength[-1]).size


def test_a_snapshot_that_fails_halfway_hides_the_results(screen):
    broken = snapshot()
    broken["detail"]["averages"]["move"][0]["mean"] = [1.0, 2.0]
    screen.show(broken)
    assert screen.window.status.state.text == "ERROR"
    assert screen.where(screen.board, DARK.confirmed).size == 0
    assert len(screen.failures) == 1
    screen.show(snapshot(31.0))
    assert screen.window.status.state.text == "LIVE"


def test_the_loops_panel_gives_the_match_and_draws_the_phases_where_they_were_hit(screen):
    made, panel = snapshot(), screen.window.loop
    screen.show(made)
    assert not panel.isVisible()
    hit = {"mean_deg": 85.0, "sd_deg": 30.0, "counts": [0] * 5 + [2, 9, 3] + [0] * 16}
    loop = {"component": 1, "band_hz": [8, 12], "delay_s": -0.02, "scored_s": 65, "envelope_r": 0.5}
    loop |= {"channel": "E1", "sign": 1}
    loop |= {"phase_error": hit, "triggers": {"phase_deg": 90, "n_fired": 15, "hit": hit}}
    screen.show(made | {"loop": {HOSTILE: loop}})
    assert not screen.failures and panel.isVisible()
    assert "20 ms ahead: envelope r = 0.50" in line(loop)
    assert "15 triggers at 90°: off by −5° ± 30°" in line(loop)
    pixels = screen.pixels(panel.plots[0].picture)
    columns = np.nonzero(pixels[..., 1] > pixels[..., 0] + 40)[1]
    assert len(columns) and columns.min() >= pixels.shape[1] // 2 - 2
