"""The map of all tasks on a brain."""

import pytest
from PySide6.QtCore import Qt

from processors.errors import InputError
from sinks.display.snapshot_validation import validate
from sinks.drawing.palette import TASKS
from tests.sinks.chart.made import STRIP, implant


def with_anatomy(kind):
    made = implant(STRIP, kind, hand={"S2": 3.0})
    made["anatomy"] = {
        "space": "LPS",
        "axes": "LPS",
        "positions_mm": {name: [60.0 - 5 * n, 0.0, 10.0] for n, name in enumerate(STRIP)},
        "brain": "template",
        "views": {"behind": {"box_mm": [-80.0, -80.0, 160.0, 140.0], "contacts": STRIP}},
    }
    return made


@pytest.mark.parametrize(("kind", "at_first"), [("seeg", True), ("ecog", False)])
def test_depth_electrodes_open_on_the_brain_and_a_key_changes_that(screen, kind, at_first):
    board = screen.window.views.map_board
    screen.show(with_anatomy(kind))
    assert (board.brain.isVisible(), board.map.isVisible()) == (at_first, not at_first)
    if not at_first:
        screen.press(Qt.Key.Key_B)
    screen.wait(1)
    columns = screen.where(board.brain, TASKS[0])[1]
    assert columns.size and columns.max() < 0.35 and "pictures are not here" in board.notes.text
    screen.press(Qt.Key.Key_L)  # the log needs contacts to click
    assert board.map.isVisible() and not screen.failures


def test_a_viewer_refuses_a_view_of_a_contact_without_a_position():
    validate(made := with_anatomy("seeg"))
    del made["anatomy"]["positions_mm"]["S1"]
    with pytest.raises(InputError, match="a view"):
        validate(made)
