"""The first page: where the signal comes from, or a saved set-up, or an earlier session."""

import threading
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QComboBox,
    QFileDialog,
    QGridLayout,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QWidget,
)

from processors.errors import InputError
from processors.printable_text import printable
from streamer.acquisition.brainflow_catalogue import PLAYBACK, board_ids
from streamer.acquisition.lsl_discovery import Browser, Seen
from streamer.start_window.saved_setups import SavedSetups
from streamer.start_window.user_choices import Source
from streamer.start_window.widgets import Words, button, choose_paths, panel, row

_DEMOS = {
    "A strip across the central sulcus": "nerve",
    "A grid over the motor cortex": "ecog",
    "An EEG cap": "motor",
}
_LOOK_S = 0.3
_NO_STREAM = "None is in sight. Start the amplifier's LSL program, and check the firewall."
_Mode = QFileDialog.FileMode


class Choices(QListWidget):
    """One click chooses."""

    chosen = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._values: dict[str, object] = {}
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.itemClicked.connect(self._choose)

    def offer(self, values: Mapping[str, object]) -> None:
        if (shown := {printable(text): x for text, x in values.items()}) != self._values:
            self._values = shown
            self.clear()
            self.addItems(list(shown))

    def _choose(self, item: QListWidgetItem) -> None:
        self.clearSelection()
        self.chosen.emit(self._values[item.text()])


class SourcePage(QWidget):
    source_chosen, setup_chosen, session_chosen = Signal(object), Signal(object), Signal(object)

    def __init__(self, saved: SavedSetups) -> None:
        super().__init__()
        self._saved, self._stop = saved, threading.Event()
        self._seen: list[Seen] = []
        self._problem = ""
        self.streams, self.demos, self.setups, self.sessions = (Choices() for _ in range(4))
        self.demos.offer({text: Source("demo", scene) for text, scene in _DEMOS.items()})
        self._streams_note, self.boards_note = Words(), Words()
        self.boards = QComboBox(maxVisibleItems=20)
        self.port = QLineEdit(placeholderText="Its port or address, such as COM3")
        self.connect_board = button("Connect", self._choose_board)
        self.open_files = button("Open recordings…", self._ask_for_files)
        self.open_config = button("Open a config file…", self._ask_for_config)
        self.open_session = button("Open a session's folder…", self._ask_for_session)
        self._offer_boards()
        self._arrange()
        for choices in (self.streams, self.demos):
            choices.chosen.connect(self.source_chosen)
        self.setups.chosen.connect(self.setup_chosen)
        self.sessions.chosen.connect(self.session_chosen)
        threading.Thread(target=self._look, daemon=True).start()

    def enter(self) -> None:
        self.setups.offer({path.stem: path for path in self._saved.setups()})
        self.sessions.offer({f"{x.name}, in {x.parent}": x for x in self._saved.sessions()})

    def refresh(self) -> None:
        """List the streams in sight: by name, which outlasts an id, unless two share one."""
        abouts = [seen.description for seen in self._seen if seen.can_be_sampled]
        uses, offered = Counter(about.name for about in abouts), {}
        for about in abouts:
            is_alone = about.name and uses[about.name] == 1
            name = about.name if is_alone else about.source_id or about.uid
            rate = f"{about.sfreq:g} Hz" if about.sfreq else "no rate"
            text = f"{about.name}: {len(about.channels)} channels, {rate}, on {about.hostname}"
            offered[text if is_alone else f"{text} ({name})"] = Source("stream", name)
        self.streams.offer(offered)
        markers = [x.description.name for x in self._seen if not (x.can_be_sampled or x.is_ours)]
        said = [self._problem, _NO_STREAM * (not offered and not self._problem)]
        said.append(f"Markers: {', '.join(markers)}" * bool(markers))
        self._streams_note.say(printable(" ".join(filter(None, said))))

    def stop_looking(self) -> None:
        self._stop.set()

    def _arrange(self) -> None:
        files = Words("Several files are runs of one subject. They are replayed as if live.")
        panels = (
            panel("A live stream", self.streams, self._streams_note),
            panel(
                "A board",
                self.boards,
                self.port,
                row(self.connect_board, None),
                self.boards_note,
                None,
            ),
            panel("A saved set-up", self.setups, row(self.open_config, None)),
            panel("A simulated patient", self.demos),
            panel("A recording", row(self.open_files, None), files, None),
            panel("An earlier session", self.sessions, row(self.open_session, None)),
        )
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        for number, each in enumerate(panels):
            grid.addWidget(each, *divmod(number, 3))
            grid.setRowStretch(number // 3, 1)
        for column, stretch in enumerate((4, 3, 4)):
            grid.setColumnStretch(column, stretch)

    def _offer_boards(self) -> None:
        try:
            self.boards.addItems(sorted(board_ids().keys() - {PLAYBACK, "streaming"}))
        except InputError as error:
            self.boards_note.say(str(error), "artifact")
            for part in (self.boards, self.port, self.connect_board):
                part.setEnabled(False)
        else:
            self.boards.setCurrentText("cyton")
            self.boards_note.say("OpenBCI, Muse, Unicorn and others, with no other program.")

    def _look(self) -> None:
        try:
            browser = Browser()
            while not self._stop.wait(_LOOK_S):
                self._seen, self._problem = browser.streams(), " ".join(browser.problems.values())
        except InputError as error:
            self._problem = str(error)

    def _choose_board(self) -> None:
        name, port = self.boards.currentText(), self.port.text().strip()
        self.source_chosen.emit(Source("board", name, port))

    def _ask_for_files(self) -> None:
        def take(paths: list[Path]) -> None:
            self.source_chosen.emit(Source("file", files=tuple(paths)))

        choose_paths(self, "Recordings of one subject", _Mode.ExistingFiles, take)

    def _ask_for_config(self) -> None:
        choose_paths(
            self, "A config file", _Mode.ExistingFile, lambda x: self.setup_chosen.emit(x[0])
        )

    def _ask_for_session(self) -> None:
        choose_paths(self, "A session", _Mode.Directory, lambda x: self.session_chosen.emit(x[0]))
