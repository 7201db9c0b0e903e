"""The last page: a session as it runs, and what can be done with its folder afterwards."""

from collections.abc import Iterator
from functools import partial
from itertools import count
from pathlib import Path

from PySide6.QtCore import QUrl, Signal
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QFileDialog, QPlainTextEdit, QWidget

from processors.errors import InputError
from processors.printable_text import printable
from sinks.display.widgets import Text
from sinks.drawing import decoding, verdict_words
from sinks.session_folder.reader import read_summary
from sinks.session_folder.writer import RECORDING
from streamer.start_window.command_process import Job
from streamer.start_window.session_page import space_box
from streamer.start_window.widgets import PathField, Words, button, panel, row

_FORMATS = {"slicer": "3D Slicer", "nifti": "NIfTI", "edf": "EDF+", "bdf": "BDF", "bids": "BIDS"}
_Mode = QFileDialog.FileMode


class ResultPage(QWidget):
    """The last page. `asked` gives a command to run, and `fed_back` a calibration's folder."""

    asked, fed_back, stopped = Signal(list), Signal(object), Signal()

    def __init__(self) -> None:
        super().__init__()
        self.folder, self._state = Path(), ""
        self.headline, self.verdicts = Text(size=2.0, bold=True), Words()
        self.log = QPlainTextEdit(readOnly=True, maximumBlockCount=1000)
        self.log.setObjectName("typed")
        self.stop = button("Stop and save", self.stopped.emit)
        self.report = button("Open the report", self._open_report)
        self.replay = button("Replay it", self._replay)
        self.feed_back = button("Give feedback with it", lambda: self.fed_back.emit(self.folder))
        self.exports = {to: button(x, partial(self._export, to)) for to, x in _FORMATS.items()}
        self.table = PathField("The electrodes' positions", _Mode.ExistingFile, "the session's own")
        self.mri, self.space = PathField("An MRI", _Mode.ExistingFile), space_box()
        self._arrange()

    def open(self, folder: Path) -> None:
        self.folder, self._state = folder.absolute(), ""
        self.log.clear()
        self.space.setCurrentIndex(0)
        for field in (self.table, self.mri):
            field.put("")

    def refresh(self, job: Job | None) -> None:
        while job and job.lines:
            self.log.appendPlainText(printable(job.lines.popleft()))
        is_busy = job is not None and job.is_running
        is_session = job is not None and is_busy and job.arguments[0] not in ("export", "report")
        is_saved = (self.folder / "report.html").is_file()
        state = "Saved" if is_saved else "Running" if is_session else "Cut short"
        if state != self._state:
            self._state = state
            self.headline.say(f"{state}: {self.folder.name}", "confirmed" if is_saved else "text")
            self.verdicts.say("" if state == "Running" else "\n".join(self._verdicts()), "text")
        self.stop.setText("Close the display" if is_saved else "Stop and save")
        self.stop.setVisible(is_session)
        self.report.setText("Open the report" if is_saved or is_busy else "Make the report")
        self.report.setEnabled(is_saved or not is_busy)
        self.replay.setEnabled(not is_busy and (self.folder / RECORDING).is_file())
        self.feed_back.setVisible(not is_busy and (self.folder / "decoder.npz").is_file())
        for each in self.exports.values():
            each.setEnabled(not is_busy)

    def _arrange(self) -> None:
        actions = row(self.stop, self.report, self.feed_back, self.replay, None)
        session = panel("Session", self.headline, self.verdicts, actions, self.log)
        exports = list(self.exports.values())
        export = panel(
            "Export, to a folder beside it",
            *(Words("The map", "text"), row(*exports[:2])),
            *(Words("The recording", "text"), row(*exports[2:])),
            *(Words("A table of the electrodes' positions", "text"), self.table, self.space),
            *(Words("The MRI, for NIfTI", "text"), self.mri, None),
        )
        self.setLayout(whole := row(session, export))
        whole.setContentsMargins(0, 0, 0, 0)
        whole.setStretch(0, 7)
        whole.setStretch(1, 3)

    def _verdicts(self) -> Iterator[str]:
        try:
            summary = read_summary(self.folder)
        except InputError as error:
            yield str(error)
            return
        if decoder := summary["decoder"]:
            yield f"Decoder: {decoding.verdict(summary, decoder).headline}"
        for target in list(summary["rankings"])[:8]:
            yield printable(
                f"{target}: {verdict_words.verdict(summary, target, final=True).headline}"
            )

    def _open_report(self) -> None:
        if (path := self.folder / "report.html").is_file():
            QDesktopServices.openUrl(QUrl.fromLocalFile(path))
        else:
            self.asked.emit(["report", str(self.folder)])

    def _replay(self) -> None:
        self.asked.emit(["replay", str(self.folder), "--out", str(self._beside("replay"))])

    def _export(self, to: str) -> None:
        given = {"--montage": self.table.text, "--space": self.space.currentData()}
        given |= {"--anatomy": self.mri.text * (to == "nifti"), "--out": str(self._beside(to))}
        options = [part for option in given.items() if option[1] for part in option]
        self.asked.emit(["export", str(self.folder), "--to", to, *options])

    def _beside(self, ending: str) -> Path:
        names = (f"{self.folder.name}-{ending}{f'-{n}' * (n > 1)}" for n in count(1))
        return next(path for name in names if not (path := self.folder.parent / name).exists())
