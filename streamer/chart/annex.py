"""All that a session's snapshots carry besides its results: the chart, the anatomy and notes."""

import shutil
from contextlib import suppress
from pathlib import Path

from processors.contacts import contacts
from processors.errors import InputError
from processors.snapshot import Anatomy, Snapshot
from sinks.display.edits import Edit
from sinks.folder import CONFIG, RECORDING, brain_picture
from sinks.stored import read_summary
from streamer.chart.anatomy import AnatomySources, locate_contacts, with_brain
from streamer.chart.keeper import Keeper
from streamer.chart.notebook import Notebook
from streamer.chart.sources import furnish
from streamer.config import load_settings
from streamer.engine.core import Engine
from streamer.engine.setup.sensors import sensors


class Annex:
    """Nothing in it can stop a session. `replayed` is a recording, or a session folder."""

    def __init__(self, engine: Engine, folder: Path, replayed: Path | None) -> None:
        self._engine, self._folder, notices = engine, folder, engine.notices
        names = [channel.name for channel in engine.plan.channels]
        self._keeper = Keeper(folder, names, engine.streams[0].ch_names, notices)
        self.notebook = Notebook(folder, notices)
        self._anatomy: Anatomy | None = None
        with notices.survived("Reading the chart", "The session goes on without it."):
            furnish(self._keeper, engine.settings.chart, replayed)
        with notices.survived("Putting the contacts on a brain", "The session goes on without."):
            if replayed and (replayed / RECORDING).is_file():
                self._take_over(replayed)
            self._locate(replayed)

    def added_to(self, snapshot: Snapshot) -> Snapshot:
        whole = self._keeper.added_to(snapshot)
        if self._anatomy:
            whole["anatomy"] = self._anatomy
        if self.notebook.notes:
            whole["notes"] = self.notebook.notes
        return whole

    def edit(self, edit: Edit, time_s: float) -> None:
        if "note" not in edit:
            self._keeper.edit(edit)
        elif edit["note"] is None:
            self.notebook.begin(time_s)
        else:
            self.notebook.write(edit["note"], time_s)

    def _take_over(self, session: Path) -> None:
        with suppress(InputError):  # a session that crashed at once has no summary
            summary = read_summary(session)
            self.notebook.add(summary.get("notes", []))
            then = load_settings(session / CONFIG).input.montage
            if self._engine.settings.input.montage in ("", then):  # or the contacts have moved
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
            self._anatomy = with_brain(self._anatomy, sources.files, self._folder)
