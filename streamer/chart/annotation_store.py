"""Holds a session's chart, and keeps its files in the session folder current."""

from collections.abc import Callable, Sequence
from itertools import count
from pathlib import Path

from processors.channels.contact_names import ContactNames
from processors.errors import InputError, choices
from processors.finding_spots import after_placing, lie_elsewhere, pinned, spot_of, unpinned
from processors.snapshot import Chart, Edit, Photo, Snapshot, Stimulation
from processors.stimulation_findings import contacts_at, outcome_of
from sinks.drawing.finding_words import describe
from sinks.session_folder.implant_photo import STEM, SUFFIXES, open_picture
from sinks.session_folder.writer import STIMULATION
from streamer.chart.pixel_table import Pixels, outside, pixel_table, read_pixels
from streamer.chart.stimulation_table import read_stimulation, stimulation_table
from streamer.engine.notices import Notices

PIXELS = "chart-pixels.tsv"
_OWN = Path(STIMULATION).stem  # begins the names of the tables that are set aside, too
_CHECKED_PX = 64  # it is decoded here only to see that it can be


class AnnotationStore:
    """Keeps the chart and its files. Bad input becomes a warning, and changes nothing.

    `names` are the analysed channels. Tables may also name the other `recorded` ones.

    Attributes
    ----------
    refused : list of str
        Why files could not be used at all.
    """

    def __init__(
        self, folder: Path, names: Sequence[str], recorded: Sequence[str], notices: Notices
    ) -> None:
        self._folder, self._notices = folder, notices
        self._known = ContactNames([*names, *recorded])
        # Snapshots share these, so they are replaced and never changed.
        self.photo: Photo | None = None
        self.pixels: Pixels = {}
        self.log: list[Stimulation] = []
        self._earlier: list[Stimulation] = []
        self._turned = False
        self.refused: list[str] = []

    def added_to(self, snapshot: Snapshot) -> Snapshot:
        whole = snapshot.copy()
        whole.pop("chart", None)
        if (log := self._earlier + self.log) or self.photo or self.pixels:
            whole["chart"] = Chart(picture=self.photo, pixels=self.pixels, stimulation=log)
        return whole

    def take_over(self, session: Path) -> None:
        """Begin with the chart that a session folder holds, which may be this store's own."""
        own = session.resolve() == self._folder.resolve()
        pictures = [session / (STEM + suffix) for suffix in SUFFIXES.values()]
        for topic, load, paths in (
            ("picture", self._load_picture, pictures),
            ("pixels", self._load_pixels, [session / PIXELS]),
            ("stimulation", self._load_stimulation, [session / STIMULATION]),
        ):
            for path in [path for path in paths if path.is_file()][:1]:
                self._attempt(topic, load, path, save=not own)

    def fall_back(self, chart: Chart) -> None:
        """Take from a summary's chart what the folder's files no longer give."""
        self.photo = self.photo or chart["picture"]
        if self.refused or not (self._folder / PIXELS).exists():
            self.pixels = self.pixels or chart["pixels"]
        if self.refused or not (self._folder / STIMULATION).exists():
            self.log = self.log or [e for e in chart["stimulation"] if "earlier" not in e]
        self._earlier = [entry for entry in chart["stimulation"] if "earlier" in entry]

    def inherit(self, chart: Chart, photo_folder: Path) -> None:
        """Add a placement's chart to a run's, as far as its own files do not contradict it."""
        photo, pixels = chart["picture"], chart["pixels"]
        if photo and not self.photo and (photo_folder / photo["file"]).is_file():
            self.load(photo_folder / photo["file"])
        log = [entry for entry in chart["stimulation"] if entry not in self.log]
        is_same = photo in (None, self.photo)
        if not is_same or lie_elsewhere(pixels, self.pixels):
            log = [pinned(entry, spot_of(entry, pixels) if is_same else None) for entry in log]
            if pixels:
                note = "The photo or the places are not the case's, so this is a new placement."
                self.warn("placement", [note])
        elif known := {name: at for name, at in pixels.items() if name in self._known.names}:
            self.pixels = known | self.pixels
            self._save(PIXELS, pixel_table(self.pixels))
        self._earlier = [{**entry, "earlier": True} for entry in log]
        for entry in self._earlier:
            entry.pop("time_s", None)  # which is on another run's clock

    def load(
        self,
        picture: Path | None = None,
        pixels: Path | None = None,
        stimulation: Path | None = None,
        may_have_moved: bool = False,
    ) -> None:
        """Load these files. If the electrodes `may_have_moved`, a new picture shows no finding."""
        photo, placed = self.photo, self.pixels if may_have_moved else {}
        for topic, load, path in (
            ("picture", self._load_picture, picture),
            ("pixels", self._load_pixels, pixels),
            ("stimulation", self._load_stimulation, stimulation),
        ):
            if path:
                self._attempt(topic, load, path.expanduser(), save=True)
            if topic == "picture" and photo not in (None, self.photo):
                self._pin(lambda log: [pinned(e, None) if spot_of(e, placed) else e for e in log])

    def edit(self, edit: Edit) -> None:
        """Carry out a change from the display. No finding follows its contacts to another spot."""
        photo, pixels = self.photo, self.pixels
        if "place" in edit:
            points = self.pixels | edit["place"]
            self.pixels = {name: point for name, point in points.items() if point}
            self.warn("unplaced", [])
            self._save(PIXELS, pixel_table(self.pixels))
        elif "log" in edit:
            self.log = [*self.log, edit["log"]]
            self._save(STIMULATION, stimulation_table(self.log))
        elif "unlog" in edit:
            if places := [at for at, entry in enumerate(self.log) if entry == edit["unlog"]]:
                self.log = self.log[: places[-1]] + self.log[places[-1] + 1 :]
                self._save(STIMULATION, stimulation_table(self.log))
        else:
            paths = (edit.get("picture"), edit.get("pixels"), edit.get("stimulation"))
            picture, table, stimulation = (Path(path) if path else None for path in paths)
            self.load(picture, table, stimulation, may_have_moved=True)
        if pixels != self.pixels and photo in (None, self.photo):
            self._pin(lambda log: after_placing(log, pixels, self.pixels))

    def warn(self, topic: str, notes: Sequence[str]) -> None:
        """Replace what was last said of this part of the chart."""
        self._notices.withdraw(f"chart {topic}")
        if notes:
            more = [f"There are {len(notes) - 5} more such faults."] * (len(notes) > 5)
            self._notices.warn(" ".join([*notes[:5], *more]), f"chart {topic}")

    def _attempt(
        self, topic: str, load: Callable[[Path, bool], list[str]], path: Path, save: bool
    ) -> None:
        try:
            self.warn(topic, load(path, save))
        except InputError as error:
            self.refused.append(str(error))
            self.warn(topic, [str(error)])

    def _load_picture(self, path: Path, save: bool) -> list[str]:
        opened = open_picture(path, _CHECKED_PX)
        replaces = self.photo not in (None, opened.photo)
        if self.photo and replaces:
            self._set_aside(self.photo["file"])
        # Contacts drawn where they lay on another photo would be a false map.
        if self.pixels and (replaces or outside(self.pixels, opened.photo)):
            self.pixels, kept = {}, self._set_aside(PIXELS)
            note = (
                f"The contacts were placed on another picture than {path.name}. Place them "
                f"again, or load {kept} from the session folder if they still fit."
            )
            self.warn("unplaced", [note])
        self.photo, self._turned = opened.photo, opened.turned
        if save:
            self._save(opened.photo["file"], opened.content)
        return []

    def _load_pixels(self, path: Path, save: bool) -> list[str]:
        pixels, notes = read_pixels(path, self._known, self.photo)
        if path.name != PIXELS and not pixels:
            raise InputError(" ".join([f"{path} places no contact.", *notes[:3]]))
        if path.name != PIXELS and self._turned:
            notes.append(
                f"The camera stored the picture turned, and {path.name} is taken to describe it "
                "upright. If the discs miss the contacts, place them by their corners."
            )
        merged = self.pixels | pixels
        if save and any(merged[name] != point for name, point in self.pixels.items()):
            self._set_aside(PIXELS)
        self.pixels = merged
        self.warn("unplaced", [])
        if save:
            self._save(PIXELS, pixel_table(self.pixels))
        return notes

    def _load_stimulation(self, path: Path, save: bool) -> list[str]:
        """Load a table, which replaces the pairs that it names, so a mended one can be reloaded."""
        is_own = path.name.startswith(_OWN)
        entries, notes = read_stimulation(path, self._known, is_own)
        if is_own:  # a pixel that left the map with its picture is none of this one's
            entries = [
                pinned(e, None) if "pixel" in e and pinned(e, None) in self.log else e
                for e in entries
            ]
        if not entries and path.name != STIMULATION:
            raise InputError(" ".join([f"{path} gives no finding.", *notes]))
        pairs = {frozenset(contacts_at(entry)) for entry in entries} - {frozenset()}
        said = {_gist(entry) for entry in entries}
        # A pinned entry gives way only to itself, from the table that was set aside for it.
        kept = [
            entry
            for entry in self.log
            if frozenset(contacts_at(entry)) not in pairs
            and entry not in entries
            and not (is_own and unpinned(entry) in entries)
        ]
        if overruled := [
            f"{'-'.join(entry['contacts'])}: {describe(entry)}"
            for entry in self.log
            if entry not in kept and _gist(entry) not in said
        ]:
            notes.append(
                f"{path.name} replaces the findings {choices(overruled, most=4)}. "
                f"The log as it was is in {self._set_aside(STIMULATION)}."
            )
        self.log = kept + entries
        if save:
            self._save(STIMULATION, stimulation_table(self.log))
        return notes

    def _pin(self, change: Callable[[list[Stimulation]], list[Stimulation]]) -> None:
        """Apply a `change` of the entries' spots, and say how to undo it."""
        before, self.log, self._earlier = self.log, change(self.log), change(self._earlier)
        if self.log == before:
            return
        notes = []
        if any(e not in before and not contacts_at(e) for e in self.log):
            notes.append(
                "Findings stay where they were made, and follow no contact to another spot or "
                "picture. If the electrodes were not moved, load "
                f"{self._set_aside(STIMULATION)} from the session folder."
            )
        self.warn("stimulation", notes)
        self._save(STIMULATION, stimulation_table(self.log))

    def _set_aside(self, name: str) -> str:
        path = self._folder / name
        spares = (path.with_stem(f"{path.stem}-old-{number}") for number in count(1))
        spare = next(each for each in spares if not each.exists())
        try:
            if path.exists():
                path.rename(spare)
        except OSError as error:
            raise InputError(f"Cannot rename {path}: {error.strerror}. Close it.") from None
        return spare.name

    def _save(self, name: str, content: str | bytes) -> None:
        path = self._folder / name
        draft = path.with_name(f"{name}.part")
        try:
            draft.write_bytes(
                content if isinstance(content, bytes) else content.encode(errors="backslashreplace")
            )
            draft.replace(path)
        except OSError as error:
            self.warn(name, [f"Cannot write {path}: {error.strerror}. Close it or make room."])
        else:
            self.warn(name, [])


def _gist(entry: Stimulation) -> tuple[object, ...]:
    return frozenset(entry["contacts"]), entry["finding"], entry.get("kind"), outcome_of(entry)
