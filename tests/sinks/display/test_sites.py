"""The sites in the window, and in snapshots from the network."""

import json

import pytest

from processors.errors import InputError
from sinks.display.snapshot_validation import validate
from sinks.drawing.palette import DARK
from tests.sinks.display.made import HOSTILE, NAMES, site, snapshot, with_sites
from tests.support import ROOT, summary


def test_the_panel_lists_the_chosen_targets_sites(screen):
    beta = {"band_hz": [13, 30], "log10_evidence": 0.0, "effect": 1.5, "effect_unit": "dB"}
    made = with_sites(
        site("E1"), site("E2", 5.0, expected=False), place="E1", targets=("a", "a vs b")
    )
    for each in made["rankings"]["a"]["sites"]:
        each["bands"] = [{key: each[key] for key in beta}, beta]
    made["rankings"]["a vs b"] = with_sites()["rankings"]["move"] | {"contrast": ["a", "b"]}
    screen.show(made)
    panel = screen.board.sites
    assert [line.text for line in panel.lines[:3]] == [
        "E1  −3.0 dB at 14-30 Hz",
        "E2  unexpected  +5.0 dB at 14-30 Hz",
        "",
    ]
    assert panel.bands[0].text.strip() == "+1.5 dB at 13-30 Hz"
    assert screen.where(panel.map, DARK.confirmed).size
    assert [DARK.confirmed in tile.map.svg for tile in screen.board.tiles[:2]] == [True, False]
    screen.press("2")
    assert (panel.heading.text, panel.lines[0].text) == ("Sites: a less b", "No site is confirmed")
    assert screen.where(panel.map, DARK.confirmed).size == 0


def test_an_unexpected_component_is_marked_and_its_map_is_dimmed(screen):
    made = with_sites(confirmed=(7,))
    made["rankings"]["move"]["entries"][0]["expected"] = False
    screen.show(made)
    board = screen.board
    assert board.tiles[0].headline.text == "Unexpected response only"
    assert board.cards[0].standing.text == "Unexpected 0:21"
    assert board.map.faint and board.cards[0].topography.faint
    assert screen.where(board.spectrum, DARK.unexpected).size


def test_without_sites_the_map_takes_their_room(screen):
    screen.show(with_sites(names=[HOSTILE, *NAMES[1:]], place=HOSTILE))
    room = screen.board.sites.geometry()
    assert screen.board.sites.isVisible() and not screen.board.map_panel.geometry().intersects(room)
    screen.show(snapshot(31.0))
    assert not screen.board.sites.isVisible() and screen.board.map_panel.geometry() == room
    assert not screen.failures


def test_the_viewer_shows_a_session_from_before_places(read_only_screen):
    validate(old := summary(ROOT / "tests" / "fixtures" / "format-1"))
    read_only_screen.show(old)
    assert read_only_screen.board.tiles[0].headline.text == "Confirmed at C4"
    assert not read_only_screen.failures


@pytest.mark.parametrize(
    "change",
    [
        {"place": "nowhere"},
        {"sites": [site("E1")]},
        {"sites": [site(n, band_hz=[1]) for n in NAMES]},
        {"entries": 3},
    ],
)
def test_the_viewer_refuses_sites_that_do_not_fit(change):
    validate(made := json.loads(json.dumps(with_sites())))
    made["rankings"]["move"] |= change
    with pytest.raises(InputError, match="malformed"):
        validate(made)
