"""The cue window: keeps the programme's time, takes the keys, and finds its screen."""

from collections import deque
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QGuiApplication, QImage, QImageReader, QKeyEvent, QScreen
from PySide6.QtWidgets import QVBoxLayout, QWidget

from processors.cue_schedule import CueSequence
from sinks.cues.child_handle import CueOptions
from sinks.cues.decoder_feedback import Feedback
from sinks.cues.slide import Slide

_TICK_MS = 4


class CueWindow(QWidget):
    """Gives the cues. `commands` are the session's: "start", "press", and "leave_out"."""

    said = Signal(str, object)

    def __init__(
        self,
        cue_options: CueOptions,
        clock: Callable[[], float],
        publish: Callable[[str, float], None],
        has_reader: Callable[[], bool],
        commands: deque[list[Any]],
    ) -> None:
        super().__init__()
        self._cue_options, self._clock, self._publish = cue_options, clock, publish
        self._has_reader, self._commands = has_reader, commands
        self._sequence, self._problems = CueSequence(cue_options.schedule), list[str]()
        self._feedback = Feedback() if cue_options.feedback else None
        self._is_armed = self._has_begun = False
        self.slide = Slide(self._read_pictures(), self._painted)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.slide)
        self.setWindowTitle("Cues – mispectrum")
        self._timer = QTimer(self, interval=_TICK_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self.tick)

    @property
    def is_over(self) -> bool:
        return self._sequence.is_over

    def open(self) -> None:
        cue_options, screens = self._cue_options, QGuiApplication.screens()
        number = cue_options.screen or (1 if cue_options.manual else min(2, len(screens)))
        if is_missing := number > len(screens):
            self._problems.append(
                f"There is no screen {number}: this computer has {len(screens)}. The cues are in a "
                "window; connect the screen, drag the window there and press F11."
            )
        self._home = screens[0 if is_missing else number - 1]
        room = self._home.availableGeometry()
        self.setScreen(self._home)
        self.resize(room.size() * 0.35)
        self.move(room.bottomRight() - self.rect().bottomRight())
        is_shared = cue_options.in_session and len(screens) == 1 and not cue_options.screen
        if is_missing or is_shared or cue_options.manual:
            self.setWindowFlag(Qt.WindowType.WindowStaysOnTopHint)
            self.show()
        else:
            self.setGeometry(self._home.geometry())
            self.setCursor(Qt.CursorShape.BlankCursor)
            self.showFullScreen()
        if isinstance(application := QGuiApplication.instance(), QGuiApplication):
            application.screenRemoved.connect(self._lose_screen)
        self._timer.start()

    def tick(self) -> None:
        sequence, now_s = self._sequence, self._clock()
        while self._problems:
            self.said.emit("problem", self._problems.pop(0))
        while self._commands:
            command, *arguments = self._commands.popleft()
            if command == "leave_out":
                sequence.leave_out(*arguments)
            elif command == "press":
                self._press()
            else:
                self._is_armed = not self._cue_options.manual
        if self._is_armed and not self._has_begun and self._has_reader():
            self._press()
        if self._feedback:
            self.slide.level(self._feedback.levels())
        begun = sequence.advance(now_s)
        if begun is not None and QGuiApplication.platformName() == "xcb":
            self.raise_()  # X11 keeps a window on top only where a window manager runs
        self.slide.present(sequence.shown, self._notes(), begun is not None)
        if sequence.is_over:
            self._timer.stop()
            self.said.emit("over", None)
            self.close()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, labels = event.key(), self._cue_options.schedule.labels
        if event.isAutoRepeat():
            return
        if key == Qt.Key.Key_F11:
            self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen)
        elif key == Qt.Key.Key_Escape:
            # A session's cues cannot be opened again, so there it only gives the screen back.
            self._interrupt() if self._cue_options.in_session else self.close()
        elif self._cue_options.manual and 0 <= (at := key - Qt.Key.Key_1) < min(len(labels), 9):
            self._mark(labels[at])
        elif key in (Qt.Key.Key_Space, Qt.Key.Key_Return, Qt.Key.Key_Enter) or not (
            self._has_begun or self._cue_options.manual
        ):
            self._press()

    def _press(self) -> None:
        sequence, self._has_begun = self._sequence, True
        if self._cue_options.manual:
            if (label := sequence.upcoming) is not None:
                self._mark(label)
        elif sequence.is_running:
            sequence.pause()
        else:
            sequence.resume(self._clock())

    def _mark(self, label: str) -> None:
        """Publish a spoken command at its key's time, and echo it on the screen."""
        self._publish(label, now_s := self._clock())
        self._sequence.begin(label, now_s)

    def _painted(self, label: str) -> None:
        self._publish(label, self._clock())

    def _notes(self) -> list[str]:
        sequence = self._sequence
        if self._cue_options.manual:
            keyed = enumerate(self._cue_options.schedule.labels[:9], start=1)
            keys = "    ".join(f"{key}: {label} ({sequence.counts[label]})" for key, label in keyed)
            upcoming = sequence.upcoming
            return [f"Next, say “{upcoming}” and press Space" if upcoming else "All done", keys]
        if sequence.is_running or sequence.shown:
            return []
        if self._is_armed and not self._has_begun:
            return ["Waiting for the recording to begin"]
        return ["Paused. Space goes on" if self._has_begun else "Press any key to start"]

    def _read_pictures(self) -> dict[str, QImage]:
        pictures = {}
        for label, path in self._cue_options.pictures.items():
            reader = QImageReader(path)
            reader.setAutoTransform(True)
            reader.setDecideFormatFromContent(True)
            if label not in self._cue_options.schedule.labels:
                self._problems.append(f"There is no cue {label!r} for the picture {path}.")
            elif (picture := reader.read()).isNull():
                self._problems.append(
                    f"Cannot read the picture {path} ({reader.errorString()}), so the cue "
                    f"{label!r} is a word. Give a PNG or JPEG file."
                )
            else:
                pictures[label] = picture
        return pictures

    def _lose_screen(self, screen: QScreen) -> None:
        if screen is self._home:
            self._interrupt()
            self._problems.append("The cues' screen has gone, and they are paused. Space goes on.")

    def _interrupt(self) -> None:
        self._sequence.pause()
        self._has_begun = True
        self.unsetCursor()
        self.showNormal()
