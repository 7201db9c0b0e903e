"""The window: its four steps, the command that they make, and the one that is running."""

import threading
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QCloseEvent, QColor, QGuiApplication, QPalette, QResizeEvent
from PySide6.QtWidgets import QLayout, QPlainTextEdit, QStackedWidget, QVBoxLayout, QWidget

from processors.errors import InputError
from processors.printable_text import printable
from sinks.display.widgets import Text, scaled_font
from sinks.drawing.palette import DARK, Tone
from sinks.drawing.verdict_words import RESEARCH_ONLY
from sinks.session_folder.writer import CONFIG, check_free, dated_name
from streamer.start_window.channel_edits import has_implant
from streamer.start_window.channels_page import ChannelsPage
from streamer.start_window.command_process import Job
from streamer.start_window.result_page import ResultPage
from streamer.start_window.saved_setups import SavedSetups, restored
from streamer.start_window.session_page import SessionPage
from streamer.start_window.signal_preview import Preview
from streamer.start_window.source_page import SourcePage
from streamer.start_window.user_choices import Setup, Source, command_line
from streamer.start_window.widgets import Words, button, fill, row, style_sheet

SOURCE, CHANNELS, SESSION, RESULT = range(4)
_STEPS = ("1  Source", "2  Channels", "3  Session", "4  Result")
_FRAME_MS = 40


