"""All that a session's snapshots carry besides its results: the chart, the anatomy and notes."""

import filecmp
import shutil
from contextlib import suppress
from pathlib import Path

from processors.channels.electrodes import contacts
from processors.errors import InputError
from processors.snapshot import Anatomy, Chart, Edit, Note, Snapshot
from sinks.safe_tables import as_tsv
from sinks.session_folder.made_from import kept_settings
from sinks.session_folder.reader import read_summary
from sinks.session_folder.writer import CONFIG, NOTES, RECORDING, brain_picture, replace_file
from streamer.chart.annotation_store import AnnotationStore
from streamer.chart.contacts_on_brain import (
    AnatomySources,
    locate_contacts,
    matched_to_scan,
    with_brain,
)
from streamer.chart.file_loading import load_chart
from streamer.config import load_settings
from streamer.engine.notices import Notices
from streamer.engine.pipeline import Engine
from streamer.engine.setup.planning import sensors


class Notebook:
    """Keeps the notes, each stamped when its writing began, nearest to what it tells of.

    Attributes
    ----------
    notes : list of Note
        Snapshots share it, so it is replaced and never changed.
    """

    def __init__(self, folder: Path, notices: Notices) -> None:
        self._folder, self._notices = folder, notices
        self.notes: list[Note] = []
        self._begun_s: float | None = None
        self._shown: list[Note] = []

    def begin(self, time_s: float) -> None:
        self._begun_s = time_s

    def write(self, text: str, time_s: float) -> None:
        """Add a note. `time_s` is the present, for one whose beginning was not told."""
        begun_s, self._begun_s = time_s if self._begun_s is None else self._begun_s, None
        self.add([Note(time_s=round(begun_s, 2), text=text)])

    def add(self, notes: list[Note]) -> None:
        if not notes:
            return
        self.notes = [*self.notes, *notes]
        rows = sorted((note["time_s"], note["text"]) for note in self.notes)
        with self._notices.survived("Saving the notes", "They are still in the summary."):
            table = as_tsv(("onset", "note"), rows)
            replace_file(self._folder / NOTES, table.encode(errors="backslashreplace"))

    def newly_due(self, time_s: float) -> list[Note]:
        """Give each note once, when the signal has reached it."""
        due = [note for note in self.notes if note["time_s"] <= time_s and note not in self._shown]
        self._shown += due
        return due


class SessionExtras:
    """Adds the chart, the anatomy and the notes to a session's snapshots.

    Nothing in it can stop a session. `replayed` is a recording, or a session folder.
    """

    def __init__(self, engine: Engine, folder: Path, replayed: Path | None) -> None:
        self._engine, self._folder, notices = engine, folder, engine.notices
        names = [channel.name for channel in engine.plan.channels]
        self._store = AnnotationStore(folder, names, engine.streams[0].ch_names, notices)
        self.notebook = Notebook(folder, notices)
        self._anatomy: Anatomy | None = None
        with notices.survived("Reading the chart", "The session goes on without it."):
            load_chart(self._store, engine.settings.chart, replayed)
        with notices.survived("Putting the contacts on a brain", "The session goes on without."):
            if replayed and (replayed / RECORDING).is_file():
                self._take_over(replayed)
            self._locate(replayed)

    def added_to(self, snapshot: Snapshot) -> Snapshot:
        whole = self._store.added_to(snapshot)
        if self._anatomy:
            whole["anatomy"] = self._anatomy
        if self.notebook.notes:
            whole["notes"] = self.notebook.notes
        return whole

    def inherit(self, chart: Chart, photo_folder: Path) -> None:
        with self._engine.notices.survived("Reading the case's chart", "The run goes on without."):
            self._store.inherit(chart, photo_folder)

    def edit(self, edit: Edit, time_s: float) -> None:
        if "note" not in edit:
            self._store.edit(edit)
        elif edit["note"] is None:
            self.notebook.begin(time_s)
        else:
            self.notebook.write(edit["note"], time_s)

    def _take_over(self, session: Path) -> None:
        with suppress(InputError):  # a session that crashed at once has no summary
            summary = read_summary(session)
            self.notebook.add(summary.get("notes", []))
            then = load_settings(session / CONFIG, kept_settings(session)).input.montage
            now = self._engine.settings.input.montage
            are_files = Path(now).is_file() and Path(then).is_file()
            # With another table the contacts have moved.
            if now in ("", then) or (are_files and filecmp.cmp(now, then, shallow=False)):
                self._anatomy = summary.get("anatomy")
        for side in self._anatomy["views"] if self._anatomy else ():
            shutil.copyfile(brain_picture(session, side), brain_picture(self._folder, side))

    def _locate(self, replayed: Path | None) -> None:
        settings, plan = self._engine.settings, self._engine.plan
        asked = AnatomySources.of(settings.chart)
        sources = asked.or_table_of(settings.input.montage, replayed)
        channels = {channel.name: channel.position_m for channel in plan.channels}
        is_implant = bool(contacts(list(channels), sensors(plan, settings.input.layout)))
        if not asked and (self._anatomy or not sources.table or not is_implant):
            return
        try:
            if asked.space or not self._anatomy:
                self._anatomy = locate_contacts(sources, channels, replayed)
        except InputError as error:
            if asked:
                raise
            self._engine.notices.note(f"The contacts are not shown on a brain. {error}")
        else:
            self._anatomy = matched_to_scan(self._anatomy, sources)
            self._anatomy = with_brain(self._anatomy, sources.files, self._folder)
