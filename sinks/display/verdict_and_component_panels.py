"""The panels for one target's verdict, one component, and its location."""

from collections.abc import Sequence
from itertools import zip_longest

from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout

from processors.snapshot import Component, Entry, Snapshot, Source
from sinks.display.plots import ChartPicture
from sinks.display.widgets import Panel, Picture, Text
from sinks.drawing import charts, site_words, verdict_words
from sinks.drawing.dipole_views import draw_location
from sinks.drawing.evidence_curves import EvidenceCurves
from sinks.drawing.palette import DARK, Tone
from sinks.drawing.site_map import SiteMaps
from sinks.drawing.topographies import Maps


class VerdictTile(Panel):
    def __init__(self) -> None:
        super().__init__()
        self.name = Text(size=1.3, bold=True)
        self.headline = Text(size=2.9, bold=True)
        self.detail = Text(size=1.15, tone="muted")
        self.map = Picture()
        lines, row = QVBoxLayout(), QHBoxLayout()
        for line in (self.name, self.headline, self.detail):
            lines.addWidget(line)
        row.addLayout(lines, 4)
        row.addWidget(self.map, 1)
        self.column.addLayout(row)

    def draw(self, snapshot: Snapshot, target: str, maps: Maps, site_maps: SiteMaps) -> None:
        verdict, targets = verdict_words.verdict(snapshot, target), list(snapshot["rankings"])
        several = len(targets) > 1
        self.name.say(f"{targets.index(target) + 1}  {target}" if several else target)
        self.headline.say(verdict.headline, verdict.tone)
        self.detail.say(verdict.detail)
        picture = site_maps.draw(snapshot, target, small=True) if several else None
        if several and not picture and (combined := snapshot["rankings"][target].get("map")):
            picture = maps.combined(snapshot, combined, legend=False)
        self.map.draw(picture)


class Card(Panel):
    def __init__(self) -> None:
        super().__init__()
        self.id: int | None = None
        self.name = Text(size=1.6, bold=True)
        self.standing = Text(size=1.25, bold=True)
        self.figures = Text(size=0.9, tone="muted")
        self.topography = Picture()
        self.average_caption = Text(size=0.8, tone="muted")
        self.average, self.evidence = ChartPicture(), ChartPicture()
        caption = Text("Evidence (log₁₀); the line confirms", 0.8, "muted")
        self._parts = (
            (self.name, 0),
            (self.standing, 0),
            (self.figures, 0),
            (self.topography, 9),
            (self.average_caption, 0),
            (self.average, 5),
            (caption, 0),
            (self.evidence, 4),
        )
        for part, stretch in self._parts:
            self.column.addWidget(part, stretch)
        self.clear()

    def clear(self) -> None:
        self.id = None
        self.mark(False)
        for part, _ in self._parts:
            part.hide()

    def draw(
        self, snapshot: Snapshot, target: str, entry: Entry, maps: Maps, curves: EvidenceCurves
    ) -> None:
        self.id = id_ = entry["id"]
        ranking, component = snapshot["rankings"][target], verdict_words.by_id(snapshot)[id_]
        standing, tone = verdict_words.standing(snapshot, entry)
        role = "PINNED · " if ranking["pinned"] else "Selected · "
        self.name.say(verdict_words.name(component))
        self.standing.say(standing, tone)
        chosen = id_ == ranking["selected"]
        self.figures.say(
            role * chosen + verdict_words.figures(entry), "text" if chosen else "muted"
        )
        weights = component.get("topography")
        # Noise has vivid topographies too; only a finding may catch the eye.
        picture = maps.topography(snapshot, weights) if weights else None
        self.topography.draw(picture, faint=tone != "confirmed")
        averages = snapshot["detail"]["averages"].get(target, []) if "detail" in snapshot else []
        average = next((each for each in averages if each["id"] == id_), None)
        along = "by reference level" if ranking["continuous"] else "s from the event"
        caption = site_words.difference(ranking) or "Average"
        self.average_caption.say(f"{caption} ± SE, {along}")
        colour, level = DARK.of(tone), ranking["log10_threshold"]
        self.average.plot(lambda room: charts.average(room, average, ranking["continuous"], colour))
        self.evidence.plot(
            lambda room: charts.evidence(
                room, curves, target, id_, log10_threshold=level, colour=colour
            )
        )
        has_average = self.average.chart is not None
        for part, _ in self._parts:
            part.setVisible(has_average or part not in (self.average, self.average_caption))


class LocationPanel(Panel):
    def __init__(self) -> None:
        super().__init__("Location")
        self.views = Picture()
        self.marks = [Text(size=1.05) for _ in range(4)]
        self.column.addWidget(self.views, 1)
        for mark in self.marks:
            self.column.addWidget(mark)

    def draw(
        self,
        snapshot: Snapshot,
        component: Component | None,
        entry: Entry | None,
        sources: Sequence[Source] = (),
    ) -> None:
        """Show the target's `sources` where they say more than the component's one dipole."""
        marks: list[tuple[str, Tone]] = []
        location = component and component["location"]
        self.heading.say(
            f"Location of {verdict_words.name(component)}" if component else "Location"
        )
        if sources and (not location or location["poor"] or len(sources) > 1):
            self.heading.say(f"{verdict_words.counted(len(sources), 'source')} of the response")
            self.views.draw(draw_location(snapshot, None, DARK, sources))
            marks = [
                (f"{n}  {verdict_words.millimetres(each)} · r {each['correlation']:.2f}", "text")
                for n, each in enumerate(sources, 1)
            ]
            if component and location and location.get("mixture"):
                marks.append((f"#{component['id']} is a mixture of them", "muted"))
        elif entry and location:
            standing = verdict_words.standing(snapshot, entry)
            views = draw_location(snapshot, component, DARK, sources)
            self.views.draw(views, faint=standing[1] != "confirmed")
            # A location looks like a finding, so one that is none says so first.
            marks = [standing] * (standing[1] != "confirmed") + verdict_words.trust(location)
            marks += [(verdict_words.millimetres(location), "muted")] * bool(views)
        else:
            has_positions = "detail" in snapshot and any(
                snapshot["detail"]["sensors"]["positions_m"]
            )
            self.views.draw(None, "Not located" if has_positions else "No sensor positions")
        for line, mark in zip_longest(self.marks, marks[: len(self.marks)]):
            line.say(*(mark or ("", None)))