class StartWindow(QWidget):
    """The start window. Setting `stop` ends what is running, and closes it."""

    closed = Signal()

    def __init__(self, local: bool, stop: threading.Event) -> None:
        super().__init__()
        self._stop, self._saved = stop, SavedSetups()
        parent = next((folder.parent for folder in self._saved.sessions()), Path.cwd())
        self.setup = Setup(local=local, folder=str(parent / dated_name()))
        self.preview: Preview | None = None
        self.job: Job | None = None
        self._has_result, self._problem = False, ""
        self.sources, self.channels = SourcePage(self._saved), ChannelsPage(self.setup)
        self.session, self.result, self.pages = (
            SessionPage(self.setup),
            ResultPage(),
            QStackedWidget(),
        )
        self.steps = [button(text, partial(self._go, n), True) for n, text in enumerate(_STEPS)]
        self.next, self.message = button("Next", self._next), Words()
        self.command = QPlainTextEdit(readOnly=True)
        self.command.setObjectName("typed")
        self.copy = button("Copy", self._copy)
        self._arrange()
        self._connect()
        self._timer = QTimer(self, interval=_FRAME_MS)
        self._timer.timeout.connect(self.tick)
        self._timer.start()
        self._go(SOURCE)

    def tick(self) -> None:
        page, preview = self.pages.currentIndex(), self.preview
        if self._stop.is_set():
            self._shut_down()
        elif page == SOURCE:
            self.sources.refresh()
        elif page == RESULT:
            self.result.refresh(self.job)
            if self.job and not self.job.is_running:
                self._finish(self.job)
        elif preview:
            self._follow(preview)
        self._enable()

    def resizeEvent(self, event: QResizeEvent) -> None:
        size_px = scaled_font(self, 1.05).pixelSize()
        self.setStyleSheet(style_sheet(size_px))
        self.command.setFixedHeight(round(4 * size_px))
        for text in self.findChildren(Text):
            text.updateGeometry()

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.job and self.job.is_running:
            self._say("This window is needed to stop what is running. Stop that first.")
            event.ignore()
            return
        self._timer.stop()
        self._close_preview()
        self.sources.stop_looking()
        self.closed.emit()

    def _arrange(self) -> None:
        self.setWindowTitle("mispectrum")
        palette = self.palette()
        palette.setColor(QPalette.ColorRole.Window, QColor(DARK.page))
        self.setPalette(palette)
        for page in (self.sources, self.channels, self.session, self.result):
            self.pages.addWidget(page)
        self.next.setObjectName("go")
        (notice := Words(RESEARCH_ONLY)).setWordWrap(False)
        column = QVBoxLayout(self)
        column.setContentsMargins(8, 8, 8, 8)
        column.setSizeConstraint(QLayout.SizeConstraint.SetNoConstraint)
        foot = row(self.command, self.copy, self.next)
        fill(column, (row(*self.steps, None, notice), self.pages, self.message, foot))
        column.setStretch(1, 1)
        self.setMinimumSize(960, 560)
        self.resize(self.screen().availableSize() * 0.9)

    def _connect(self) -> None:
        self.sources.source_chosen.connect(self._choose)
        self.sources.setup_chosen.connect(self._restore)
        self.sources.session_chosen.connect(self._open)
        self.channels.changed.connect(self._changed)
        self.session.changed.connect(self._changed)
        self.result.asked.connect(self._run)
        self.result.fed_back.connect(self._feed_back)
        self.result.stopped.connect(lambda: self.job.interrupt() if self.job else None)

    def _enable(self) -> None:
        page, is_idle = self.pages.currentIndex(), self.job is None
        has_source = self.setup.source is not None
        for number, allowed in enumerate((True, has_source, has_source, self._has_result)):
            self.steps[number].setEnabled(number == page or (allowed and is_idle))
            self.steps[number].setChecked(number == page)
        self.copy.setEnabled(not self.command.document().isEmpty())
        self.next.setText({SESSION: "Start", RESULT: "Another session"}.get(page, "Next"))
        self.next.setEnabled(is_idle and (has_source or page == RESULT))

    def _go(self, page: int) -> None:
        self.pages.setCurrentIndex(page)
        if page == SOURCE:
            self.sources.enter()
        elif page != RESULT:
            self.session.draw()
        self._changed()
        self._enable()

    def _next(self) -> None:
        if (page := self.pages.currentIndex()) == SESSION:
            self._start()
        elif page == RESULT:
            self._go(CHANNELS if self.setup.source else SOURCE)
        else:
            self._go(page + 1)

    def _changed(self) -> None:
        """Show the set-up's command, and check the signal with its settings."""
        source, page = self.setup.source, self.pages.currentIndex()
        self._problem = ""
        self._say("")
        if page == RESULT:
            return
        self._show(self.setup.arguments() if source else None)
        if source is None or page == SOURCE:
            return
        try:
            settings = self.setup.settings()
        except InputError as error:
            self._say(str(error))
            return
        if self.preview is None:
            self.channels.reset()
            self.preview = Preview(source, settings)
        self.preview.use(settings)

    def _follow(self, preview: Preview) -> None:
        checked, channels = preview.checked, preview.channels
        self.channels.refresh(preview)
        self.session.offer(list(checked.events) if checked else [], channels)
        if channels and (is_implant := has_implant(channels)) != self.setup.is_implant:
            self.setup.is_implant = is_implant
            self.session.draw()
            self._changed()
        if (problem := preview.problem or preview.advice) != self._problem:
            self._problem = problem
            self._say(problem, "alarm" if preview.problem else "artifact")

    def _choose(self, source: Source) -> None:
        """The corrections stay, for the same amplifier under another name."""
        self._close_preview()
        self.session.reset()
        if self.setup.source or self.setup.invert is None:  # a loaded set-up's answer stands
            self.setup.invert = self._saved.polarity(source)
        self.setup.source = source
        if source == Source("demo", "nerve"):
            self.setup.use = "sulcus"
        self._go(CHANNELS)

    def _restore(self, path: Path) -> None:
        try:
            found = restored(path)
        except InputError as error:
            self._say(str(error))
            return
        self._close_preview()
        old = self.setup
        self.setup = replace(
            found, source=found.source or old.source, folder=old.folder, local=old.local
        )
        self.setup.invert = found.invert or self._saved.polarity(self.setup.source)
        self.channels.setup = self.session.setup = self.setup
        self._go(CHANNELS if self.setup.source else SOURCE)
        if self.setup.source is None:
            self._say(f"“{path.stem}” is loaded. Choose its source.", "text")

    def _open(self, folder: Path) -> None:
        self._has_result = True
        self.result.open(folder)
        self._show(None)
        self._go(RESULT)

    def _feed_back(self, calibration: Path) -> None:
        self.setup.use, self.setup.calibration = "feedback", str(calibration)
        self._go(SESSION if self.setup.source else SOURCE)

    def _start(self) -> None:
        """Run the session, whatever the signal check says."""
        setup = self.setup
        setup.folder = setup.folder or str(Path(dated_name()).absolute())
        try:
            setup.settings()
            check_free(setup.options().out)
        except InputError as error:
            self._say(str(error))
            return
        if setup.use == "feedback" and not setup.calibration:
            self._say("Feedback needs a decoder. Choose the folder of a calibration.")
        elif setup.timed_by in ("cues", "spoken") and not setup.cues:
            self._say("No task is chosen. Tick those that the subject is to do.")
        else:
            self._close_preview()
            self._run(setup.arguments())
            try:
                self._saved.save(setup)
            except OSError as error:
                self._say(f"The set-up cannot be saved in {self._saved.folder}: {error.strerror}.")

    def _run(self, arguments: list[str]) -> None:
        if arguments[0] not in ("export", "report"):
            self._open(Path(arguments[arguments.index("--out") + 1]))
            with suppress(OSError):  # saving the set-up tells of that
                self._saved.remember(self.result.folder)
        self._say("")
        self._show(arguments)
        self.job = Job(arguments)
        self._enable()

    def _finish(self, job: Job) -> None:
        """A session that never began leaves everything as it was entered."""
        self.job, folder = None, self.result.folder
        if (folder / CONFIG).is_file():
            if folder == self.setup.options().out:
                self.setup.folder = str(folder.parent / dated_name())
        elif job.arguments == self.setup.arguments():
            self._has_result = False
            self._go(SESSION)
        self._say(job.error)

    def _shut_down(self) -> None:
        if self.job:
            self.job.interrupt()
            self.job.wait()
        self.close()

    def _close_preview(self) -> None:
        if self.preview:
            self.preview.close()
        self.preview = None

    def _show(self, arguments: list[str] | None) -> None:
        self.command.setPlainText(command_line(arguments) if arguments else "")

    def _copy(self) -> None:
        QGuiApplication.clipboard().setText(self.command.toPlainText())

    def _say(self, text: str, tone: Tone = "alarm") -> None:
        self.message.say(printable(text), tone)
        self.message.setVisible(bool(text))
