"""Sorts a case's runs by where their electrodes lay, and gives each placement its chart."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from processors.finding_spots import lie_elsewhere, pinned, spot_of
from processors.snapshot import Chart, Photo, Snapshot, Stimulation
from processors.stimulation_findings import outcome_of
from sinks.drawing.implant_tasks import chart_of, is_implant, mapped

MOVED = "The electrodes were moved."
ANOTHER_PICTURE = "Its photo is another, so the electrodes are taken as moved."
OTHER_PLACES = "Its contacts were placed elsewhere, so the electrodes are taken as moved."
NOT_SHOWN = "Nothing shows that the electrodes lay as before. If they did, say so in case.toml."


@dataclass(frozen=True)
class Run:
    """One session of a case.

    Attributes
    ----------
    summary : Snapshot or None
        None if it saved no results.
    chart : Chart
        As its files have it, without the findings of earlier runs.
    faults : list of str
        What could not be read.
    lies_as : str
        The run whose placement it is said to share; "" if nothing is said.
    """

    folder: Path
    summary: Snapshot | None
    chart: Chart
    faults: list[str]
    is_replay: bool
    lies_as: str
    moved: bool
    left_out: bool
    front: str
    new_names: Mapping[str, str]

    @property
    def name(self) -> str:
        return self.folder.name

    def task_name(self, target: str) -> str:
        """Give a target's name in the case. A contrast follows the new names of its two."""
        ranking = self.summary["rankings"].get(target) if self.summary else None
        parts = ranking["contrast"] if ranking else None
        usual = " vs ".join(map(self.task_name, parts)) if parts else target
        return self.new_names.get(target, usual)


@dataclass(eq=False)
class Placement:
    """Where the electrodes lay for some runs. `why` says what sets it apart from those before."""

    number: int
    why: str = ""
    photo: Photo | None = None
    photo_folder: Path = Path()
    pixels: dict[str, list[float]] = field(default_factory=dict)
    runs: list[Run] = field(default_factory=list)

    @property
    def results(self) -> list[tuple[Run, Snapshot]]:
        """The runs that count, each with its summary."""
        return [(run, run.summary) for run in self.runs if run.summary and not run.left_out]

    @property
    def summaries(self) -> list[Snapshot]:
        return [run.summary for run in self.runs if run.summary]

    @property
    def is_implant(self) -> bool:
        return any(map(is_implant, self.summaries))

    def shares_photo(self, other: "Placement") -> bool:
        return self.photo is not None and self.photo == other.photo


class Case:
    """The runs of one operation, in order. `front` is the edge of its first photo."""

    def __init__(
        self,
        runs: Sequence[Run],
        patient: str = "",
        date: str = "",
        side: str = "",
        front: str = "",
    ) -> None:
        self.runs, self.patient, self.date, self.side = list(runs), patient, date, side
        self._front = front
        self.placements: list[Placement] = []
        self.placement_of: dict[str, Placement] = {}
        self.log: list[tuple[Placement, Stimulation]] = []
        for run in runs:
            self._add(run, self._placement_for(run))

    def chart(self, shown: Placement) -> Chart:
        """Give a placement's chart, with every finding of the case.

        Those of other placements keep their spot on the same photo, and are on no other.
        """
        log = []
        for own, entry in self.log:
            if own is not shown:
                spot = spot_of(entry, own.pixels) if own.shares_photo(shown) else None
                entry = pinned(entry, spot)
            if own is shown or "pixel" in entry or outcome_of(entry) != "negative":
                log.append(entry)
        return Chart(picture=shown.photo, pixels=shown.pixels, stimulation=log)

    def front(self, shown: Placement) -> str:
        """Give the edge of a placement's photo that is the patient's front; "" if not stated."""
        alike = [each for each in self.placements if each.shares_photo(shown)]
        stated = [run.front for each in alike for run in each.runs if run.front]
        first = next((each for each in self.placements if each.photo), None)
        return stated[-1] if stated else self._front * (first in alike)

    def _placement_for(self, run: Run) -> Placement:
        """Find a run's placement, or begin one. What its chart shows outranks what is said."""
        stated = self.placement_of.get(run.lies_as)
        if run.moved:
            why = MOVED
        elif stated:
            if not (why := _conflict(stated, run.chart["picture"], self._pixels(run, stated))):
                return stated
        elif alike := [each for each in self.placements if _is_shown_alike(each, run)]:
            return alike[-1]
        else:
            why = NOT_SHOWN
        self.placements.append(Placement(len(self.placements) + 1, why * bool(self.placements)))
        return self.placements[-1]

    def _pixels(self, run: Run, own: Placement) -> dict[str, list[float]]:
        """Give a run's pixels, without any that it inherited before it was said to have moved."""
        pixels = run.chart["pixels"]
        if own.why != MOVED:
            return pixels
        stale = self.placements[own.number - 2].pixels
        is_stale = all(pixels[name] == stale[name] for name in pixels.keys() & stale.keys())
        return {name: at for name, at in pixels.items() if not (is_stale and name in stale)}

    def _add(self, run: Run, own: Placement) -> None:
        self.placement_of[run.name] = own
        own.runs.append(run)
        own.pixels = own.pixels | self._pixels(run, own)
        photo = run.chart["picture"]
        if photo and not (own.photo and (own.photo_folder / own.photo["file"]).is_file()):
            own.photo, own.photo_folder = photo, run.folder
        # A replay brings the log of the session that it analyses anew.
        known = [entry for where, entry in self.log if where is own and run.is_replay]
        for entry in run.chart["stimulation"]:
            if "task" in entry:
                entry = {**entry, "task": run.task_name(entry["task"])}
            if not any({**each, "task": ""} == {**entry, "task": ""} for each in known):
                self.log.append((own, entry))


def _conflict(placement: Placement, photo: Photo | None, pixels: dict[str, list[float]]) -> str:
    if placement.photo and photo and placement.photo != photo:
        return ANOTHER_PICTURE
    return OTHER_PLACES * lie_elsewhere(placement.pixels, pixels)


def _is_shown_alike(placement: Placement, run: Run) -> bool:
    """Tell whether each contact that both have is known to lie alike, on the photo or a scan."""
    if run.summary is None:
        return not run.chart["stimulation"]
    if placement.summaries and is_implant(run.summary) != placement.is_implant:
        return False
    if _conflict(placement, run.chart["picture"], run.chart["pixels"]):
        return False
    unproven: set[str] = set()
    for other in placement.summaries if placement.is_implant else ():
        here, there = (_positions_mm(each) for each in (run.summary, other))
        shared = _contacts(run.summary) & _contacts(other)
        unproven |= {name for name in shared if name not in here or here[name] != there.get(name)}
    return unproven <= placement.pixels.keys() & run.chart["pixels"].keys()


def _contacts(summary: Snapshot) -> set[str]:
    """Give the contacts that were analysed, and any other that has a finding."""
    log = chart_of(summary)["stimulation"]
    stimulated = {name for entry in log for name in entry["contacts"]}
    return stimulated | {summary["channels"][at] for at in mapped(summary)}


def _positions_mm(summary: Snapshot) -> dict[str, list[float]]:
    return summary["anatomy"]["positions_mm"] if "anatomy" in summary else {}
