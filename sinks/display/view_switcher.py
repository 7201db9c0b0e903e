"""The map of all tasks or the board of components, and what is shown beside or below it."""

from pathlib import Path

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QHBoxLayout, QSizePolicy, QStackedWidget, QVBoxLayout, QWidget

from processors.event_related.packed_averages import SiteOrComponent
from processors.signal.raw_display_chunk import Sweep
from processors.snapshot import Snapshot
from sinks.display.component_board import Board
from sinks.display.controls import Controls
from sinks.display.electrode_placing_form import PlacingForm
from sinks.display.event_related_panel import RelatedPanel
from sinks.display.form_base import Form, NoteField
from sinks.display.raw_signal_view import RawView
from sinks.display.stimulation_form import LogForm
from sinks.display.task_map_board import MapBoard
from sinks.display.widgets import scaled_font
from sinks.drawing import implant_tasks, verdict_words
from sinks.drawing.brain import has_brain, is_best_on_brain
from sinks.drawing.evidence_curves import EvidenceCurves


class Views(QWidget):
    """Switches between the views, and draws the one in front. `folder` is None in a viewer."""

    chosen = Signal()
    edited = Signal(object)

    def __init__(self, controls: Controls, folder: Path | None) -> None:
        super().__init__()
        self._controls = controls
        self._on_map = False
        self._wants_map: bool | None = None  # None until the user chooses
        self._wants_brain: bool | None = None
        self.board, self.map_board, self.stack = Board(), MapBoard(folder), QStackedWidget()
        self.placing, self.log = PlacingForm(self.map_board.map), LogForm(self.map_board.map)
        self.related, column, row = RelatedPanel(), QVBoxLayout(self), QHBoxLayout()
        column.setContentsMargins(0, 0, 0, 0)
        column.addLayout(row, 64)
        column.addWidget(self.related, 36)
        self.note = NoteField()
        column.addWidget(self.note)
        self.note.edited.connect(self.edited)
        controls.note.clicked.connect(self.note.begin)
        controls.brain.clicked.connect(self._toggle_brain)
        row.addWidget(self.stack, 70)
        # Or the view that is not in front would have a say in its height.
        self.stack.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.raw, self._raw_is_large, self._row = RawView(), False, row
        row.addWidget(self.raw)
        self.raw.hide()
        for view in (self.board, self.map_board):
            self.stack.addWidget(view)
            view.chosen.connect(self.chosen)
        for form, button in ((self.placing, controls.place), (self.log, controls.log)):
            row.addWidget(form, 30)
            form.hide()
            form.edited.connect(self.edited)
            form.done.connect(lambda: self._open(None))
            button.clicked.connect(lambda *_, f=form: self._open(f if f.isHidden() else None))
        controls.view.clicked.connect(self._switch)
        controls.raw.clicked.connect(self._enlarge)
        controls.related.clicked.connect(lambda: self.show_related(self.related.isHidden()))
        self.board.pointed_at.connect(self._point_at)
        self.map_board.map.contact_clicked.connect(self._point_at)
        # The figure is laid out for the room that it has, which settles after drawing.
        self._settle = QTimer(self, singleShot=True, interval=0)
        self._settle.timeout.connect(self.chosen)
        self.related.figure.resized.connect(self._settle.start)

    @property
    def current(self) -> Board | MapBoard:
        return self.map_board if self._on_map else self.board

    @property
    def front(self) -> QWidget:
        return self.raw if self.stack.isHidden() else self.current

    def add(self, sweep: Sweep) -> None:
        is_first = self.raw.history is None
        self.raw.add(sweep)
        if is_first:
            self._controls.offer_raw(True)
            self._share()

    @property
    def hint(self) -> str:
        keys = "↑↓ one task" if self._on_map else "↑↓ target · ←→ component"
        return f"{keys} · {verdict_words.RESEARCH_ONLY}"

    def draw(self, snapshot: Snapshot, curves: EvidenceCurves, latest: Snapshot) -> None:
        if "chart" in latest:  # a frozen view still shows what is being entered
            snapshot = {**snapshot, "chart": latest["chart"]}
        has_map = bool(implant_tasks.mapped(snapshot))
        wanted = implant_tasks.is_implant(snapshot) if self._wants_map is None else self._wants_map
        if self._on_map != (has_map and wanted):
            self._on_map = not self._on_map
            self.stack.setCurrentWidget(self.current)
        on_brain = self._is_on_brain(snapshot)
        self._controls.offer(has_map, self._on_map, has_brain(snapshot), on_brain)
        self.raw.mark(latest["health"]["bad_channels"])
        self._share()
        if self._on_map:
            self.map_board.draw(snapshot, on_brain)
            for form in (self.placing, self.log):
                if not form.isHidden():
                    form.draw(latest)
        elif not self.stack.isHidden():
            self.board.draw(snapshot, curves)
        if not self.related.isHidden():
            self.related.draw(snapshot, self.current.target)

    def show_related(self, shown: bool, subject: SiteOrComponent | None = None) -> None:
        self.related.subject = subject
        self.related.setVisible(shown)
        self.board.make_room(shown)
        self.chosen.emit()

    def rescale(self) -> None:
        for form in (self.placing, self.log):
            form.rescale()
        self.note.setFont(scaled_font(self, 1.25))

    @property
    def _has_form(self) -> bool:
        return not (self.placing.isHidden() and self.log.isHidden())

    def _point_at(self, subject: SiteOrComponent) -> None:
        if not self._has_form:  # or the click is the form's
            self.show_related(True, subject)

    def _share(self) -> None:
        """Share the room with the raw signal: a map stays beside it, and the board gives way."""
        has_form = self._has_form
        is_large = self._raw_is_large and self.raw.history is not None and not has_form
        self.raw.setVisible(is_large or (self._on_map and bool(self.raw.history) and not has_form))
        self._row.setStretchFactor(self.raw, 160 if is_large else 24)
        self.stack.setVisible(self._on_map or not is_large)
        self.map_board.side.setVisible(not (is_large or has_form))

    def _is_on_brain(self, snapshot: Snapshot) -> bool:
        """Tell whether to draw on the brain. The forms need the flat map, to click contacts."""
        if self._has_form or not has_brain(snapshot):
            return False
        return is_best_on_brain(snapshot) if self._wants_brain is None else self._wants_brain

    def _toggle_brain(self) -> None:
        self._wants_brain = self.map_board.brain.isHidden()
        self._open(None)

    def _enlarge(self) -> None:
        self._raw_is_large = not self._raw_is_large
        self._open(None)

    def _switch(self) -> None:
        self._raw_is_large = False
        self._wants_map = not self._on_map
        self._open(None)

    def _open(self, chosen: Form | None) -> None:
        for form in (self.placing, self.log):
            if form is not chosen:
                form.leave()
        if chosen:
            self._wants_map = True
            chosen.enter()
        else:
            self.window().setFocus()
        self._share()
        self.chosen.emit()
