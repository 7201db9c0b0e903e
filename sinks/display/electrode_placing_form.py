"""Places an electrode on the picture by a grid's four corners or a strip's two ends."""

from dataclasses import dataclass, replace

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QComboBox

from processors.channels.electrodes import Electrode, electrodes
from processors.contact_pixels import as_placed, corners, spread
from processors.errors import InputError
from processors.snapshot import Edit, Snapshot
from sinks.display.form_base import Form
from sinks.display.task_map_view import MapView
from sinks.display.widgets import Text
from sinks.drawing import implant_tasks
from sinks.drawing.svg import printable

_LONGEST_ROW = 32


@dataclass(frozen=True)
class _Piece:
    """An electrode whose rows the user may set, or else cells that are known."""

    title: str
    electrode: Electrode | None
    cells: dict[int, tuple[int, int]]
    is_part: bool = False  # one contact of an electrode, which is never asked for unbidden


class PlacingForm(Form):
    def __init__(self, view: MapView) -> None:
        super().__init__("Place the contacts", view)
        self._snapshot: Snapshot | None = None
        self._pieces: list[_Piece] = []
        self._clicks: list[list[float]] = []
        self._armed = True
        self.piece, self.rows = QComboBox(), QComboBox()
        self.prompt = Text(size=2.3, tone="significant", bold=True)
        self.remove = self.button("Take it off the picture", self._remove)
        self.add(
            self.button("Load picture", lambda: self.ask_for("picture", "A photo of the implant")),
            self.button("Load table", lambda: self.ask_for("pixels", "A table of pixels")),
        )
        for title, box in (("Electrode, or one contact", self.piece), ("Shape", self.rows)):
            box.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            box.setSizeAdjustPolicy(
                QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
            )
            self.column.addWidget(Text(title, 1.1, "muted"))
            self.add(box)
        self.column.addWidget(self.prompt)
        self.column.addWidget(self.message)
        self.column.addStretch(1)
        self.add(self.button("Undo the click", self._undo), self.button("Again", self._restart))
        self.add(self.remove, self.button("Esc  Close", self.done.emit))
        self.piece.currentIndexChanged.connect(self._choose)
        self.rows.currentIndexChanged.connect(self._restart)
        view.pixel_clicked.connect(self._click)

    def enter(self) -> None:
        super().enter()
        self.view.whole, self._snapshot = True, None
        self.view.setCursor(Qt.CursorShape.CrossCursor)

    def leave(self) -> None:
        super().leave()
        self.view.whole = False
        self.view.unsetCursor()

    def draw(self, snapshot: Snapshot) -> None:
        before, self._snapshot = self._snapshot, snapshot
        if (
            before
            and implant_tasks.chart_of(before)["picture"]
            == implant_tasks.chart_of(snapshot)["picture"]
        ):
            return
        self._pieces = _pieces(snapshot)
        self.piece.clear()
        self.piece.addItems([piece.title for piece in self._pieces])
        self.piece.setCurrentIndex(self._unplaced(0) or 0)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Backspace:
            self._undo()
        super().keyPressEvent(event)

    @property
    def _cells(self) -> dict[int, tuple[int, int]]:
        piece = self._pieces[self.piece.currentIndex()]
        if piece.electrode and (length := self.rows.currentData()):
            return replace(piece.electrode, row_length=length).cells
        return piece.cells

    def _unplaced(self, start: int) -> int | None:
        assert self._snapshot
        names, pixels = self._snapshot["channels"], implant_tasks.chart_of(self._snapshot)["pixels"]
        for at, piece in list(enumerate(self._pieces))[start:]:
            if not piece.is_part and not any(names[pick] in pixels for pick in piece.cells):
                return at
        return None

    def _choose(self) -> None:
        self.rows.clear()
        if self.piece.currentIndex() < 0:
            return
        if electrode := self._pieces[self.piece.currentIndex()].electrode:
            count = 1 + max(electrode.numbers.values())
            lengths = [n for n in range(2, _LONGEST_ROW + 1) if n <= len(electrode.numbers) / 2 + 2]
            self.rows.addItem("A straight strip", count)
            for length in lengths:
                self.rows.addItem(f"A grid with rows of {length}", length)
            self.rows.setCurrentIndex(
                max(self.rows.findData(electrode.row_length), 0) * electrode.is_grid
            )
        self.rows.setEnabled(electrode is not None)
        self._restart()

    def _restart(self) -> None:
        self._clicks, self._armed = [], True
        self._ask()

    def _undo(self) -> None:
        self._clicks, self._armed = self._clicks[:-1], True
        self._ask()

    def _ask(self) -> None:
        if self._snapshot is None or self.piece.currentIndex() < 0:
            return
        self.view.point_out(self._clicks, [])
        if not implant_tasks.chart_of(self._snapshot)["picture"]:
            self.prompt.say("Load a picture")
            self.say("A photo or drawing of the implant, as JPEG or PNG.")
            return
        cells, names = self._cells, self._snapshot["channels"]
        ends = [tuple(end) for end in corners(np.array(list(cells.values()))).tolist()]
        held = {cell: names[pick] for pick, cell in cells.items()}
        column, row = end = ends[len(self._clicks)]
        self.prompt.say(f"Click {held.get(end, f'row {row + 1}, column {column + 1}')}")
        step = f"{'Corner' if len(ends) == 4 else 'End'} {len(self._clicks) + 1} of {len(ends)}. "
        self.say(step * (len(ends) > 1) + "If it is hidden, click where it must lie.")

    def _click(self, pixel: list[float]) -> None:
        if self.isHidden() or self._snapshot is None or not self._armed:
            return
        cells = self._cells
        self._clicks.append(pixel)
        if len(self._clicks) < len(corners(grid := np.array(list(cells.values())))):
            self._ask()
            return
        try:
            points = spread(grid, np.array(self._clicks)).round(1).tolist()
        except InputError as error:
            self._restart()
            self.say(str(error), "alarm")
            return
        names = (self._snapshot["channels"][pick] for pick in cells)
        self.edited.emit(Edit(place=dict(zip(names, points, strict=True))))
        self._restart()
        following = self._unplaced(self.piece.currentIndex() + 1)
        if following is not None:
            self.piece.setCurrentIndex(following)
            return
        self._armed = False  # a stray click must not move what was just placed
        self.prompt.say("Placed")
        self.say("Check that each disc lies on its contact. To move one, choose it above.", "text")

    def _remove(self) -> None:
        if self._snapshot:
            names = self._snapshot["channels"]
            self.edited.emit(Edit(place={names[pick]: None for pick in self._cells}))
            self._restart()


def _pieces(snapshot: Snapshot) -> list[_Piece]:
    names, sensors = snapshot["channels"], snapshot["detail"]["sensors"]
    picks, pixels = implant_tasks.mapped(snapshot), implant_tasks.chart_of(snapshot)["pixels"]
    points = {pick: at for pick in picks if (at := sensors["positions_m"][pick])}
    placed = {pick: pixels[names[pick]] for pick in picks if names[pick] in pixels}
    pieces = []
    for each in electrodes(names, sensors["types"], picks):
        first, *_, last = (names[pick] for pick in each.numbers)
        title = printable(f"{first} to {last}", 50)
        cells = {at: (int(c[0]), int(c[1])) for at in each.numbers if (c := sensors["layout"][at])}
        if len(cells) == len(each.numbers):
            pieces.append(_Piece(title, None, cells))
        else:
            each = as_placed(each, placed) or as_placed(each, points) or each
            pieces.append(_Piece(title, each, each.cells))
    parts = {pick for piece in pieces for pick in piece.cells}
    return pieces + [
        _Piece(printable(names[pick], 50), None, {pick: (0, 0)}, pick in parts) for pick in picks
    ]
