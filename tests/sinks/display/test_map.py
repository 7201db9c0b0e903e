"""The map of all tasks in the window: placing contacts, and the stimulation log."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog

from sinks.display import task_map_view
from sinks.drawing.palette import DARK, TASKS
from sinks.session_folder.implant_photo import open_picture
from tests.sinks.chart.made import GRID, STRIP, draw_picture, implant, true_pixels, with_chart
from tests.sinks.display.made import snapshot

CLICK, KEY = Qt.MouseButton.LeftButton, Qt.Key
SESSION = implant(GRID + STRIP, hand={"G1": 6.0}, tongue={"G64": 6.0})


@pytest.fixture
def photo(tmp_path):
    return open_picture(draw_picture(tmp_path / "chart-picture.jpg", turned=True), 64).photo


@pytest.fixture
def edits(screen):
    screen.window.views.edited.connect((asked := []).append)
    return asked


def click(screen, name):
    screen.wait(0)
    view = screen.window.views.map_board.map
    at = view.on_screen(*view.contacts.point(*true_pixels()[name])).toPoint()
    screen.qtbot.mouseClick(view, CLICK, pos=at)


def type_in(screen, text, key=KEY.Key_Return):
    screen.qtbot.keyClicks(screen.window.focusWidget(), text)
    screen.qtbot.keyClick(screen.window.focusWidget(), key)


def test_an_implant_opens_on_the_map_and_the_board_is_a_key_away(screen):
    views = screen.window.views
    screen.show(SESSION)
    assert views.map_board.isVisible() and not screen.board.isVisible()
    assert all(screen.where(views.map_board.map, colour).size for colour in TASKS[:2])
    screen.press("2")
    assert not screen.where(views.map_board.map, TASKS[0]).size
    assert "Only tongue" in views.map_board.notes.text
    screen.press("m")
    assert screen.board.isVisible() and screen.board.tiles[0].headline.text == "Confirmed at G1"
    assert not screen.failures


def test_a_task_s_row_says_how_many_cues_were_done(screen):
    shown = implant(hand={"G1": 6.0}, foot={})
    done = {"channel": "EMG", "n_cues": 21, "n_done": 14, "delay_s": 0.5}
    shown["rankings"]["hand"]["answers"] = done
    screen.show(shown)
    rows = screen.window.views.map_board.rows
    assert [row.name.text for row in rows[:2]] == ["hand · 14 of 21 done", "foot"]


def test_a_lost_stream_is_written_across_the_map(screen):
    screen.show(implant(state="lost", hand={"G1": 6.0}))
    view = screen.window.views.map_board
    assert screen.where(view, DARK.alarm).size and not screen.where(view, TASKS[0]).size


def test_a_scalp_session_keeps_the_board(screen):
    screen.show(snapshot())
    for key in "mcl":
        screen.press(key)
    assert screen.board.isVisible() and not screen.window.views.log.isVisible()


def test_clicks_on_a_turned_photo_in_perspective_place_every_contact(screen, photo, edits):
    screen.show(with_chart(SESSION, photo))
    screen.press("c")
    screen.wait(0)
    views = screen.window.views
    red, green, _ = np.moveaxis(screen.pixels(views.map_board.map), 2, 0)
    rows, columns = np.nonzero((green > 240) & (red < 20))
    assert rows.max() < len(red) / 3 and columns.max() < red.shape[1] / 3  # its green corner
    for name in ("G1", "G8", "G57", "G64"):
        click(screen, name)
    assert not edits and "do not go round" in views.placing.message.text()
    for name in ("G1", "G8", "G64", "G57", "S1", "S8"):
        assert views.placing.prompt.text == f"Click {name}"
        click(screen, name)
    click(screen, "G20")
    [grid, strip] = edits
    placed, truth = grid["place"] | strip["place"], true_pixels()
    np.testing.assert_allclose([placed[name] for name in truth], list(truth.values()), atol=2.5)


def test_a_disc_lies_on_its_contact_and_the_picture_is_decoded_once(screen, photo, monkeypatch):
    calls, decode = [], task_map_view.stored_picture
    monkeypatch.setattr(task_map_view, "stored_picture", lambda *a: calls.append(a) or decode(*a))
    view = screen.window.views.map_board.map
    screen.show(with_chart(SESSION, photo, true_pixels()))
    screen.wait(0)
    centre = screen.where(view, TASKS[0]).mean(axis=1) * [view.height(), view.width()]
    screen.show(with_chart(SESSION, photo, true_pixels()) | {"time_s": 31.0})
    view.svg = ""  # the picture alone
    under = screen.pixels(view)[tuple(centre.round().astype(int))]
    assert np.abs(under - [0xD0, 0xD4, 0xD8]).max() < 12 and len(calls) == 1


def test_a_finding_needs_its_kind_and_leaves_nothing_to_the_next(screen, edits):
    form = screen.window.views.log
    screen.show(SESSION)
    screen.press("l")
    for text in ("G1-G2", "", "4,5 A", "none"):
        type_in(screen, text)
    assert not edits and "Choose a kind" in form.message.text()
    for text in ("l", "", ""):
        type_in(screen, text)
    assert not edits and "current in mA" in form.message.text()
    form.current.setText("4,5 mA")
    form.afterdischarge.click()
    form.task.setCurrentIndex(2)
    for text in ("", "", "G3"):
        type_in(screen, text)
    form.nothing.click()
    stated = {"kind": "language", "current_ma": 4.5, "afterdischarge": True, "task": "tongue"}
    assert [edit["log"] for edit in edits] == [
        {"contacts": ["G1", "G2"], "finding": "none", **stated},
        {"contacts": ["G3"], "finding": "", "kind": "none"},
    ]


def test_a_probe_is_tagged_anywhere_on_the_picture(screen, photo, edits):
    form, view = screen.window.views.log, screen.window.views.map_board.map
    screen.show(with_chart(SESSION, photo, true_pixels()))
    screen.press("l")
    screen.wait(0)
    form.probe.click()
    for pixel in ([15, 15], true_pixels()["G20"]):
        screen.wait(1)
        at = view.on_screen(*view.contacts.point(*pixel)).toPoint()
        screen.qtbot.mouseClick(view, CLICK, pos=at)
        for text in ("s", "", "lip"):
            type_in(screen, text)
        assert edits[-1]["log"].pop("pixel") == pytest.approx(pixel, abs=2.5)
    assert edits == [{"log": {"contacts": [], "finding": "lip", "kind": "sensory"}}] * 2
    screen.qtbot.keyClick(form, KEY.Key_Escape)
    assert not view.whole


def test_typing_a_finding_fires_no_key_and_an_entry_can_be_taken_back(screen, photo, edits):
    shown, form = with_chart(SESSION, photo, true_pixels()), screen.window.views.log
    screen.show(shown)
    screen.press("l")
    for text in ("G1-G99", "m", "", "hand"):
        type_in(screen, text)
    assert not edits and "no contact or pair" in form.message.text()
    form.finding.clear()
    click(screen, "G1")
    click(screen, "G2")
    type_in(screen, "", KEY.Key_Down)
    for text in ("", "", "hand nn pxfs mcl r 12"):
        type_in(screen, text)
    entry = {"contacts": ["G1", "G2"], "finding": "hand nn pxfs mcl r 12", "kind": "sensory"}
    assert edits == [{"log": entry}] and not screen.asked
    assert (
        screen.window.status.state.text == "LIVE" and screen.window.views.map_board.target is None
    )
    shown["chart"]["stimulation"].append(entry)
    screen.show(shown)
    screen.qtbot.mouseDClick(form.back, CLICK)
    screen.qtbot.mouseClick(form.back, CLICK)
    assert edits[1:] == [{"unlog": entry}]
    screen.qtbot.mouseClick(form.load, CLICK)
    (dialog := screen.window.findChild(QFileDialog)).fileSelected.emit("found.csv")
    dialog.close()
    assert edits[2:] == [{"stimulation": "found.csv"}]
    screen.qtbot.keyClick(form.pair, KEY.Key_Escape)
    type_in(screen, "n", KEY.Key_N)
    assert [action["action"] for action in screen.asked] == ["new_block"]


def test_a_viewer_does_without_the_picture_and_edits_nothing(read_only_screen, photo):
    read_only_screen.show(with_chart(SESSION, photo, true_pixels(), [("G5 G6", "hand")]))
    read_only_screen.press("l")
    views = read_only_screen.window.views
    assert "stays on its computer" in views.map_board.notes.text and not views.log.isVisible()
    assert read_only_screen.where(views.map_board.map, DARK.text).size
    assert read_only_screen.where(views.map_board.map, TASKS[1]).size
    assert not read_only_screen.failures


def with_contrast():
    """Gamma rises more for the hand at G1. At G2 power falls, and more for the foot."""
    tasks = {"hand": {"G1": 6.0, "G2": -1.0}, "foot": {"G1": 2.0, "G2": -4.0}, "jaw": {"G9": 3.0}}
    made = implant(**tasks, **{"hand vs foot": {"G1": 4.0, "G2": 3.0, "G3": -1.0}})
    made["rankings"]["hand vs foot"]["contrast"] = ["hand", "foot"]
    made["rankings"]["hand"]["foci"] = ["G1"]
    return made


def test_a_contrast_says_on_the_map_which_task_responds_more(screen):
    screen.show(with_contrast())
    board = screen.window.views.map_board
    assert board.rows[3].contacts.text == "H>F: G1; F>H: G2; H≠F: G3"
    assert all(f">{said}<" in board.map.svg for said in ("H&gt;F", "F&gt;H", "H≠F"))
    assert "H responds more than F" in board.key.svg and "a focus" in board.key.svg
    screen.press("4")
    assert [colour in board.map.svg for colour in TASKS[:3]] == [True, True, False]
    screen.press("1")
    assert "H&gt;F" not in board.map.svg


def test_a_click_on_a_contact_opens_its_figure_unless_a_form_is_open(screen):
    screen.show(SESSION)
    views = screen.window.views

    def click_last():
        screen.wait(0)
        x, y, _ = views.map_board.map.contacts.spots[63]
        at = views.map_board.map.on_screen(x, y).toPoint()
        screen.qtbot.mouseClick(views.map_board.map, CLICK, pos=at)

    click_last()
    assert views.related.isVisible() and views.related.name.text.startswith("Site G64")
    screen.press("T")
    screen.press("L")
    click_last()
    assert views.related.isHidden()
