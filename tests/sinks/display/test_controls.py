"""Keys and clicks."""

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QImage

from tests.sinks.display.made import snapshot

CLICK = Qt.MouseButton.LeftButton


def test_a_target_is_chosen_by_click_number_or_arrow(screen):
    screen.show(snapshot(targets=tuple("abcde")))
    heading = screen.board.map_panel.heading
    screen.qtbot.mouseClick(screen.board.tiles[1].headline, CLICK)
    assert heading.text == "Map of b"
    screen.press("5")
    assert (heading.text, screen.board.tiles[0].name.text) == ("Map of e", "5  e")
    screen.press(Qt.Key.Key_Down)
    assert heading.text == "Map of a"


def test_pin_and_unpin(screen):
    screen.show(snapshot())
    screen.qtbot.mouseClick(screen.board.cards[1].topography, CLICK)
    assert screen.board.trace_panel.heading.text.startswith("#3 ")
    screen.qtbot.mouseClick(screen.window.controls.pin, CLICK)
    pinned = snapshot()
    pinned["rankings"]["move"] |= {"selected": 3, "pinned": True}
    screen.show(pinned)
    assert screen.board.cards[1].figures.text.startswith("PINNED")
    screen.press("p")
    assert screen.asked == [
        {"action": "pin", "target": "move", "id": 3},
        {"action": "unpin", "target": "move", "id": None},
    ]


def test_exclude_and_include(screen):
    screen.show(snapshot())
    screen.press(Qt.Key.Key_Left)
    screen.press("x")
    screen.show(snapshot() | {"excluded": [5]})
    assert screen.board.cards[2].standing.text == "Excluded"
    screen.press("x")
    assert [(a["action"], a["id"]) for a in screen.asked] == [("exclude", 5), ("include", 5)]


def test_a_click_on_the_spectrum_gives_that_component_a_card(screen):
    screen.show(snapshot())
    spectrum = screen.board.spectrum
    at = QPointF(*spectrum.chart.at(4, 0.05)) * spectrum.width() / spectrum.chart.width
    screen.qtbot.mouseClick(spectrum, CLICK, pos=at.toPoint())
    assert screen.cards == [7, 3, 11]
    assert screen.board.cards[2].chosen
    screen.press(Qt.Key.Key_Escape)
    assert screen.board.cards[0].chosen


def test_a_new_block_takes_two_presses(screen):
    screen.show(snapshot())
    screen.press("n")
    screen.wait(10.0)
    screen.press("n")
    assert not screen.asked
    screen.press("n")
    assert screen.asked == [{"action": "new_block", "target": None, "id": None}]


def test_freezing_holds_the_picture_and_loses_no_evidence(screen):
    screen.show(snapshot(1.0, evidence=1.0))
    screen.press("f")
    before = screen.pixels(screen.board)
    screen.show(snapshot(2.0, evidence=2.0, confirmed=(3,)))
    screen.press("x")
    assert (screen.pixels(screen.board) == before).all()
    assert screen.window.status.state.text == "FROZEN 0:01"
    assert not screen.asked
    screen.qtbot.mouseClick(screen.window.controls.freeze, CLICK)
    [(_, values)] = screen.plotted(screen.board.cards[0].evidence, stroke_width="2.5")
    assert values.round(1).tolist() == [1, 2]


def test_pictures_never_overwrite(screen, tmp_path):
    screen.show(snapshot())
    screen.press("s")
    screen.press("s")
    assert [QImage(str(path)).width() for path in tmp_path.glob("*.png")] == [1280, 1280]


def test_a_read_only_window_offers_no_actions(read_only_screen):
    read_only_screen.show(snapshot())
    buttons = read_only_screen.window.controls.buttons.items()
    assert [key for key, b in buttons if b.isVisible() or b.isEnabled()] == ["F", "S", "T"]
