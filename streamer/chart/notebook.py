"""The notes that are typed during a session."""

from pathlib import Path

from processors.snapshot import Note
from sinks.folder import NOTES, replace_file
from sinks.tables import as_tsv
from streamer.engine.notices import Notices


class Notebook:
    """A note is stamped when its writing begins, since that is nearest to what it tells of.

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
        """`time_s` is the present, for a note whose beginning was not told."""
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
