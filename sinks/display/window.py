"""The window: takes snapshots, keeps time, and turns keys and clicks into actions."""

import copy
import itertools
import time
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QColor, QKeyEvent, QPalette, QResizeEvent
from PySide6.QtWidgets import QLayout, QVBoxLayout, QWidget

from processors.signal.raw_display_chunk import Sweep
from processors.snapshot import Action, Snapshot
from sinks.display.bci_panels import DecoderPanel, LoopPanel
from sinks.display.controls import Controls
from sinks.display.redraw_pacing import RedrawPace
from sinks.display.snapshot_mailbox import Delivery
from sinks.display.status_bar import StatusBar, status
from sinks.display.view_switcher import Views
from sinks.display.widgets import Text, Veil
from sinks.drawing import verdict_words
from sinks.drawing.evidence_curves import EvidenceCurves
from sinks.drawing.palette import DARK, Tone
from sinks.drawing.svg import printable

_FRAME_MS = 25
_REDRAW_EVERY_S = 0.25
_MESSAGE_S = 4.0


class Window(QWidget):
    """Shows what `collect` delivers. Without `act` it is read-only."""

    failed = Signal(str)
    closed = Signal()
    pressed = Signal()

    def __init__(
        self,
        title: str,
        collect: Callable[[], Delivery | None],
        picture_dir: Path,
        act: Callable[[Action], None] | None,
        *,
        clock: Callable[[], float] = time.monotonic,
        sweeps: Callable[[], list[Sweep]] = list,
    ) -> None:
        super().__init__()
        self._collect, self._picture_dir, self._act, self._clock = collect, picture_dir, act, clock
        self._sweeps = sweeps
        self._pace, self._curves = RedrawPace(), EvidenceCurves()
        self._latest: Snapshot | None = None
        self._frozen: tuple[Snapshot, EvidenceCurves] | None = None
        self._error = ""
        self._collect_at_s = self._message_until_s = self._armed_until_s = -1.0
        self.status = StatusBar(title if act else f"{title} (read-only)")
        self.controls = Controls(read_only=act is None)
        self.views = Views(self.controls, picture_dir if act else None)
        self.board, self.decoder, self.loop = self.views.board, DecoderPanel(), LoopPanel()
        self.veil = Veil(self.board)
        self._arrange(title)
        self.views.chosen.connect(self._redraw)
        self.views.raw.clicked.connect(self._mark)
        self.controls.pin.clicked.connect(self._pin)
        self.controls.exclude.clicked.connect(self._exclude)
        self.controls.block.clicked.connect(self._new_block)
        self.controls.freeze.clicked.connect(self._freeze)
        self.controls.save.clicked.connect(self._save)
        self._timer = QTimer(self, interval=_FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self.tick)
        self._timer.start()

    @property
    def shown(self) -> Snapshot | None:
        return self._frozen[0] if self._frozen else self._latest

    def tick(self) -> None:
        """Make one frame."""
        now_s = self._clock()
        if now_s >= self._collect_at_s:
            self._receive(now_s)
        frozen_at_s = self._frozen[0]["time_s"] if self._frozen else None
        now = status(self._latest, self._pace.silence_s(now_s), frozen_at_s, bool(self._error))
        self.status.light(now)
        self.veil.lie_on(self.views.front)
        self.veil.cover(now.alarm, opaque=bool(self._error))
        for sweep in self._sweeps():
            self.views.add(sweep)
        self.views.raw.scroll_to(now_s, bool(self._frozen))
        if not self._frozen and self.board.isVisible():
            self.board.traces.scroll_to(self._pace.playhead_s(now_s))
        if now_s >= self._message_until_s:
            self.controls.message.say(self.views.hint, "muted")

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, board = event.key(), self.views.current
        # A key that is held down must not toggle a pin, or answer the question of a new block.
        if event.isAutoRepeat() or event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            return
        if key in (Qt.Key.Key_Up, Qt.Key.Key_Down):
            board.step_target(1 if key == Qt.Key.Key_Down else -1)
        elif key in (Qt.Key.Key_Left, Qt.Key.Key_Right):
            board.step_component(1 if key == Qt.Key.Key_Right else -1)
        elif Qt.Key.Key_1 <= key <= Qt.Key.Key_9:
            board.choose_target(key - Qt.Key.Key_1)
        elif key == Qt.Key.Key_Escape:
            self._armed_until_s = self._message_until_s = -1.0
            board.choose_component(None)
            self.views.show_related(False)
        elif key == Qt.Key.Key_F11:
            self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen)
        elif key == Qt.Key.Key_Space:
            self.pressed.emit()
        elif key in (Qt.Key.Key_Plus, Qt.Key.Key_Equal, Qt.Key.Key_Minus):
            self.views.raw.magnify(-1 if key == Qt.Key.Key_Minus else 1)
        elif key in (Qt.Key.Key_PageUp, Qt.Key.Key_PageDown):
            self.views.raw.turn_page(-1 if key == Qt.Key.Key_PageUp else 1)
        elif key < 128:
            self.controls.press(chr(key))

    def resizeEvent(self, event: QResizeEvent) -> None:
        for text in self.findChildren(Text):
            text.updateGeometry()
        self.board.traces.rescale()
        self.controls.rescale()
        self.views.rescale()

    def closeEvent(self, event: QCloseEvent) -> None:
        self._timer.stop()
        self.closed.emit()

    def _arrange(self, title: str) -> None:
        self.setWindowTitle(f"{printable(title)} – mispectrum")
        palette = self.palette()
        palette.setColor(QPalette.ColorRole.Window, QColor(DARK.page))
        self.setPalette(palette)
        column = QVBoxLayout(self)
        column.setContentsMargins(8, 8, 8, 8)
        column.setSizeConstraint(QLayout.SizeConstraint.SetNoConstraint)
        column.addWidget(self.status)
        column.addWidget(self.decoder, 1)
        column.addWidget(self.loop, 1)
        column.addWidget(self.views, 4)
        column.addWidget(self.controls)
        self.setMinimumSize(800, 500)
        self.resize(self.screen().availableSize() * 0.94)

    def _receive(self, now_s: float) -> None:
        try:
            if (delivery := self._collect()) is None:
                return
            snapshot, samples = delivery
            for sample in samples:
                self._curves.add(sample)
            self._pace.arrive(snapshot["time_s"], now_s)
            self.status.draw(snapshot)
        except Exception as error:
            self._fail(error)
            return
        before, self._latest = self._latest, snapshot
        self._collect_at_s = now_s + _REDRAW_EVERY_S
        if before and snapshot["actions"] and snapshot["actions"][-1:] != before["actions"][-1:]:
            self._say(verdict_words.deed(snapshot["actions"][-1]))
        if before and (notes := snapshot.get("notes", []))[len(before.get("notes", [])) :]:
            self._say(f"Noted at {verdict_words.clock(notes[-1]['time_s'])}: {notes[-1]['text']}")
        self._redraw(recover=True)

    def _redraw(self, recover: bool = False) -> None:
        if self._latest is None:
            return
        try:
            self.views.draw(*(self._frozen or (self._latest, self._curves)), self._latest)
            self.decoder.draw(self.shown or self._latest)
            self.loop.draw(self.shown or self._latest)
        except Exception as error:
            self._fail(error)
            return
        if recover:
            self._error = ""
        controls = self.controls
        # What changes results acts on the present, so a view of the past offers none of it.
        able = bool(self._act) and not self._frozen and self._latest["health"]["state"] != "ended"
        able = able and not self._error
        controls.block.setEnabled(able)
        controls.exclude.setEnabled(able and self.board.focus is not None)
        controls.pin.setEnabled(able and (self.board.focus is not None or self._would_unpin()))
        controls.pin.setText("P  Unpin" if self._would_unpin() else "P  Pin")
        excluded = self.board.focus in self._latest["excluded"]
        controls.exclude.setText("X  Include" if excluded else "X  Exclude")

    def _fail(self, error: Exception) -> None:
        """Cover the results until a snapshot can be drawn, since half-drawn ones could mislead."""
        text = f"The display cannot show a snapshot: {error}"
        self.status.warning.say(text, "alarm")
        for button in (self.controls.pin, self.controls.exclude):
            button.setEnabled(False)
        if text != self._error:
            self._error = text
            self.failed.emit(text)

    def _would_unpin(self) -> bool:
        if self.shown is None or self.board.target is None:
            return False
        ranking = self.shown["rankings"][self.board.target]
        # A pin outlives its component, and must still be possible to lift.
        return ranking["pinned"] and ranking["selected"] in (None, self.board.focus)

    def _pin(self) -> None:
        if self._would_unpin():
            self._ask(Action(action="unpin", target=self.board.target, id=None))
        else:
            self._ask(Action(action="pin", target=self.board.target, id=self.board.focus))

    def _exclude(self) -> None:
        id_ = self.board.focus
        excluded = self._latest is not None and id_ in self._latest["excluded"]
        self._ask(Action(action="include" if excluded else "exclude", target=None, id=id_))
        # The selection moves on; the focus stays, so that a second press undoes the first.
        self.board.choose_component(id_)

    def _mark(self, name: str) -> None:
        if (latest := self._latest) is None or latest["health"]["state"] == "ended":
            self._say("The session has ended. Replay it with --set input.bad_channels=NAME")
        elif name not in latest["channels"]:
            self._say(f"{name} is not mapped")
        elif name in latest["health"]["bad_channels"]:
            self._ask(Action(action="mark_good", target=None, id=None, channel=name))
        else:
            self._ask(Action(action="mark_bad", target=None, id=None, channel=name))

    def _new_block(self) -> None:
        if self._clock() < self._armed_until_s:
            self._armed_until_s = self._message_until_s = -1.0
            self._ask(Action(action="new_block", target=None, id=None))
        else:
            self._armed_until_s = self._clock() + _MESSAGE_S
            self._say("Press N again to clear all evidence", "artifact")

    def _ask(self, action: Action) -> None:
        if self._act:
            self._act(action)

    def _freeze(self) -> None:
        if self._frozen or self._latest is None:
            self._frozen = None
        else:
            self._frozen = self._latest, copy.deepcopy(self._curves)
        self.controls.freeze.setText("F  Resume" if self._frozen else "F  Freeze")
        self._redraw()

    def _save(self) -> None:
        paths = (self._picture_dir / f"picture-{number:03}.png" for number in itertools.count(1))
        try:
            self._picture_dir.mkdir(parents=True, exist_ok=True)
            path = next(path for path in paths if not path.exists())
            saved = self.grab().save(str(path))
        except OSError:
            saved = False
        if saved:
            self._say(f"Saved {path.name}")
        else:
            self._say(f"Cannot save a picture in {self._picture_dir}", "alarm")

    def _say(self, text: str, tone: Tone = "text") -> None:
        self._message_until_s = self._clock() + _MESSAGE_S
        self.controls.message.say(text, tone)
