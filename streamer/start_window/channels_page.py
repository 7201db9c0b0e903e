"""The second page: the channels with their types, traces and spectra, and the signal check."""

import time
from collections.abc import Sequence
from functools import partial

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import (
    QAbstractItemView,
    QGridLayout,
    QPlainTextEdit,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from processors.printable_text import printable
from processors.streams import BRAIN_TYPES, Channel
from sinks.display.raw_signal_view import RawView
from sinks.display.widgets import Picture, Text, scaled_font
from sinks.drawing.axes import FONT
from sinks.drawing.channel_spectra import draw_spectra
from sinks.drawing.palette import DARK, Tone
from sinks.drawing.site_words import usual_unit
from streamer.signal_check.findings import Checked
from streamer.start_window import channel_edits
from streamer.start_window.signal_preview import Preview
from streamer.start_window.user_choices import Setup
from streamer.start_window.widgets import Words, button, panel, row

_TYPES = {
    **{"ecog": "ECoG", "seeg": "Depth", "eeg": "EEG", "stim": "Trigger"},
    **{"emg": "EMG", "mic": "Mic", "eog": "EOG", "ecg": "ECG", "misc": "Unused"},
}
_OTHER_TYPES = {"dbs": "DBS", "mag": "MEG", "grad": "MEG", "accel": "Motion", "counter": "Counter"}
_COLUMNS = ("Channel", "Type", "Level", "Mains", "Check")
_HINT = "Click or drag over channels, then choose their type. Double-click a name to change it."


class ChannelsPage(QWidget):
    """The page of channels and the signal check. It changes `setup`, and then says so."""

    changed = Signal()

    def __init__(self, setup: Setup) -> None:
        super().__init__()
        self.setup = setup
        self._channels: Sequence[Channel] = ()
        self._drawn: tuple[object, ...] = ()
        self.table, self.raw, self.spectra = QTableWidget(0, len(_COLUMNS)), RawView(), Picture()
        self.types = {
            kind: button(text, partial(self._retype, kind)) for kind, text in _TYPES.items()
        }
        self.bad = button("Bad or good", lambda: self._toggle_bad(self._chosen_names()))
        self.undo = button("Undo all", self._undo)
        self.verdict, self.outline = Text(size=1.7, bold=True), Words()
        self.findings = QPlainTextEdit(readOnly=True)
        self._prepare_table()
        self._arrange()
        self.raw.clicked.connect(lambda name: self._toggle_bad([name]))

    def reset(self) -> None:
        self.raw.clear()
        self.table.setRowCount(0)
        self._channels = self._drawn = ()

    def refresh(self, preview: Preview) -> None:
        while preview.sweeps:
            sweep, history = preview.sweeps.popleft(), self.raw.history
            if history and (sweep.start < history.last or sweep.channels != history.channels):
                self.raw.clear()
            self.raw.add(sweep)
        self.raw.mark(self.setup.bad)
        self.raw.scroll_to(time.monotonic())
        channels, checked, chosen = preview.channels, preview.checked, self._chosen()
        checked = checked if checked and checked.channels == channels else None
        if (shown := (channels, checked, chosen, preview.problem)) != self._drawn:
            self._drawn, self._channels = shown, channels
            self._list(channels, checked)
            self._tell(checked, preview.problem)
            self.spectra.draw(self._spectra(checked, chosen) if checked else None)

    def _prepare_table(self) -> None:
        table = self.table
        table.setHorizontalHeaderLabels(_COLUMNS)
        table.setShowGrid(False)
        table.setWordWrap(False)
        table.verticalHeader().hide()
        table.horizontalHeader().setStretchLastSection(True)
        table.horizontalHeader().setHighlightSections(False)
        table.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        table.setEditTriggers(QAbstractItemView.EditTrigger.DoubleClicked)
        table.itemChanged.connect(self._rename)

    def _arrange(self) -> None:
        buttons = QGridLayout()
        for number, each in enumerate((*self.types.values(), self.bad, self.undo)):
            buttons.addWidget(each, *divmod(number, 5))
        check = panel("Signal check", self.verdict, self.outline, self.findings)
        below, right = row(check, self.spectra), QVBoxLayout()
        below.setStretch(0, 3)
        below.setStretch(1, 2)
        right.addWidget(self.raw, 3)
        right.addLayout(below, 2)
        self.setLayout(whole := row(panel("Channels", self.table, Words(_HINT), buttons), right))
        whole.setContentsMargins(0, 0, 0, 0)
        whole.setStretch(0, 36)
        whole.setStretch(1, 64)

    def _list(self, channels: Sequence[Channel], checked: Checked | None) -> None:
        table = self.table
        table.blockSignals(True)
        table.setRowCount(len(channels))
        font_px = scaled_font(self, 1.05).pixelSize()
        table.verticalHeader().setDefaultSectionSize(round(1.5 * font_px))
        longest = max((len(channel.name) for channel in channels), default=0)
        for column, width in enumerate((np.clip(0.7 * longest, 4.6, 11), 4.4, 4.6, 4.6)):
            table.setColumnWidth(column, round(width * font_px))
        for at, channel in enumerate(channels):
            texts = [printable(channel.name), (_TYPES | _OTHER_TYPES)[channel.type], "", "", ""]
            if checked:
                levels = checked.levels
                texts[2:] = (
                    *(checked.amount(at, x) for x in (levels.signal, levels.mains)),
                    checked.state(at),
                )
            tone: Tone = "text" if channel.type in BRAIN_TYPES else "significant"
            for column, text in enumerate(texts):
                if (item := table.item(at, column)) is None:
                    table.setItem(at, column, item := QTableWidgetItem())
                    if column:
                        item.setFlags(item.flags() & ~Qt.ItemFlag.ItemIsEditable)
                if item.text() != text:
                    item.setText(text)
                item.setForeground(QColor(DARK.of("alarm" if texts[4] else tone)))
        table.blockSignals(False)

    def _tell(self, checked: Checked | None, problem: str) -> None:
        lines = [problem] * bool(problem)
        if checked:
            lines += [each.line for each in checked.findings]
        if problem or not checked:
            self.verdict.say(*(("Not ready", "alarm") if problem else ("Listening…", "muted")))
        else:
            self.verdict.say(checked.verdict, "confirmed" if checked.may_go_on else "artifact")
        self.outline.say(printable(checked.outline) if checked else "")
        if (text := "\n".join(map(printable, lines))) != self.findings.toPlainText():
            scrolled = self.findings.verticalScrollBar().value()
            self.findings.setPlainText(text)
            self.findings.verticalScrollBar().setValue(scrolled)

    def _spectra(self, checked: Checked, chosen: list[int]) -> str | None:
        """Show the channels of the first brain channel's type."""
        kinds = [(channel.type, channel.unit) for channel in checked.channels]
        if (kind := next((each for each in kinds if each[0] in BRAIN_TYPES), None)) is None:
            return None
        shown = [at for at, each in enumerate(kinds) if each == kind]
        marked: dict[int, Tone] = {n: "alarm" for n, at in enumerate(shown) if checked.state(at)}
        marked |= {n: "significant" for n, at in enumerate(shown) if at in chosen}
        (unit, factor), zoom = usual_unit(kind[1]), scaled_font(self, 0.95).pixelSize() / FONT
        size = np.maximum([self.spectra.width() / zoom, self.spectra.height() / zoom], 120).tolist()
        densities = factor**2 * checked.levels.spectra[shown]
        return str(
            draw_spectra(checked.levels.hz, densities, marked, unit=unit, palette=DARK, size=size)
        )

    def _chosen(self) -> list[int]:
        spans = self.table.selectedRanges()
        return sorted({at for span in spans for at in range(span.topRow(), span.bottomRow() + 1)})

    def _chosen_names(self) -> list[str]:
        return [self._channels[at].name for at in self._chosen()]

    def _retype(self, kind: str) -> None:
        channel_edits.retype(self.setup, self._channels, self._chosen(), kind)
        self.changed.emit()

    def _rename(self, item: QTableWidgetItem) -> None:
        channel_edits.rename(self.setup, self._channels, item.row(), item.text())
        self._drawn = ()
        self.changed.emit()

    def _toggle_bad(self, names: list[str]) -> None:
        channel_edits.toggle_bad(self.setup, names)
        self.changed.emit()

    def _undo(self) -> None:
        self.setup.names, self.setup.types, self.setup.bad = {}, {}, []
        self.changed.emit()
